//! How detection recognises the model, and which sources its map is based on.

use super::{driver::AcuvimIIV3, identity::Seller};
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    meters::acuvim::signs::{IDENTITY, RATIOS},
};

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::Identity, |probe| Box::pin(fit(probe)));
    AnyModel::of::<AcuvimIIV3>()
        .made_by("Accuenergy")
        .resting_on(&[Evidence::OtherProjects])
        .recognised_by(rule.landmark(RATIOS))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if !probe.read(RATIOS).await?.has_data()
        || Seller::of(probe.read(IDENTITY).await?.words()) == Seller::Unknown
    {
        return Ok(Fit::No);
    }
    Ok(if probe.connects::<AcuvimIIV3>().await? { Fit::Yes } else { Fit::Refused })
}
