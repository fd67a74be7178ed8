//! Packed numbers, signs in other registers, scales that are settings, and units of other kinds.

use std::time::Duration;

use wattbus::{ErrorKind, definition::MeterFile, sim::Simulator};

use crate::{
    format::value,
    support::{HEAD, HOLDING, Literal, listed, model, shown},
};

const DEFAULTS: &str = "defaults = { table = 'holding', type = 'u16' }\n";

#[tokio::test]
async fn each_encoding_from_its_words() {
    for (keys, hex, expected) in [
        ("type = 'decade_u24', unit = 'V'", "FF00 08FD", "230.1 V"),
        ("type = 'T5', unit = 'V'", "02FF FFFF", "1677721500 V"),
        ("type = 'decade_u24'", "7F00 0001", "none"),
        ("type = 'decade_i24', unit = 'W'", "FEFE 1DC0", "-1234.56 W"),
        ("type = 't6', order = 'cdab', absent = 0x00800000", "0000 0080", "none"),
        ("type = 'power_factor32'", "FF00 2694", "-0.9876"),
        ("type = 'power_factor32'", "00FF 2694", "0.9876"),
        ("type = 'power_factor32'", "1200 2694", "none"),
        ("type = 'sign_magnitude32', unit = 'W'", "8000 0101", "-257 W"),
        ("type = 'sign_magnitude32', unit = 'W'", "8000 0000", "0 W"),
        ("type = 'sign_magnitude16'", "83CE", "-974"),
        ("bits = '0-14', scale = 0.001", "83CE", "0.974"),
        ("type = 'u16', unit = 'W', sign = { at = 1, bit = 3 }", "01F4 0009", "-500 W"),
        ("type = 'u16', unit = 'W', sign = { at = 1, bit = 1 }", "01F4 0009", "500 W"),
        ("type = 'u32', sign = 2", "0000 3039 0001", "-12345"),
        ("type = 'u32', sign = 2", "0000 3039 FFFF", "none"),
        ("type = 's16'", "FFFE", "-2"),
        ("type = 'S32'", "FFFF FFFE", "-2"),
        ("type = 'sint32'", "FFFF FFFE", "-2"),
        ("type = 'i16', absent = [0x7FFF, -32768]", "7FFF", "none"),
        ("type = 'i16', absent = [0x7FFF, -32768]", "8000", "none"),
        ("type = 'i16', absent = [0x7FFF, -32768], unit = 'W'", "8000", "none"),
        ("type = 'i16', absent = [0x7FFF, -32768], unit = 'W'", "8001", "-32767 W"),
        ("type = 'f32', absent = [0x80008000, -999.9]", "C479 F99A", "none"),
        ("type = 'i16', codes = { -1 = 'fault', 1 = 'on' }", "FFFF", "fault"),
        ("type = 'u16', codes = { -1 = 'fault' }", "FFFF", "fault"),
        ("type = 'i32', codes = { -1 = 'fault' }", "FFFF FFFF", "fault"),
        ("type = 'i32', codes = { -1 = 'fault' }", "0000 FFFF", "65535"),
        ("type = 'u16', scale = 0.1, unit = 'm3'", "007B", "12.3 m³"),
        ("type = 'u16', unit = 'm³/h'", "007B", "123 m³/h"),
        ("type = 'u16', unit = 'L'", "007B", "123 l"),
        ("type = 'u16', unit = 'bar'", "007B", "123 bar"),
        ("type = 'u16', unit = 'GJ'", "007B", "123 GJ"),
        ("type = 'u16', unit = 'Ah'", "007B", "123 Ah"),
    ] {
        assert_eq!(value(keys, hex).await, expected, "{keys}");
    }
}

#[tokio::test]
async fn a_default_byte_order_leaves_text_and_bits_alone() {
    let model = model(&format!(
        "{HEAD}defaults = {{ table = 'holding', order = 'dcba' }}
        [block]
        number = {{ at = 0, type = 'u32' }}
        name = {{ at = 2, type = 'text', registers = 1 }}
        alarm = {{ at = 3, bit = 0 }}
        mode = {{ at = 3, bits = '4-7' }}"
    ));
    let (meter, _) = Literal::new().with(HOLDING, 0, "0100 0000 4142 0021").connect(&model).await;
    assert_eq!(
        listed(&meter, "block").await,
        ["block.number = 1", "block.name = AB", "block.alarm = on", "block.mode = 2"]
    );
}

#[tokio::test]
async fn a_ratio_may_be_fixed_or_a_distant_power_of_ten() {
    for (ratio, expected) in [
        ("40", "49360"),
        ("'200/5'", "49360"),
        ("{ primary = 200, secondary = 5 }", "49360"),
        ("{ exponent = 'scale' }", "123.4"),
        ("{ decimals = 'scale' }", "12340"),
        ("{ primary = 40, exponent = 'scale' }", "4936"),
    ] {
        let model = model(&format!(
            "{HEAD}{DEFAULTS}phases = 1
            ratios.ct = {ratio}
            measurements.current = {{ at = 1099, unit = 'A', ratio = 'ct' }}
            settings.scale = {{ at = 3208, type = 'i16' }}"
        ));
        let device = Literal::new().with(HOLDING, 1099, "04D2").with(HOLDING, 3208, "FFFF");
        let (meter, device) = device.connect(&model).await;
        let current = meter.snapshot().await.unwrap().current.a.unwrap();
        assert_eq!((current.0.to_string(), device.take_requests().len()), (expected.into(), 1));
    }
}

