//! Each part of an interval, from literal words.

use wattbus::{
    ErrorKind,
    map::Block,
    meters::accura_3500::{Aggregation, Parts},
    units::*,
};

use crate::support::*;

const RMS: [(&str, &[&str], u32, &str); 8] = [
    ("voltage", ABC, 0, "V"),
    ("voltage_average", ONE, 6, "V"),
    ("residual_voltage", ONE, 8, "V"),
    ("line_voltage", LINES, 10, "V"),
    ("line_voltage_average", ONE, 16, "V"),
    ("current", ABC, 18, "A"),
    ("current_average", ONE, 24, "A"),
    ("residual_current", ONE, 26, "A"),
];

const POWERS: [(&str, &[&str], u32, &str); 6] = [
    ("active_power", ABC, 0, "kW"),
    ("active_power_total", ONE, 6, "kW"),
    ("reactive_power", ABC, 8, "kvar"),
    ("reactive_power_total", ONE, 14, "kvar"),
    ("apparent_power", ABC, 16, "kVA"),
    ("apparent_power_total", ONE, 22, "kVA"),
];

fn rows(list: &mut Checklist, prefix: &str, rows: &[(&str, &[&str], u32, &str)], first: u32) {
    for (name, parts, offset, unit) in rows {
        list.row(&format!("{prefix}{name}"), parts, first + offset, unit);
    }
}

#[tokio::test]
async fn a_snapshot_is_in_base_units() {
    let bank = Bank::new()
        .with(20001, &[0x45C6, 0x7000, 0x45C6, 0x7800, 0x7FC0, 0x0000])
        .with(20057, &[0x426F, 0xEB85])
        .with(20101, &[0xC49A, 0x5000])
        .with(20125, &[0xBF73, 0x3333])
        .with(20251, &[0x0001, 0xE240, 0x0000, 0x0007])
        .with(20267, &[0x0002, 0x0000, 0x0000, 0x0009])
        .with(20275, &[0xFFFF, 0xFFFF]);
    let snapshot = bank.meter().await.snapshot().await.unwrap();
    assert_eq!(<[_; 3]>::from(snapshot.voltage), [Some(Volts(6350.0)), Some(Volts(6351.0)), None]);
    assert_eq!(snapshot.frequency, Some(Hertz(59.98)));
    assert_eq!(
        (snapshot.active_power_total, snapshot.power_factor_total),
        (Some(Watts(-1_234_500.0)), Some(-0.95))
    );
    let energy = snapshot.energy;
    assert_eq!(
        (energy.active_import, energy.active_export),
        (Some(WattHours(123_456_000.0)), Some(WattHours(7000.0)))
    );
    assert_eq!(
        (energy.reactive_import, energy.reactive_export),
        (Some(VarHours(131_072_000.0)), Some(VarHours(9000.0)))
    );
    assert_eq!(energy.apparent, Some(VoltAmpereHours(4_294_967_295_000.0)));
    assert_eq!(
        snapshot.readings().iter().find(|reading| reading.name == "voltage.a").unwrap().address,
        Some(20000)
    );
}

#[tokio::test]
async fn phases_that_are_not_wired_are_none_and_dead_ones_zero() {
    let wired = |wiring| Bank::new().with(16002, &[0x8000, wiring]);
    let three_wire = wired(1)
        .floats(20011, &[400.0; 3])
        .floats(20019, &[5.0; 3])
        .meter()
        .await
        .snapshot()
        .await
        .unwrap();
    assert_eq!(
        (three_wire.voltage.a, three_wire.active_power.b, three_wire.current.c),
        (None, None, Some(Amperes(5.0)))
    );

    let single = wired(2).floats(20001, &[230.0]).meter().await.snapshot().await.unwrap();
    assert_eq!((single.voltage.a, single.current.a), (Some(Volts(230.0)), Some(Amperes(0.0))));
    assert_eq!((single.voltage.b, single.current.c, single.line_voltage.ab), (None, None, None));

    let blown_fuse =
        wired(0).floats(20001, &[230.0, 0.0, 230.0]).meter().await.snapshot().await.unwrap();
    assert_eq!(blown_fuse.voltage.b, Some(Volts(0.0)));
}

#[tokio::test]
async fn an_invalid_interval_gives_no_numbers() {
    let meter = Bank::new().numbered(20001, 20125).with(19930, &[0xFFFF]).meter().await;
    assert!(
        meter
            .snapshot()
            .await
            .unwrap()
            .readings()
            .iter()
            .all(|reading| reading.value.as_f64().is_none())
    );
    assert_eq!(meter.measurements().await.unwrap_err().kind(), ErrorKind::InvalidData);
    let interval = meter.interval(Aggregation::Second, Parts::MEASUREMENTS).await.unwrap();
    assert_eq!((interval.header.valid, interval.measurements), (false, None));
    let by_name = wattbus::AnyMeter::from(meter).read_block("measurements").await.unwrap();
    assert_eq!(by_name[0].to_string(), "measurements.voltage.a = none");
}

