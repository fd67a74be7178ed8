//! One result is one interval, and it takes few requests.

use std::time::Duration;

use wattbus::{
    Accura3500, AnyMeter, Bus, MeterOptions, Model,
    meters::accura_3500::{Aggregation, Interval, Parts},
    protocol::{Framing, Request},
    sim::{self, Answer, Context, Fault, Faults, SimulatedDevice, Simulator},
};

use crate::support::*;

const AGGREGATIONS: [(Aggregation, f64); 8] = [
    (Aggregation::Frame, 1.0),
    (Aggregation::Second, 2.0),
    (Aggregation::FiveSeconds, 3.0),
    (Aggregation::Minute, 4.0),
    (Aggregation::FiveMinutes, 5.0),
    (Aggregation::Hour, 6.0),
    (Aggregation::SixHours, 7.0),
    (Aggregation::SinceReset, 256.0),
];

fn telltale() -> sim::Accura3500 {
    sim::Accura3500::new().with_telltale_values()
}

fn parts(aggregation: Aggregation) -> Parts {
    let last = if aggregation == Aggregation::Frame { Parts::HARMONICS } else { Parts::MAX_MIN };
    Parts::MEASUREMENTS | Parts::TRENDS | Parts::DEMAND | last
}

#[track_caller]
fn assert_one_interval(interval: &Interval, amperes: f64) {
    let expected = (f64::from(interval.header.index + 1), amperes);
    let (now, trends) =
        (interval.measurements.as_ref().unwrap(), interval.trends.as_ref().unwrap());
    assert_eq!((now.voltage.a.0, now.current.c.0), expected);
    assert_eq!((trends.voltage.a[0].unwrap().0, trends.current.c[9].unwrap().0), expected);
    let demand = interval.demand.as_ref().unwrap().present.apparent_power.c.0;
    assert_eq!(demand.round(), expected.0 * amperes);
    match (&interval.max_min, &interval.harmonics) {
        (Some(max_min), _) => {
            assert_eq!((max_min.max.voltage.a.value.0, max_min.min.current.c.value.0), expected)
        }
        (_, harmonics) => {
            assert_eq!(harmonics.as_ref().map(|h| (h.voltage.a[1], h.current.c[1])), Some(expected))
        }
    }
}

