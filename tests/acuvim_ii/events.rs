//! Alarm and SOE records as events: each once, in the meter's order, or the loss is reported.

use wattbus::{
    AnyMeter, ErrorKind,
    driver::{Event, Since, Streamed},
    map::Value,
    meters::acuvim_ii::Module,
    protocol::{Request, Span},
    sim::{Answer, Context, Registers, SimulatedDevice},
};

use crate::support::*;

fn rings() -> Registers {
    literal()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439))
}

/// An alarm on voltage A, on 25 October.
fn alarm(status: u16, hour: u16, minute: u16) -> [u16; 10] {
    [status, 1, 700, 2026, 10, 25, hour, minute, 0, 0]
}

fn field(event: &Event, name: &str) -> String {
    event.readings.iter().find(|reading| reading.name == name).unwrap().value.to_string()
}

async fn events(device: impl SimulatedDevice) -> Vec<Event> {
    AnyMeter::from(connect(device).await.0).events().await.unwrap()
}

#[tokio::test]
async fn an_alarm_ends_after_it_began_though_the_clock_went_back() {
    // It began in the last slot, and ended in the first.
    let device = rings().with(0x433F, &alarm(3, 2, 50)).with(0x42A9, &alarm(2, 2, 10));
    let events = events(device.clone().with(0x4399, &[2026, 10, 25, 2, 0, 0, 0, 1])).await;
    let blocks = Vec::from_iter(events.iter().map(|event| event.block));
    assert_eq!(blocks, ["soe_records", "alarm_records", "alarm_records"]);
    assert_eq!([field(&events[1], "state"), field(&events[2], "state")], ["began", "ended"]);
    assert_eq!(field(&events[1], "paired"), "on");

    let records = connect(device).await.0.alarm_records().await.unwrap();
    let found = records.iter().map(|record| (record.began(), record.is_paired()));
    assert_eq!(Vec::from_iter(found), [(true, true), (false, true)]);
}

#[tokio::test]
async fn soe_records_follow_the_ring_and_name_their_module() {
    let records = [[2026, 10, 25, 2, 50, 0, 0, 1], [2026, 10, 25, 2, 10, 0, 0, 0]].concat();
    let events = events(rings().with(0x4399, &records).with(0x1033, &[1]).with(0x4439, &[2])).await;
    assert_eq!([field(&events[0], "input.1"), field(&events[1], "input.1")], ["on", "off"]);
    assert_eq!(field(&events[0], "module"), "io21");
    assert_eq!((Module::Io21.inputs(), Module::None.inputs()), (Some(7..=10), None));
}

#[tokio::test]
async fn a_pointer_beyond_the_ring_leaves_the_times_to_go_by() {
    let device = rings().with(0x42A9, &[alarm(0, 3, 0), alarm(1, 2, 0)].concat());
    let events = events(device.with(0x1032, &[16])).await;
    assert_eq!([field(&events[0], "state"), field(&events[1], "state")], ["began", "ended"]);
}

#[tokio::test]
async fn a_record_dated_30_february_is_kept_without_a_time() {
    let events = events(rings().with(0x42A9, &[1, 1, 700, 2026, 2, 30, 8, 0, 0, 0])).await;
    assert_eq!((&events[0].time, field(&events[0], "value")), (&Value::None, "7000 V".into()));
}

/// Makes a second alarm record between the two requests that read the ring.
struct Busy(Registers);

impl SimulatedDevice for Busy {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let answer = self.0.answer(request, context);
        if matches!(request, Request::ReadHoldingRegisters(span) if span.address == 0x42A9) {
            self.0.set(0x42B3, &alarm(0, 5, 0));
            self.0.set(0x1032, &[1]);
        }
        answer
    }
}

#[tokio::test]
async fn a_record_that_is_made_during_the_read_comes_last() {
    let events =
        events(Busy(rings().with(0x42A9, &[alarm(1, 4, 0), alarm(1, 1, 0)].concat()))).await;
    let times = Vec::from_iter(events.iter().map(|event| event.time.to_string()));
    assert_eq!(times, ["2026-10-25T04:00:00", "2026-10-25T05:00:00"]);
}

#[tokio::test(start_paused = true)]
async fn an_empty_ring_that_overflows_between_two_reads_is_reported() {
    let (meter, device, _) = simulated().await;
    let mut feed = AnyMeter::from(meter).follow_events(Since::Now).await.unwrap();
    for edge in 0..23 {
        device.fast_forward(MINUTE);
        device.with_context(|device, context| device.set_input(1, edge % 2 == 0, context)).unwrap();
    }
    fails(feed.next().await.unwrap(), ErrorKind::InvalidData, "some may be lost");
    let Streamed::Item(oldest) = feed.next().await.unwrap().unwrap() else { panic!("a gap") };
    assert_eq!(oldest.time, Value::DateTime(noon() + 4 * MINUTE));
}

#[tokio::test(start_paused = true)]
async fn another_module_makes_no_old_record_new() {
    let (meter, device) = connect(rings().with(0x4399, &[2026, 10, 25, 2, 0, 0, 0, 1])).await;
    let mut feed = AnyMeter::from(meter).follow_events(Since::Now).await.unwrap();
    device.with(|words| words.set(0x4439, &[2]));
    assert!(tokio::time::timeout(MINUTE, feed.next()).await.is_err());
}
