//! The short passes: how long a scan takes, and that it misses nothing for it.

use std::sync::atomic::Ordering::Relaxed;

use wattbus::{Endpoint, protocol::Framing, record::Recorder, scan::Scan, sim::Simulator};

use super::links::*;
use crate::devices::*;

/// A line with these units, each with its device and its response time in milliseconds.
fn line(units: impl IntoIterator<Item = (u8, Device, u64)>) -> Line {
    let mut line = Line::default();
    for (unit, device, time) in units {
        line.simulator.add(unit, device);
        line.response_times.insert(unit, ms(time));
    }
    line
}

fn names(scan: &Timed) -> String {
    let names = scan.found.iter().map(|(unit, (model, _))| format!("{model}@{unit}"));
    names.collect::<Vec<_>>().join(" ")
}

#[tokio::test(start_paused = true)]
async fn at_9600_baud_fast_units_are_announced_within_20_s_and_the_scan_ends_within_150_s() {
    for echoes in [false, true] {
        let units = [(1, acuvim_ii(), 30), (120, acm(), 30), (247, v3(), 30)];
        let scan = timed(Scan::new(Line { echoes, ..line(units) }.endpoint())).await;
        println!("{scan:?}");
        assert_eq!(names(&scan), "acuvim-ii@1 acm@120 acuvim-l-v3@247");
        assert!(scan.found[&247].1 < 20.0 && scan.seconds < 150.0 && scan.unclear.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn on_a_crowded_line_every_unit_is_announced_within_20_s_and_then_detected() {
    for step in [1, 8, 20] {
        let units = (1..=247).rev().step_by(step).map(|unit| (unit, acuvim_ii(), 30));
        let scan = timed(Scan::new(line(units.clone()).endpoint())).await;
        let last = scan.announced.values().copied().fold(0.0, f64::max);
        println!("{} meters: {last} s, {} s", scan.found.len(), scan.seconds);
        assert!(last < 20.0, "{last} s");
        assert!(scan.found.values().all(|(model, _)| model == "acuvim-ii"));
        assert_eq!((scan.found.len(), scan.unclear.len()), (units.len(), 0));
        assert!(scan.found.len() > 13 || scan.seconds < 150.0, "{} s", scan.seconds);
    }
}

/// Each register that such a meter lacks costs its detection two timeouts.
#[tokio::test(start_paused = true)]
async fn a_meter_that_is_slow_to_detect_does_not_delay_the_others() {
    let units = [(1, acuvim_ii().that(Manner::StaysSilent), 10), (247, v3(), 30)];
    let scan = timed(Scan::new(line(units).endpoint())).await;
    assert_eq!(names(&scan), "acuvim-ii@1 acuvim-l-v3@247");
    assert!(scan.announced[&1] < 5.0 && scan.announced[&247] < 20.0, "{scan:?}");
}

#[tokio::test(start_paused = true)]
async fn a_fast_meter_whose_request_meets_a_slow_reply_is_announced_in_the_first_pass() {
    for time in 70..90 {
        let units = [(120, acuvim_ii(), time), (122, v3(), 30), (240, acuvim_ii(), time)];
        let scan = timed(Scan::new(line(units).endpoint()).units(20..=240)).await;
        assert_eq!(names(&scan), "acuvim-ii@120 acuvim-l-v3@122 acuvim-ii@240", "{time} ms");
        assert!(scan.announced[&122] < 20.0, "{time} ms: {scan:?}");
    }
}

/// These meters answer only one of the scan's reads, with a reply that is shorter than a request.
#[tokio::test(start_paused = true)]
async fn a_reply_that_a_later_request_hides_completely_is_asked_for_again() {
    let meters = [(acm(), "acm"), (accura(), "accura-3500"), (old_accura(), "accura-3500-old")];
    for (time, (device, name)) in (30..=250).zip(meters.iter().cycle()) {
        let line = line([(2, device.that(Manner::StaysSilent), time)]);
        let scan = timed(Scan::new(line.endpoint()).units(1..=24)).await;
        assert_eq!(names(&scan), format!("{name}@2"), "{time} ms");
    }
}

/// Some of these response times put the reply on top of a later request.
#[tokio::test(start_paused = true)]
async fn a_slow_meter_is_found_whatever_its_response_time_and_so_are_its_neighbours() {
    for time in (30..260).step_by(3).chain([200, 400, 600, 900]) {
        for (slow, name) in
            [(acuvim_ii(), "acuvim-ii"), (legacy().that(Manner::StaysSilent), "acuvim-l-legacy")]
        {
            let line = line([(2, slow, time), (4, acm(), 5)]);
            let scan = timed(Scan::new(line.endpoint()).units(1..=10)).await;
            assert_eq!(names(&scan), format!("{name}@2 acm@4"), "{time} ms");
            assert_eq!(scan.unclear, [], "{time} ms");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_whole_line_with_slow_and_silent_meters_is_found() {
    let silent = old_accura().that(Manner::StaysSilent);
    let line = line([(9, acuvim_ii(), 200), (10, v3(), 200), (50, acm(), 50), (247, silent, 200)]);
    let scan = timed(Scan::new(line.endpoint())).await;
    println!("{scan:?}");
    assert_eq!(names(&scan), "acuvim-ii@9 acuvim-l-v3@10 acm@50 accura-3500-old@247");
    assert!(scan.seconds < 150.0);
}

#[tokio::test(start_paused = true)]
async fn a_glitch_after_every_request_hides_no_meter_and_does_not_prolong_the_scan_much() {
    let line = Line { glitch: Some(0), ..line([(3, acuvim_ii(), 10), (30, acm(), 200)]) };
    let scan = timed(Scan::new(line.endpoint()).units(1..=40)).await;
    assert_eq!(names(&scan), "acuvim-ii@3 acm@30");
    // Five passes of 250 ms take 55 s.
    assert!(scan.seconds < 100.0, "{scan:?}");
}

#[tokio::test(start_paused = true)]
async fn with_a_timeout_or_quick_every_request_on_a_line_waits_in_full() {
    let scan = || Scan::new(Line::default().endpoint()).units(1..=20);
    assert_eq!(timed(scan().timeout(ms(500))).await.seconds as u64, 51);
    assert_eq!(timed(scan().quick(true)).await.seconds as u64, 20);
}

#[tokio::test(start_paused = true)]
async fn silent_tcp_takes_a_third_of_five_whole_passes_over_a_few_connections() {
    let gateway = Gateway { wait: ms(100), room: 1000, ..Gateway::default() };
    let scan = timed(Scan::new(gateway.endpoint())).await;
    println!("{scan:?}");
    assert!(scan.found.is_empty() && scan.seconds < 5.0 * 247.0 / 3.0);
    assert_eq!((gateway.connections.load(Relaxed), gateway.most_held.load(Relaxed)), (5, 1));
}

#[tokio::test(start_paused = true)]
async fn behind_a_slow_gateway_every_meter_is_found_and_the_queue_stays_short() {
    for (wait, room) in [(100, 1), (200, 1), (900, 1), (300, 1000), (900, 1000), (900, 3)] {
        let simulator = Simulator::new();
        simulator.add(30, acuvim_ii());
        simulator.add(21, old_accura().that(Manner::StaysSilent));
        simulator.add(22, legacy().that(Manner::StaysSilent));
        let gateway = Gateway {
            simulator,
            wait: ms(wait),
            response_time: ms(80),
            room,
            ..Gateway::default()
        };
        let scan = timed(Scan::new(gateway.endpoint()).units(1..=30)).await;
        assert_eq!(
            names(&scan),
            "accura-3500-old@21 acuvim-l-legacy@22 acuvim-ii@30",
            "{wait} {room}"
        );
        assert!(gateway.most_held.load(Relaxed) <= 5, "{wait} {room}");
    }
}

/// With no reply at all, the scan cannot tell how slow the gateway is.
#[tokio::test(start_paused = true)]
async fn with_a_gap_a_slow_gateway_holds_one_request_and_its_only_meter_is_found() {
    let simulator = Simulator::new();
    simulator.add(28, accura().that(Manner::StaysSilent));
    let gateway = Gateway { simulator, wait: ms(900), room: 1000, ..Gateway::default() };
    let scan = timed(Scan::new(gateway.endpoint().gap(ms(1000))).units(1..=30)).await;
    assert_eq!((&*names(&scan), gateway.most_held.load(Relaxed)), ("accura-3500@28", 1));
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_on_a_network_finds_a_meter_that_ignores_unknown_addresses() {
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        for unit in [3, 10] {
            let simulator = Simulator::new();
            simulator.add(unit, accura().that(Manner::StaysSilent));
            let endpoint = match framing {
                Framing::Tcp => {
                    Gateway { simulator, response_time: ms(700), room: 9, ..Gateway::default() }
                        .endpoint()
                }
                _ => {
                    simulator.set_latency(ms(700));
                    simulator.endpoint(framing)
                }
            };
            let scan = timed(Scan::new(endpoint).units(1..=10)).await;
            assert_eq!(names(&scan), format!("accura-3500@{unit}"), "{framing:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_recorded_scan_with_late_replies_finds_the_same_in_a_replay() {
    let file = std::env::temp_dir().join(format!("wattbus-scan-{}.txt", std::process::id()));
    let silent = legacy().that(Manner::StaysSilent);
    // The first pass gives up detecting unit 2, and does that again at its end.
    let endpoint = line([(2, acuvim_ii(), 200), (3, silent, 100), (7, acm(), 48)]).endpoint();
    let endpoint = Recorder::create(&file, &endpoint).unwrap().attach(endpoint);
    let live = timed(Scan::new(endpoint).units(1..=10)).await;
    let replayed = timed(Scan::new(Endpoint::replay(&file)).units(1..=10)).await;
    std::fs::remove_file(file).unwrap();
    assert_eq!([&live, &replayed].map(names), ["acuvim-ii@2 acuvim-l-legacy@3 acm@7"; 2]);
    assert_eq!(replayed.unclear, []);
}
