//! How detection recognises the model, and which sources its map is based on.

use super::driver::AcuvimLV3;
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    meters::acuvim::signs::{RATIOS, fit_while_blank, has_currents},
};

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::Shape, |probe| Box::pin(fit(probe)));
    AnyModel::of::<AcuvimLV3>()
        .made_by("Accuenergy")
        .resting_on(&[Evidence::Manual])
        .recognised_by(rule.landmark(RATIOS))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if !probe.read(RATIOS).await?.has_data() {
        return Ok(Fit::No);
    }
    match probe.connects::<AcuvimLV3>().await? && has_currents::<AcuvimLV3>(probe).await? {
        true => Ok(Fit::Yes),
        false => fit_while_blank(probe).await,
    }
}
