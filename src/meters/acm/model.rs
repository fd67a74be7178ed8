//! How the model is recognised, and what its map rests on.

use super::driver::{Acm, PROFILE};
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Stage},
    protocol::Span,
};

const TYPE: Span = Span::new(600, 1);
const SETTINGS: u16 = 700;

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::Shape, |probe| Box::pin(fit(probe)));
    AnyModel::of::<Acm>()
        .made_by("Rawet")
        .described_as("ACM-U, ACM-I, ACM-1P, ACM-1P4, ACM-1P3, ACM-2P, ACM-3P")
        .resting_on(&[Evidence::Manual])
        .recognised_by(rule.landmark(TYPE))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if !probe.read(TYPE).await?.has_data() || !probe.connects::<Acm>().await? {
        return Ok(Fit::No);
    }
    let id = Probe::accepted(probe.client().report_server_id().await)?;
    if matches!(id.as_deref(), Some([0x80..=0x85, ..])) {
        return Ok(Fit::Yes);
    }
    // A gateway may not pass function 11H. The limit of four registers a request identifies an ACM
    // too.
    let limit = PROFILE.max_read;
    let has_limit = probe.read(Span::new(SETTINGS, limit)).await?.is_answered()
        && !probe.read(Span::new(SETTINGS, limit + 1)).await?.is_answered();
    Ok(has_limit.into())
}
