//! The poller, on a paused clock.

#![cfg(feature = "sim")]

mod auto;
mod extras;
mod handle;

use std::time::Duration;

use tokio::time::{Instant, sleep};
use wattbus::{
    AcuvimII, Bus, ErrorKind, Model,
    meters::Feed,
    poll::{Poller, Sample},
    protocol::Framing,
    sim::{Fault, Simulator},
};

const SECOND: Duration = Duration::from_secs(1);

async fn serial_bus(simulator: &Simulator) -> Bus {
    Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap()
}

fn one_meter(bus: &Bus) -> Feed<Sample> {
    Poller::new().add("a", Model::AcuvimII, bus.unit(1), SECOND).start().unwrap()
}

/// Every sample of the next `seconds`, with the millisecond at which it came.
async fn collect(feed: &mut Feed<Sample>, seconds: u32) -> Vec<(u128, Sample)> {
    let (start, mut samples) = (Instant::now(), Vec::new());
    while let Ok(Some(sample)) =
        tokio::time::timeout_at(start + seconds * SECOND - SECOND / 100, feed.next()).await
    {
        samples.push((start.elapsed().as_millis(), sample));
    }
    samples
}

#[tokio::test(start_paused = true)]
async fn every_model_is_polled_at_its_own_interval_on_several_buses() {
    let (line, gateway) = (Simulator::new(), Simulator::new());
    let buses = [serial_bus(&line).await, gateway.connect().await.unwrap()];
    let mut poller = Poller::new();
    for (unit, &model) in (1..).zip(Model::ALL) {
        [&line, &gateway][usize::from(unit % 2)].add_model(unit, model);
        poller = poller.add(
            model.name(),
            model,
            buses[usize::from(unit % 2)].unit(unit),
            SECOND * unit.into(),
        );
    }
    let samples = collect(&mut poller.start().unwrap(), 60).await;

    for (unit, model) in (1..).zip(Model::ALL) {
        let own: Vec<_> =
            samples.iter().map(|(_, sample)| sample).filter(|sample| sample.unit == unit).collect();
        assert!(
            own.iter().map(|sample| sample.round).eq(0..60_u64.div_ceil(unit.into())),
            "{model}"
        );
        for sample in own {
            assert_eq!((&*sample.name, sample.model), (model.name(), model.name()));
            assert!(sample.snapshot.as_ref().unwrap().frequency.is_some());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn slow_replies_cause_no_drift() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    simulator.set_latency(Duration::from_millis(130));
    let samples = collect(&mut one_meter(&simulator.connect().await.unwrap()), 1000).await;
    assert_eq!(samples.len(), 1000);
    assert_eq!((samples[999].0, samples[999].1.round), (999_130, 999));
}

#[tokio::test(start_paused = true)]
async fn a_slow_reader_gets_one_waiting_sample_and_then_no_burst() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = simulator.connect().await.unwrap();
    let mut feed = one_meter(&bus);
    sleep(SECOND / 2).await;
    let requests = bus.stats().requests;
    sleep(30 * SECOND).await;
    assert_eq!(bus.stats().requests, requests);

    let arrivals: Vec<_> =
        collect(&mut feed, 3).await.iter().map(|(at, sample)| (*at, sample.round)).collect();
    assert_eq!(arrivals, [(0, 0), (500, 31), (1500, 32), (2500, 33)]);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_bus_skips_rounds() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = Bus::open(simulator.endpoint(Framing::Tcp).timeout(10 * SECOND)).await.unwrap();
    let mut feed = one_meter(&bus);
    feed.next().await.unwrap();
    simulator.inject(Fault::Late(Duration::from_millis(3400)));
    let rounds: Vec<_> =
        collect(&mut feed, 7).await.iter().map(|(at, sample)| (*at, sample.round)).collect();
    assert_eq!(rounds, [(4400, 1), (5000, 5), (6000, 6)]);
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_is_absent_at_first_is_picked_up() {
    let simulator = Simulator::new();
    let mut feed = one_meter(&serial_bus(&simulator).await);
    let absent = collect(&mut feed, 20).await;
    assert!(absent.len() > 10);
    assert!(
        absent
            .iter()
            .all(|(_, sample)| sample.snapshot.as_ref().unwrap_err().kind() == ErrorKind::Timeout)
    );

    simulator.add_model(1, Model::AcuvimII);
    let later = collect(&mut feed, 40).await;
    let present = later.iter().skip_while(|(_, sample)| sample.snapshot.is_err());
    assert!(
        present.clone().count() >= 20 && present.clone().all(|(_, sample)| sample.snapshot.is_ok())
    );
}

#[tokio::test(start_paused = true)]
async fn a_dead_unit_takes_under_a_tenth_of_a_shared_bus() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = serial_bus(&simulator).await;
    let poller = Poller::new().add("alive", Model::AcuvimII, bus.unit(1), SECOND);
    let mut feed = poller.add("dead", Model::Acm, bus.unit(2), SECOND).start().unwrap();

    // Each timeout holds the bus for a second.
    let mut samples = collect(&mut feed, 60).await;
    assert!(bus.stats().timeouts < 6, "{:?}", bus.stats());
    samples.extend(collect(&mut feed, 540).await);
    assert!((10..16).contains(&bus.stats().timeouts), "{:?}", bus.stats());

    let alive = samples.iter().filter(|(_, sample)| &*sample.name == "alive");
    assert!(alive.clone().all(|(_, sample)| sample.snapshot.is_ok()));
    assert!(alive.count() > 580);
}

/// Polls unit 1, which answers, beside this many that do not.
async fn beside_dead_units(dead: u8, timeout: Duration) -> (Bus, Feed<Sample>) {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = Bus::open(simulator.endpoint(Framing::Rtu).timeout(timeout)).await.unwrap();
    let add = |poller: Poller, unit| poller.add("a", Model::AcuvimII, bus.unit(unit), timeout);
    let feed = (1..=dead + 1).fold(Poller::new(), add).start().unwrap();
    (bus, feed)
}

#[tokio::test(start_paused = true)]
async fn a_unit_that_never_answered_keeps_under_a_tenth_in_a_short_run() {
    let (bus, mut feed) = beside_dead_units(1, SECOND / 5).await;
    collect(&mut feed, 8).await;
    assert!(bus.stats().timeouts < 4, "{:?}", bus.stats());
}

#[tokio::test(start_paused = true)]
async fn many_dead_units_take_under_a_tenth_between_them() {
    for (timeout, seconds) in [(SECOND, 1500), (SECOND / 10, 150)] {
        let (bus, mut feed) = beside_dead_units(12, timeout).await;
        collect(&mut feed, seconds / 10).await;
        let before = bus.stats().timeouts;
        collect(&mut feed, seconds).await;
        let timeouts = bus.stats().timeouts - before;
        // The run lasts 1500 timeouts, and each unit must still be asked now and then.
        assert!((24..150).contains(&timeouts), "{timeouts} timeouts of {timeout:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_bus_on_which_nothing_answered_is_picked_up_within_a_minute_or_so() {
    let simulator = Simulator::new();
    let bus = serial_bus(&simulator).await;
    let add = |poller: Poller, unit| poller.add("a", Model::AcuvimII, bus.unit(unit), SECOND);
    let mut feed = (1..=20).fold(Poller::new(), add).start().unwrap();
    collect(&mut feed, 300).await;
    (1..=20).for_each(|unit| drop(simulator.add_model(unit, Model::AcuvimII)));
    collect(&mut feed, 65).await;
    let samples = collect(&mut feed, 2).await;
    assert!(samples.len() >= 20 && samples.iter().all(|(_, sample)| sample.snapshot.is_ok()));
}

#[tokio::test(start_paused = true)]
async fn a_glitch_costs_one_round() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let endpoint = simulator.endpoint(Framing::Rtu).timeout(SECOND / 5).retries(0);
    let mut feed = one_meter(&Bus::open(endpoint).await.unwrap());
    feed.next().await.unwrap();
    simulator.inject(Fault::LostReply);
    let outcomes: Vec<_> =
        collect(&mut feed, 3).await.iter().map(|(_, sample)| sample.snapshot.is_ok()).collect();
    assert_eq!(outcomes[..2], [false, true]);
}

#[tokio::test(start_paused = true)]
async fn a_wrong_model_is_an_error_each_round() {
    let simulator = Simulator::with(1, Model::AcuvimLLegacy);
    let samples = collect(&mut one_meter(&simulator.connect().await.unwrap()), 3).await;
    let kinds: Vec<_> =
        samples.iter().map(|(_, sample)| sample.snapshot.as_ref().unwrap_err().kind()).collect();
    assert_eq!(kinds, [ErrorKind::WrongModel; 3]);
}

#[tokio::test(start_paused = true)]
async fn shutting_down_or_dropping_stops_all_requests() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = simulator.connect().await.unwrap();
    let (mut stopped, mut dropped) = (one_meter(&bus), one_meter(&bus));
    assert!(stopped.next().await.is_some() && dropped.next().await.is_some());
    stopped.shutdown().await;
    drop(dropped);
    let requests = bus.stats().requests;
    sleep(10 * SECOND).await;
    assert_eq!(bus.stats().requests, requests);
}

#[tokio::test(start_paused = true)]
async fn the_feed_ends_when_its_bus_is_closed() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = simulator.connect().await.unwrap();
    let poller = Poller::new().add_driver::<AcuvimII>("a", bus.unit(1), SECOND, Default::default());
    let mut feed = poller.start().unwrap();
    assert!(feed.next().await.unwrap().snapshot.is_ok());
    bus.close().await;
    assert_eq!(feed.next().await.unwrap().snapshot.unwrap_err().kind(), ErrorKind::Closed);
    assert!(feed.next().await.is_none());
}

#[tokio::test(start_paused = true)]
async fn an_interval_of_zero_is_refused() {
    let bus = Simulator::new().connect().await.unwrap();
    let error =
        Poller::new().add("pump", Model::Acm, bus.unit(1), Duration::ZERO).start().unwrap_err();
    assert_eq!(error.to_string(), "the interval of `pump` must be at least 1 ms");
}

#[tokio::test(start_paused = true)]
async fn each_further_snapshot_takes_the_fewest_requests() {
    use Model::*;
    for (model, requests) in [
        (AcuvimII, 1),
        (AcuvimLLegacy, 2),
        (AcuvimLV3, 2),
        (Acm, 5),
        (Accura3500, 1),
        (AcuvimIIV3, 1),
        (AcuvimLV4, 2),
        (SunSpec, 1),
    ] {
        let bus = Simulator::with(1, model).connect().await.unwrap();
        let meter = model.connect(bus.unit(1)).await.unwrap();
        let before = bus.stats().requests;
        for _ in 0..3 {
            meter.snapshot().await.unwrap();
        }
        assert_eq!(bus.stats().requests - before, 3 * requests, "{model}");
    }
}
