//! Blocks, settings and commands by name.

use wattbus::{AnyMeter, ErrorKind, Model, Result, map::Effect};

use crate::{commands::in_service, literal::*, measurements::measuring};

async fn set(meter: &AnyMeter, values: &[(&str, &str)]) -> Result<()> {
    meter.apply(&meter.prepare(values.iter().copied()).await?).await
}

#[test]
fn the_map_is_valid() {
    Model::AcuvimLV3.map().check().unwrap();
}

#[tokio::test]
async fn reading_everything_lists_both_forms_with_their_addresses_and_writes_nothing() {
    let (meter, device) = connect(measuring().with(0x38F2, &[1, 0])).await;
    let readings = AnyMeter::from(meter).read_all().await.unwrap();
    for (address, expected) in [
        (0x2001, "integer_measurements.voltage.a = 9990 V"),
        (0x2182, "measurements.voltage.a = 230.1 V"),
        (0x2082, "energy.active_export = 10000200 Wh"),
        (0x38F2, "tou_prior_increment.active_import.peak = 6553600 Wh"),
        (0x2592, "upper_harmonics.neutral_current.63 = 0 %"),
        (0x1000, "settings.password = (hidden)"),
        (0x2280, "clock.time = 2026-03-04T05:06:07"),
        (0x112E, "tou_status.faults = none"),
    ] {
        let at = readings.iter().filter(|reading| reading.address == Some(address));
        assert_eq!(at.map(ToString::to_string).collect::<Vec<_>>(), [expected]);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn records_are_read_when_asked_for() {
    let meter = AnyMeter::from(connect(in_service()).await.0);
    let records = meter.read_block("alarm_records").await.unwrap();
    assert_eq!(records[0].to_string(), "alarm_records.record.1.time = 2025-12-08T19:17:05");
    assert_eq!(meter.read_block("soe_records").await.unwrap(), []);
}

#[tokio::test]
async fn preparing_writes_nothing_and_applying_goes_through_the_drivers_methods() {
    let (meter, device) = connect(live().with(0x1904, &[4])).await;
    let meter = AnyMeter::from(meter);
    let wanted = [
        ("ct1", "800 A"),
        ("tou_prior.active_import.peak", "48 kWh"),
        ("clock.time", "2015-12-13T15:24:27"),
        ("digital_outputs.output.2", "on"),
        ("channel.1.parameter", "current.a"),
        ("channel.1.setpoint", "480 A"),
        ("check_wiring", ""),
        ("clear_energy_and_switch_side.side", "secondary"),
    ];
    let changes = meter.prepare(wanted).await.unwrap();
    assert_eq!(changes[0].old.as_ref().unwrap().to_string(), "600 A");
    assert_eq!([0, 1, 7].map(|n| changes[n].effect() == Effect::ErasesData), [false, true, true]);
    assert_eq!(writes(&device), []);

    meter.apply(&changes).await.unwrap();
    assert_eq!(
        writes(&device),
        [
            write(0x1009, &[800]),
            write(0x2280, &[2015, 12, 13, 15, 24, 27, 0]),
            wattbus::protocol::Request::WriteCoil(1, true),
            write(0x102A, &[0x0A]),
            write(0x1013, &[1]),
            // By the new ratio and side, on which a count is 16 kWh.
            write(0x35F2, &[0, 3]),
            write(0x190A, &[10, 0, 3000]),
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn every_command_by_name_writes_its_own_register() {
    let (meter, device) = connect(live().with(0x1019, &[1])).await;
    let meter = AnyMeter::from(meter);
    assert_eq!(meter.map().commands().count(), 15);
    for command in meter.map().commands() {
        set(&meter, &[(command.name, "")]).await.unwrap();
        assert_eq!(writes(&device), [write(command.address, &[command.value])]);
    }
}

#[tokio::test]
async fn the_rules_hold_by_name_too() {
    let (meter, device) = connect(live()).await;
    let meter = AnyMeter::from(meter);
    for (name, value, text) in [
        ("tou_calendar.enabled", "on", "1 to 12 seasons"),
        ("settings.energy_side", "secondary", "read-only"),
        ("daily_energy.days_ago.1.active_import", "0", "read-only"),
    ] {
        assert_fails(set(&meter, &[(name, value)]).await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn the_weekday_has_a_name() {
    let (meter, device) = connect(words()).await;
    assert_eq!(meter.weekday().await.unwrap(), Some(jiff::civil::Weekday::Wednesday));
    let by_name = AnyMeter::from(meter.clone()).get("weekday").await.unwrap();
    assert_eq!(by_name[0].to_string(), "day_of_week.weekday = wednesday");
    device.with(|device| device.words.set(0x2286, &[7]));
    assert_eq!(meter.weekday().await.unwrap(), None);
}

#[tokio::test]
async fn daylight_saving_that_is_not_set_can_be_copied_to_a_meter_where_it_is() {
    let unset = AnyMeter::from(connect(blank()).await.0).get("daylight_saving").await.unwrap();
    let texts = Vec::from_iter(unset.iter().map(|reading| reading.value.to_string()));
    let wanted = unset.iter().zip(&texts).map(|(it, text)| (it.name.as_str(), text.as_str()));
    let set = blank().with(0x1100, &[1, 0, 3, 21, 2, 0, 60, 9, 21, 3, 0, 60]);
    let meter = AnyMeter::from(connect(set).await.0);
    meter.apply(&meter.prepare(wanted).await.unwrap()).await.unwrap();
    assert_eq!(meter.get("daylight_saving").await.unwrap(), unset);
}
