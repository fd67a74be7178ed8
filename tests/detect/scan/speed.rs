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
    let endpoint = line([(2, acuvim_ii(), 200), (3, silent, 100), (7, acm(), 48)]).endpoint();
    let endpoint = Recorder::create(&file, &endpoint).unwrap().attach(endpoint);
    let live = timed(Scan::new(endpoint).units(1..=10)).await;
    let replayed = timed(Scan::new(Endpoint::replay(&file)).units(1..=10)).await;
    std::fs::remove_file(file).unwrap();
    assert_eq!([&live, &replayed].map(names), ["acuvim-ii@2 acuvim-l-legacy@3 acm@7"; 2]);
    assert_eq!(replayed.unclear, []);
}
