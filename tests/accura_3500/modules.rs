//! The I/O modules: values, max/min, setup and control.

use std::time::Duration;

use wattbus::{
    AnyMeter, ErrorKind,
    map::Block,
    meters::accura_3500::{
        Aggregation, AnalogSource, HoldMode, ModuleInterval, ModuleSettings, ModuleValues,
        OutputMode, Parts,
    },
};

use crate::support::*;

const SIX: &[&str] = &[".1", ".2", ".3", ".4", ".5", ".6"];

/// Module 9, whose values begin at 25401 and whose max/min at 47401.
async fn ninth(module_type: u16, bank: Bank) -> ModuleInterval {
    let meter = bank.with(19939, &[module_type]).meter().await;
    let [module] = meter
        .interval(Aggregation::Minute, Parts::MODULE_MAX_MIN)
        .await
        .unwrap()
        .modules
        .try_into()
        .unwrap();
    assert_eq!(module.id, 9);
    module
}

async fn values(module_type: u16, bank: Bank) -> Checklist {
    Checklist::new(ninth(module_type, bank).await.values.readings())
}

#[tokio::test]
async fn digital_modules() {
    let dio = [
        1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 1, 2, 3, 4, 5, 6, 7, 65535, 1, 0, 0, 1, 11,
        12, 0x81,
    ];
    values(1, Bank::new().with(25401, &dio))
        .await
        .each("input", "on, off, off, off, off, off, off, on")
        .each("input_closed", "off, on, off, off, off, off, on, off")
        .each("input_pulses", "1, 2, 3, 4, 5, 6, 7, 65535")
        .each("output", "on, off")
        .each("output_closed", "off, on")
        .each("output_pulses", "11, 12")
        .each("duality_error", "on, off, off, off, off, off, off, on")
        .done();
    let di = Bank::new()
        .with(25412, &[1, 1])
        .with(25425, &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 0x0802]);
    values(2, di)
        .await
        .each("input", "off, off, off, off, off, off, off, off, off, off, off, on")
        .each("input_closed", "on, off, off, off, off, off, off, off, off, off, off, off")
        .each("input_pulses", "1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12")
        .each("duality_error", "off, on, off, off, off, off, off, off, off, off, off, on")
        .done();
    values(3, Bank::new().with(25401, &[1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6]))
        .await
        .each("output", "on, off, off, off, off, on")
        .each("output_closed", "off, on, off, off, off, off")
        .each("output_pulses", "1, 2, 3, 4, 5, 6")
        .done();
    assert_eq!(ninth(3, Bank::new()).await.max_min, None);
}

#[tokio::test]
async fn analog_modules() {
    let numbered = || Bank::new().numbered(25401, 25423);
    values(4, numbered())
        .await
        .row("scaled", SIX, 25401, "")
        .row("current", SIX, 25413, "A")
        .done();
    let mut ao = values(5, numbered().with(25425, &[0, 1, 8, 13, 14, 17])).await;
    ao.row("scaled", SIX, 25401, "").row("current", SIX, 25413, "A");
    ao.each(
        "source",
        "none, voltage.a, line_voltage_average, active_power_total, power_factor_total, frequency",
    )
    .done();

    let mut a4d2 = values(6, numbered().with(25417, &[1, 0, 0, 1, 7, 8, 4, 9, 12, 16])).await;
    a4d2.row("scaled", &SIX[..4], 25401, "").row("current", &SIX[..4], 25409, "A");
    a4d2.each("output", "on, off").each("output_closed", "off, on").each("output_pulses", "7, 8");
    a4d2.each("source", "voltage_average, current.a, current_average, apparent_power_total").done();

    let mut a2d4 =
        values(7, numbered().with(25409, &[1, 0, 0, 0, 0, 0, 0, 1, 5, 6, 7, 8, 5, 15])).await;
    a2d4.row("scaled", &SIX[..2], 25401, "").row("current", &SIX[..2], 25405, "A");
    a2d4.each("output", "on, off, off, off")
        .each("output_closed", "off, off, off, on")
        .each("output_pulses", "5, 6, 7, 8");
    a2d4.each("source", "line_voltage.ab, reactive_power_total").done();

    let mut eld = values(10, numbered().with(25413, &[1, 0, 9])).await;
    eld.row("leakage", SIX, 25401, "A")
        .each("output", "on")
        .each("output_closed", "off")
        .each("output_pulses", "9")
        .done();
}

