//! Reads behind a gateway that repeats requests, reconnects, or serves a second master.

use std::time::Duration;

use wattbus::{
    Accura3500, MeterOptions,
    map::Block,
    meters::{
        Streamed,
        accura_3500::{
            Aggregation, EventKind, EventState, ModuleSettings, ModuleType, Parts, Start,
        },
    },
    protocol::{Request, Response, Span},
    sim::{self, Answer, Context, Gateway, Handle, SimulatedDevice, Simulator},
    units::Celsius,
};

/// What happens just before one of our requests.
#[derive(Debug, Clone)]
enum Upset {
    Redial,
    SecondMaster(Vec<Request>),
    /// The meter gets the request twice.
    Repeat,
    /// If the request fetches an event, the meter answers 0.
    FailedFetch,
}

fn write(number: u16, words: &[u16]) -> Request {
    Request::WriteRegisters(number - 1, words.into())
}

fn read(number: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(number - 1, 1))
}

/// A gateway, and a disturbance that happens after the given number of requests.
struct Front {
    gateway: Gateway<sim::Accura3500>,
    planned: Option<(usize, Upset)>,
    /// Makes every index read 0. The manual allows that for the values since the reset.
    hides_index: bool,
}

impl SimulatedDevice for Front {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let address = match request {
            Request::ReadHoldingRegisters(span) => span.address + 1,
            _ => 0,
        };
        let mut fails = false;
        match self.planned.take() {
            Some((0, Upset::Redial)) => self.gateway.redial_after(0),
            Some((0, Upset::SecondMaster(second))) => self.gateway.interpose_after(0, second),
            Some((0, Upset::Repeat)) => drop(self.gateway.answer(request, context)),
            Some((0, Upset::FailedFetch)) => fails = address == 50011,
            Some((after, upset)) => self.planned = Some((after - 1, upset)),
            None => {}
        }
        let mut answer = self.gateway.answer(request, context);
        if let Answer::Reply(Response::Registers(words)) = &mut answer {
            match address {
                _ if fails => words[0] = 0,
                19911 | 19913 if self.hides_index => words[usize::from(19913 - address)] = 0,
                _ => {}
            }
        }
        answer
    }
}

async fn upset(
    device: sim::Accura3500,
    max_read: u16,
    planned: (usize, &Upset),
) -> (Accura3500, Handle<Front>) {
    let (simulator, gateway) = (Simulator::new(), Gateway::new(device.without_multi_block()));
    let front = simulator.add(1, Front { gateway, planned: None, hides_index: false });
    let client = simulator.connect().await.unwrap().unit(1);
    let meter = Accura3500::connect_with(client, MeterOptions::default().max_read(max_read));
    let meter = meter.await.unwrap();
    front.with(|front| front.planned = Some((planned.0, planned.1.clone())));
    (meter, front)
}

/// Each kind of disturbance, at each of this many requests.
fn each(requests: usize, upsets: &[Upset]) -> impl Iterator<Item = (usize, &Upset)> {
    (0..requests).flat_map(move |request| upsets.iter().map(move |upset| (request, upset)))
}

