//! The Acuvim II.

use std::time::Duration;

use wattbus::{
    AcuvimII, ChangeKind, Changed, ErrorKind, Model,
    meters::acuvim_ii::{AlarmChannels, Log, LogSettings, Parameter},
    protocol::Request::{self, WriteCoil, WriteRegisters},
    sim::{self, Gateway, Simulator},
    units::{Amperes, Watts},
};

use crate::{
    case::{Case, Subject, pairs},
    proof::{assert_complete, prove},
    rig::{Break, Rig},
};

fn subject() -> Subject<sim::AcuvimII> {
    Subject {
        setup: "pt1=11000 pt2=110",
        watched: &["log_settings"],
        effects: &[
            ("clear_energy", &["energy."]),
            ("settings.energy_side", &["energy."]),
            ("settings.ct1", &["alarm_channels.channel.1.setpoint"]),
        ],
        // A secondary count is 12 kWh.
        drift: |name| if name.starts_with("energy.") { 25_000.0 } else { 0.0 },
        second_master: vec![vec![WriteRegisters(0x6000, vec![0x0100, 0x0100, 0, 0])]],
        ..Subject::new(Model::AcuvimII, Gateway::serial(sim::AcuvimII::new()))
    }
}

fn settings_and_presets() -> Vec<Case> {
    vec![
        Case::set("address=5 password=7 ct1=800 backlight=5min").gives(&["settings.ct1 = 800 A"]),
        Case::set("energy.active_import=6MWh energy.apparent=12MVAh energy_side=secondary")
            .gives(&["energy.active_import = 6000000 Wh"])
            .repeatable(),
        Case::set("energy.active_import=5MWh clear_energy")
            .gives(&["energy.active_import = 5000000 Wh", "energy.apparent = 0 VAh"]),
        Case::set("clock.time=2030-01-31T08:00:00").repeatable(),
    ]
}

fn alarms_and_outputs() -> Vec<Case> {
    vec![
        Case::set("channel.1.parameter=current.a channel.1.setpoint=480A ct1=1200 address=5")
            .gives(&["alarm_channels.channel.1.setpoint = 480 A"]),
        Case::set("enabled=on channel_enabled.2=on alarm_settings.output.4.2=on channel.2.relay=1")
            .repeatable(),
        Case::set("relay.1=on relay.3=on io11.relay_use=control io31.pulse_constant=5")
            .after("io11.relay_use=alarm")
            .gives(&["relays.relay.1 = on", "relays.relay.3 = on"])
            .repeatable(),
    ]
}

fn commands_and_logs() -> Vec<Case> {
    vec![
        Case::set("clear_demand clear_max_min clear_run_time clear_pulse_counters.module=io11"),
        Case::set("restart_ethernet acknowledge_alarms"),
        Case::set("erase_ethernet_settings ct1=800"),
        Case::typed("log_settings.2", |client| {
            Box::pin(async move {
                let settings = LogSettings::new(["voltage.a"], Duration::from_secs(900), 2);
                AcuvimII::connect(client).await?.erase_and_configure_log(Log::Two, &settings).await
            })
        })
        .gives(&["log_settings.2.sectors = 2"])
        .repeatable(),
    ]
}

#[test]
fn every_write_has_a_case() {
    let cases = [settings_and_presets(), alarms_and_outputs(), commands_and_logs()].concat();
    assert_complete(Model::AcuvimII, &cases);
}

#[tokio::test(start_paused = true)]
async fn settings_and_presets_end_as_asked_or_name_all_that_they_changed() {
    prove(&subject(), &settings_and_presets()).await;
}

#[tokio::test(start_paused = true)]
async fn alarms_and_outputs_end_as_asked_or_name_all_that_they_changed() {
    prove(&subject(), &alarms_and_outputs()).await;
}

#[tokio::test(start_paused = true)]
async fn commands_and_logs_end_as_asked_or_name_all_that_they_changed() {
    prove(&subject(), &commands_and_logs()).await;
}

#[tokio::test(start_paused = true)]
async fn a_log_set_up_by_name_ends_as_asked_or_is_named() {
    let asked = "log_settings.2.quantities=energy.active_import log_settings.2.interval=15min \
                 log_settings.2.sectors=2";
    let effects: &[(&str, &[&str])] = &[("log_settings.2.quantities", &["log_settings.2."])];
    prove(&Subject { effects, ..subject() }, &[Case::set(asked).repeatable()]).await;
}

#[tokio::test(start_paused = true)]
async fn settings_that_depend_on_the_firmware_end_as_asked_or_are_named() {
    prove(&subject(), &[Case::set("voltage_wiring=2ln ct1=800").repeatable()]).await;
    let gateway = Gateway::serial(sim::AcuvimII::new().with_later_firmware());
    let cases = [Case::set("voltage_wiring=1ll active_pulse_constant=60000").repeatable()];
    prove(&Subject { gateway, ..subject() }, &cases).await;
}

async fn requests_of(setup: &str, asked: &str) -> Vec<Request> {
    let rig = Rig::new(&subject()).await;
    rig.set(setup).await.unwrap();
    rig.writes();
    rig.set(asked).await.unwrap();
    rig.writes()
}

