//! The old map by name.

use super::{
    commands::*,
    driver::{Accura3500Old, PROFILE},
    io::AnalogOutputs,
    settings::Module,
};
use crate::driver::{Catalog, Edit, Topic, assigned_states};

crate::impl_meter!(Accura3500Old, catalog);

fn catalog() -> Catalog<Accura3500Old> {
    Catalog::<Accura3500Old>::new("accura-3500-old", &PROFILE)
        .details(|meter| Box::pin(meter.details()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("energy", |meter| Box::pin(meter.energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("demand", |meter| Box::pin(meter.demand()))
        .block("max_min", |meter| Box::pin(meter.max_min()))
        .block("harmonics", |meter| Box::pin(meter.harmonics()))
        .block("phasors", |meter| Box::pin(meter.phasors()))
        .block("dio_inputs", |meter| Box::pin(meter.dio_inputs()))
        .block("dio_outputs", |meter| Box::pin(meter.dio_outputs()))
        .written_by(|meter, given| {
            Box::pin(async move { meter.switch(Module::Dio, &assigned_states(&given)).await })
        })
        .block("digital_inputs", |meter| Box::pin(meter.digital_inputs()))
        .block("digital_outputs", |meter| Box::pin(meter.digital_outputs()))
        .written_by(|meter, given| {
            Box::pin(async move { meter.switch(Module::Do, &assigned_states(&given)).await })
        })
        .block("analog_inputs", |meter| Box::pin(meter.analog_inputs()))
        .block("analog_outputs", |meter| Box::pin(meter.analog_outputs()))
        .updated_by(|meter, edit: Edit<AnalogOutputs>| {
            Box::pin(meter.update_module("analog_outputs", Module::Ao, edit))
        })
        .block("short_block", |meter| Box::pin(meter.short_block()))
        .block("information", |meter| Box::pin(meter.information()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .settings(
            "dio_output_settings",
            |meter| Box::pin(meter.dio_output_settings()),
            |meter, edit| Box::pin(meter.update_dio_output_settings(edit)),
        )
        .settings(
            "digital_output_settings",
            |meter| Box::pin(meter.digital_output_settings()),
            |meter, edit| Box::pin(meter.update_digital_output_settings(edit)),
        )
        .block("waveform", |meter| Box::pin(meter.capture()))
        .about(Topic::Records)
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(CLEAR_ACTIVE_ENERGY, |meter| Box::pin(meter.clear_active_energy()))
        .command(CLEAR_REACTIVE_ENERGY, |meter| Box::pin(meter.clear_reactive_energy()))
        .command(CLEAR_APPARENT_ENERGY, |meter| Box::pin(meter.clear_apparent_energy()))
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_PEAK_DEMAND, |meter| Box::pin(meter.clear_peak_demand()))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .written_in_order("dio_output_settings", "dio_outputs")
        .written_in_order("digital_output_settings", "digital_outputs")
}
