//! The Acuvim-L V4 by name.

use super::{
    blocks::{MAX_MIN, POWER_QUALITY},
    driver::{AcuvimLV4, PROFILE},
};
use crate::{
    driver::{AnyModel, Catalog, Evidence, Topic},
    map::{Block, Layout},
    meters::{
        acuvim_ii::{Log, log::listing},
        acuvim_l_v3::{Energy, PhaseEnergy},
    },
};

crate::impl_meter!(AcuvimLV4, catalog);

fn catalog() -> Catalog<AcuvimLV4> {
    let log_settings = listing::settings_layout().read_only();
    let log_settings = log_settings.registers().iter().filter(|it| !listing::is_timer(it.name()));
    let catalog = Catalog::<AcuvimLV4>::new("acuvim-l-v4", &PROFILE)
        .logs(3, |meter, number, from| {
            Box::pin(meter.download_log(Log::ALL[usize::from(number) - 1], from))
        })
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .listing("energy", &Energy::layout().read_only(), |meter| {
            Box::pin(async { Ok(meter.energy().await?.readings()) })
        })
        .listing("phase_energy", &PhaseEnergy::layout().read_only(), |meter| {
            Box::pin(async { Ok(meter.phase_energy().await?.readings()) })
        })
        .listing("power_quality", &POWER_QUALITY, |meter| {
            Box::pin(async { Ok(meter.power_quality().await?.readings()) })
        })
        .listing("max_min", &MAX_MIN, |meter| {
            Box::pin(async { Ok(meter.max_min().await?.readings()) })
        });
    AcuvimLV4::shared_blocks(catalog)
        .listing("log_status", &listing::status_layout(), |meter| Box::pin(meter.list_log_status()))
        .listing("log_settings", &log_settings.cloned().collect::<Layout>(), |meter| {
            Box::pin(meter.list_log_settings())
        })
        .about(Topic::Settings)
        .overlay()
}

/// Detection has no rule for this model, since no identity register is known.
pub(crate) fn model() -> AnyModel {
    AnyModel::of::<AcuvimLV4>().made_by("Accuenergy").resting_on(&[Evidence::OtherProjects])
}