#[tokio::test]
async fn an_open_wire_or_an_invalid_sensor_has_no_temperature() {
    let fahrenheit = || Bank::new().with(13023, &[1]);
    let rtd = fahrenheit().floats(25401, &[100.0, 200_000.0, 138.5, 32.0, 1562.0, 212.0]);
    values(9, rtd)
        .await
        .each("resistance", "100 Ω, none, 138.5 Ω")
        .each("temperature", "0 °C, none, 100 °C")
        .done();

    let temp = || {
        fahrenheit()
            .with(25401, &[2, 0, 1])
            .floats(25405, &[-40.0])
            .floats(25415, &[77.0])
            .with(25453, &[1])
            .floats(25455, &[50.0])
    };
    let mut list = values(11, temp()).await;
    list.is("count", "2").each("valid", "on, off, off, off, off, on");
    list.each("temperature", "-40 °C, none, none, none, none, 10 °C").done();

    let mut list = Checklist::new(
        ninth(11, temp().floats(47401, &[122.0; 6])).await.max_min.unwrap().readings(),
    );
    list.is("temperature.max.1.value", "50 °C")
        .is("temperature.max.2.value", "none")
        .is("temperature.min.2.time", "none");
    let rtd = Bank::new().floats(47401, &[110.0, 200_000.0, 0.0, 25.0, 850.0]);
    let mut list = Checklist::new(ninth(9, rtd).await.max_min.unwrap().readings());
    list.is("temperature.max.1.value", "25 °C")
        .is("temperature.max.2.value", "none")
        .is("resistance.max.2.value", "none");
}

#[tokio::test]
async fn max_min_of_each_type() {
    type Row = (&'static str, usize, u32, &'static str);
    let analog =
        |count: usize| vec![("scaled", count, 0, ""), ("current", count, 2 * count as u32, "A")];
    let types: [(u16, Vec<Row>); 7] = [
        (4, analog(6)),
        (5, analog(6)),
        (6, analog(4)),
        (7, analog(2)),
        (9, vec![("resistance", 3, 0, "Ω"), ("temperature", 3, 6, "°C")]),
        (10, vec![("leakage", 6, 0, "A")]),
        (11, vec![("temperature", 6, 0, "°C")]),
    ];
    for (module_type, rows) in types {
        let bank = (0..6).fold(Bank::new(), |bank, sensor| bank.with(25403 + 10 * sensor, &[1]));
        let bank =
            bank.numbered(47401, 47699).longs(47701, &(300..600).step_by(2).collect::<Vec<_>>());
        let mut list = Checklist::new(ninth(module_type, bank).await.max_min.unwrap().readings());
        for (name, count, first, unit) in rows {
            for (side, first) in [("max", first), ("min", first + 200)] {
                for (offset, channel) in (first..).step_by(2).zip(&SIX[..count]) {
                    let time =
                        jiff::Timestamp::from_millisecond(1_767_225_600_300 + i64::from(offset))
                            .unwrap();
                    list.is(&format!("{name}.{side}{channel}.value"), &shown(47401 + offset, unit));
                    list.is(&format!("{name}.{side}{channel}.time"), &time.to_string());
                }
            }
        }
        list.done();
    }
}

#[tokio::test]
async fn modules_stand_apart_from_the_meter_and_dc_has_no_layout() {
    let meter = Bank::new()
        .with(19930, &[0xFFFF, 8, 3])
        .with(21201, &[1])
        .with(16002, &[0x8008])
        .meter()
        .await;
    let [module] = meter.module_values().await.unwrap().try_into().unwrap();
    assert!(
        matches!(module, ModuleInterval { id: 2, values: ModuleValues::Do(ref outputs), .. } if outputs.output[0])
    );
    assert!(
        meter
            .module_settings(1)
            .await
            .unwrap_err()
            .to_string()
            .contains("type `dc`, for which the manual gives no layout")
    );
}

/// The setup of a module whose words from `offset` are given.
async fn setup(module_type: u16, offset: u16, words: &[u16]) -> Checklist {
    let meter =
        Bank::new().with(16002, &[0x8000 | module_type]).with(16003 + offset, words).meter().await;
    Checklist::new(meter.module_settings(5).await.unwrap().readings())
}

