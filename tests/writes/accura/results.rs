//! The results of single writes to the current map, and what their errors say.

use wattbus::protocol::Request;

use super::procedures::{SWITCH_ON, control, setup, write};
use crate::{
    case::{named, pairs},
    rig::{Break, Rig},
};

/// The numbers of the registers that were written, apart from locks and selections.
fn targets(writes: Vec<Request>) -> Vec<u16> {
    let number = |write| match write {
        Request::WriteRegister(address, _) | Request::WriteRegisters(address, _) => address + 1,
        other => panic!("{other}"),
    };
    writes.into_iter().map(number).filter(|it| ![12901, 12902, 16001].contains(it)).collect()
}

#[tokio::test(start_paused = true)]
async fn a_buffer_that_a_reconnect_has_emptied_is_not_applied() {
    let rig = Rig::new(&setup()).await;
    let meter = rig.meter().await;
    let changes = meter.prepare(pairs("ct1=800")).await.unwrap();
    rig.writes();
    // After the four requests of the fetch.
    rig.break_after(4, &Break::UnseenRedial);
    let error = meter.apply(&changes).await.unwrap_err();
    assert!(error.to_string().contains("so none was applied"), "{error}");
    assert_eq!((named(&error), targets(rig.writes())), (vec![], vec![16019]));
    assert_eq!([rig.get("ct1").await, rig.get("pt1").await], ["600 A", "11000 V"]);
}

#[tokio::test(start_paused = true)]
async fn a_reset_that_a_locked_meter_ignores_is_no_success() {
    let rig = Rig::new(&control()).await;
    let meter = rig.meter().await;
    let changes = meter.prepare(pairs("clear_energy")).await.unwrap();
    // After the six requests that unlock.
    rig.break_after(6, &Break::UnseenRedial);
    let error = meter.apply(&changes).await.unwrap_err();
    assert!(error.is_outcome_unknown() && error.to_string().contains("lock did not stay open"));
    assert_eq!(named(&error), ["perhaps cleared by: `clear_energy`"]);
}

#[tokio::test(start_paused = true)]
async fn a_line_that_is_lost_in_mid_write_leaves_the_meter_unlocked_and_says_so() {
    let rig = Rig::new(&setup()).await;
    let meter = rig.meter().await;
    let changes = meter.prepare(pairs("ct1=800")).await.unwrap();
    rig.break_after(10, &Break::LinkGone);
    assert_eq!(named(&meter.apply(&changes).await.unwrap_err()), ["left unlocked: `setup`"]);
    rig.repair_link();
    assert_eq!(rig.state(&setup()).await.left.len(), 1);
    rig.set("lock").await.unwrap();
    assert_eq!(rig.state(&setup()).await.left, []);
}

#[tokio::test(start_paused = true)]
async fn another_masters_selection_cannot_send_an_output_to_another_module() {
    for request in 0..16 {
        let rig = Rig::new(&control()).await;
        let meter = rig.meter().await;
        let changes = meter.prepare(pairs(SWITCH_ON)).await.unwrap();
        rig.break_after(request, &Break::SecondMaster(vec![write(16001, 1), write(16301, 1)]));
        meter.apply(&changes).await.unwrap();
        assert_eq!(rig.get("module_values.1.dio.output.1").await, "off");
        assert_eq!(rig.get("module_values.2.dio.output.1").await, "on");
    }
}

#[tokio::test(start_paused = true)]
async fn an_id_that_another_module_has_is_refused_and_two_can_be_exchanged() {
    let rig = Rig::new(&setup()).await;
    rig.writes();
    let error = rig.set("module_ids.position.1=3").await.unwrap_err();
    assert!(error.to_string().contains("cannot both have the id 3"), "{error}");
    assert_eq!(rig.writes(), []);
    rig.set("module_ids.position.1=2 module_ids.position.2=1").await.unwrap();
    assert_eq!(rig.get("modules.by_position.1.id").await, "2");
}

#[tokio::test(start_paused = true)]
async fn the_order_of_the_arguments_does_not_matter() {
    for (arguments, expected) in [
        (["module_ids.position.2=7", SWITCH_ON], &[17007, 16602][..]),
        ([SWITCH_ON, "module_settings.2.dio.output.1.reversed=on"], &[16115, 16002, 17007]),
        (["phase_energy.phase.a.apparent=5000", "clear_energy"], &[18004, 18126, 18101]),
        (["clear_max_min", "ct1=800"], &[16019, 16002, 18003]),
        (["clear_max_min", "test_mode.mode=balanced"], &[18051, 18003]),
        (["sync_demand", "demand_sync=manual"], &[16030, 16002, 18008]),
        (["dhcp_settings.enabled=on", "ct1=800"], &[16019, 16002, 13722, 13721]),
    ] {
        for [first, second] in [arguments, [arguments[1], arguments[0]]] {
            let rig = Rig::new(&setup()).await;
            rig.writes();
            rig.set(&format!("{first} {second}")).await.unwrap();
            assert_eq!(targets(rig.writes()), expected, "{first} {second}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn bounds_in_another_unit_must_be_given_and_every_module_is_checked_first() {
    let rig = Rig::new(&setup()).await;
    let output = "module_settings.3.a2d4.analog_output.1";
    rig.set(&format!("{output}.source=voltage.a {output}.high=400")).await.unwrap();
    rig.set(&format!("{output}.source=line_voltage.ab")).await.unwrap();
    rig.writes();
    let both = format!("module_settings.1.dio.input.1.reversed=on {output}.source=current.a");
    let error = rig.set(&both).await.unwrap_err();
    assert!(error.to_string().contains("has its bounds in V"), "{error}");
    assert_eq!(targets(rig.writes()), [0; 0]);
    rig.set(&format!("{both} {output}.high=400")).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_address_is_read_as_the_meter_displays_it() {
    let rig = Rig::new(&setup()).await;
    rig.set("ethernet_settings.address=192.168.001.010").await.unwrap();
    assert_eq!(rig.get("ethernet_settings.address").await, "192.168.1.10");
}
