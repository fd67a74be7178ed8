//! The `wattbus` command on an Accura behind a gateway.

#![cfg(all(unix, feature = "cli"))]

#[allow(dead_code)]
#[path = "cli/support.rs"]
mod site;

use site::{Site, reading};
use wattbus::{
    meters::accura_3500::{EventKind, EventState, ModuleType, TestMode},
    protocol::Request,
    sim::{self, Answer, Context, Gateway, SimulatedDevice},
};

/// Runs a command on the meter, with its output in JSON.
async fn run(site: &Site, command: &str, arguments: &str) -> site::Ended {
    site.run(&format!("{command} URL --meter accura-3500 --format json {arguments}")).await
}

async fn value(site: &Site, name: &str) -> serde_json::Value {
    reading(&run(site, "get", name).await.json(), name)["value"].clone()
}

/// A gateway on which something happens just before the first write to one register.
struct Ambush(Gateway<sim::Accura3500>, u16, Option<fn(&mut Gateway<sim::Accura3500>)>);

impl SimulatedDevice for Ambush {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if matches!(request, Request::WriteRegister(address, _) if address + 1 == self.1) {
            self.2.take().into_iter().for_each(|ambush| ambush(&mut self.0));
        }
        self.0.answer(request, context)
    }
}

async fn ambushed(number: u16, ambush: fn(&mut Gateway<sim::Accura3500>)) -> Site {
    let meter = sim::Accura3500::new().with_module(2, ModuleType::Dio).ignoring_locked_writes();
    Site::with(Ambush(Gateway::new(meter), number, Some(ambush))).await.0
}

#[tokio::test]
async fn a_reconnect_zeroes_nothing_and_hides_nothing() {
    let redial = |gateway: &mut Gateway<_>| gateway.redial_after(0);
    let site = ambushed(12901, redial).await;
    run(&site, "set", "ct1=800").await.says(1, "so none was applied");
    assert_eq!(
        [value(&site, "settings.ct1").await, value(&site, "settings.pt1").await],
        [600.0, 400.0]
    );

    let site = ambushed(12902, redial).await;
    run(&site, "set", "--yes phase_energy.phase.a.apparent=5").await.says(1, "so none was applied");
    assert!(value(&site, "phase_energy.phase.b.apparent").await.as_f64() > Some(17e6));

    let site = ambushed(18004, redial).await;
    run(&site, "set", "--yes clear_energy").await.says(1, "perhaps cleared by: `clear_energy`");
}

#[tokio::test]
async fn an_output_is_switched_on_its_own_module_whatever_another_master_selects() {
    let select =
        |gateway: &mut Gateway<_>| gateway.interpose_after(0, [Request::WriteRegister(16300, 1)]);
    let site = ambushed(17007, select).await;
    let switch =
        "set_digital_output.module=2 set_digital_output.channel=1 set_digital_output.on=on";
    run(&site, "set", switch).await.ok();
    assert_eq!(value(&site, "module_values.1.dio.output.1").await, false);
    assert_eq!(value(&site, "module_values.2.dio.output.1").await, true);
    run(&site, "set", "module_ids.position.1=3").await.says(2, "cannot both have the id 3");
}

/// A meter on RS-485 that is out of reach once its serial settings have been applied.
struct Retuned(Gateway<sim::Accura3500>, bool);

impl SimulatedDevice for Retuned {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if self.1 {
            return Answer::Refuse(wattbus::Exception::GatewayNoResponse);
        }
        self.1 = *request == Request::WriteRegister(13700, 1);
        self.0.answer(request, context)
    }
}

#[tokio::test]
async fn a_new_baud_rate_over_rs_485_says_that_the_meter_is_left_unlocked() {
    let (site, device) = Site::with(Retuned(Gateway::serial(sim::Accura3500::new()), false)).await;
    let ended = run(&site, "set", "--yes rs485_settings.baud=9600").await;
    ended.says(1, "left unlocked: `setup`");
    ended.says(1, "already written: `rs485_settings.baud`");

    device.with(|device| device.1 = false);
    assert!(device.with(|device| device.0.device().is_unlocked()));
    run(&site, "set", "lock").await.ok();
    assert!(!device.with(|device| device.0.device().is_unlocked()));
}

#[tokio::test]
async fn test_mode_is_refused_unless_it_is_accepted_and_can_be_switched_off() {
    let (site, device) = Site::with(sim::Accura3500::new()).await;
    device.with_context(|device, context| device.set_test_mode(TestMode::Balanced, context));
    run(&site, "read", "").await.only_says(1, "test mode `balanced`");
    assert_eq!(
        reading(&run(&site, "read", "--accept-test-mode").await.json(), "voltage.a")["value"],
        220.0
    );
    run(&site, "set", "test_mode.mode=off").await.ok();
    run(&site, "read", "").await.ok();
}

#[tokio::test]
async fn several_names_come_from_one_interval() {
    let (site, _) = Site::with(sim::Accura3500::new().with_telltale_values()).await;
    let report =
        run(&site, "get", "measurements.voltage interval.index trends.voltage").await.json();
    let number = |name| reading(&report, name)["value"].as_f64().unwrap();
    let expected = number("interval.index") + 1.0;
    assert_eq!([number("measurements.voltage.a"), number("trends.voltage.c.1")], [expected; 2]);
}

#[tokio::test]
async fn a_pick_up_is_printed_with_its_raw_words() {
    let (site, device) = Site::with(sim::Accura3500::new().with_events_from(0)).await;
    device.with_context(|device, context| {
        device.raise_event(EventKind::Blackout, EventState::PickUp, &[0x4366, 7], context);
    });
    let event = run(&site, "events", "").await.json();
    let words =
        ["words.1", "words.2", "words.60"].map(|name| reading(&event, name)["value"].clone());
    assert_eq!(words, [0x4366, 7, 0]);
}