#[tokio::test(start_paused = true)]
async fn the_ratio_goes_first_and_the_address_last_in_whichever_order_they_are_named() {
    let mut parts =
        ["channel.1.parameter=current.a channel.1.setpoint=480A", "ct1=1200", "address=5"];
    for step in 0..6 {
        parts.swap(step % 2, step % 2 + 1);
        let expected = [
            WriteRegisters(0x1008, vec![1200]),
            WriteRegisters(0x104E, vec![9, 1, 2000]),
            WriteRegisters(0x1001, vec![5, 19_200]),
        ];
        assert_eq!(requests_of("", &parts.join(" ")).await, expected, "{parts:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_ethernet_module_is_erased_after_all_that_needs_it() {
    let simulator = Simulator::new();
    let device = simulator.add(1, sim::AcuvimII::new().with_ethernet_module());
    let meter = Model::AcuvimII.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
    let changes = meter.prepare(pairs("erase_ethernet_settings ct1=800")).await.unwrap();
    meter.apply(&changes).await.unwrap();
    let writes = Vec::from_iter(device.take_requests().into_iter().filter(Request::is_write));
    assert_eq!(writes, [WriteRegisters(0x1008, vec![800]), WriteRegisters(0x101A, vec![2])]);
    assert!(meter.snapshot().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_typed_setpoint_is_scaled_by_the_ratio_of_that_moment() {
    let rig = Rig::new(&subject()).await;
    let meter = AcuvimII::connect(rig.client(1).await).await.unwrap();
    rig.set("ct1=1200").await.unwrap();
    let watch = |parameter, setpoint| {
        move |all: &mut AlarmChannels| {
            (all.channel[0].parameter, all.channel[0].setpoint) = (parameter, setpoint);
        }
    };
    meter.update_alarm_channels(watch(Parameter::CurrentA, Amperes(480.0).into())).await.unwrap();
    assert_eq!(rig.get("channel.1.setpoint").await, "480 A");
    let tiny = meter.update_alarm_channels(watch(Parameter::ActivePowerA, Watts(5000.0).into()));
    assert_eq!(tiny.await.unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[tokio::test(start_paused = true)]
async fn a_value_is_shown_as_it_will_be_held_or_refused() {
    let rig = Rig::new(&subject()).await;
    rig.set("channel.1.parameter=power_factor_total channel.1.setpoint=0.9").await.unwrap();
    rig.writes();
    for (asked, why) in [
        ("channel.1.parameter=active_power_total channel.1.setpoint=5kW", "would hold 0"),
        ("energy.active_import=-1", "it takes 0 Wh to"),
        ("channel.1.parameter=current.a", "setpoint"),
    ] {
        let error = rig.set(asked).await.unwrap_err();
        assert!(error.to_string().contains(why), "{error}");
    }
    assert_eq!(rig.writes(), []);
    let asked = pairs("channel.1.parameter=active_power_total channel.1.setpoint=20kW");
    let changes = rig.meter().await.prepare(asked).await.unwrap();
    assert_eq!(changes[1].new.as_ref().unwrap().as_f64(), Some(24_000.0));
}

#[tokio::test(start_paused = true)]
async fn what_could_switch_an_output_on_the_way_goes_in_one_request() {
    let moved = "channel_enabled.1=on alarm_settings.output.2.1=off";
    assert_eq!(
        requests_of("enabled=on alarm_settings.output.2.1=on", moved).await,
        [WriteRegisters(0x1048, vec![1, 0, 0, 0])]
    );
    assert_eq!(
        requests_of("channel_enabled.1=on", "enabled=on channel_enabled.1=off").await,
        [WriteRegisters(0x1046, vec![1, 0, 0])]
    );
    let pulses = "io21.output_use=pulse io21.pulse_source.1=active_export";
    assert_eq!(
        requests_of("io21.output_use=alarm", pulses).await,
        [WriteRegisters(0x10A5, vec![0, 20, 2])]
    );
    let analog = requests_of("", "io21.analog_range=0_20ma analog_source.1=current.a").await;
    assert!(matches!(&analog[..], [WriteRegisters(0x10A9, words)] if words.len() == 26));
}

#[tokio::test(start_paused = true)]
async fn every_relay_is_checked_before_any_is_switched() {
    let rig = Rig::new(&subject()).await;
    rig.set("io31.relay_use=alarm").await.unwrap();
    rig.writes();
    for (asked, why) in [
        ("relay.1=on relay.5=on", "relay 5 is on a module that is not connected"),
        ("relay.1=on relay.3=on", "relay 3 is set to follow alarms"),
    ] {
        let error = rig.set(asked).await.unwrap_err();
        assert!(error.to_string().contains(why) && error.changed().is_empty(), "{error}");
    }
    assert_eq!(rig.writes(), []);
    rig.set("relay.1=on relay.2=on").await.unwrap();
    assert_eq!(rig.writes(), [WriteCoil(0, true), WriteCoil(1, true)]);
}

#[tokio::test(start_paused = true)]
async fn a_clock_whose_read_back_is_lost_is_named_as_written() {
    let rig = Rig::new(&subject()).await;
    let meter = AcuvimII::connect(rig.client(0).await).await.unwrap();
    rig.break_after(1, &Break::ReplyLost);
    let error = meter.set_clock(jiff::civil::date(2030, 1, 31).at(8, 0, 0, 0)).await.unwrap_err();
    assert_eq!(error.changed(), [Changed::new("clock.time", ChangeKind::Written)]);
}
