//! `wattbus read` and `wattbus get`.

use serde_json::{Value, json};
use wattbus::{
    Model,
    meters::Topic,
    sim::{self, Load, Simulator},
};

use crate::support::*;

#[tokio::test]
async fn json_is_one_object_of_primary_values_in_base_units() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let ended = site.run("read URL --meter acuvim-ii --format json").await;
    let report = ended.json();
    assert!(ended.stdout.starts_with(r#"{"meter":"acuvim-ii","unit":1,"time":""#));
    assert!(
        ended.stdout.contains(r#"{"name":"voltage.a","value":6350.0,"unit":"V","address":16386}"#)
    );
    assert_eq!((ended.lines().len(), report.as_object().unwrap().len()), (1, 4));
    report["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    assert_eq!(reading(&report, "active_power.b")["value"], -1_560_000.0);
    assert_eq!(reading(&report, "energy.active_import")["value"], 17_807_783_300.0);
    let absent = json!({"name": "current.c", "value": null, "unit": "A", "address": 0x4016});
    assert_eq!(reading(&report, "current.c"), &absent);
    assert_eq!((ended.stderr.as_str(), writes(&device)), ("", vec![]));
}

#[tokio::test]
async fn a_table_has_the_phases_side_by_side_with_prefixes() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("read URL --meter acuvim-ii").await;
    let lines = ended.lines();
    assert!(lines[0].starts_with("acuvim-ii, unit 1, at 20"));
    assert_eq!(
        lines[2..7],
        [
            "                A / AB       B / BC      C / CA       total",
            "voltage         6.3500 kV    6.3250 kV   6.3750 kV",
            "line_voltage       0.0 V        0.0 V       0.0 V",
            "current         300.00 A     270.00 A      null",
            "active_power    1.8000 MW   -1.5600 MW   1.9200 MW   2.1600 MW",
        ]
    );
    assert!(lines.contains(&"energy.active_import    17.8077833 GWh"));
}

#[tokio::test]
async fn csv_has_a_line_for_each_reading_and_negative_numbers_stay_numbers() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("read URL --meter acuvim-ii --format csv").await;
    assert_eq!(ended.lines()[0], "time,meter,unit_id,name,value,unit,address");
    assert!(ended.stdout.contains("Z,acuvim-ii,1,active_power.b,-1560000,W,16414\n"));
    assert!(ended.stdout.contains("Z,acuvim-ii,1,current.c,null,A,16406\n"));
    assert_eq!(ended.lines().len(), 32);
}

#[tokio::test]
async fn every_model_is_read_by_name_and_by_detection_over_tcp_and_rtu() {
    let site = Site::new().await;
    let serial = site.simulator.serve_pseudo_terminal().unwrap();
    for (unit, &model) in (11..).zip(Model::ALL) {
        site.simulator.add_model(unit, model);
        let is_detected = wattbus::AnyModel::from(model).recognition().is_some();
        let choice = if is_detected { "auto" } else { model.name() };
        for line in [
            format!("read URL --meter {model}@{unit} --format json"),
            format!("read {}?timeout=20s --meter {choice}@{unit} --format json", serial.endpoint()),
        ] {
            let report = site.run(&line).await.json();
            assert_eq!((&report["meter"], &report["unit"]), (&json!(model.name()), &json!(unit)));
            let volts = reading(&report, "voltage.a")["value"].as_f64().unwrap();
            assert!((225.0..235.0).contains(&volts), "{model}: {volts}");
        }
    }
}

#[tokio::test]
async fn all_has_values_and_settings_in_every_format_and_no_records() {
    for &model in Model::ALL {
        let (site, _) = Site::of(model).await;
        let line = |format| format!("read URL --meter {model} --all --format {format}");
        let report = site.run(&line("json")).await.json();
        let readings = report["readings"].as_array().unwrap();
        let mut names: Vec<_> =
            readings.iter().map(|each| each["name"].as_str().unwrap()).collect();
        let topic =
            |name: &&str| model.map().block(name.split('.').next().unwrap()).unwrap().topic();
        let topics: std::collections::HashSet<_> = names.iter().map(topic).collect();
        assert_eq!(topics, [Topic::Values, Topic::Settings].into(), "{model}");
        names.sort_unstable();
        assert!(names.windows(2).all(|pair| pair[0] != pair[1]), "{model}");

        assert_eq!(site.run(&line("csv")).await.lines().len(), 1 + readings.len(), "{model}");
        assert!(site.run(&line("table")).await.lines().contains(&"[measurements]"), "{model}");
    }
}

#[tokio::test]
async fn blocks_are_named_in_any_letter_case_and_read_once() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let line =
        "read URL --meter Acuvim-II --block ENERGY --block energy --block Clock --format JSON";
    let report = site.run(line).await.json();
    assert_eq!(report["readings"].as_array().unwrap().len(), 10);
    assert_eq!(reading(&report, "clock.time")["value"], Value::Null);
}