#[tokio::test(start_paused = true)]
async fn a_power_of_ten_that_was_read_while_the_meter_started_up_is_not_kept() {
    let model = model(&format!(
        "{HEAD}{DEFAULTS}phases = 1
        ratios.volts = {{ decimals = 'decimals' }}
        measurements.voltage = {{ at = 0, unit = 'V', ratio = 'volts' }}
        energy.active_import = {{ at = 1, unit = 'Wh' }}
        settings.decimals = {{ at = 200 }}"
    ));
    let words = |hex, decimals| Literal::new().with(HOLDING, 0, hex).with(HOLDING, 200, decimals);
    let (meter, device) = words("0000 0000", "0000").connect(&model).await;
    assert_eq!(meter.snapshot().await.unwrap_err().kind(), ErrorKind::InvalidData);
    tokio::time::sleep(Duration::from_secs(1)).await;
    device.with(|device| *device = words("08FD 0007", "0001"));
    assert_eq!(meter.snapshot().await.unwrap().voltage.a.unwrap().0, 230.1);
}

#[tokio::test]
async fn a_sum_adds_groups_of_ten_thousand_and_subtracts() {
    let model = model(&format!(
        "{HEAD}{DEFAULTS}[energy]
        active_import = {{ sum = ['high', 'low'] }}
        active_net = {{ sum = ['high', 'low', '-active_export'] }}
        high = {{ at = 0, scale = 10000, unit = 'kWh' }}
        low = {{ at = 1, unit = 'kWh' }}
        active_export = {{ at = 2, unit = 'kWh' }}"
    ));
    let (meter, _) = Literal::new().with(HOLDING, 0, "000C 0D80 0038").connect(&model).await;
    assert!(shown(&meter.snapshot().await.unwrap()).ends_with("| 123456000 56000 - - -"));
    assert_eq!(listed(&meter, "active_net").await, ["energy.active_net = 123400000 Wh"]);
    let scale = model.map().register("active_net").unwrap().scale();
    assert_eq!(scale.unwrap(), "energy.high + energy.low - energy.active_export");
}

#[tokio::test]
async fn a_negative_code_and_a_volume_can_be_written() {
    let model = model(&format!(
        "{HEAD}{DEFAULTS}[settings]
        mode = {{ at = 0, type = 'i16', codes = {{ -1 = 'off', 1 = 'on' }}, writable = true }}
        limit = {{ at = 1, type = 'sign_magnitude16', scale = 0.1, unit = 'm3', writable = true }}"
    ));
    let (client, _) = Literal::new().with(HOLDING, 0, "0001 0000").serve().await;
    let meter = model.connect(client.clone()).await.unwrap();
    meter
        .apply(&meter.prepare([("mode", "off"), ("limit", "-2.5 m3")]).await.unwrap())
        .await
        .unwrap();
    assert_eq!(client.read_holding_registers(0, 2).await.unwrap(), [0xFFFF, 0x8019]);
}

#[tokio::test]
async fn a_table_called_details_keeps_its_names_units_and_values() {
    let model = model(&format!(
        "{HEAD}{DEFAULTS}[details]
        serial = {{ at = 0 }}
        active_demand = {{ at = 1, unit = 'kVA' }}
        neutral_current = {{ at = 2, unit = 'mA' }}"
    ));
    let (meter, _) = Literal::new().with(HOLDING, 0, "0007 0002 01F4").connect(&model).await;
    assert_eq!(
        listed(&meter, "details").await[..3],
        [
            "details.serial = 7",
            "details.active_demand = 2000 VA",
            "details.neutral_current = 0.5 A"
        ]
    );
    let details = meter.details().await.unwrap();
    assert_eq!((details.neutral_current.unwrap().0, details.active_demand), (0.5, None));
}

/// The file is a stored format: it must load and read the same in every later version.
#[tokio::test(start_paused = true)]
async fn the_fixture_with_the_keys_of_version_0_1_1_reads_as_it_did() {
    let file: MeterFile = include_str!("fixtures/keys-0.1.1.toml").parse().unwrap();
    assert_eq!(file.warnings(), [""; 0]);
    let model = file.into_model();
    let device = Literal::new()
        .with(HOLDING, 0, "FF0008FD FF0008FE FF0008FF 09C4 0BB8 8000 01F4 0258 02BC 0005")
        .with(HOLDING, 13, "80000101 FEFE1DC0 FF002694 FFFF 007B")
        .with(HOLDING, 32, "00000064 FFFFFFF6 0003 0004 0007 0011 0002")
        .with(HOLDING, 500, "0031");
    let (meter, _) = device.connect(&model).await;
    assert_eq!(
        shown(&meter.snapshot().await.unwrap()),
        "- | 230.1 230.2 230.3 | - - - | 100 120 - | -500 600 -700 -257 | - - - -1234.56 \
         | - - - - | - - - -0.9876 | 10000 1000 3 4 -"
    );
    assert_eq!(listed(&meter, "water").await, ["water.state = fault", "water.volume = 12.3 m³"]);
    assert_eq!(listed(&meter, "reactive_net").await, ["energy.reactive_net = -1 varh"]);
    assert_eq!(meter.details().await.unwrap().neutral_current.unwrap().0, 1.7);

    let simulator = Simulator::new();
    simulator.add_any_model(1, &model);
    let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
    assert!((meter.snapshot().await.unwrap().voltage.a.unwrap().0 - 230.0).abs() < 10.0);
}