#[tokio::test(start_paused = true)]
async fn eight_tasks_on_a_faulty_link_each_get_their_own_aggregation_whole() {
    for (framing, device) in [
        (Framing::Tcp, telltale()),
        (Framing::Tcp, telltale().without_multi_block()),
        (Framing::Rtu, telltale()),
    ] {
        let rig = Rig::new(framing, device).await;
        rig.simulator.set_faults(Faults::random(
            35,
            0.04,
            Fault::each_kind(Duration::from_secs(1)),
        ));
        let mut tasks = tokio::task::JoinSet::new();
        for (aggregation, amperes) in AGGREGATIONS {
            // Each read has its own driver, so that none can rely on an earlier selection.
            let client = rig.bus.unit(1);
            tasks.spawn(async move {
                let meter = loop {
                    if let Ok(meter) = Accura3500::connect(client.clone()).await {
                        break meter;
                    }
                };
                let mut good = 0;
                for _ in 0..15 {
                    if let Ok(interval) = meter.interval(aggregation, parts(aggregation)).await {
                        assert_one_interval(&interval, amperes);
                        good += 1;
                    }
                }
                good
            });
        }
        let good: u32 = tasks.join_all().await.into_iter().sum();
        assert!(good > 100 && rig.simulator.faults_injected() > 5, "{good} of 120 on {framing:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_fault_at_any_request_is_survived() {
    for framing in [Framing::Rtu, Framing::Tcp] {
        let rig = Rig::new(framing, telltale().without_multi_block()).await;
        let read = || rig.meter.interval(Aggregation::Minute, parts(Aggregation::Minute));
        for fault in [Fault::LostReply, Fault::LostRequest, Fault::Disconnect] {
            for place in 0..13 {
                rig.meter.snapshot().await.unwrap();
                let faults = rig.simulator.faults_injected();
                rig.simulator.inject_after(place, fault);
                assert_one_interval(&read().await.unwrap(), 4.0);
                assert_eq!(rig.simulator.faults_injected(), faults + 1);
            }
        }
    }
}

/// A gateway that asks the meter twice for one of the reads.
struct Stuttering(sim::Accura3500, usize);

impl SimulatedDevice for Stuttering {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if matches!(request, Request::ReadHoldingRegisters(span) if (20300..20400).contains(&span.address))
            && self.1 > 0
        {
            self.1 -= 1;
            self.0.answer(request, context);
        }
        self.0.answer(request, context)
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_repeats_a_request_mixes_nothing() {
    let simulator = Simulator::new();
    let device = simulator.add(1, Stuttering(telltale(), 1));
    let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
    let meter = Accura3500::connect(bus.unit(1)).await.unwrap();
    assert_one_interval(
        &meter.interval(Aggregation::Second, parts(Aggregation::Second)).await.unwrap(),
        2.0,
    );
    assert_eq!(device.with(|device| std::mem::replace(&mut device.1, usize::MAX)), 0);
    assert_one_interval(
        &meter.interval(Aggregation::Second, parts(Aggregation::Second)).await.unwrap(),
        2.0,
    );
}

#[tokio::test(start_paused = true)]
async fn a_selection_that_is_changed_or_lost_is_made_again() {
    let rig = Rig::new(Framing::Tcp, telltale()).await;
    let amperes = async || {
        rig.meter
            .interval(Aggregation::Hour, Parts::MEASUREMENTS)
            .await
            .unwrap()
            .measurements
            .unwrap()
            .current
            .a
            .0
    };
    assert_eq!(amperes().await, 6.0);
    rig.bus.unit(1).write_register(19900, 3).await.unwrap();
    assert_eq!(amperes().await, 6.0);
    rig.simulator.hang_up();
    assert_eq!(amperes().await, 6.0);
}

fn functions(rig: &Rig) -> Vec<u8> {
    rig.device.take_requests().iter().map(Request::function).collect()
}

#[tokio::test(start_paused = true)]
async fn on_tcp_a_snapshot_is_one_request_and_so_are_the_samples_of_a_waveform() {
    let rig = Rig::tcp().await;
    rig.meter.snapshot().await.unwrap();
    assert_eq!(functions(&rig), [0x65]);
    let samples = rig.meter.waveform().await.unwrap().voltage.a;
    // The selection is saved and changed, and afterwards checked and restored.
    assert_eq!(functions(&rig), [0x03, 0x10, 0x65, 0x03, 0x10]);
    rig.meter.snapshot().await.unwrap();
    assert_eq!(functions(&rig), [0x65]);
    let rms = (samples.iter().map(|sample| sample.0.powi(2)).sum::<f64>() / 1280.0).sqrt();
    assert!((228.0..233.0).contains(&rms), "{rms}");
}

#[tokio::test(start_paused = true)]
async fn function_03_stands_in_on_rtu_and_behind_a_gateway() {
    for rig in [
        Rig::new(Framing::Rtu, sim::Accura3500::new()).await,
        Rig::new(Framing::Tcp, sim::Accura3500::new().without_multi_block()).await,
    ] {
        assert!(rig.meter.snapshot().await.unwrap().voltage.a.is_some());
        assert_eq!(functions(&rig), [0x03; 9]);
    }
}

/// A gateway that does not pass function 65H on as it should.
struct Gateway(sim::Accura3500, Answer);

impl SimulatedDevice for Gateway {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if request.function() == 0x65 { self.1.clone() } else { self.0.answer(request, context) }
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_may_also_ignore_65h_or_hang_up() {
    for answer in [Answer::Silence, Answer::HangUp] {
        for retries in [0, 1] {
            let simulator = Simulator::new();
            simulator.add(1, Gateway(sim::Accura3500::new(), answer.clone()));
            let bus = Bus::open(simulator.endpoint(Framing::Tcp).retries(retries)).await.unwrap();
            let meter = Accura3500::connect(bus.unit(1)).await.unwrap();
            assert!(meter.snapshot().await.unwrap().frequency.is_some());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn requests_keep_to_125_registers_unless_asked() {
    for framing in [Framing::Rtu, Framing::Tcp] {
        let rig = Rig::new(framing, sim::Accura3500::new()).await;
        for (limit, longest) in [(None, 124), (Some(250), 250), (Some(20), 20)] {
            let options = MeterOptions::default().multi_block(false);
            let options = limit.map_or(options, |limit| options.max_read(limit));
            let meter = Accura3500::connect_with(rig.bus.unit(1), options).await.unwrap();
            assert_eq!(
                meter.harmonics().await.unwrap().voltage_shares().c[1].unwrap().0.round(),
                100.0
            );
            let counts = rig.device.take_requests().into_iter().map(|request| match request {
                Request::ReadHoldingRegisters(span) | Request::ReadHoldingRegistersLong(span) => {
                    span.count
                }
                _ => 0,
            });
            assert_eq!(counts.max(), Some(longest));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn reading_everything_writes_only_selections_and_takes_one_interval() {
    for framing in [Framing::Tcp, Framing::Rtu] {
        let rig = Rig::new(framing, telltale()).await;
        let readings = AnyMeter::from(rig.meter.clone()).read_all().await.unwrap();
        let value = |name: &str| {
            readings
                .iter()
                .find(|reading| reading.name == name)
                .expect(name)
                .value
                .as_f64()
                .unwrap()
        };
        assert_eq!(value("measurements.voltage.a"), value("interval.index") + 1.0);
        assert_eq!(value("trends.voltage.c.10"), value("interval.index") + 1.0);
        assert_eq!(value("harmonics.voltage_share.a.1"), 100.0);
        assert_eq!(value("module_values.3.temp.temperature.2"), 34.5);
        assert_eq!(value("module_max_min.3.temp.temperature.max.1.value"), 34.5);
        assert_eq!(value("module_settings.2.a4d2.analog_output.4.high"), 20.0);
        assert_eq!((value("settings.ct1"), value("sensors.3.count")), (600.0, 2.0));
        for (number, _) in rig.writes() {
            assert!([19901, 16001, 10301, 65532].contains(&number), "{number}");
        }
    }
    Model::Accura3500.map().check().unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_simulator_keeps_state_per_connection_and_hangs_up_as_the_meter_does() {
    let rig = Rig::tcp().await;
    let (first, second) = (rig.bus.unit(1), rig.simulator.connect().await.unwrap().unit(1));
    first.write_register(19900, 5).await.unwrap();
    assert_eq!(second.read_holding_registers(19900, 1).await.unwrap(), [1]);
    assert_eq!(first.read_holding_registers(19900, 1).await.unwrap(), [5]);
    assert!(first.write_register(18003, 1).await.is_err(), "control is locked");

    let error = first.with_retries(0).read_input_registers(0, 1).await.unwrap_err();
    assert_eq!(error.kind(), wattbus::ErrorKind::Disconnected);
    assert_eq!(first.read_holding_registers(19900, 1).await.unwrap(), [1]);
}
