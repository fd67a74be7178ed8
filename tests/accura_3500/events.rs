//! Events from literal words, and the stream of them.

use std::time::Duration;

use wattbus::{
    AnyMeter, Result,
    meters::{
        Feed, Streamed,
        accura_3500::{Event, EventDetails, EventKind, EventState, Start},
    },
    protocol::Framing,
    sim::{self, Fault, Faults, Load},
};

use crate::support::*;

/// A meter that holds one event, with index 42.
fn logged(kind: u16, state: u16) -> Bank {
    Bank::new()
        .with(50002, &[2, 1, 0, 42, 42])
        .with(50011, &[1, 0, 42, 7, 0x6955, 0xB900, 250, 3, kind, 2, state, 0, 1])
}

async fn only_event(bank: Bank) -> Event {
    let [event] = bank.meter().await.events().await.unwrap().try_into().unwrap();
    event
}

async fn details(bank: Bank) -> Checklist {
    Checklist::new(only_event(bank).await.details.unwrap().readings())
}

#[tokio::test]
async fn the_header_and_a_module_event() {
    Checklist::new(only_event(logged(300, 1).with(50024, &[3, 2, 11, 12])).await.readings())
        .is("index", "42")
        .is("number", "7")
        .is("time", "2026-01-01T00:00:00.25Z")
        .is("device", "3")
        .is("kind", "module")
        .is("crossing", "under")
        .is("state", "start")
        .is("valid", "on")
        .is("module", "3")
        .is("module_type", "di")
        .is("channel", "11")
        .is("fault", "input-duality")
        .done();
}

#[tokio::test]
async fn fuse_fail_and_phase_open_in_each_state() {
    for kind in [200, 201] {
        for state in [1, 2] {
            let mut list =
                details(logged(kind, state).with(50024, &[2, 0x1209, 0x0001, 0x86A0, 1])).await;
            list.is("phase", "c").is("wiring", "3p3w");
            list.is("current.a", "present")
                .is("current.b", "undecidable")
                .is("current.c", "absent");
            list.is("voltage.a", "undecidable")
                .is("voltage.b", "absent")
                .is("voltage.c", "present");
            if state == 2 {
                list.is("duration", "100 s");
            }
            list.done();
        }
        details(logged(kind, 0).with(50024, &[1, 2]))
            .await
            .is("phase", "b")
            .is("cause", "setup-check-failed")
            .done();
    }
}

#[tokio::test]
async fn a_blackout_in_each_state() {
    let mut start = details(logged(202, 1).numbered(50024, 50046)).await;
    start.row("pickup_voltage", ABC, 50024, "V").row("pickup_current", ABC, 50030, "A");
    start.row("voltage", ABC, 50036, "V").row("current", ABC, 50042, "A").done();
    let mut end = details(logged(202, 2).numbered(50026, 50036).with(50024, &[0, 1500])).await;
    end.is("duration", "1.5 s")
        .row("voltage", ABC, 50026, "V")
        .row("current", ABC, 50032, "A")
        .done();
    details(logged(202, 0).with(50024, &[1])).await.is("cause", "setup-changed").done();
}

#[tokio::test]
async fn an_overtemperature_in_each_state_and_unit() {
    details(logged(203, 1).floats(50024, &[51.5])).await.is("temperature", "51.5 °C").done();
    let end = logged(203, 2).with(13023, &[1]).with(50024, &[0, 250]).floats(50026, &[140.0]);
    details(end).await.is("duration", "0.25 s").is("peak_temperature", "60 °C").done();
    details(logged(203, 0).with(50024, &[4])).await.is("cause", "module-type-mismatch").done();
}

#[tokio::test]
async fn what_has_no_layout_or_is_not_valid_keeps_only_its_words() {
    for bank in [logged(202, 3), logged(999, 1), logged(202, 1).with(50023, &[0])] {
        let event = only_event(bank.with(50024, &[5]).with(50083, &[6])).await;
        assert_eq!((event.details, event.words[0], event.words[59]), (None, 5, 6));
    }
    assert_eq!(only_event(logged(999, 3)).await.header.kind, EventKind::Other(999));
    assert_eq!(Bank::new().meter().await.events().await.unwrap(), []);
    assert!(logged(200, 1).with(50005, &[10_000]).meter().await.events().await.is_err());
}

#[tokio::test]
async fn an_event_that_is_listed_and_cannot_be_fetched_is_an_error() {
    let error = logged(200, 1).with(50011, &[0]).meter().await.events().await.unwrap_err();
    assert!(error.to_string().contains("lists index 42 in its buffer"), "{error}");
}

/// Raises module events whose channels count up.
fn raise(rig: &Rig, channels: std::ops::Range<u16>) {
    for channel in channels {
        rig.device.with_context(|device, context| {
            device.raise_event(EventKind::Module, EventState::Start, &[1, 1, channel, 12], context);
        });
    }
}

