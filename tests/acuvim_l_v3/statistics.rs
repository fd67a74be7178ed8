//! Tables 5-19, 5-23 and 5-28.

use jiff::civil::date;
use wattbus::{
    ErrorKind,
    map::Block,
    units::{Percent, Watts},
};

use crate::literal::*;

/// Records of a stamp and a value. The stamp's second is the record's number.
fn records(values: impl IntoIterator<Item = i32>) -> Vec<u16> {
    let record = |(value, number): (i32, u16)| [0x190C, 0x0813, 0x1100 + number, value as u16];
    values.into_iter().zip(0..).flat_map(record).collect()
}

/// How those records read, from a list of `name = value`.
fn stamped(values: impl IntoIterator<Item = String>) -> String {
    let record = |(text, number): (String, u8)| {
        let (name, value) = text.split_once(" = ").unwrap();
        format!("{name}.value = {value}; {name}.time = 2025-12-08T19:17:{number:02}\n")
    };
    values.into_iter().zip(0..).map(record).collect()
}

#[tokio::test]
async fn each_maximum_and_minimum_follows_its_time() {
    #[rustfmt::skip]
    let values = [
        1101, 1102, 1103, 1901, 1902, 1903, 5001, 5002, 5003, 500, -11, -12, 13, -999, 5010, 21, 22,
        301, 302, 303, 304, 305, 306, 307, -14, -15, 16, 4001, 4002, 4003, 400,
        901, 902, 903, 1501, 1502, 1503, 1001, 1002, 1003, 100, -21, -22, 3, -1000, 4990, 1, 2,
        101, 102, 103, 104, 105, 106, 107,
    ];
    let expected = "max.voltage.a = 11010 V; max.voltage.b = 11020 V; max.voltage.c = 11030 V
        max.line_voltage.ab = 19010 V; max.line_voltage.bc = 19020 V; max.line_voltage.ca = 19030 V
        max.current.a = 600.12 A; max.current.b = 600.24 A; max.current.c = 600.36 A
        max.neutral_current = 60 A; max.active_power_total = -132000 W
        max.reactive_power_total = -144000 var; max.apparent_power_total = 156000 VA
        max.power_factor_total = -0.999; max.frequency = 50.1 Hz
        max.voltage_unbalance = 2.1 %; max.current_unbalance = 2.2 %
        max.voltage_thd.a = 3.01 %; max.voltage_thd.b = 3.02 %; max.voltage_thd.c = 3.03 %
        max.current_thd.a = 3.04 %; max.current_thd.b = 3.05 %; max.current_thd.c = 3.06 %
        max.neutral_current_thd = 3.07 %; max_active_demand = -168000 W
        max_reactive_demand = -180000 var; max_apparent_demand = 192000 VA
        max_current_demand.a = 480.12 A; max_current_demand.b = 480.24 A
        max_current_demand.c = 480.36 A; max_neutral_current_demand = 48 A
        min.voltage.a = 9010 V; min.voltage.b = 9020 V; min.voltage.c = 9030 V
        min.line_voltage.ab = 15010 V; min.line_voltage.bc = 15020 V; min.line_voltage.ca = 15030 V
        min.current.a = 120.12 A; min.current.b = 120.24 A; min.current.c = 120.36 A
        min.neutral_current = 12 A; min.active_power_total = -252000 W
        min.reactive_power_total = -264000 var; min.apparent_power_total = 36000 VA
        min.power_factor_total = -1; min.frequency = 49.9 Hz
        min.voltage_unbalance = 0.1 %; min.current_unbalance = 0.2 %
        min.voltage_thd.a = 1.01 %; min.voltage_thd.b = 1.02 %; min.voltage_thd.c = 1.03 %
        min.current_thd.a = 1.04 %; min.current_thd.b = 1.05 %; min.current_thd.c = 1.06 %
        min.neutral_current_thd = 1.07 %";
    let (meter, _) = connect(words().with(0x3000, &records(values))).await;
    let expected = stamped(expected.split([';', '\n']).map(|part| part.trim().into()));
    assert_reads(&meter.max_min().await.unwrap(), &expected);
}

#[tokio::test]
async fn a_very_high_thd_does_not_turn_negative_and_an_unset_time_is_none() {
    let (meter, _) = connect(blank().with(0x3053, &[40_000])).await;
    let highest = meter.max_min().await.unwrap().max.current_thd.a;
    assert_eq!((highest.value, highest.time), (Percent(400.0), None));
}

#[tokio::test]
async fn peak_demand_is_ten_quantities_by_five_tariffs() {
    let quantities = [
        ("active_import", 12_000, "W"),
        ("active_export", 12_000, "W"),
        ("reactive_import", 12_000, "var"),
        ("reactive_export", 12_000, "var"),
        ("apparent_import", 12_000, "VA"),
        ("apparent_export", 12_000, "VA"),
        ("current.a", 0, "A"),
        ("current.b", 0, "A"),
        ("current.c", 0, "A"),
        ("neutral_current", 0, "A"),
    ];
    let tariffs = ["sharp", "peak", "valley", "normal", "total"];
    let rows = quantities.into_iter().flat_map(|quantity| tariffs.map(|to| (quantity, to)));
    let expected = rows.zip(1..).map(|(((name, ratio, unit), tariff), number)| {
        // 25 mA on the secondary side are 3 A.
        let value = if unit == "A" { 3 * number } else { 25 * number * ratio };
        format!("{name}.{tariff} = {value} {unit}")
    });
    let peaks = records((1..=50).map(|number| 25 * number));
    let (meter, device) = connect(words().with(0x3B00, &peaks)).await;
    assert_reads(&meter.tou_peak_demand().await.unwrap(), &stamped(expected));

    device.with(|device| device.words.set(0x3B17, &[0xFFFE]));
    let peaks = meter.tou_peak_demand().await.unwrap();
    assert_eq!(peaks.active_export.sharp.value, Watts(-24_000.0));
    assert_eq!(peaks.readings()[98].address, Some(0x3BC7));
}

#[tokio::test]
async fn run_times_are_hundredths_of_an_hour() {
    let words = words().with(0x2287, &dwords([315_687_901, 126_783_487, 70_001]));
    assert_reads(
        &connect(words).await.0.status().await.unwrap(),
        "total_run_time = 3156879.01 h; load_run_time = 1267834.87 h; run_time = 700.01 h",
    );
}

#[tokio::test]
async fn the_clock_is_read_and_set_with_its_weekday() {
    let (meter, device) = connect(words()).await;
    assert_eq!(meter.clock().await.unwrap(), Some(date(2026, 3, 4).at(5, 6, 7, 0)));
    device.take_requests();

    meter.set_clock(date(2015, 12, 10).at(15, 24, 27, 0)).await.unwrap();
    let thursday = write(0x2280, &[2015, 12, 10, 15, 24, 27, 4]);
    assert_eq!(device.take_requests(), [thursday, read(0x2280, 6)]);

    let too_early = meter.set_clock(date(1999, 12, 31).at(0, 0, 0, 0)).await;
    assert_fails(too_early, ErrorKind::InvalidInput, "2000 to 2099");
    assert_eq!(writes(&device), []);

    device.with(|device| device.words.set(0x2280, &[0; 6]));
    assert_eq!(meter.clock().await.unwrap(), None);
}
