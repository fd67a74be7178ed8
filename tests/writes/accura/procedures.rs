//! Every writing procedure of the current map, behind a gateway that shares one connection.

use wattbus::{
    Accura3500, ChangeKind, Changed, Model,
    meters::accura_3500::{ModuleSettings, ModuleType},
    protocol::{Request, Span},
    sim::{self, Gateway},
};

use crate::{
    case::{Case, Subject},
    proof::{assert_complete, prove},
};

pub fn write(number: u16, value: u16) -> Request {
    Request::WriteRegister(number - 1, value)
}

fn read(number: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(number - 1, 1))
}

/// Modules 1 and 2 are alike, so that the meter would apply to one what is meant for the other.
fn device() -> sim::Accura3500 {
    let mut device = sim::Accura3500::new().with_module(2, ModuleType::Dio);
    device.set_input(1, 3, true);
    device.with_module(3, ModuleType::A2d4).ignoring_locked_writes()
}

fn left_unlocked(device: &sim::Accura3500, lock: &str) -> Vec<Changed> {
    Vec::from_iter(device.is_unlocked().then(|| Changed::new(lock, ChangeKind::LeftUnlocked)))
}

/// For the procedures that open the setup lock.
pub fn setup() -> Subject<sim::Accura3500> {
    Subject {
        setup: "pt1=11000 pt2=110",
        effects: &[("module_ids.position.1", &["module_settings."])],
        drift: |name| if name.starts_with("phase_energy") { 1000.0 } else { 0.0 },
        left: |device, _| left_unlocked(device, "setup"),
        second_master: vec![vec![write(12901, 0)]],
        ..Subject::new(Model::Accura3500, Gateway::new(device()))
    }
}

/// For those that open the control lock.
pub fn control() -> Subject<sim::Accura3500> {
    Subject {
        watched: &["module_values", "events"],
        effects: &[
            ("clear_energy", &["phase_energy."]),
            ("clear_events", &["events."]),
            ("set_digital_output", &["module_values.2.dio.output"]),
            (
                "set_analog_output",
                &["module_values.3.a2d4.scaled.2", "module_values.3.a2d4.current.2"],
            ),
            ("clear_input_pulses", &["module_values.1.dio.input_pulses.3"]),
            ("clear_output_pulses", &["module_values.2.dio.output_pulses.1"]),
        ],
        left: |device, _| left_unlocked(device, "control"),
        second_master: vec![
            vec![write(12902, 0)],
            vec![write(16001, 1), write(16301, 1), read(18101)],
        ],
        ..setup()
    }
}

fn selected_groups() -> Vec<Case> {
    vec![
        Case::set("ct1=800 wiring=3p3w").gives(&["settings.pt1 = 11000 V"]).repeatable(),
        Case::set(
            "module_settings.2.dio.output.2.reversed=on module_settings.3.a2d4.analog_output.1.high=50",
        ),
        Case::typed("module_settings.2.dio.input.1.reversed", |client| {
            Box::pin(async move {
                let change = |settings: &mut ModuleSettings| match settings {
                    ModuleSettings::Dio(module) => module.input[0].reversed = true,
                    other => panic!("{other:?}"),
                };
                Accura3500::connect(client).await?.update_module_settings(2, change).await
            })
        })
        .gives(&["module_settings.2.dio.input.1.reversed = on"]),
        Case::set("map_settings.tcp_503.map=rtm-200"),
    ]
}

fn link_groups() -> Vec<Case> {
    [
        "ethernet_settings.address=10.0.0.7",
        "dhcp_settings.enabled=on",
        "rs485_settings.baud=9600",
        "timeout_settings.idle=60",
        "rstp_settings.enabled=on",
        "storm_control_settings.enabled=off",
        "module_ids.position.1=7",
        "lock",
    ]
    .map(Case::set)
    .into()
}

fn event_and_time_groups() -> Vec<Case> {
    [
        "fuse_fail_settings.enabled=on",
        "phase_open_settings.enabled=on",
        "blackout_settings.enabled=off",
        "overtemperature_settings.threshold=60",
        "clock.time=2030-01-01T00:00:00Z",
        "locale.energy_unit=wh",
        "summer_time.enabled=on",
        "ntp_settings.mode=off",
    ]
    .map(Case::set)
    .into()
}

fn panel_groups() -> Vec<Case> {
    [
        "description.name=Incomer",
        "event_hold_settings.hold=60",
        "buzzer_settings.enabled=off",
        "menu_settings.timeout=60",
        "led_settings.event.period=2",
        "display_settings.leds=50",
        "test_mode_settings.timeout=120",
    ]
    .map(Case::set)
    .into()
}

fn commands() -> Vec<Case> {
    vec![
        Case::set("clear_energy").gives(&["phase_energy.phase.a.apparent = 0"]),
        Case::set("phase_energy.phase.b.active_import=5000000").repeatable(),
        Case::set("clear_events clear_demand"),
        Case::set("clear_peak_demand clear_max_min sync_demand"),
        Case::set("test_mode.mode=balanced").repeatable(),
    ]
}

pub const SWITCH_ON: &str =
    "set_digital_output.module=2 set_digital_output.channel=1 set_digital_output.on=on";

fn outputs() -> Vec<Case> {
    let is_on = &["module_values.2.dio.output.1 = on"];
    vec![
        Case::set(SWITCH_ON).gives(is_on).repeatable(),
        Case::set(SWITCH_ON)
            .after("module_settings.2.dio.output.1.mode=periodic-pulse")
            .gives(is_on),
        Case::set(
            "set_analog_output.module=3 set_analog_output.channel=2 set_analog_output.value=12",
        )
        .gives(&["module_values.3.a2d4.current.2 = 0.012 A"]),
        Case::set("clear_input_pulses.module=1 clear_input_pulses.channel=3")
            .gives(&["module_values.1.dio.input_pulses.3 = 0"]),
        Case::set("clear_output_pulses.module=2 clear_output_pulses.channel=1")
            .after(SWITCH_ON)
            .gives(&["module_values.2.dio.output_pulses.1 = 0"]),
    ]
}

#[test]
fn every_block_and_command_has_a_case() {
    let all =
        [selected_groups, link_groups, event_and_time_groups, panel_groups, commands, outputs];
    assert_complete(Model::Accura3500, &all.map(|cases| cases()).concat());
}

#[tokio::test(start_paused = true)]
async fn groups_that_need_a_selection() {
    let mut subject = setup();
    subject.second_master.extend([
        vec![write(16001, 1), write(65532, 65535)],
        vec![write(16001, 1), read(16002), read(65533)],
    ]);
    prove(&subject, &selected_groups()).await;
}

#[tokio::test(start_paused = true)]
async fn the_link_and_the_module_ids() {
    prove(&setup(), &link_groups()).await;
}

#[tokio::test(start_paused = true)]
async fn events_and_time() {
    prove(&setup(), &event_and_time_groups()).await;
}

#[tokio::test(start_paused = true)]
async fn the_front_panel() {
    prove(&setup(), &panel_groups()).await;
}

#[tokio::test(start_paused = true)]
async fn resets_presets_and_test_mode() {
    prove(&control(), &commands()).await;
}

#[tokio::test(start_paused = true)]
async fn outputs_and_pulse_counters() {
    prove(&control(), &outputs()).await;
}

#[tokio::test(start_paused = true)]
async fn a_new_address_over_rs_485_on_a_meter_that_refuses_locked_writes() {
    let subject = Subject { gateway: Gateway::serial(sim::Accura3500::new()), ..setup() };
    prove(&subject, &[Case::set("rs485_settings.address=9 ct1=800")]).await;
}
