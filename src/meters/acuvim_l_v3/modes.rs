//! The ratios and modes, and telling this generation from the others by them.

use std::sync::Mutex;

use super::{
    measurements::Measurements,
    settings::{CLOCK, ENERGY_SIDE, Settings},
};
use crate::{
    MeterOptions, Result,
    driver::{Scaling, Session, is_refusal, not_this_model},
    map::{Block, Layout, Linear, Scales, Words},
    meters::acuvim::{
        Side, clock,
        scaling::{AcuvimScaling, RatioRegisters, current_ratings, mode},
        shared::confirm_by_load_nature,
    },
    protocol::Span,
};

const OTHERS: &str = "an Acuvim-L V4 (`acuvim-l-v4`), or an Acuvim II";

pub(super) struct Modes {
    pub scaling: AcuvimScaling,
    /// The basic measurements that this variant has refused since the modes were read.
    pub refused: Mutex<Vec<Span>>,
}

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        let words = session.fetch_run(Span::inclusive(0x1004, ENERGY_SIDE)).await;
        let words = words.map_err(|error| not_this_model(error, "Acuvim-L v3"))?;
        if RatioRegisters::V4.fits(&words) || RatioRegisters::ACUVIM_II.fits(&words) {
            // Check this even if the caller gave ratios: on those models the energy mode has another
            // address too.
            RatioRegisters::V3.decode(&words).map_err(|error| {
                error.with_hint(format!(
                    "PT1 lies at 0x1005, so this is another generation: {OTHERS}"
                ))
            })?;
            confirm_generation(session).await?;
        }
        Ok(Self { scaling: decode_scaling(&words, options)?, refused: Mutex::default() })
    }

    fn scales(&self) -> Scales {
        self.scaling.scales()
    }

    fn other_modes(&self) -> Vec<Scales> {
        self.scaling.other_modes()
    }
}

/// Confirms a v3 whose ratios are also valid at another generation's addresses. The clock is read
/// first, since a KL has no load nature.
async fn confirm_generation(session: &Session) -> Result<()> {
    match clock::read(session, CLOCK).await {
        Ok(Some(_)) => Ok(()),
        Err(error) if !is_refusal(&error) => Err(error),
        _ => {
            let load_nature = Measurements::layout().register("load_nature")?.span().address;
            confirm_by_load_nature(session, load_nature, OTHERS).await
        }
    }
}

pub(crate) fn decode_scaling(words: &Words, options: &MeterOptions) -> Result<AcuvimScaling> {
    let ratios = RatioRegisters::V3.choose(words, options)?;
    let is_measured = mode("the neutral current's mode", 0x100D, words, [false, true])?;
    let neutral = match is_measured.then(|| current_ratings(["CTN1", "CTN2"], 0x100B, words)) {
        None => None,
        Some(Ok((primary, secondary))) => Some(Linear::ratio(primary, secondary)),
        // The caller's ratios do not include the neutral's. Only the neutral current has no value.
        Some(Err(_)) if options.given_ratios().is_some() => Some(Linear::ratio(f64::NAN, 1.0)),
        Some(Err(error)) => return Err(error),
    };
    let wiring =
        Settings::layout().register("voltage_wiring")?.decode(words, 0, &Scales::default())?;
    Ok(AcuvimScaling {
        ratios,
        neutral,
        float_side: Side::Primary,
        energy_side: mode("the energy mode", ENERGY_SIDE, words, [Side::Primary, Side::Secondary])?,
        wiring: Layout::build(vec![wiring])?,
    })
}