#[tokio::test(start_paused = true)]
async fn maxima_and_minima_are_of_one_fetch_of_their_own_aggregation() {
    let upsets = [
        Upset::Redial,
        Upset::Repeat,
        Upset::SecondMaster(vec![write(19901, &[3, 1]), read(19911)]),
        Upset::SecondMaster(vec![write(19901, &[255, 1]), read(19911), write(19902, &[0])]),
    ];
    for planned in each(14, &upsets) {
        for (aggregation, amperes) in [(Aggregation::SinceReset, 256.0), (Aggregation::Second, 2.0)]
        {
            let (meter, front) =
                upset(sim::Accura3500::new().with_telltale_values(), 125, planned).await;
            front.with(|front| front.hides_index = true);
            let interval = meter.interval(aggregation, Parts::MAX_MIN).await.unwrap();
            let sides = interval.max_min.map(|both| [both.max, both.min]).unwrap();
            for side in &sides {
                assert_eq!(side.current.c.value.0, amperes, "{planned:?}");
                assert_eq!(side.voltage.a.value, sides[0].voltage.a.value, "{planned:?}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_snapshot_is_of_one_second() {
    let upsets =
        [Upset::Redial, Upset::Repeat, Upset::SecondMaster(vec![write(19901, &[3]), read(19911)])];
    for planned in each(9, &upsets) {
        let (meter, _) = upset(sim::Accura3500::new().with_telltale_values(), 125, planned).await;
        let snapshot = meter.snapshot().await.unwrap();
        assert_eq!(snapshot.current.a.unwrap().0, 2.0, "{planned:?}");
        assert!(snapshot.energy.active_import.unwrap().0 > 48e6, "{planned:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn settings_are_never_an_empty_buffer_or_another_modules() {
    let upsets = [
        Upset::Redial,
        Upset::SecondMaster(vec![write(16001, &[2]), read(16002), write(10301, &[1])]),
    ];
    let new = || sim::Accura3500::new().with_module(2, ModuleType::Di);
    for max_read in [125, 20] {
        let (meter, _) = upset(new(), max_read, (usize::MAX, &Upset::Redial)).await;
        let right = (meter.settings().await.unwrap(), meter.module_settings(1).await.unwrap());
        assert!(
            matches!(&right.1, ModuleSettings::Dio(dio) if !dio.output[1].pulse_period.is_zero())
        );
        for planned in each(12, &upsets) {
            let fresh = async || upset(new(), max_read, planned).await.0;
            assert_eq!(fresh().await.settings().await.unwrap(), right.0, "{planned:?}");
            assert_eq!(fresh().await.module_settings(1).await.unwrap(), right.1, "{planned:?}");
            assert_eq!(fresh().await.sensors(3).await.unwrap().count, 2, "{planned:?}");
            let counters = fresh().await.phase_energy().await.unwrap().readings();
            assert!(counters.iter().all(|it| it.value.as_f64() > Some(0.0)), "{planned:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_reconnect_does_not_turn_fahrenheit_into_celsius() {
    for request in 0..4 {
        let (meter, front) = upset(sim::Accura3500::new(), 125, (usize::MAX, &Upset::Redial)).await;
        let fahrenheit = wattbus::meters::accura_3500::TemperatureUnit::Fahrenheit;
        meter.update_locale(|locale| locale.temperature_unit = fahrenheit).await.unwrap();
        meter.information().await.unwrap();
        front.with(|front| front.planned = Some((request, Upset::Redial)));
        let Celsius(degrees) = meter.temperature().await.unwrap().internal;
        assert!((degrees - 34.5).abs() < 0.001, "{degrees} at {request}");
    }
}

fn raise_four(front: &Handle<Front>) {
    front.with_context(|front, context| {
        for channel in 1..=4 {
            let mut details = [channel; 60];
            details[..4].copy_from_slice(&[1, 1, channel, 12]);
            front.gateway.device().raise_event(
                EventKind::Module,
                EventState::Start,
                &details,
                context,
            );
        }
    });
}

fn event_upsets() -> [Upset; 4] {
    let second = vec![write(50004, &[8]), read(50011)];
    [Upset::Redial, Upset::Repeat, Upset::FailedFetch, Upset::SecondMaster(second)]
}

#[tokio::test(start_paused = true)]
async fn no_stored_event_is_missing() {
    for planned in each(24, &event_upsets()) {
        for max_read in [125, 40] {
            let (meter, front) =
                upset(sim::Accura3500::new().with_events_from(7), max_read, planned).await;
            raise_four(&front);
            let events = meter.events().await.unwrap();
            let seen = events.iter().map(|event| (event.header.index, event.words[59]));
            assert_eq!(Vec::from_iter(seen), [(7, 1), (8, 2), (9, 3), (10, 4)], "{planned:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn following_gives_the_first_event_of_an_empty_log_and_none_from_before() {
    for planned in each(16, &event_upsets()) {
        for (is_empty, expected) in [(true, 7..11), (false, 11..15)] {
            let (meter, front) =
                upset(sim::Accura3500::new().with_events_from(7), 125, planned).await;
            if !is_empty {
                raise_four(&front);
            }
            let mut feed = meter.follow_events(Start::Now).await.unwrap();
            raise_four(&front);
            let mut seen = Vec::new();
            while let Ok(next) = tokio::time::timeout(Duration::from_secs(5), feed.next()).await {
                let Streamed::Item(event) = next.unwrap().unwrap() else { panic!("{planned:?}") };
                seen.push(event.header.index);
            }
            assert_eq!(seen, Vec::from_iter(expected), "{planned:?}");
        }
    }
}
