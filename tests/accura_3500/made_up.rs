//! Values that are not measurements: those of test mode, and of a meter that is starting up.

use std::time::Duration;

use wattbus::{
    Accura3500, AnyMeter, ErrorKind, Exception, MeterOptions,
    meters::{
        Streamed,
        accura_3500::{Aggregation, Parts, Start, TestMode},
    },
    protocol::{Framing, Request, Response, Span},
    sim::{self, Answer, Context, SimulatedDevice, Simulator},
    units::Volts,
};

use crate::support::*;

fn at_the_panel(rig: &Rig, mode: TestMode) {
    rig.device.with_context(|device, context| device.set_test_mode(mode, context));
}

#[tokio::test(start_paused = true)]
async fn test_mode_is_an_error_from_the_next_read_on_unless_it_is_accepted() {
    for framing in [Framing::Tcp, Framing::Rtu] {
        let rig = Rig::new(framing, sim::Accura3500::new()).await;
        let meter = &rig.meter;
        meter.snapshot().await.unwrap();
        at_the_panel(&rig, TestMode::Balanced);
        for outcome in [
            meter.snapshot().await.map(drop),
            meter.energy().await.map(drop),
            meter.max_min().await.map(drop),
            meter.waveform().await.map(drop),
            AnyMeter::from(meter.clone()).read_all().await.map(drop),
        ] {
            let error = outcome.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidData);
            assert!(error.to_string().contains("in test mode `balanced`"), "{error}");
        }
        assert_eq!(meter.module_values().await.unwrap().len(), 3, "modules have no test mode");

        let options = MeterOptions::default().accept_test_mode(true);
        let accepting = Accura3500::connect_with(rig.bus.unit(1), options).await.unwrap();
        assert_eq!(accepting.snapshot().await.unwrap().voltage.a, Some(Volts(220.0)));
        at_the_panel(&rig, TestMode::Off);
        assert!(meter.snapshot().await.unwrap().voltage.a > Some(Volts(225.0)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_driver_takes_the_test_mode_that_it_switched_on_and_no_later_one() {
    let rig = Rig::tcp().await;
    rig.meter.set_test_mode(TestMode::Balanced).await.unwrap();
    assert_eq!(rig.meter.clone().snapshot().await.unwrap().voltage.a, Some(Volts(220.0)));
    assert!(Accura3500::connect(rig.bus.unit(1)).await.unwrap().snapshot().await.is_err());

    rig.device.fast_forward(Duration::from_secs(3600));
    assert!(rig.meter.snapshot().await.unwrap().voltage.a > Some(Volts(225.0)), "it has timed out");
    at_the_panel(&rig, TestMode::Balanced);
    assert!(rig.meter.snapshot().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_stream_gives_an_error_in_place_of_each_interval_that_test_mode_touched() {
    let rig = Rig::tcp().await;
    let feed = rig.meter.follow_intervals(Aggregation::Second, Parts::MEASUREMENTS, Start::Now);
    let mut feed = feed.await.unwrap();
    let mut next = async || match feed.next().await.unwrap() {
        Ok(Streamed::Item(interval)) => Some(interval.header.index),
        Ok(gap) => panic!("{gap:?}"),
        Err(_) => None,
    };
    let first = next().await.unwrap();
    at_the_panel(&rig, TestMode::Unbalanced);
    assert_eq!([next().await, next().await], [None; 2]);
    at_the_panel(&rig, TestMode::Off);
    assert_eq!([next().await, next().await], [None, Some(first + 4)]);
}

/// The simulated meter, unless it is starting up or has no register 18051.
struct Flawed {
    meter: sim::Accura3500,
    every_word: Option<u16>,
    lacks_test_mode: bool,
}

impl SimulatedDevice for Flawed {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let spans = match request {
            Request::ReadBlocks(spans) => spans.clone(),
            Request::ReadHoldingRegisters(span) => vec![*span],
            _ => Vec::new(),
        };
        match (self.meter.answer(request, context), self.every_word) {
            _ if self.lacks_test_mode && spans.contains(&Span::new(18050, 1)) => {
                Answer::Refuse(Exception::IllegalAddress)
            }
            (Answer::Reply(Response::Registers(words)), Some(word)) => {
                Answer::Reply(Response::Registers(vec![word; words.len()]))
            }
            (answer, _) => answer,
        }
    }
}

async fn flawed(lacks_test_mode: bool) -> (Accura3500, sim::Handle<Flawed>) {
    let (simulator, meter) = (Simulator::new(), sim::Accura3500::new());
    let device = simulator.add(1, Flawed { meter, every_word: None, lacks_test_mode });
    (Accura3500::connect(simulator.connect().await.unwrap().unit(1)).await.unwrap(), device)
}

#[tokio::test(start_paused = true)]
async fn a_meter_without_test_mode_keeps_function_65h() {
    let (meter, device) = flawed(true).await;
    meter.snapshot().await.unwrap();
    device.take_requests();
    meter.snapshot().await.unwrap();
    assert_eq!(Vec::from_iter(device.take_requests().iter().map(Request::function)), [0x65, 0x03]);
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_is_starting_up_gives_no_values_settings_or_empty_log() {
    for word in [0, 0xFFFF] {
        let (meter, device) = flawed(false).await;
        meter.snapshot().await.unwrap();
        device.with(|device| device.every_word = Some(word));
        let error = meter.snapshot().await.unwrap_err();
        assert!(error.to_string().contains("may be starting up"), "{error}");
        assert!(meter.energy().await.is_err() && meter.harmonics().await.is_err());
        assert!(meter.phase_energy().await.is_err() && meter.locale().await.is_err());
        assert!(meter.events().await.is_err());
        device.with(|device| device.every_word = None);
        assert!(meter.snapshot().await.unwrap().energy.active_import.unwrap().0 > 48e6);
    }
}