/// `index:channel` for each event, and `first+count` for each gap, until no more arrive.
async fn drain(feed: &mut Feed<Result<Streamed<Event>>>) -> Vec<String> {
    let mut seen = Vec::new();
    while let Ok(next) = tokio::time::timeout(Duration::from_secs(30), feed.next()).await {
        match next.unwrap() {
            Ok(Streamed::Item(Event { header, words, .. })) => {
                seen.push(format!("{}:{}", header.index, words[2]))
            }
            Ok(Streamed::Gap(gap)) => seen.push(format!("{}+{:?}", gap.first, gap.count)),
            Err(_) => {}
        }
    }
    seen
}

#[tokio::test(start_paused = true)]
async fn the_stream_passes_the_wrap_and_faults_with_each_event_once() {
    for framing in [Framing::Tcp, Framing::Rtu] {
        let rig = Rig::new(framing, sim::Accura3500::new().with_events_from(9950)).await;
        let mut feed = rig.meter.follow_events(Start::Now).await.unwrap();
        rig.simulator.set_faults(Faults::random(4, 0.05, Fault::each_kind(Duration::from_secs(1))));
        let mut seen = Vec::new();
        for batch in 0..5 {
            raise(&rig, 20 * batch..20 * batch + 20);
            rig.simulator.hang_up();
            while seen.len() < usize::from(20 * batch + 20) {
                seen.push(match feed.next().await.unwrap() {
                    Ok(Streamed::Item(event)) => (event.header.index, event.words[2]),
                    Ok(gap) => panic!("{gap:?}"),
                    Err(_) => continue,
                });
            }
        }
        assert!(seen.into_iter().eq((9950..10_000).chain(0..50).zip(0..)));
        rig.simulator.set_faults(Faults::none());
        assert_eq!(drain(&mut feed).await, [""; 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_overrun_is_a_gap() {
    let rig = Rig::new(Framing::Tcp, sim::Accura3500::new().with_events_from(9990)).await;
    raise(&rig, 0..2);
    let mut feed = rig.meter.follow_events(Start::Oldest).await.unwrap();
    assert_eq!(drain(&mut feed).await, ["9990:0", "9991:1"]);
    raise(&rig, 2..65);
    let seen = drain(&mut feed).await;
    assert_eq!(
        (&seen[..2], seen.len(), &*seen[50]),
        (&["9992+Some(13)", "5:15"].map(String::from)[..], 51, "54:64")
    );
}

#[tokio::test(start_paused = true)]
async fn an_overrun_of_a_log_that_was_empty_is_a_gap_too() {
    let rig = Rig::new(Framing::Tcp, sim::Accura3500::new().with_events_from(0)).await;
    let mut feed = rig.meter.follow_events(Start::Now).await.unwrap();
    raise(&rig, 0..60);
    assert_eq!(drain(&mut feed).await[..2], ["0+None", "10:10"]);
}

#[tokio::test(start_paused = true)]
async fn a_cleared_log_that_reuses_indexes_loses_nothing_silently() {
    let rig = Rig::new(Framing::Tcp, sim::Accura3500::new().with_events_from(0)).await;
    raise(&rig, 0..2);
    let mut feed = rig.meter.follow_events(Start::Index(1)).await.unwrap();
    assert_eq!(drain(&mut feed).await, ["1:1"]);
    rig.meter.clear_events().await.unwrap();
    raise(&rig, 10..12);
    assert_eq!(drain(&mut feed).await, ["2+None", "0:10", "1:11"]);
}

#[tokio::test(start_paused = true)]
async fn a_log_that_was_cleared_and_is_full_again_gives_no_count() {
    let rig = Rig::new(Framing::Tcp, sim::Accura3500::new().with_events_from(0)).await;
    raise(&rig, 0..2);
    let mut feed = rig.meter.follow_events(Start::Oldest).await.unwrap();
    drain(&mut feed).await;
    rig.device.with_context(|device, context| device.restart(context));
    raise(&rig, 100..150);
    assert_eq!(drain(&mut feed).await[..2], ["2+None", "0:100"]);
}

#[tokio::test(start_paused = true)]
async fn the_simulator_logs_a_blackout() {
    let rig = Rig::tcp().await;
    rig.device.set_load(Load::dead());
    rig.device.fast_forward(Duration::from_secs(90));
    rig.device.set_load(Load::default());
    let events = rig.meter.events().await.unwrap();
    let Some(EventDetails::BlackoutEnd(end)) = &events[3].details else { panic!("{events:?}") };
    assert_eq!((events.len(), end.duration, end.voltage.a.0), (4, Duration::from_secs(90), 230.4));
    let by_name = AnyMeter::from(rig.meter).read_block("events").await.unwrap();
    assert!(by_name.iter().any(|reading| reading.to_string() == "events.record.4.duration = 90 s"));
}
