//! How the model is recognised, and what its map rests on.

use super::{
    chain::{BASES, MARKER},
    driver::SunSpec,
};
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    protocol::Span,
};

pub(crate) fn model() -> AnyModel {
    AnyModel::of::<SunSpec>()
        .made_by("various")
        .resting_on(&[Evidence::Captures, Evidence::OtherProjects])
        .recognised_by(Recognition::new(Stage::Identity, |probe| Box::pin(fit(probe))))
}

/// A chain with no meter says nothing of the device's other registers, so it is left to the others.
async fn fit(probe: &mut Probe) -> Result<Fit> {
    for base in BASES {
        if probe.read(Span::new(base, 2)).await?.words() == MARKER {
            return Ok(probe.connects::<SunSpec>().await?.into());
        }
    }
    Ok(Fit::No)
}
