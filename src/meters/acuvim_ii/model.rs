//! How detection recognises the model, and which sources its map is based on.

use super::{driver::AcuvimII, settings::Settings};
use crate::{
    Result,
    driver::{AnyModel, Evidence, Fit, Probe, Recognition, Reply, Stage},
    map::{Block, Scales, Words},
    meters::acuvim::signs::{II_VALUES, L_VALUES, RATIOS, fit_while_blank},
    protocol::Span,
};

/// From the pulse constants to the demand method.
const SETTINGS: Span = Span::inclusive(0x100A, 0x100E);

pub(crate) fn model() -> AnyModel {
    let rule = Recognition::new(Stage::Shape, |probe| Box::pin(fit(probe)));
    AnyModel::of::<AcuvimII>()
        .made_by("Accuenergy")
        .resting_on(&[Evidence::Manual, Evidence::Captures])
        .recognised_by(rule.landmark(RATIOS))
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    if !probe.read(RATIOS).await?.has_data() {
        return Ok(Fit::No);
    }
    match probe.connects::<AcuvimII>().await? && is_ii_rather_than_v4(probe).await? {
        true => Ok(Fit::Yes),
        false => fit_while_blank(probe).await,
    }
}

/// The Acuvim-L V4 has its ratios at the II's addresses, so the II's driver can connect to it.
async fn is_ii_rather_than_v4(probe: &mut Probe) -> Result<bool> {
    let own = probe.read(II_VALUES).await?;
    if !own.is_answered() {
        return Ok(false);
    }
    match probe.read(L_VALUES).await? {
        Reply::Refused => Ok(true),
        other if other.has_data() => Ok(false),
        _ if own.has_data() => Ok(true),
        // A new meter with no voltage: only its settings can show the model.
        _ => has_settings_of_ii(probe).await,
    }
}

async fn has_settings_of_ii(probe: &mut Probe) -> Result<bool> {
    let Reply::Words(words) = probe.read(SETTINGS).await? else {
        return Ok(false);
    };
    let words = Words::from_run(SETTINGS.address, words);
    let registers = Settings::layout().registers().iter();
    Ok(registers.filter(|register| SETTINGS.contains(register.span())).all(|register| {
        let value = register.decode(&words, 0, &Scales::default());
        value.and_then(|value| register.parse(&value.to_string())).is_ok()
    }))
}
