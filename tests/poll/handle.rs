//! Adding and removing meters while the poller runs.

use tokio::time::sleep;
use wattbus::{
    Bus, ErrorKind, Model,
    poll::{PolledMeter, Poller},
    sim::Simulator,
};

use crate::{SECOND, collect, serial_bus};

fn meter(name: &str, bus: &Bus, unit: u8) -> PolledMeter {
    PolledMeter::new(name, Model::AcuvimII, bus.unit(unit), SECOND)
}

#[tokio::test(start_paused = true)]
async fn meters_come_and_go_and_the_others_keep_their_schedule() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let device = simulator.add_model(2, Model::AcuvimII);
    let bus = simulator.connect().await.unwrap();
    let (mut feed, poller) =
        Poller::new().add_meter(meter("a", &bus, 1)).start_with_handle().unwrap();
    feed.next().await.unwrap();
    sleep(SECOND * 3 / 10).await;

    poller.add(meter("b", &bus, 2)).unwrap();
    let arrivals = async |feed: &mut _| {
        let samples = collect(feed, 2).await.into_iter();
        samples.map(|(at, it)| format!("{}{} at {at}", it.name, it.round)).collect::<Vec<_>>()
    };
    assert_eq!(arrivals(&mut feed).await, ["b0 at 0", "a1 at 700", "b1 at 1000", "a2 at 1700"]);

    assert!(poller.remove("b") && !poller.remove("b"));
    device.take_requests();
    assert_eq!(arrivals(&mut feed).await, ["a3 at 710", "a4 at 1710"]);
    assert_eq!(device.take_requests(), []);
}

#[tokio::test(start_paused = true)]
async fn a_name_is_taken_once_and_a_dropped_feed_stops_every_meter() {
    let bus = Simulator::with(1, Model::AcuvimII).connect().await.unwrap();
    let (mut feed, poller) = Poller::new().start_with_handle().unwrap();
    poller.add(meter("a", &bus, 1)).unwrap();
    let error = poller.add(meter("a", &bus, 2)).unwrap_err();
    assert_eq!(error.to_string(), "there is a meter `a` already");
    feed.next().await.unwrap();

    drop(feed);
    let requests = bus.stats().requests;
    sleep(10 * SECOND).await;
    assert_eq!(bus.stats().requests, requests);
    assert_eq!(poller.add(meter("b", &bus, 1)).unwrap_err().kind(), ErrorKind::Closed);
}

#[tokio::test(start_paused = true)]
async fn the_feed_outlasts_the_handle_and_ends_with_the_bus() {
    let bus = Simulator::with(1, Model::AcuvimII).connect().await.unwrap();
    let (mut feed, _) = Poller::new().add_meter(meter("a", &bus, 1)).start_with_handle().unwrap();
    assert_eq!(collect(&mut feed, 3).await.len(), 3);
    bus.close().await;
    assert_eq!(feed.next().await.unwrap().snapshot.unwrap_err().kind(), ErrorKind::Closed);
    assert!(feed.next().await.is_none());
}

#[tokio::test(start_paused = true)]
async fn a_slow_reader_finds_one_sample_of_each_meter_that_was_added() {
    let bus = Simulator::with(1, Model::AcuvimII).connect().await.unwrap();
    let (mut feed, poller) = Poller::new().start_with_handle().unwrap();
    (0..5).for_each(|name| poller.add(meter(&name.to_string(), &bus, 1)).unwrap());
    sleep(SECOND * 61 / 2).await;
    let rounds: Vec<_> = collect(&mut feed, 1).await.iter().map(|(_, it)| it.round).collect();
    assert_eq!(rounds, [[0; 5], [31; 5]].concat());
}

#[tokio::test(start_paused = true)]
async fn the_driver_is_given_out_while_its_meter_is_connected() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = serial_bus(&simulator).await;
    let (mut feed, poller) =
        Poller::new().add_meter(meter("a", &bus, 1)).start_with_handle().unwrap();
    assert!(poller.meter("a").is_none());
    let sample = feed.next().await.unwrap();
    let requests = bus.stats().requests;
    for driver in [sample.meter().unwrap(), &poller.meter("a").unwrap()] {
        driver.snapshot().await.unwrap();
    }
    // It is the poller's own, which has read the ratios already.
    assert_eq!(bus.stats().requests, requests + 2);

    simulator.remove(1);
    let samples = collect(&mut feed, 20).await;
    assert!(poller.meter("a").is_none() && samples.iter().all(|(_, it)| it.meter().is_none()));
    let asked: Vec<_> = samples.iter().map(|(_, sample)| sample.was_asked).collect();
    assert_eq!(asked[..4], [true, true, false, false]);
}

#[tokio::test(start_paused = true)]
async fn absent_meters_that_are_added_later_share_the_same_tenth() {
    let bus = serial_bus(&Simulator::with(1, Model::AcuvimII)).await;
    let (mut feed, poller) =
        Poller::new().add_meter(meter("a", &bus, 1)).start_with_handle().unwrap();
    for unit in 2..=13 {
        poller.add(meter(&unit.to_string(), &bus, unit)).unwrap();
        collect(&mut feed, 3).await;
    }
    let before = bus.stats().timeouts;
    collect(&mut feed, 1200).await;
    assert!((60..120).contains(&(bus.stats().timeouts - before)), "{:?}", bus.stats());

    // Those that are removed no longer count, so the last one is probed each minute.
    (3..=13).for_each(|unit| assert!(poller.remove(&unit.to_string())));
    let before = bus.stats().timeouts;
    collect(&mut feed, 630).await;
    assert!((10..=11).contains(&(bus.stats().timeouts - before)), "{:?}", bus.stats());
}
