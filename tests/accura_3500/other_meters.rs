//! Meters that differ from the simulator where the manual leaves room.

use std::time::Duration;

use wattbus::{
    Accura3500, AnyMeter, Bus, ErrorKind, Exception,
    meters::accura_3500::{Aggregation, Parts},
    protocol::{Framing, Request, Response, Span},
    sim::{self, Answer, Context, SimulatedDevice, Simulator},
};

type Quirk = fn(&mut sim::Accura3500, &Request, &Context) -> Option<Answer>;

/// The simulated meter, except where the quirk answers.
struct Quirky(sim::Accura3500, Quirk);

impl SimulatedDevice for Quirky {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.1(&mut self.0, request, context).unwrap_or_else(|| self.0.answer(request, context))
    }
}

async fn meter(quirk: Quirk) -> Accura3500 {
    let simulator = Simulator::new();
    simulator.add(1, Quirky(sim::Accura3500::new().with_telltale_values(), quirk));
    let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
    Accura3500::connect(bus.unit(1)).await.unwrap()
}

fn read(device: &mut sim::Accura3500, number: u16, count: u16, context: &Context) -> Vec<u16> {
    match device.answer(&Request::ReadHoldingRegisters(Span::new(number - 1, count)), context) {
        Answer::Reply(Response::Registers(words)) => words,
        other => panic!("{other:?}"),
    }
}

/// The first register number and the count of a read.
fn asked(request: &Request) -> Option<(u16, u16)> {
    match request {
        Request::ReadHoldingRegisters(span) => Some((span.address + 1, span.count)),
        _ => None,
    }
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_fetches_again_on_reaching_the_header_gives_one_interval() {
    let meter = meter(|device, request, context| {
        let (19911, count @ 4..) = asked(request)? else { return None };
        let mut words = read(device, 19911, 3, context);
        if read(device, 19902, 1, context) == [1] {
            read(device, 19911, 1, context);
        }
        words.extend(read(device, 19914, count - 3, context));
        Some(Answer::Reply(Response::Registers(words)))
    })
    .await;
    for aggregation in [Aggregation::Second, Aggregation::Second, Aggregation::SinceReset] {
        let interval = meter.interval(aggregation, Parts::MEASUREMENTS).await.unwrap();
        assert_eq!(interval.measurements.unwrap().voltage.a.0, (interval.header.index + 1).into());
    }
}

#[tokio::test(start_paused = true)]
async fn another_master_that_keeps_fetching_is_an_error() {
    let meter = meter(|device, request, context| {
        if let (20001, _) = asked(request)? {
            device.answer(&Request::WriteRegister(19901, 1), context);
            read(device, 19911, 1, context);
        }
        None
    })
    .await;
    let error = meter.measurements().await.unwrap_err();
    assert!(error.to_string().contains("does not keep what is selected"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn reading_everything_passes_over_groups_that_the_meter_refuses() {
    let meter = meter(|_, request, _| {
        let is_lacking = matches!(request, Request::WriteRegister(65531, _))
            || matches!(asked(request), Some((13641 | 16601 | 18051 | 54101, _)));
        is_lacking.then_some(Answer::Refuse(Exception::IllegalAddress))
    })
    .await;
    assert_eq!(meter.rstp_settings().await.unwrap_err().kind(), ErrorKind::Unsupported);
    let readings = AnyMeter::from(meter).read_all().await.unwrap();
    let has = |name| readings.iter().any(|reading| reading.name.starts_with(name));
    assert!(has("settings.ct1") && has("module_settings.") && !has("rstp_settings."));
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_stays_seconds_off_is_an_error() {
    let meter = meter(|_, request, _| {
        matches!(request, Request::WriteRegister(13060, _))
            .then_some(Answer::Reply(Response::Written))
    })
    .await;
    let wanted = meter.clock().await.unwrap().unwrap() + Duration::from_secs(20);
    assert_eq!(meter.set_clock(wanted).await.unwrap_err().kind(), ErrorKind::NotApplied);
}
