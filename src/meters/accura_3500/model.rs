//! How the model is recognised, and what its map rests on.

use super::{driver::Accura3500, numbering::reg};
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    protocol::Span,
};

const PRODUCT: Span = Span::new(reg(10_001), 1);

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::First, |probe| Box::pin(fit(probe)));
    AnyModel::of::<Accura3500>()
        .made_by("Rootech")
        .described_as("Accura 3500, with its current register map")
        .resting_on(&[Evidence::Manual])
        .recognised_by(rule.landmark(PRODUCT))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if probe.read(PRODUCT).await?.words() != [3500] {
        return Ok(Fit::No);
    }
    Ok(if probe.connects::<Accura3500>().await? { Fit::Yes } else { Fit::Refused })
}
