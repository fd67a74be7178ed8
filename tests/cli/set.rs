//! `wattbus set`.

use std::{fs::File, time::Duration};

use jiff::{Timestamp, tz::TimeZone};
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio_serial::{SerialPort, SerialStream};
use wattbus::{
    Accura3500, AcuvimII, Model,
    map::Access,
    protocol::Request::{WriteCoil, WriteRegisters},
    sim,
    units::Volts,
};

use crate::support::*;

#[tokio::test]
async fn old_and_new_values_are_shown_and_only_what_differs_is_written() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let ended = site.run("set URL --meter acuvim-ii PT1=13.8kV ct1=600 demand-window=5min").await;
    assert_eq!(
        ended.lines(),
        [
            "NAME                    OLD    NEW      EFFECT",
            "settings.pt1            11 kV  13.8 kV",
            "settings.ct1            600 A  600 A",
            "settings.demand_window  900 s  300 s",
        ]
    );
    let expected = [WriteRegisters(0x1005, vec![0x0002, 0x1B10]), WriteRegisters(0x100D, vec![5])];
    assert_eq!(writes(&device), expected);
}

#[tokio::test]
async fn a_dry_run_writes_nothing_and_asks_nothing() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let ended = site.run("set URL --meter acuvim-ii ct1=800 clear_energy --dry-run -f json").await;
    let expected = json!([
        {"name": "settings.ct1", "old": 600.0, "new": 800.0, "effect": null, "unit": "A"},
        {"name": "clear_energy", "old": null, "new": null, "effect": "erases data", "unit": null},
    ]);
    assert_eq!((ended.json(), writes(&device)), (expected, vec![]));
    ended.says(0, "nothing was written");
}

#[tokio::test]
async fn a_relay_is_switched() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    site.run("set URL --meter acuvim-ii relay.2=ON").await.ok();
    assert_eq!(writes(&device), [WriteCoil(1, true)]);
}

#[tokio::test]
async fn now_is_local_time_for_a_clock_with_no_zone_and_else_utc() {
    let set_clock = async |model| {
        let (site, device) = Site::of(model).await;
        device.fast_forward(Duration::from_secs(86_400));
        let mut set = site.command(&format!("set URL --meter {model} clock=now"));
        set.env("TZ", "KST-9");
        Running::start(set).end().await.ok();
        site.client().await
    };
    let minutes_ahead =
        |time: Timestamp| (time.duration_since(Timestamp::now()).as_secs_f64() / 60.0).round();

    let local = AcuvimII::connect(set_clock(Model::AcuvimII).await).await.unwrap().clock().await;
    assert_eq!(minutes_ahead(TimeZone::UTC.to_timestamp(local.unwrap().unwrap()).unwrap()), 540.0);
    let utc = Accura3500::connect(set_clock(Model::Accura3500).await).await.unwrap().clock().await;
    assert_eq!(minutes_ahead(utc.unwrap().unwrap()), 0.0);
}

#[tokio::test]
async fn with_no_terminal_it_neither_erases_nor_changes_the_link() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    for (change, risk) in [
        ("clear_energy", "`clear_energy` erases data"),
        ("energy.active_import=0", "`energy.active_import` erases data"),
        ("clear_pulse_counters=io11", "`clear_pulse_counters.module` erases data"),
        ("baud=9600", "`settings.baud` changes the link"),
    ] {
        let ended = site.run(&format!("set URL --meter acuvim-ii ct1=800 {change}")).await;
        ended.says(2, risk);
        ended.says(2, "--yes");
        assert_eq!(writes(&device), []);
    }
}

#[tokio::test]
async fn yes_skips_the_question_and_the_link_changes_last() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let ended = site.run("set URL --meter acuvim-ii address=9 ct1=800 --yes").await;
    ended.says(0, "the link has changed");
    assert_eq!(
        writes(&device),
        [WriteRegisters(0x1008, vec![800]), WriteRegisters(0x1001, vec![9, 19_200])]
    );
}

#[tokio::test]
async fn on_a_terminal_it_asks_and_only_yes_goes_ahead() {
    for (answer, agrees) in
        [(Some("Y\n"), true), (Some("no\n"), false), (Some("\n"), false), (None, false)]
    {
        let (site, device) = Site::with(literal_acuvim()).await;
        let (mut keyboard, terminal) = SerialStream::pair().unwrap();
        let mut set = site.command("set URL --meter acuvim-ii clear_max_min");
        set.stdin(File::open(terminal.name().unwrap()).unwrap());

        let mut set = Running::start(set);
        set.hear("`clear_max_min` erases data. Go ahead? [y/N] ").await;
        assert_eq!(writes(&device), []);
        match answer {
            Some(answer) => keyboard.write_all(answer.as_bytes()).await.unwrap(),
            None => set.signal("INT").await,
        }
        let ended = set.end().await;
        if agrees {
            ended.says(0, "written");
            assert_eq!(writes(&device), [WriteRegisters(0x1010, vec![0x0A])]);
        } else {
            ended.says(1, "nothing was written");
            assert_eq!(writes(&device), []);
        }
    }
}

#[tokio::test]
async fn success_means_written_even_if_nobody_reads_the_output() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let mut set = site.start("set URL --meter acuvim-ii ct1=800");
    set.close_stdout();
    set.end().await.ok();
    assert_eq!(writes(&device), [WriteRegisters(0x1008, vec![800])]);
}

