//! The Acuvim-L v3.

use wattbus::{
    ChangeKind, Changed, ErrorKind, Model,
    protocol::Request,
    sim::{self, AcuvimLSeal, Gateway, Load},
    units::{Amperes, Degrees, Volts},
};

use crate::{
    case::{Case, Subject, named, pairs, word},
    proof::{assert_complete, prove},
    rig::{Break, Rig},
};

const CLEAR_ENERGY_ENABLE: u16 = 0x1019;

const COUNTERS: &[&str] = &["energy.", "phase_energy.", "tou_current", "tou_prior"];
const SCALED: &[&str] = &["alarm_settings.channel.", "max_min.", "tou_peak_demand."];

const TWO_SEASONS: &str = "season_count=2 season.2.month=6 season.2.day=1 season.2.schedule=1";
const THIRD_SEASON: &str = "season_count=3 season.3.month=9 season.3.day=1 season.3.schedule=1";
const TWO_HOLIDAYS: &str = "holiday_years.enabled=on first_year=2026 last_year=2026 \
    year.1.year=2026 year.1.holiday_count=2 \
    year.1.holiday.1.month=1 year.1.holiday.1.day=1 year.1.holiday.1.schedule=1 \
    year.1.holiday.2.month=5 year.1.holiday.2.day=1 year.1.holiday.2.schedule=1";
const ONE_HOLIDAY: &str = "year.1.holiday_count=1 \
    year.1.holiday.2.month=0 year.1.holiday.2.day=0 year.1.holiday.2.schedule=0";
const SPARE_SEGMENT: &str = "schedule.1.3.hour=8";
/// After that, the counts need the new segments, and the segments need the new last tariff.
const NO_VALID_ORDER: &str =
    "last_tariff=normal segment_count=3 schedule.1.2.tariff=normal schedule.1.3.hour=23";

fn subject_of(device: sim::AcuvimLV3) -> Subject<sim::AcuvimLV3> {
    let device = device.with_settings(|it| (it.pt1, it.pt2) = (Volts(11_000.0), Volts(110.0)));
    Subject {
        load: Some(Load::steady(Volts(11_000.0), Amperes(20.0), Degrees(20.0))),
        effects: &[
            ("settings.ct1", SCALED),
            ("alarm_settings.channel.1.parameter", &["alarm_settings.channel.1.setpoint"]),
            ("clear_energy", COUNTERS),
            ("clear_energy_and_switch_side", COUNTERS),
            ("clear_energy_and_switch_side", &["settings.energy_side"]),
            ("clear_total_run_time", &["status.total_run_time"]),
            ("clear_load_run_time", &["status.load_run_time"]),
            ("clear_run_time", &["status.run_time"]),
            ("clear_max_min", &["max_min."]),
            ("clear_sharp_peak_demand", &["tou_peak_demand."]),
            ("clear_peak_peak_demand", &["tou_peak_demand."]),
            ("clear_valley_peak_demand", &["tou_peak_demand."]),
            ("clear_normal_peak_demand", &["tou_peak_demand."]),
            ("clear_total_peak_demand", &["tou_peak_demand."]),
            ("clear_alarm_records", &["alarm_records."]),
            ("erase_tou_calendar", &["tou_calendar.", "holiday_years."]),
        ],
        drift: |name| match name.split('.').next().unwrap() {
            "status" => 0.02,
            "max_min" | "tou_peak_demand" => 1e9,
            _ if COUNTERS.iter().any(|start| name.starts_with(start)) => 13_000.0,
            _ => 0.0,
        },
        left: |device, context| match word(device, context, CLEAR_ENERGY_ENABLE) {
            1 => vec![Changed::new("clear_energy", ChangeKind::LeftEnabled)],
            _ => Vec::new(),
        },
        second_master: vec![vec![Request::WriteRegisters(CLEAR_ENERGY_ENABLE, vec![0])]],
        ..Subject::new(Model::AcuvimLV3, Gateway::serial(device))
    }
}

fn subject() -> Subject<sim::AcuvimLV3> {
    subject_of(sim::AcuvimLV3::new())
}

fn settings() -> Vec<Case> {
    vec![
        Case::set("address=5 channel.1.parameter=current.a channel.1.setpoint=480A ct1=1200")
            .after("channel.1.comparison=above")
            .gives(&["alarm_settings.channel.1.setpoint = 480 A"]),
        Case::set("password=7 backlight=5min channel2_baud=9600 clock.time=2026-03-05T15:00:00"),
        Case::set("output.1=on output.2=on output_use.2=control").after("output_use.2=pulse"),
        Case::set("date_start.month=3 weekday_end.month=10"),
        // Half changed, this channel would raise an alarm, and make a record.
        Case::set("channel.1.parameter=current.a channel.1.setpoint=600A")
            .after("channel.1.comparison=above"),
    ]
}

