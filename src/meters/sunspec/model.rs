//! How the model is detected, and what its map was checked against.

use super::{
    chain::{ACUREV_BASE, BASES, MARKER},
    driver::SunSpec,
};
use crate::{
    Result,
    codec::decode_text,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    protocol::Span,
};

pub(crate) fn model() -> AnyModel {
    AnyModel::of::<SunSpec>()
        .made_by("various")
        .described_as(
            "SunSpec meters, such as those of SolarEdge, Kostal, TQ, Veris, Elkor, AcuRev",
        )
        .resting_on(&[Evidence::Captures, Evidence::OtherProjects])
        .recognised_by(Recognition::new(Stage::Identity, |probe| Box::pin(fit(probe))))
}

/// A device whose chain has no meter is not refused, since another model may fit its other registers.
async fn fit(probe: &mut Probe) -> Result<Fit> {
    for base in BASES {
        if base == ACUREV_BASE && probe.has_match() {
            continue;
        }
        if probe.read(Span::new(base, 2)).await?.words() == MARKER {
            let fits = !is_acuvim(probe, base).await? && probe.connects::<SunSpec>().await?;
            return Ok(fits.into());
        }
    }
    Ok(Fit::No)
}

/// An Acuvim II has a SunSpec block beside its own map. Its own driver reads much more.
async fn is_acuvim(probe: &mut Probe, base: u16) -> Result<bool> {
    const RATIOS: Span = Span::new(0x1005, 4);
    const MODEL_NAME: Span = Span::new(50_020, 5);
    Ok(base == 50_000
        && probe.read(RATIOS).await?.has_data()
        && decode_text(probe.read(MODEL_NAME).await?.words()).starts_with("Acuvim II"))
}