#[tokio::test]
async fn a_failed_fetch_is_an_error() {
    let error = Bank::new()
        .numbered(20001, 20125)
        .with(19911, &[0])
        .meter()
        .await
        .snapshot()
        .await
        .unwrap_err();
    assert!(error.to_string().contains("no interval of aggregation `1s`"), "{error}");
}

#[tokio::test]
async fn the_header_has_index_times_and_module_types() {
    let bank =
        Bank::new().with(19916, &[200]).with(19919, &[999]).with(19931, &[8]).with(19939, &[11]);
    let interval = bank.meter().await.interval(Aggregation::Hour, Parts::empty()).await.unwrap();
    Checklist::new(interval.header.readings())
        .is("index", "77")
        .is("start", "2026-01-01T00:00:00.2Z")
        .is("end", "2026-01-01T00:00:01.999Z")
        .is("valid", "on")
        .each("module", "dc, none, none, none, none, none, none, none, temp")
        .done();
}

#[tokio::test]
async fn measurements() {
    let meter = Bank::new().numbered(20001, 20125).with(20135, &[1, 2, 3, 0]).meter().await;
    let mut list = Checklist::new(meter.measurements().await.unwrap().readings());
    rows(&mut list, "", &RMS, 20001);
    rows(&mut list, "", &POWERS, 20095);
    list.row("frequency", ONE, 20057, "Hz").row("power_factor", ABC, 20119, "").row(
        "power_factor_total",
        ONE,
        20125,
        "",
    );
    list.is("angle_status.a", "lead").is("angle_status.b", "lag").is("angle_status.c", "no-load");
    list.is("angle_status_total", "none").done();
}

#[tokio::test]
async fn power_quality() {
    let mut list = Checklist::new(
        Bank::new().numbered(20001, 20169).meter().await.power_quality().await.unwrap().readings(),
    );
    rows(&mut list, "fundamental.", &RMS, 20029);
    list.row("voltage_thd", ABC, 20059, "%")
        .row("line_voltage_thd", LINES, 20065, "%")
        .row("current_thd", ABC, 20071, "%")
        .row("current_tdd", ABC, 20077, "%")
        .row("crest_factor", ABC, 20083, "")
        .row("k_factor", ABC, 20089, "")
        .row(
            "",
            &[
                "voltage_unbalance",
                "line_voltage_unbalance",
                "voltage_zero_unbalance",
                "voltage_negative_unbalance",
            ],
            20139,
            "%",
        )
        .row("voltage_sequence", SEQUENCES, 20147, "V")
        .row("line_voltage", &["_positive", "_negative"], 20153, "V")
        .row("current", &["_unbalance", "_zero_unbalance", "_negative_unbalance"], 20157, "%")
        .row("current_sequence", SEQUENCES, 20163, "A")
        .done();
}

#[tokio::test]
async fn temperatures_are_celsius_whatever_the_locale() {
    let with_unit = |unit| Bank::new().with(13023, &[unit]).with(20169, &[0x42D0, 0x0000]).meter();
    assert_eq!(with_unit(0).await.temperature().await.unwrap().internal, Celsius(104.0));
    assert_eq!(with_unit(1).await.temperature().await.unwrap().internal, Celsius(40.0));
    assert!(
        with_unit(2)
            .await
            .temperature()
            .await
            .unwrap_err()
            .to_string()
            .contains("register 13023) is 2")
    );
}

#[tokio::test]
async fn energy_follows_its_unit() {
    let counters = [
        70_001,
        70_002,
        70_003,
        -70_004_i32 as u32,
        1,
        2,
        3,
        4,
        70_005,
        70_006,
        70_007,
        -8_i32 as u32,
        70_009,
    ];
    let with_unit = |unit| Bank::new().longs(20251, &counters).with(20591, &[unit]).meter();
    for (unit, zeros, name) in [(0, "000", "kwh"), (1, "", "wh")] {
        Checklist::new(with_unit(unit).await.energy().await.unwrap().readings())
            .is("active_import", &format!("70001{zeros} Wh"))
            .is("active_export", &format!("70002{zeros} Wh"))
            .is("active_total", &format!("70003{zeros} Wh"))
            .is("active_net", &format!("-70004{zeros} Wh"))
            .each(
                "reactive_quadrant",
                &format!("1{zeros} varh, 2{zeros} varh, 3{zeros} varh, 4{zeros} varh"),
            )
            .is("reactive_import", &format!("70005{zeros} varh"))
            .is("reactive_export", &format!("70006{zeros} varh"))
            .is("reactive_total", &format!("70007{zeros} varh"))
            .is("reactive_net", &format!("-8{zeros} varh"))
            .is("apparent", &format!("70009{zeros} VAh"))
            .is("resolution", name)
            .done();
    }
    assert!(
        with_unit(2)
            .await
            .snapshot()
            .await
            .unwrap_err()
            .to_string()
            .contains("register 20591) is 2")
    );
}

