//! How the model is recognised, and what its map rests on.

use super::driver::Accura3500Old;
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    meters::accura_3500::numbering::reg,
    protocol::Span,
};

const PRODUCT: Span = Span::new(reg(1), 1);
/// The product, the basic module and the extension module, each with its serial number.
const PARTS: Span = Span::new(reg(1), 7);
/// The unit id and the wiring.
const SETUP: Span = Span::new(reg(51), 2);

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::First, |probe| Box::pin(fit(probe)));
    AnyModel::of::<Accura3500Old>()
        .made_by("Rootech")
        .described_as("Accura 3500, with its old register map")
        .resting_on(&[Evidence::Manual])
        .recognised_by(rule.landmark(PRODUCT))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if !matches!(probe.read(PRODUCT).await?.words(), [3500 | 3501]) {
        return Ok(Fit::No);
    }
    // At address 0, another device may well have 3500 for 350.0 V.
    let fits = probe.connects::<Accura3500Old>().await?
        && matches!(
            probe.read(PARTS).await?.words(),
            [_, _, _, 0 | 3501 | 3551, _, _, 0 | 3502..=3505]
        )
        && matches!(probe.read(SETUP).await?.words(), [1..=247, 0..=3]);
    Ok(if fits { Fit::Yes } else { Fit::Refused })
}
