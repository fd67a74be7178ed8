//! How detection recognises the model, and which sources its map is based on.

use super::driver::AcuvimLLegacy;
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    meters::acuvim::signs::has_currents,
    protocol::Span,
};

const RATIOS: Span = Span::new(0x0105, 4);

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::Shape, |probe| Box::pin(fit(probe)));
    AnyModel::of::<AcuvimLLegacy>()
        .made_by("Accuenergy")
        .resting_on(&[Evidence::Manual])
        .recognised_by(rule.landmark(RATIOS))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    let fits = probe.read(RATIOS).await?.has_data()
        && probe.connects::<AcuvimLLegacy>().await?
        && has_currents::<AcuvimLLegacy>(probe).await?;
    Ok(fits.into())
}