#[tokio::test]
async fn phasors() {
    let parts = |phases: &[&str]| {
        phases
            .iter()
            .flat_map(|phase| [format!("{phase}.real"), format!("{phase}.imaginary")])
            .collect::<Vec<_>>()
    };
    let mut list = Checklist::new(
        Bank::new().numbered(20277, 20311).meter().await.phasors().await.unwrap().readings(),
    );
    for (name, phases, first, unit) in [
        ("voltage", ABC, 20277, "V"),
        ("line_voltage", LINES, 20289, "V"),
        ("current", ABC, 20301, "A"),
    ] {
        list.row(name, &parts(phases).iter().map(String::as_str).collect::<Vec<_>>(), first, unit);
    }
    list.done();
}

#[tokio::test]
async fn trends_end_at_the_valid_cycles() {
    let meter = Bank::new().numbered(20313, 20455).with(20457, &[10]).meter().await;
    let mut list = Checklist::new(meter.trends().await.unwrap().readings());
    let cycles = [".1", ".2", ".3", ".4", ".5", ".6", ".7", ".8", ".9", ".10"];
    for (name, first, unit) in [
        ("voltage.a", 20313, "V"),
        ("voltage.b", 20337, "V"),
        ("voltage.c", 20361, "V"),
        ("current.a", 20385, "A"),
        ("current.b", 20409, "A"),
        ("current.c", 20433, "A"),
    ] {
        list.row(name, &cycles, first, unit)
            .is(&format!("{name}.11"), "none")
            .is(&format!("{name}.12"), "none");
    }
    list.is("valid_cycles", "10").done();
}

#[tokio::test]
async fn demand() {
    let mut list = Checklist::new(
        Bank::new().numbered(20459, 20521).meter().await.demand().await.unwrap().readings(),
    );
    list.row("predicted.current", &[".a", ".b", ".c", "_average"], 20459, "A");
    rows(&mut list, "predicted.", &POWERS, 20467);
    list.row("present.current", &[".a", ".b", ".c", "_average"], 20491, "A");
    rows(&mut list, "present.", &POWERS, 20499);
    list.done();
}

#[tokio::test]
async fn max_min_have_absolute_times() {
    // Each time is as many milliseconds as its register number.
    let bank = Bank::new()
        .numbered(42001, 42299)
        .longs(42301, &(42301..42600).step_by(2).collect::<Vec<_>>());
    let meter = bank.with(42089, &[1, 2, 3, 0]).with(42289, &[2, 1, 0, 3]).meter().await;
    let max_min =
        meter.interval(Aggregation::Minute, Parts::MAX_MIN).await.unwrap().max_min.unwrap();
    let mut list = Checklist::new(max_min.readings());

    let mut peaks = |prefix: &str, rows: &[(&str, &[&str], u32, &str)], first: u32| {
        for (name, parts, offset, unit) in rows {
            for (number, part) in (first + offset..).step_by(2).zip(*parts) {
                let time =
                    jiff::Timestamp::from_millisecond(1_767_225_600_000 + i64::from(number + 300))
                        .unwrap();
                list.is(&format!("{prefix}{name}{part}.value"), &shown(number, unit));
                list.is(&format!("{prefix}{name}{part}.time"), &time.to_string());
            }
        }
    };
    for (side, first) in [("max.", 42000), ("min.", 42200)] {
        peaks(side, &RMS, first + 1);
        peaks(&format!("{side}fundamental."), &RMS, first + 29);
        peaks(side, &POWERS, first + 57);
        peaks(
            side,
            &[
                ("power_factor", ABC, 81, ""),
                ("power_factor_total", ONE, 87, ""),
                ("frequency", ONE, 97, "Hz"),
            ],
            first,
        );
    }
    let quality: [(&str, &[&str], u32, &str); 11] = [
        ("voltage_thd", ABC, 42099, "%"),
        ("line_voltage_thd", LINES, 42105, "%"),
        ("current_thd", ABC, 42111, "%"),
        ("current_tdd", ABC, 42117, "%"),
        ("crest_factor", ABC, 42123, ""),
        ("k_factor", ABC, 42129, ""),
        (
            "",
            &[
                "voltage_unbalance",
                "line_voltage_unbalance",
                "voltage_zero_unbalance",
                "voltage_negative_unbalance",
            ],
            42135,
            "%",
        ),
        ("current", &["_unbalance", "_zero_unbalance", "_negative_unbalance"], 42143, "%"),
        ("voltage_sequence", SEQUENCES, 42149, "V"),
        ("line_voltage", &["_positive", "_negative"], 42155, "V"),
        ("current_sequence", SEQUENCES, 42159, "A"),
    ];
    peaks("max_quality.", &quality, 0);
    peaks("", &[("max_temperature", ONE, 42165, "°C"), ("min_temperature", ONE, 42299, "°C")], 0);
    peaks("max_demand.", &[("current", &[".a", ".b", ".c", "_average"], 42167, "A")], 0);
    peaks("max_demand.", &POWERS, 42175);
    for (part, max, min) in [
        (".a", "lead", "lag"),
        (".b", "lag", "lead"),
        (".c", "no-load", "none"),
        ("_total", "none", "no-load"),
    ] {
        list.is(&format!("max.angle_status{part}"), max)
            .is(&format!("min.angle_status{part}"), min);
    }
    list.done();
}