fn counters() -> Vec<Case> {
    vec![
        Case::set("energy.active_import=48MWh clear_energy_and_switch_side.side=secondary")
            .gives(&["energy.active_import = 48000000 Wh"]),
        Case::set("phase_energy.active_import.b=5MWh clear_energy"),
        Case::set(
            "tou_current.active_export.peak=1MWh tou_prior.active_export.peak=2MWh \
             tou_current_increment.active_export.peak=3MWh tou_prior_increment.active_export.peak=4MWh",
        ),
    ]
}

fn calendars() -> Vec<Case> {
    vec![
        Case::set(THIRD_SEASON)
            .after(TWO_SEASONS)
            .gives(&["tou_calendar.enabled = on"])
            .repeatable(),
        Case::set(ONE_HOLIDAY)
            .after(TWO_HOLIDAYS)
            .gives(&["tou_calendar.enabled = on"])
            .repeatable(),
        Case::set(NO_VALID_ORDER).after(SPARE_SEGMENT).gives(&["tou_calendar.enabled = on"]),
        Case::set("billing_hour=6 erase_tou_calendar").after(TWO_SEASONS),
    ]
}

fn commands() -> Vec<Case> {
    vec![
        Case::set("clear_total_run_time clear_load_run_time clear_run_time")
            .gives(&["status.run_time = 0 h"]),
        Case::set(
            "clear_demand clear_max_min clear_pulse_counters clear_alarm_records check_wiring",
        ),
        Case::set(
            "clear_sharp_peak_demand clear_peak_peak_demand clear_valley_peak_demand \
             clear_normal_peak_demand clear_total_peak_demand",
        ),
    ]
}

#[test]
fn every_write_has_a_case() {
    assert_complete(Model::AcuvimLV3, &[settings(), counters(), calendars(), commands()].concat());
}

#[tokio::test(start_paused = true)]
async fn settings_end_as_asked_or_name_all_that_changed() {
    prove(&Subject { watched: &["alarm_records"], ..subject() }, &settings()).await;
}

#[tokio::test(start_paused = true)]
async fn presets_end_as_asked_or_name_all_that_changed() {
    prove(&subject(), &counters()).await;
}

#[tokio::test(start_paused = true)]
async fn calendars_end_as_asked_or_name_all_that_changed() {
    prove(&subject(), &calendars()).await;
}

#[tokio::test(start_paused = true)]
async fn commands_end_as_asked_or_name_all_that_changed() {
    let watched = &["status", "max_min", "tou_peak_demand", "pulse_counters", "alarm_records"];
    prove(&Subject { watched, ..subject() }, &commands()).await;
}