#[tokio::test]
async fn what_a_variant_lacks_is_passed_over_by_all_and_explained_when_named() {
    let (site, _) = Site::with(sim::AcuvimII::new().without_logs()).await;
    assert!(!site.run("read URL --meter acuvim-ii --all").await.ok().contains("upper_harmonics"));
    let named = site.run("read URL --meter acuvim-ii --block upper-harmonics").await;
    named.only_says(1, "only the Acuvim IIR");
}

#[tokio::test]
async fn an_acm_quantity_out_of_range_is_null() {
    let (site, device) = Site::of(Model::Acm).await;
    device.set_load(Load::idle());
    for (option, prefix) in [("", ""), ("--block measurements", "measurements.")] {
        let report = site.run(&format!("read URL --meter acm {option} --format json")).await.json();
        let value = |name| reading(&report, &format!("{prefix}{name}")).get("value").cloned();
        assert_eq!(value("power_factor.a"), Some(Value::Null));
        assert_eq!(value("frequency"), Some(json!(50.0)));
    }
}

#[tokio::test]
async fn a_password_is_shown_only_when_asked_for() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let has_password =
        |ended: Ended| ended.ok().split([' ', ',', ':', '\n']).any(|word| word == "4711");
    for format in ["table", "json", "csv"] {
        let run = async |line| site.run(&format!("{line} -m acuvim-ii --format {format}")).await;
        assert!(!has_password(run("read URL --block settings").await));
        assert!(!has_password(run("get URL").await));
        assert!(!has_password(run("set URL password=1 --dry-run").await));
        assert!(has_password(run("read URL --block settings --show-passwords").await));
        assert!(has_password(run("get URL password").await));
    }
}

#[tokio::test]
async fn get_takes_registers_and_parts_of_blocks() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("get URL --meter acuvim-ii PT1 ct1 measurements.voltage").await;
    assert_eq!(
        ended.lines()[2..],
        [
            "[settings]",
            "pt1   11 kV",
            "ct1  600 A",
            "",
            "[measurements]",
            "         A / AB     B / BC     C / CA",
            "voltage  6.3500 kV  6.3250 kV  6.3750 kV",
        ]
    );
}

#[tokio::test]
async fn text_from_a_device_neither_steers_the_terminal_nor_starts_a_formula() {
    let (site, _) = Site::of(Model::Acm).await;
    // "=1", ESC, "[2J".
    let client = site.client().await;
    for (address, word) in (700..).zip([0x3D31, 0x1B5B, 0x324A]) {
        client.write_register(address, word).await.unwrap();
    }
    for format in ["table", "json", "csv"] {
        let ended = site.run(&format!("get URL --meter acm settings --format {format}")).await;
        assert!(ended.ok().contains("=1\u{FFFD}[2J"), "{ended:?}");
        assert!(!ended.ok().contains(|c: char| c.is_control() && c != '\n'));
        assert_eq!(ended.ok().contains(",'=1"), format == "csv");
    }
}

#[tokio::test]
async fn verbose_shows_the_frames_on_standard_error() {
    let simulator = Simulator::new();
    simulator
        .add(17, sim::Registers::new().with(0x4000, &[0x4248, 0, 0x42C7, 0xCCCD, 0x42C8, 0x3333]));
    let server = simulator.serve_pseudo_terminal().unwrap();
    let ended = run(&format!("raw {} -v --unit 17 03 0x4000 6 -f json", server.endpoint())).await;
    ended.says(0, "> 11 03 40 00 00 06 D2 98");
    ended.says(0, "< 11 03 0C 42 48");
    assert_eq!(ended.json()[0]["value"], 0x4248);
}

#[tokio::test]
async fn a_meter_is_detected_and_read_through_a_gateway_that_takes_50_registers() {
    use wattbus::{
        protocol::Request,
        sim::{self, Answer, Context, SimulatedDevice},
    };

    struct Narrow(sim::AcuvimII);

    impl SimulatedDevice for Narrow {
        fn answer(&mut self, request: &Request, context: &Context) -> Answer {
            match request {
                Request::ReadHoldingRegisters(span) if span.count > 50 => {
                    Answer::Refuse(wattbus::Exception::IllegalValue)
                }
                _ => self.0.answer(request, context),
            }
        }
    }

    let (site, _) = Site::with(Narrow(sim::AcuvimII::new())).await;
    site.run("read URL --meter acuvim-ii").await.only_says(1, "--max-read");
    let report = site.run("read URL --meter auto --max-read 50 --format json").await.json();
    assert_eq!(report["meter"], "acuvim-ii");
    let scanned = site.run("scan URL --units 1 --max-read 50 --format toml").await;
    assert!(
        scanned.ok().contains("model = \"acuvim-ii\"\nunit = 1\nmax_read = 50\n"),
        "{scanned:?}"
    );
}
