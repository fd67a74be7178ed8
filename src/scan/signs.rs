//! What marks each model: its driver's own checks, and what those cannot see.

use super::{Detection, probe::*};
use crate::{
    Model, Result,
    map::{Block, Scales, Words},
    meters::{accura_3500::reg, acuvim::scaling::RatioRegisters, acuvim_ii},
    protocol::Span,
};

/// The product, the basic module and the extension module, each with its serial number.
const OLD_ACCURA_PARTS: Span = Span::new(reg(1), 7);
/// The unit id and the wiring.
const OLD_ACCURA_SETUP: Span = Span::new(reg(51), 2);

/// Floats and energy.
const ACUVIM_II_VALUES: Span = Span::inclusive(0x4000, 0x4059);
/// From the pulse constants to the demand method.
const ACUVIM_II_SETTINGS: Span = Span::inclusive(0x100A, 0x100E);
/// The floats of an Acuvim-L v3, which the V4 keeps.
const ACUVIM_L_VALUES: Span = Span::inclusive(0x2180, 0x21C5);
/// The ratios, wherever the II, the v3 or the V4 has them.
const EITHER_RATIOS: Span = Span::inclusive(0x1005, 0x100A);

const ACM_SETTINGS: u16 = 700;

/// `None` once an Accura is ruled out.
pub(super) async fn accura(probe: &mut Probe) -> Result<Option<Detection>> {
    let has_new_id = probe.read(ACCURA_PRODUCT).await?.words() == [3500];
    if has_new_id && connects(probe, Model::Accura3500).await? {
        return Ok(Some(Detection::Model(Model::Accura3500)));
    }
    // At address 0, another device may well have 3500 for 350.0 V.
    let has_old_id = matches!(probe.read(OLD_ACCURA_PRODUCT).await?.words(), [3500 | 3501]);
    if has_old_id && connects(probe, Model::Accura3500Old).await? {
        let parts = probe.read(OLD_ACCURA_PARTS).await?;
        let setup = probe.read(OLD_ACCURA_SETUP).await?;
        if matches!(parts.words(), [_, _, _, 0 | 3501 | 3551, _, _, 0 | 3502..=3505])
            && matches!(setup.words(), [1..=247, 0..=3])
        {
            return Ok(Some(Detection::Model(Model::Accura3500Old)));
        }
    }
    Ok((has_new_id || has_old_id).then_some(Detection::Unknown))
}

/// These two keep their settings at the same addresses, one register apart.
pub(super) async fn acuvim_ii_or_v3(probe: &mut Probe) -> Result<Vec<Model>> {
    let mut models = Vec::new();
    if !probe.read(ACUVIM_RATIOS).await?.has_data() {
        return Ok(models);
    }
    if connects(probe, Model::AcuvimII).await? && is_ii_rather_than_v4(probe).await? {
        models.push(Model::AcuvimII);
    }
    if connects(probe, Model::AcuvimLV3).await? && has_currents(probe, Model::AcuvimLV3).await? {
        models.push(Model::AcuvimLV3);
    }
    if models.is_empty() && could_be_either(probe).await? {
        models = vec![Model::AcuvimII, Model::AcuvimLV3];
    }
    Ok(models)
}

/// The Acuvim-L V4 has its ratios where the II does, so it can pass the II's driver.
async fn is_ii_rather_than_v4(probe: &mut Probe) -> Result<bool> {
    let own = probe.read(ACUVIM_II_VALUES).await?;
    if !own.is_answered() {
        return Ok(false);
    }
    match probe.read(ACUVIM_L_VALUES).await? {
        Reply::Refused => Ok(true),
        other if other.has_data() => Ok(false),
        _ if own.has_data() => Ok(true),
        // A new meter with no voltage: only its settings are left to go by.
        _ => has_settings_of_ii(probe).await,
    }
}

async fn has_settings_of_ii(probe: &mut Probe) -> Result<bool> {
    let Reply::Words(words) = probe.read(ACUVIM_II_SETTINGS).await? else {
        return Ok(false);
    };
    let words = Words::from_run(ACUVIM_II_SETTINGS.address, words);
    let registers = acuvim_ii::Settings::layout().registers().iter();
    Ok(registers.filter(|register| ACUVIM_II_SETTINGS.contains(register.span())).all(|register| {
        let value = register.decode(&words, 0, &Scales::default());
        value.and_then(|value| register.parse(&value.to_string())).is_ok()
    }))
}

/// Whether the ratios make sense both ways, and both blocks of floats hold only zeros.
async fn could_be_either(probe: &mut Probe) -> Result<bool> {
    let Reply::Words(words) = probe.read(EITHER_RATIOS).await? else {
        return Ok(false);
    };
    let words = Words::from_run(EITHER_RATIOS.address, words);
    let is_blank = |reply: Reply| reply.is_answered() && !reply.has_data();
    Ok(RatioRegisters::ACUVIM_II.fits(&words)
        && RatioRegisters::V3.fits(&words)
        && is_blank(probe.read(ACUVIM_II_VALUES).await?)
        && is_blank(probe.read(ACUVIM_L_VALUES).await?))
}

pub(super) async fn is_legacy(probe: &mut Probe) -> Result<bool> {
    Ok(probe.read(LEGACY_RATIOS).await?.has_data()
        && connects(probe, Model::AcuvimLLegacy).await?
        && has_currents(probe, Model::AcuvimLLegacy).await?)
}

/// This may send function 11H, so an Accura must have been ruled out.
pub(super) async fn is_acm(probe: &mut Probe) -> Result<bool> {
    if !probe.read(ACM_TYPE).await?.has_data() || !connects(probe, Model::Acm).await? {
        return Ok(false);
    }
    let id = if_accepted(probe.client.report_server_id().await)?;
    if matches!(id.as_deref(), Some([0x80..=0x85, ..])) {
        return Ok(true);
    }
    // A gateway may keep function 11H from it. Its limit on a request is as telling.
    let limit = Model::Acm.map().profile().max_read;
    Ok(probe.read(Span::new(ACM_SETTINGS, limit)).await?.is_answered()
        && !probe.read(Span::new(ACM_SETTINGS, limit + 1)).await?.is_answered())
}

async fn connects(probe: &Probe, model: Model) -> Result<bool> {
    Ok(if_accepted(model.connect(probe.client.clone()).await)?.is_some())
}

/// Every variant measures current. What it reads does not matter.
async fn has_currents(probe: &mut Probe, model: Model) -> Result<bool> {
    let current = model.map().register("measurements.current.a")?;
    Ok(probe.read(current.span()).await?.is_answered())
}
