//! Meters whose model is detected.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
};

use tokio::time::Instant;
use wattbus::{
    Bus, ErrorKind, Model,
    meters::Feed,
    poll::{PolledMeter, Poller, Sample},
    protocol::Request,
    sim::{Answer, Context, Registers, SimulatedDevice, Simulator},
};

use crate::{SECOND, collect, serial_bus};

fn auto_meters(bus: &Bus, units: impl IntoIterator<Item = u8>) -> Feed<Sample> {
    let meter = |unit: u8| PolledMeter::auto(unit.to_string(), bus.unit(unit), SECOND);
    units.into_iter().map(meter).fold(Poller::new(), Poller::add_meter).start().unwrap()
}

/// The models of the samples that succeeded, without repeats.
fn models_read(samples: &[(u128, Sample)]) -> Vec<&'static str> {
    let read = samples.iter().filter(|(_, sample)| sample.snapshot.is_ok());
    let mut models: Vec<_> = read.map(|(_, sample)| sample.model).collect();
    models.dedup();
    models
}

/// A meter that stays silent in place of sending an exception.
pub struct Ignoring<D>(pub D);

impl<D: SimulatedDevice> SimulatedDevice for Ignoring<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match self.0.answer(request, context) {
            Answer::Refuse(_) => Answer::Silence,
            answer => answer,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_requests_are_those_of_one_detection_and_of_the_driver() {
    let simulator = Simulator::new();
    let (device, bus) = (simulator.add_model(1, Model::Acm), serial_bus(&simulator).await);
    Model::detect(&bus.unit(1)).await.unwrap();
    let driver = Model::Acm.connect(bus.unit(1)).await.unwrap();
    for _ in 0..3 {
        driver.snapshot().await.unwrap();
    }
    let expected = device.take_requests();

    let mut feed = auto_meters(&bus, [1]);
    for _ in 0..3 {
        let sample = feed.next().await.unwrap();
        assert_eq!(sample.any_model(), Some(&Model::Acm.into()));
    }
    assert_eq!(device.take_requests(), expected);
}

#[tokio::test(start_paused = true)]
async fn a_replaced_meter_is_detected_again() {
    let detectable = |model: &&Model| wattbus::AnyModel::from(**model).recognition().is_some();
    let models: Vec<Model> = Model::ALL.iter().filter(detectable).copied().collect();
    let in_turn = models.iter().copied().zip(models.iter().copied().cycle().skip(1));
    // The driver of the old model accepts this new one, so only a detection can tell.
    for (old, new) in in_turn.chain([(Model::AcuvimII, Model::AcuvimIIV3)]) {
        let simulator = Simulator::with(1, old);
        let mut feed = auto_meters(&serial_bus(&simulator).await, [1]);
        assert_eq!(models_read(&collect(&mut feed, 6).await), [old.name()]);
        simulator.remove(1);
        while feed.next().await.unwrap().snapshot.is_ok() {}
        simulator.add_model(1, new);
        assert_eq!(models_read(&collect(&mut feed, 10).await), [new.name()], "after {old}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_is_replaced_between_two_rounds_is_detected_again() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let mut feed = auto_meters(&serial_bus(&simulator).await, [1]);
    collect(&mut feed, 10).await;
    simulator.add_model(1, Model::Acm);
    assert_eq!(models_read(&collect(&mut feed, 5).await), ["acm"]);
}

#[tokio::test(start_paused = true)]
async fn an_unknown_device_is_an_error_and_is_not_detected_in_every_round() {
    let simulator = Simulator::new();
    let device = simulator.add(1, Registers::new());
    let mut feed = auto_meters(&serial_bus(&simulator).await, [1]);
    let first = feed.next().await.unwrap();
    let error = first.snapshot.as_ref().unwrap_err();
    assert_eq!((first.model, error.kind()), ("auto", ErrorKind::WrongModel));
    assert!(error.to_string().starts_with("unit 1 answers, but its model is unknown"), "{error}");

    let for_one = device.take_requests().len();
    let samples = collect(&mut feed, 40).await;
    assert!(samples.len() >= 39 && device.take_requests().len() < 15 * for_one);
    simulator.add_model(1, Model::Acm);
    assert_eq!(models_read(&collect(&mut feed, 65).await), ["acm"]);
}

#[tokio::test(start_paused = true)]
async fn twenty_silent_meters_share_a_tenth_and_each_is_still_picked_up() {
    let simulator = Simulator::with(21, Model::AcuvimII);
    let bus = serial_bus(&simulator).await;
    let mut feed = auto_meters(&bus, 1..=21);
    // Finding them absent takes about as long as for named models: two timeouts each.
    assert_eq!(models_read(&collect(&mut feed, 90).await), ["acuvim-ii"]);
    let at_the_start = bus.stats().timeouts;
    assert!(at_the_start <= 55, "{at_the_start}");

    let samples = collect(&mut feed, 900).await;
    let timeouts = bus.stats().timeouts - at_the_start;
    assert!((40..90).contains(&timeouts), "{timeouts} timeouts of 1 s");
    assert!(samples.iter().filter(|(_, sample)| sample.snapshot.is_ok()).count() > 780);

    // Only one of the addresses that are probed is its own.
    simulator.add(7, Ignoring(wattbus::sim::AcuvimII::new()));
    let picked_up =
        async { while feed.next().await.is_some_and(|it| it.unit != 7 || it.snapshot.is_err()) {} };
    tokio::time::timeout(1500 * SECOND, picked_up).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_line_that_comes_up_late_is_picked_up_within_a_minute_or_so() {
    for seconds in [45, 200] {
        let simulator = Simulator::new();
        let mut feed = auto_meters(&serial_bus(&simulator).await, 1..=6);
        collect(&mut feed, seconds).await;
        (1..=6).for_each(|unit| drop(simulator.add_model(unit, Model::AcuvimII)));
        let (began, mut up) = (Instant::now(), HashSet::new());
        while up.len() < 6 {
            up.extend(feed.next().await.filter(|it| it.snapshot.is_ok()).map(|it| it.unit));
            assert!(began.elapsed() < 65 * SECOND, "{up:?} after {seconds} s");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_hook_knows_when_the_model_is_in_doubt() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let (bus, seen) = (serial_bus(&simulator).await, Arc::new(Mutex::new(Vec::new())));
    let shared = seen.clone();
    let meter = PolledMeter::auto("a", bus.unit(1), SECOND)
        .on_model(move |model| shared.lock().unwrap().push(model.map(|it| it.name())));
    let mut feed = Poller::new().add_meter(meter).start().unwrap();
    collect(&mut feed, 10).await;
    simulator.add_model(1, Model::Acm);
    collect(&mut feed, 10).await;
    assert_eq!(*seen.lock().unwrap(), [None, Some("acuvim-ii"), None, Some("acm")]);
}