#[tokio::test(start_paused = true)]
async fn the_requests_do_not_depend_on_the_order_of_the_arguments() {
    let start = Rig::new(&subject()).await;
    let mut arguments =
        ["channel.1.parameter=current.a", "channel.1.setpoint=480A", "ct1=1200", "address=5"];
    for turn in 0..8 {
        if turn == 4 {
            arguments.reverse()
        } else {
            arguments.rotate_left(1)
        }
        let rig = start.twin();
        rig.set(&arguments.join(" ")).await.unwrap();
        // 480 A is 2.000 A on the secondary side of 1200 A/5 A.
        let expected =
            [(0x1009, vec![1200]), (0x190A, vec![10, 0, 2000]), (0x1001, vec![5, 19_200, 3])];
        assert_eq!(rig.writes(), expected.map(|(at, words)| Request::WriteRegisters(at, words)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_setpoint_is_scaled_by_a_ratio_that_another_master_has_just_changed() {
    let rig = Rig::new(&subject()).await;
    let meter = rig.meter().await;
    let changes =
        meter.prepare(pairs("channel.1.parameter=current.a channel.1.setpoint=480A")).await;
    rig.set("ct1=1200").await.unwrap();
    meter.apply(&changes.unwrap()).await.unwrap();
    assert_eq!(rig.get("channel.1.setpoint").await, "480 A");
}

#[tokio::test(start_paused = true)]
async fn preparing_gives_the_value_that_will_be_held_or_refuses() {
    let rig = Rig::new(&subject()).await;
    rig.set("channel.1.parameter=active_power_total channel.1.setpoint=120kW").await.unwrap();
    rig.set("channel.2.parameter=power_factor.a channel.2.setpoint=0.9").await.unwrap();
    let meter = rig.meter().await;
    rig.writes();
    for (asked, expected) in [
        ("channel.1.setpoint=50kW", Ok("48000 W")),
        ("channel.1.setpoint=40kW ct1=1200", Ok("48000 W")),
        ("channel.1.setpoint=5kW ct1=50", Ok("5000 W")),
        ("channel.1.parameter=active_power.a", Ok("active_power.a")),
        ("channel.2.parameter=none", Ok("none")),
        ("channel.1.setpoint=5kW", Err("steps of 12000 W, and would hold 0")),
        ("channel.1.setpoint=5kA", Err("it has the unit W")),
        ("channel.2.parameter=current.a", Err("give it a new value too")),
        ("channel.2.parameter=reverse_phase_sequence", Err("give it a new value too")),
        ("energy.active_import=-1", Err("it takes 0 Wh to")),
        ("clock.time=2026-01-31T08:00:00+09:00", Err("no time zone")),
    ] {
        match (meter.prepare(pairs(asked)).await, expected) {
            (Ok(changes), Ok(held)) => {
                assert_eq!(changes[0].new.as_ref().unwrap().to_string(), held)
            }
            (Err(error), Err(why)) => assert!(error.to_string().contains(why), "{error}"),
            (outcome, _) => panic!("{asked}: {outcome:?}"),
        }
    }
    assert_eq!(rig.writes(), []);
}

#[tokio::test(start_paused = true)]
async fn by_type_too_a_parameter_of_another_unit_needs_its_setpoint() {
    use wattbus::meters::acuvim_l_v3::Parameter;
    let rig = Rig::new(&subject()).await;
    rig.set("channel.1.parameter=power_factor.a channel.1.setpoint=0.9").await.unwrap();
    rig.writes();
    let meter = wattbus::AcuvimLV3::connect(rig.client(1).await).await.unwrap();
    let outcome = meter.update_alarm_settings(|it| it.channel[0].parameter = Parameter::CurrentA);
    assert_eq!(
        (outcome.await.unwrap_err().kind(), rig.writes()),
        (ErrorKind::InvalidInput, vec![])
    );
}

#[tokio::test(start_paused = true)]
async fn no_output_is_switched_if_another_cannot_be() {
    let rig = Rig::new(&subject()).await;
    rig.set("output_use.2=pulse").await.unwrap();
    rig.writes();
    let error = rig.set("output.1=on output.2=on").await.unwrap_err();
    assert_eq!((error.kind(), rig.writes()), (ErrorKind::Unsupported, vec![]));
}

#[tokio::test(start_paused = true)]
async fn a_sealed_meter_has_the_password_named_and_not_the_ratio_that_it_ignored() {
    let rig = Rig::new(&subject_of(sim::AcuvimLV3::new().with_seal(AcuvimLSeal::Ignoring))).await;
    let error = rig.set("password=7 ct1=800").await.unwrap_err();
    assert_eq!(named(&error), ["already written: `settings.password`"]);
    assert_eq!((error.kind(), error.written()), (ErrorKind::NotApplied, &[0x1000][..]));
}

#[tokio::test(start_paused = true)]
async fn a_clock_whose_read_back_is_lost_is_named_as_written() {
    let rig = Rig::new(&subject()).await;
    let error = rig.set_broken("clock.time=2030-01-01T00:00:00", 1, Break::ReplyLost).await;
    assert_eq!(named(&error), ["already written: `clock.time`"]);
}

#[tokio::test(start_paused = true)]
async fn a_calendar_with_no_valid_order_is_switched_off_and_on_again() {
    let rig = Rig::new(&subject()).await;
    rig.set(SPARE_SEGMENT).await.unwrap();
    rig.writes();
    rig.set(NO_VALID_ORDER).await.unwrap();
    let writes = rig.writes();
    let switch = |state| Request::WriteRegisters(0x1127, vec![state]);
    assert_eq!((writes.first(), writes.last()), (Some(&switch(0)), Some(&switch(1))));
}

#[tokio::test(start_paused = true)]
async fn a_schedule_that_a_holiday_year_names_cannot_be_taken_out_of_use() {
    let rig = Rig::new(&subject()).await;
    rig.set("schedule_count=2 schedule.2.2.hour=8").await.unwrap();
    rig.set(&TWO_HOLIDAYS.replace("schedule=1", "schedule=2")).await.unwrap();
    let error = rig.set("schedule_count=1").await.unwrap_err();
    assert_eq!(error.hint(), Some("change the holiday years first"));
    assert_eq!(rig.get("tou_calendar.enabled").await, "on");
}
