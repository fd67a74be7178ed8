//! The old map, which has no locks and no selections.

use wattbus::{
    Model,
    meters::accura_3500_old::Module,
    protocol::Request,
    sim::{self, Gateway},
};

use crate::{
    case::{Case, Subject, named, pairs},
    proof::{assert_complete, prove},
    rig::{Break, Rig},
};

fn subject(extension: Module) -> Subject<sim::Accura3500Old> {
    let device = sim::Accura3500Old::new().with_modules(Module::Dio, extension);
    Subject {
        effects: &[
            ("energy.active_import", &["energy.active_"]),
            ("clear_energy", &["energy."]),
            ("clear_active_energy", &["energy.active_"]),
            ("clear_reactive_energy", &["energy.reactive_"]),
            ("clear_apparent_energy", &["energy.apparent"]),
        ],
        drift: |name| match name.split('.').next() {
            Some("energy") => 2500.0,
            Some("analog_outputs") => 4e-6,
            _ => 0.0,
        },
        second_master: vec![vec![Request::WriteRegister(607, 0x00FF)]],
        ..Subject::new(Model::Accura3500Old, Gateway::serial(device))
    }
}

#[tokio::test(start_paused = true)]
async fn every_write_ends_as_asked_or_names_all_that_it_changed() {
    let with_do = [
        Case::set("address=5 ct_ratio=160 demand_window=5min"),
        Case::set("baud=19200 pt_ratio=100"),
        Case::set("energy.active_import=500MWh energy.apparent=600MVAh").repeatable(),
        Case::set("energy.active_import=5MWh clear_energy")
            .gives(&["energy.active_import = 5000000 Wh", "energy.apparent = 0 VAh"]),
        Case::set("clear_active_energy clear_reactive_energy clear_apparent_energy"),
        Case::set("clear_demand clear_peak_demand clear_max_min"),
        Case::set("dio_outputs.output.1=on dio_outputs.output.2=on").repeatable(),
        Case::set("digital_outputs.output.6=on dio_output_settings.output.2.mode=pulse"),
        Case::set(
            "digital_output_settings.output.1.mode=pulse digital_output_settings.output.6.pulse_width=2",
        ),
    ];
    let with_ao = [Case::set("analog_outputs.output.1=20mA analog_outputs.output.6=12mA")];
    assert_complete(Model::Accura3500Old, &[&with_do[..], &with_ao].concat());
    prove(&subject(Module::Do), &with_do).await;
    prove(&subject(Module::Ao), &with_ao).await;
}

#[tokio::test(start_paused = true)]
async fn every_output_is_checked_before_the_first_is_switched() {
    let rig = Rig::new(&subject(Module::Di)).await;
    let error = rig.set("dio_outputs.output.1=on digital_outputs.output.1=on").await.unwrap_err();
    assert!(error.to_string().contains("has no `do` module"), "{error}");

    let meter = rig.meter().await;
    let both =
        meter.prepare(pairs("dio_outputs.output.1=on dio_outputs.output.2=on")).await.unwrap();
    // The modules and the mode of output 1 are read first.
    rig.break_after(2, &Break::Refused);
    assert_eq!(meter.apply(&both).await.unwrap_err().changed(), []);
    assert_eq!(rig.writes(), []);

    rig.break_after(5, &Break::Refused);
    let error = meter.apply(&both).await.unwrap_err();
    assert_eq!(named(&error), ["already written: `dio_outputs.output.1`"]);
}

#[tokio::test(start_paused = true)]
async fn an_output_is_set_up_before_it_is_switched() {
    let rig = Rig::new(&subject(Module::Di)).await;
    rig.set("dio_outputs.output.1=on dio_output_settings.output.1.mode=pulse").await.unwrap();
    let write = |number: u16, word| Request::WriteRegisters(number - 1, vec![word]);
    assert_eq!(rig.writes(), [write(1210, 1), write(1209, 0x00FF)]);
}