#[tokio::test]
async fn the_setup_of_the_last_channel_of_each_type() {
    for (module_type, offset, name) in [(1, 98, "input.8"), (2, 154, "input.12")] {
        setup(module_type, offset, &[1, 255])
            .await
            .is(&format!("{name}.reversed"), "on")
            .is(&format!("{name}.least_pulse"), "0.255 s");
    }
    let output = [1, 2, 200, 100, 7, 0, 0, 0, 0, 0, 0x0001, 0x0000, 59_999, 2];
    for (module_type, offset, number) in
        [(1, 130, 2), (3, 90, 6), (6, 82, 2), (7, 86, 4), (10, 216, 1)]
    {
        let mut list = setup(module_type, offset, &output).await;
        for (field, expected) in [
            ("reversed", "on"),
            ("mode", "energy-pulse"),
            ("pulse_period", "0.2 s"),
            ("pulse_on_time", "0.1 s"),
            ("energy", "quadrant-3"),
            ("energy_per_pulse", "655360 Wh"),
            ("hold_time", "59999 s"),
            ("hold", "definite"),
        ] {
            list.is(&format!("output.{number}.{field}"), expected);
        }
    }
    for (module_type, offset, number) in [(5, 80, 6), (6, 48, 4), (7, 16, 2)] {
        let mut list = setup(module_type, offset, &[10, 1, 0x41A0, 0, 0xC080, 0]).await;
        for (field, expected) in
            [("source", "current.b"), ("range", "0-20ma"), ("high", "20"), ("low", "-4")]
        {
            list.is(&format!("analog_output.{number}.{field}"), expected);
        }
    }
    let mut ai = setup(4, 191, &[1, 0x41A0, 0, 0xC080, 0, 32, 1]).await;
    ai.is("analog_input.6.range", "0-20ma")
        .is("analog_input.6.high", "20")
        .is("analog_input.6.low", "-4");
    ai.is("analog_input.6.averaging", "0.032 s").is("analog_input.6.absolute", "on");

    let mut rtd = [0; 68];
    (rtd[0], rtd[35], rtd[67]) = (1, 1, 2);
    setup(9, 0, &rtd).await.is("sensor", "pt1000").each("wires", "4-wire, 3-wire, 2-wire").done();
    let mut eld = setup(10, 181, &[2, 0x4496, 0, 0x447A, 0]).await;
    eld.is("channel.6.method", "fundamental")
        .is("channel.6.burden", "1200 Ω")
        .is("channel.6.internal_resistance", "1000 Ω");
    setup(11, 21, &[50, 1]).await.is("led_period", "5 s").is("led_on_time", "0.1 s").done();
}

#[tokio::test]
async fn hold_times_count_only_outputs_that_exist() {
    let bank = Bank::new()
        .with(54101, &[0x0201, 3, 0, 9, 9, 9, 9, 0x0103, 5])
        .with(54157, &[0x0203, 1, 2, 3, 4, 5, 6]);
    let times = bank.meter().await.hold_times().await.unwrap();
    Checklist::new(times.module[0].readings())
        .is("module_type", "dio")
        .is("valid", "on")
        .each("remaining", "180 s, 0 s, none, none, none, none")
        .done();
    assert_eq!(
        (times.module[1].remaining, times.module[8].remaining[5]),
        ([None; 6], Some(Duration::from_secs(360)))
    );
}

