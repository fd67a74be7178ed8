//! The legacy Acuvim-L.

use wattbus::{
    ChangeKind, Changed, Model,
    protocol::Request,
    sim::{self, Gateway},
};

use crate::{
    case::{Case, Subject, named, word},
    proof::{assert_complete, prove},
    rig::{Break, Rig},
};

const CLEAR_ENERGY_ENABLE: u16 = 0x010E;

fn subject() -> Subject<sim::AcuvimLLegacy> {
    Subject {
        setup: "pt1=11000 pt2=110",
        watched: &["status", "max_min"],
        effects: &[
            ("clear_energy", &["energy."]),
            ("clear_run_time", &["status.run_time"]),
            ("clear_max_min", &["max_min."]),
        ],
        drift: |name| match name.split('.').next() {
            Some("energy") => 1000.0,
            Some("status") => 0.2,
            Some("max_min") => 5000.0,
            _ => 0.0,
        },
        left: |device, context| match word(device, context, CLEAR_ENERGY_ENABLE) {
            1 => vec![Changed::new("clear_energy", ChangeKind::LeftEnabled)],
            _ => Vec::new(),
        },
        second_master: vec![vec![Request::WriteRegisters(CLEAR_ENERGY_ENABLE, vec![0])]],
        ..Subject::new(Model::AcuvimLLegacy, Gateway::serial(sim::AcuvimLLegacy::new()))
    }
}

#[tokio::test(start_paused = true)]
async fn every_write_ends_as_asked_or_names_all_that_it_changed() {
    let cases = [
        Case::set("address=5 password=7 ct1=800 backlight=5min").gives(&["settings.ct1 = 800 A"]),
        Case::set("energy.active_import=5MWh energy.apparent=6MVAh ct1=800").repeatable(),
        Case::set("clear_energy").gives(&["energy.active_import = 0 Wh"]),
        Case::set("energy.active_import=5MWh clear_energy")
            .gives(&["energy.active_import = 5000000 Wh", "energy.apparent = 0 VAh"]),
        Case::set("clear_run_time clear_max_min").gives(&["status.run_time = 0 h"]),
    ];
    assert_complete(Model::AcuvimLLegacy, &cases);
    prove(&subject(), &cases).await;
}

#[tokio::test(start_paused = true)]
async fn clearing_is_disabled_again_on_a_new_connection_or_said_to_be_left_enabled() {
    for (request, how, expected) in [
        (1, Break::LinkClosed, &[][..]),
        (1, Break::LinkGone, &["perhaps left enabled: `clear_energy`"]),
        (3, Break::LinkClosed, &["perhaps cleared by: `clear_energy`"]),
        (
            3,
            Break::LinkGone,
            &["left enabled: `clear_energy`", "perhaps cleared by: `clear_energy`"],
        ),
    ] {
        let rig = Rig::new(&subject()).await;
        assert_eq!(named(&rig.set_broken("clear_energy", request, how.clone()).await), expected);
        assert_eq!(rig.state(&subject()).await.left.is_empty(), how == Break::LinkClosed);
    }
}

#[tokio::test(start_paused = true)]
async fn a_preset_below_zero_or_below_half_a_count_is_refused() {
    let rig = Rig::new(&subject()).await;
    rig.writes();
    for (asked, why) in
        [("active_import=-1", "it takes 0 Wh to"), ("active_import=40", "would hold 0")]
    {
        let error = rig.set(asked).await.unwrap_err();
        assert!(error.to_string().contains(why), "{error}");
    }
    assert_eq!(rig.writes(), []);
    rig.set("active_export=60").await.unwrap();
    assert_eq!(rig.get("energy.active_export").await, "100 Wh");
}
