use wattbus::{AnyMeter, Model, map::Value};

use super::*;

#[test]
fn the_map_has_no_overlap_and_no_name_twice() {
    Model::Acm.map().check().unwrap();
}

#[tokio::test(start_paused = true)]
async fn everything_is_read_with_no_write_and_what_is_out_of_range_has_no_value() {
    let bench = Bench::new(Literal { out_of_range: vec![123], ..Literal::three_phase() }).await;
    let all = AnyMeter::from(bench.converter.clone()).read_all().await.unwrap();
    let reading = |name| all.iter().find(|reading| reading.name == name).unwrap();
    assert_eq!(reading("measurements.power_factor.a").value, Value::None);
    assert_eq!(reading("measurements.voltage.b").address, Some(102));
    for (name, value) in [
        ("measurements.voltage.b", "10802.4 V"),
        ("scale_factors.scal.102", "1.2"),
        ("range_errors.over", "none"),
        ("information.converter_type", "3p"),
        ("settings.ct1", "100000 A"),
        ("line_settings.baud", "19200"),
    ] {
        assert_eq!(reading(name).value.to_string(), value);
    }
    assert_eq!(bench.writes(), []);
}

#[tokio::test(start_paused = true)]
async fn settings_the_line_and_the_command_are_written_by_name() {
    let bench = Bench::new(Literal::three_phase()).await;
    let meter = AnyMeter::from(bench.converter.clone());
    let wanted = [
        ("baud", "57600"),
        ("format", "8n1"),
        ("pt1", "22 kV"),
        ("selection2", "pf1|f"),
        ("clear_range_errors", ""),
    ];
    meter.apply(&meter.prepare(wanted).await.unwrap()).await.unwrap();
    let expected = [
        applied(&[(710, 22_000), (711, 0), (713, 0x0480)]),
        vec![Request::WriteRegister(720, 0), Request::WriteRegister(721, 0)],
        applied(&[(714, 0x1401), (5120, 1)]),
    ];
    assert_eq!(bench.writes(), expected.concat());
}

#[cfg(feature = "serde")]
#[tokio::test(start_paused = true)]
async fn a_quantity_out_of_range_is_null_in_json() {
    let bench = Bench::new(Literal { out_of_range: vec![123], ..Literal::three_phase() }).await;
    let json = serde_json::to_value(bench.converter.measurements().await.unwrap()).unwrap();
    assert_eq!(json["power_factor"], serde_json::json!({"a": null, "b": -0.9624, "c": 0.9625}));
}

#[tokio::test(start_paused = true)]
async fn the_versions_are_read_and_the_converter_is_reset_by_name() {
    let server_id = Answer::Reply(Response::Bytes(vec![0x85, 2, 17, 0xFF]));
    let bench = Bench::new(Literal { server_id, ..Literal::three_phase() }).await;
    let meter = AnyMeter::from(bench.converter.clone());
    assert_eq!(
        present(meter.get("versions").await.unwrap()),
        ["versions.protocol = 2", "versions.firmware = 17"]
    );
    assert_eq!(present(meter.get("firmware").await.unwrap()), ["information.firmware = 17"]);
    meter.apply(&meter.prepare([("reset", "")]).await.unwrap()).await.unwrap();
    assert_eq!(bench.writes(), [RESET]);
}

#[tokio::test(start_paused = true)]
async fn it_has_none_of_the_details() {
    let bench = Bench::new(Literal::three_phase()).await;
    assert_eq!(AnyMeter::from(bench.converter).details().await.unwrap(), Default::default());
    assert_eq!(bench.device.take_requests(), []);
}