#[tokio::test(start_paused = true)]
async fn a_module_is_set_up_under_its_id_and_applied_by_its_type() {
    let rig = Rig::tcp().await;
    let follow = |source, high| {
        rig.meter.update_module_settings(2, move |settings| {
            let ModuleSettings::A4d2(module) = settings else { panic!("{settings:?}") };
            (module.analog_output[1].source, module.analog_output[1].high) = (source, high);
        })
    };
    follow(AnalogSource::Frequency, 55.0).await.unwrap();
    assert_eq!(
        rig.unlocked_writes(12901),
        [(16019, vec![17]), (16021, vec![0x425C, 0]), (16002, vec![6])]
    );

    assert!(
        follow(AnalogSource::PowerFactor, 55.0)
            .await
            .unwrap_err()
            .to_string()
            .contains("from -1 to 1")
    );
    let dio = rig.meter.module_settings(1).await.unwrap();
    assert_eq!(
        rig.meter.update_module_settings(2, |settings| *settings = dio).await.unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    assert!(
        rig.meter
            .module_settings(7)
            .await
            .unwrap_err()
            .to_string()
            .contains("no module has the id 7")
    );
    assert!(rig.writes().iter().all(|(number, _)| *number == 16001));
}

#[tokio::test(start_paused = true)]
async fn an_output_is_set_at_its_own_register() {
    let rig = Rig::tcp().await;
    rig.meter.set_digital_output(1, 2, true).await.unwrap();
    assert_eq!(rig.unlocked_writes(12902), [(17002, vec![0x11])]);
    rig.meter.set_digital_output(2, 1, false).await.unwrap();
    assert_eq!(rig.unlocked_writes(12902), [(17007, vec![0x10])]);
    rig.meter.set_analog_output(2, 3, 12.0).await.unwrap();
    assert_eq!(rig.unlocked_writes(12902), [(17117, vec![0x4140, 0])]);

    let modules = rig.meter.module_values().await.unwrap();
    Checklist::new(modules[0].values.readings())
        .each("output", "off, on")
        .each("output_pulses", "0, 1");
    Checklist::new(modules[1].values.readings())
        .each("current", "0.004 A, 0.004 A, 0.012 A, 0.004 A");
}

#[tokio::test(start_paused = true)]
async fn control_that_cannot_work_is_refused_before_unlocking() {
    let rig = Rig::tcp().await;
    let pulsing = |settings: &mut ModuleSettings| match settings {
        ModuleSettings::Dio(module) => module.output[0].mode = OutputMode::EnergyPulse,
        other => panic!("{other:?}"),
    };
    rig.meter.update_module_settings(1, pulsing).await.unwrap();
    rig.writes();
    for (outcome, cause) in [
        (rig.meter.set_digital_output(1, 1, true).await, "gives energy pulses"),
        (rig.meter.set_digital_output(1, 3, true).await, "module 1 has no digital output 3"),
        (rig.meter.set_digital_output(1, 0, true).await, "module 1 has no digital output 0"),
        (rig.meter.set_digital_output(0, 1, true).await, "no module id 0"),
        (rig.meter.set_analog_output(2, 1, 21.0).await, "set up for 4 to 20"),
        (rig.meter.set_analog_output(2, 1, f64::NAN).await, "set up for 4 to 20"),
        (rig.meter.clear_input_pulses(2, 1).await, "module 2 has no digital input 1"),
        (rig.meter.update_module_ids(|ids| ids.position[0] = 2).await, "cannot both have the id 2"),
    ] {
        assert!(outcome.as_ref().unwrap_err().to_string().contains(cause), "{outcome:?}");
    }
    assert!(rig.writes().iter().all(|(number, _)| *number == 16001));
}

#[tokio::test(start_paused = true)]
async fn pulse_counters_ids_and_holds() {
    let rig = Rig::tcp().await;
    rig.meter.clear_input_pulses(1, 8).await.unwrap();
    assert_eq!(rig.unlocked_writes(12902), [(18071, vec![0x0108])]);
    rig.meter.clear_output_pulses(2, 1).await.unwrap();
    assert_eq!(rig.unlocked_writes(12902), [(18072, vec![0x0201])]);
    rig.meter.update_module_ids(|ids| ids.position[1] = 9).await.unwrap();
    assert_eq!(rig.unlocked_writes(12901), [(16602, vec![9])]);

    let meter = AnyMeter::from(rig.meter.clone());
    let set = async |pairs: &[(&str, &str)]| {
        meter.apply(&meter.prepare(pairs.iter().copied()).await?).await
    };
    set(&[
        ("module_settings.1.dio.output.1.hold", "definite"),
        ("module_settings.1.dio.output.1.hold_time", "5 min"),
    ])
    .await
    .unwrap();
    assert!(
        matches!(rig.meter.module_settings(1).await.unwrap(), ModuleSettings::Dio(dio) if dio.output[0].hold == HoldMode::Definite)
    );
    assert!(set(&[("module_settings.1.do.output.1.hold", "definite")]).await.is_err());
    set(&[
        ("set_digital_output.module", "1"),
        ("set_digital_output.channel", "1"),
        ("set_digital_output.on", "on"),
    ])
    .await
    .unwrap();
    rig.device.fast_forward(Duration::from_secs(120));
    assert_eq!(
        rig.meter.hold_times().await.unwrap().module[0].remaining[0],
        Some(Duration::from_secs(180))
    );
}