#[tokio::test]
async fn max_min_since_the_reset_have_unix_times() {
    let (meter, device) =
        Bank::new().with(42001, &[0x4373, 0x8000]).with(42301, &[0x6955, 0xB93C]).watched().await;
    let max = meter.max_min().await.unwrap().max.voltage;
    assert_eq!(
        (max.a.value, max.a.time.unwrap().to_string()),
        (Volts(243.5), "2026-01-01T00:01:00Z".into())
    );
    assert_eq!(max.b.time, None);
    let since_reset = wattbus::protocol::Request::WriteRegisters(19900, vec![255, 1]);
    assert!(device.take_requests().contains(&since_reset));
}

#[tokio::test]
async fn harmonics_are_as_read_and_as_shares() {
    let bank = Bank::new()
        .numbered(30001, 30611)
        .floats(30103, &[1.0, 200.0, 0.5, 9.0])
        .floats(30511, &[0.0; 51]);
    let harmonics = bank.meter().await.harmonics().await.unwrap();
    assert_eq!(
        [harmonics.voltage.a[0], harmonics.voltage.a[50], harmonics.voltage.c[1]],
        [30001.0, 30101.0, 30207.0]
    );
    assert_eq!([harmonics.current.a[0], harmonics.current.b[50]], [30307.0, 30509.0]);
    assert_eq!(
        harmonics.voltage_shares().b.values()[..4],
        [0.5, 100.0, 0.25, 4.5].map(|share| Some(Percent(share)))
    );
    assert_eq!(harmonics.current_shares().c[5], None);
}

#[tokio::test]
async fn a_waveform_is_its_valid_cycles_each_on_its_own_scale() {
    let bank = || {
        Bank::new()
            .floats(31001, &[0.5, 0.25, 2.0])
            .with(31007, &[100, 0xFF9C])
            .with(31262, &[8, 0x8000])
            .floats(31391, &[0.125, 1.0, 4.0])
            .with(31397, &[80])
            .with(31780, &[3])
            .floats(38021, &[10.0])
            .with(38154, &[7])
    };
    let waveform = bank().with(20457, &[10]).meter().await.waveform().await.unwrap();
    let (voltage, current) = (&waveform.voltage, &waveform.current);
    assert_eq!((voltage.a.len(), current.c.len()), (1280, 1280));
    assert_eq!(
        [voltage.a[0], voltage.a[1], voltage.b[127], voltage.c[0], voltage.a[1279]],
        [50.0, -50.0, 2.0, -65536.0, 70.0].map(Volts)
    );
    assert_eq!([current.a[0], current.c[127]], [10.0, 12.0].map(Amperes));

    for bad in [bank().with(20457, &[13]), bank().with(20457, &[12]).floats(39581, &[f32::NAN])] {
        assert_eq!(bad.meter().await.waveform().await.unwrap_err().kind(), ErrorKind::InvalidData);
    }
}

#[tokio::test]
async fn parts_that_an_aggregation_lacks_are_refused() {
    let meter = Bank::new().meter().await;
    let error =
        meter.interval(Aggregation::Minute, Parts::ENERGY | Parts::WAVEFORM).await.unwrap_err();
    assert!(error.to_string().starts_with("aggregation `1min` has no waveform"), "{error}");
    assert_eq!(
        meter.interval(Aggregation::Frame, Parts::MAX_MIN).await.unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
}
