//! The Acuvim II V3 and the Acuvim-L V4.

use wattbus::{
    Model,
    sim::{self, Gateway, SimulatedDevice},
};

use crate::{
    case::{Case, Subject},
    proof::{assert_complete, prove},
};

const COUNTERS: &[&str] = &["energy.", "phase_energy."];

async fn prove_all<D: SimulatedDevice + Clone>(model: Model, device: D) {
    let subject = Subject {
        setup: "pt1=11000 pt2=110",
        watched: &["energy", "phase_energy"],
        effects: &[("clear_energy", COUNTERS), ("settings.energy_mode", COUNTERS)],
        drift: |name| if name.contains("energy.") { 1000.0 } else { 0.0 },
        ..Subject::new(model, Gateway::serial(device))
    };
    let cases = [
        Case::set("voltage_wiring=3ll pt1=33kV ct1=800 ct2=1 current_reversed.b=on")
            .gives(&["settings.ct1 = 800 A", "settings.pt1 = 33000 V"])
            .repeatable(),
        Case::set("demand_method=rolling demand_step=5min measurement_side=secondary").repeatable(),
        Case::set("clear_demand energy_mode=primary_fine ct1=800")
            .gives(&["energy.active_export = 0 Wh"])
            .repeatable(),
        Case::set("clear_energy")
            .gives(&["energy.active_import = 0 Wh", "phase_energy.active_import.b = 0 Wh"]),
        Case::set(
            "clear_max_min clear_run_time clear_alarm_records clock.time=2030-01-31T08:00:00",
        )
        .repeatable(),
    ];
    assert_complete(model, &cases);
    prove(&subject, &cases).await;
}

#[tokio::test(start_paused = true)]
async fn every_write_to_a_v3_ends_as_asked_or_names_all_that_it_changed() {
    prove_all(Model::AcuvimIIV3, sim::AcuvimIIV3::new()).await;
}

#[tokio::test(start_paused = true)]
async fn every_write_to_a_v4_ends_as_asked_or_names_all_that_it_changed() {
    prove_all(Model::AcuvimLV4, sim::AcuvimLV4::new()).await;
}

#[test]
fn sunspec_has_nothing_to_write() {
    assert_complete(Model::SunSpec, &[]);
}
