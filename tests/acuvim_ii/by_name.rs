//! Blocks, settings and commands by name.

use wattbus::{AnyMeter, ErrorKind, Model, map::Effect, meters::Topic, protocol::Request, sim};

use crate::{measurements::loaded, support::*};

pub async fn set(meter: &AnyMeter, wanted: &[(&str, &str)]) -> wattbus::Result<()> {
    meter.apply(&meter.prepare(wanted.iter().copied()).await?).await
}

#[test]
fn the_map_has_no_overlaps_or_unreadable_registers() {
    Model::AcuvimII.map().check().unwrap();
}

#[tokio::test]
async fn reading_all_covers_every_block_and_writes_nothing() {
    let (meter, device) = connect(sim::AcuvimII::new()).await;
    let meter = AnyMeter::from(meter);
    let readings = meter.read_all().await.unwrap();
    for block in meter.map().blocks() {
        let is_listed = readings.iter().any(|r| r.name.split('.').next() == Some(block.name()));
        let is_wanted = matches!(block.topic(), Topic::Values | Topic::Settings);
        assert_eq!(is_listed, is_wanted, "{}", block.name());
    }
    let lines = Vec::from_iter(readings.iter().map(ToString::to_string));
    for line in [
        "log_status.1.used = 96",
        "log_settings.1.quantity.2 = measurements.voltage.a",
        "settings.password = (hidden)",
    ] {
        assert!(lines.iter().any(|found| found == line), "{line}");
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_reading_bears_its_address() {
    let meter = AnyMeter::from(connect(loaded()).await.0);
    let reading = meter.get("voltage.b").await.unwrap().remove(0);
    assert_eq!(reading.to_string(), "measurements.voltage.b = 10010 V");
    assert_eq!(reading.address, Some(0x4004));
}

#[tokio::test]
async fn records_are_read_when_named() {
    let (meter, device) = connect(sim::AcuvimII::new()).await;
    device.with_context(|device, context| device.set_input(3, true, context)).unwrap();
    let readings =
        AnyMeter::from(meter).read_blocks(&["alarm_records", "soe_records"]).await.unwrap();
    assert_eq!(readings.len(), 8);
    assert_eq!(readings[7].to_string(), "soe_records.record.1.module = io11");
    assert_eq!(readings[3].to_string(), "soe_records.record.1.input.3 = on");
}

#[tokio::test]
async fn each_kind_of_change_makes_the_request_of_its_method() {
    let (meter, device) = connect(loaded().with(0x1036, &[1]).with_coils(0, &[false; 8])).await;
    let meter = AnyMeter::from(meter);
    type Case = (&'static [(&'static str, &'static str)], Request);
    let cases: [Case; 9] = [
        (&[("demand_window", "20 min")], write(0x100D, &[20])),
        (&[("active_export", "7 MWh")], write(0x404A, &[0x0001, 0x1170])),
        (&[("clock.time", "2026-03-14T12:00:00")], write(0x1040, &[2026, 3, 14, 12, 0, 0])),
        (&[("channel_enabled.16", "on")], write(0x1048, &[0x8000])),
        (
            &[("channel.1.parameter", "voltage.a"), ("channel.1.setpoint", "11 kV")],
            write(0x104E, &[1, 0, 1100]),
        ),
        (&[("io11.pulse_width", "500 ms")], write(0x10A2, &[500])),
        (&[("relay.2", "on")], Request::WriteCoil(1, true)),
        (&[("clear_pulse_counters.module", "io11")], write(0x101C, &[1])),
        (&[("clear_max_min", "")], write(0x1010, &[0x0A])),
    ];
    for (wanted, request) in cases {
        set(&meter, wanted).await.unwrap();
        assert_eq!(writes(&device), [request]);
    }
}

#[tokio::test]
async fn preparing_writes_nothing_and_tells_what_a_change_costs() {
    let (meter, device) = connect(loaded()).await;
    let meter = AnyMeter::from(meter);
    let wanted = [("ct1", "800"), ("baud", "9600"), ("active_import", "0"), ("clear_energy", "")];
    let effects = meter.prepare(wanted).await.unwrap().into_iter().map(|change| change.effect());
    let expected = [Effect::None, Effect::ChangesLink, Effect::ErasesData, Effect::ErasesData];
    assert_eq!(Vec::from_iter(effects), expected);
    fails(set(&meter, &[("ct1", "0")]).await, ErrorKind::InvalidInput, "ct1");
    fails(set(&meter, &[("frequency", "50")]).await, ErrorKind::InvalidInput, "read-only");
    assert_eq!(writes(&device), []);
}

#[test]
fn ct2_takes_its_unit_on_every_acuvim() {
    for model in Model::ALL.iter().filter(|model| model.name().starts_with("acuvim")) {
        let parse = |text| model.map().parse_change("ct2", text).map(|it| it.new.unwrap().as_f64());
        for (text, number) in [("1A", 1.0), ("5 a", 5.0), ("333mV", 333.0), ("80", 80.0)] {
            assert_eq!(parse(text).unwrap(), Some(number), "{model}");
        }
        fails(parse("333A"), ErrorKind::InvalidInput, "ct2");
    }
}