#[tokio::test]
async fn on_every_model_what_is_set_is_what_get_then_reads() {
    let has_settings = |model: &&Model| {
        let registers = model.map().block("settings").map_or(&[][..], |block| block.registers());
        registers.iter().any(|register| register.access() != Access::Read)
    };
    for &model in Model::ALL.iter().filter(has_settings) {
        let (site, _) = Site::of(model).await;
        let (name, value) = match model {
            Model::Acm => ("settings.text", json!("PUMP")),
            Model::Accura3500Old => ("settings.ct_ratio", json!(160)),
            _ => ("settings.ct1", json!(800.0)),
        };
        let text = value.to_string().replace('"', "");
        site.run(&format!("set URL --meter {model} {name}={text}")).await.ok();
        let report = site.run(&format!("get URL --meter {model} {name} -f json")).await.json();
        assert_eq!(reading(&report, name)["value"], value, "{model}");
    }
}

/// An Acuvim-L v3 on 11000 V/110 V and 600 A/5 A.
fn v3() -> sim::AcuvimLV3 {
    sim::AcuvimLV3::new().with_settings(|it| (it.pt1, it.pt2) = (Volts(11_000.0), Volts(110.0)))
}

async fn value_of(site: &Site, meter: &str, name: &str) -> serde_json::Value {
    let report = site.run(&format!("get URL --meter {meter} {name} -f json")).await.json();
    reading(&report, name)["value"].clone()
}

#[tokio::test]
async fn a_setpoint_is_held_as_typed_whatever_ratio_and_address_come_with_it() {
    let (site, _) = Site::with(v3()).await;
    let changes = "address=5 channel.1.parameter=current.a channel.1.setpoint=480A ct1=1200";
    site.run(&format!("set URL -m acuvim-l-v3 {changes} --yes")).await.ok();
    assert_eq!(value_of(&site, "acuvim-l-v3@5", "alarm_settings.channel.1.setpoint").await, 480.0);
}

#[tokio::test]
async fn a_dry_run_shows_the_value_that_will_be_held_and_refuses_what_cannot_be() {
    let (site, device) = Site::with(v3()).await;
    let dry_run =
        async |changes| site.run(&format!("set URL -m acuvim-l-v3 -n -f json {changes}")).await;
    let shown = dry_run("channel.1.setpoint=50kW channel.1.parameter=active_power_total").await;
    assert_eq!(shown.json()[0]["new"], 48_000.0);
    for (changes, why) in [
        ("channel.1.setpoint=5kW channel.1.parameter=active_power_total", "would hold 0"),
        ("channel.1.parameter=current.a", "give it a new value too"),
        ("energy.active_import=-1", "cannot be -1 Wh"),
        ("clock=2026-01-31T08:00:00+09:00", "its clock has no time zone"),
    ] {
        dry_run(changes).await.only_says(2, why);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn now_is_refused_for_a_local_clock_if_the_time_zone_is_unknown() {
    let (site, device) = Site::with(v3()).await;
    let mut set = site.command("set URL --meter acuvim-l-v3 clock=now");
    set.env("TZ", "Asia/Seol");
    Running::start(set).end().await.only_says(2, "time zone cannot be resolved");
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn time_of_use_stays_on_when_a_holiday_is_taken_out() {
    let (site, _) = Site::with(v3()).await;
    let holiday = |n, month, day, schedule| {
        let entry = format!("year.1.holiday.{n}");
        format!("{entry}.month={month} {entry}.day={day} {entry}.schedule={schedule}")
    };
    let years = "holiday_years.enabled=on first_year=2026 last_year=2026 year.1.year=2026";
    for changes in [
        format!("{years} year.1.holiday_count=2 {} {}", holiday(1, 1, 1, 1), holiday(2, 5, 1, 1)),
        format!("year.1.holiday_count=1 {}", holiday(2, 0, 0, 0)),
    ] {
        site.run(&format!("set URL -m acuvim-l-v3 {changes}")).await.ok();
        assert_eq!(value_of(&site, "acuvim-l-v3", "tou_calendar.enabled").await, true);
    }
}

#[tokio::test]
async fn an_error_names_what_was_changed_before_it() {
    let (site, _) = Site::with(v3().with_seal(sim::AcuvimLSeal::Ignoring)).await;
    let ended = site.run("set URL -m acuvim-l-v3 password=7 ct1=800").await;
    ended.says(1, "already written: `settings.password`;");

    let (site, device) = Site::with(v3()).await;
    let ended = site.run("set URL -m acuvim-l-v3 output.1=on output.2=on output_use.2=pulse").await;
    ended.says(1, "already written: `io_settings.output_use.2`;");
    assert_eq!(writes(&device), [WriteRegisters(0x1904, vec![0])]);
}

#[tokio::test]
async fn what_else_the_reset_of_an_acm_put_in_force_is_said() {
    let (site, _) = Site::of(Model::Acm).await;
    site.client().await.write_register(707, 4464).await.unwrap();
    site.run("set URL -m acm filter=on").await.says(0, "settings.ct1 = 4464 A");

    site.client().await.write_register(714, 9).await.unwrap();
    let ended = site.run("set URL -m acm filter=off").await;
    ended.says(1, "it is now unit 9 at 19200 8e1");
    assert!(!ended.stderr.contains("wiring"), "{ended:?}");
}

#[tokio::test]
async fn a_unit_that_the_shell_has_split_off_belongs_to_its_value() {
    let (site, device) = Site::with(literal_acuvim()).await;
    site.run("set URL -m acuvim-ii ct1=800 A demand_window=5 min").await.ok();
    assert_eq!(
        writes(&device),
        [WriteRegisters(0x1008, vec![800]), WriteRegisters(0x100D, vec![5])]
    );
    let shown = site.run("set URL -m acuvim-ii -n -f json clock=2026-01-31 08:00:00").await.json();
    assert_eq!(shown[0]["new"], "2026-01-31T08:00:00");
}
