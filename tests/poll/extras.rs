//! Readings beyond the snapshot.

use wattbus::{
    Bus, ErrorKind, Model,
    meters::Feed,
    poll::{Extras, PolledMeter, Poller, Sample},
    protocol::Span,
    sim::{Registers, Simulator},
};

use crate::{SECOND, auto::Ignoring, collect, serial_bus};

/// An Acuvim II on 600 A/5 A with the password 4711, which has no other blocks.
fn bare_acuvim() -> Registers {
    Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x1046))
        .with_zeros(Span::inclusive(0x4000, 0x4059))
        .with(0x1000, &[4711, 1, 19_200, 0, 0, 0x0001, 0xADB0, 1100, 600, 5, 1, 1, 1, 15, 1])
        .with(0x4000, &[0x4248, 0, 0x427E, 0])
}

fn named(bus: &Bus, also: &[&str]) -> PolledMeter {
    PolledMeter::new("a", Model::AcuvimII, bus.unit(1), SECOND).also(also.iter().copied())
}

fn start(meter: PolledMeter) -> Feed<Sample> {
    Poller::new().add_meter(meter).start().unwrap()
}

fn lines(extras: &Extras) -> Vec<String> {
    extras.readings.iter().map(ToString::to_string).collect()
}

#[tokio::test(start_paused = true)]
async fn readings_have_their_full_names_and_come_once_and_without_the_password() {
    let simulator = Simulator::new();
    simulator.add(1, bare_acuvim());
    let bus = serial_bus(&simulator).await;
    let extras = start(named(&bus, &["ct1", "CT2", "settings.ct1"])).next().await.unwrap().extras;
    assert_eq!(lines(&extras.unwrap()), ["settings.ct1 = 600 A", "settings.ct2 = 5"]);

    let extras = start(named(&bus, &["settings"])).next().await.unwrap().extras.unwrap();
    assert!(extras.readings.len() > 10 && !lines(&extras).concat().contains("password"));
}

#[tokio::test(start_paused = true)]
async fn they_are_read_at_their_own_interval_and_again_after_an_absence() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let bus = simulator.connect().await.unwrap();
    let mut feed = start(named(&bus, &["details"]).also_every(SECOND * 9 / 2));
    let rounds = |samples: Vec<(u128, Sample)>| -> Vec<u64> {
        samples.iter().filter(|(_, it)| it.extras.is_some()).map(|(_, it)| it.round).collect()
    };
    assert_eq!(rounds(collect(&mut feed, 15).await), [0, 5, 9, 14]);
    simulator.remove(1);
    assert!(feed.next().await.unwrap().snapshot.is_err());
    simulator.add_model(1, Model::AcuvimII);
    assert_eq!(rounds(collect(&mut feed, 4).await), [16, 18]);
}

#[tokio::test(start_paused = true)]
async fn a_block_that_is_refused_or_ignored_costs_only_its_own_readings() {
    for is_ignored in [false, true] {
        let simulator = Simulator::new();
        match is_ignored {
            true => drop(simulator.add(1, Ignoring(bare_acuvim()))),
            false => drop(simulator.add(1, bare_acuvim())),
        }
        let bus = serial_bus(&simulator).await;
        let samples = collect(&mut start(named(&bus, &["power_quality", "ct1"])), 300).await;
        assert!(samples.len() > 270, "{}", samples.len());
        for (_, sample) in samples {
            let extras = sample.extras.unwrap();
            assert!(sample.snapshot.is_ok() && lines(&extras) == ["settings.ct1 = 600 A"]);
            let [error] = &extras.errors[..] else { panic!("{extras:?}") };
            assert!(error.to_string().contains("`power_quality`"), "{error}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_name_is_refused_at_the_start_or_reported_on_detection() {
    let bus = serial_bus(&Simulator::with(1, Model::AcuvimII)).await;
    let cases = [
        ("detials", "did you mean `details`?"),
        ("password", "is a password"),
        ("clear_energy", "is a command"),
    ];
    for (name, cause) in cases {
        let error = Poller::new().add_meter(named(&bus, &[name])).start().unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(cause));
    }
    assert_eq!(bus.stats().requests, 0);

    for (name, cause) in cases {
        let meter = PolledMeter::auto("a", bus.unit(1), SECOND).also([name, "ct2"]);
        let extras = start(meter).next().await.unwrap().extras.unwrap();
        assert!(extras.readings.len() == 1 && extras.errors[0].to_string().contains(cause));
    }
}
