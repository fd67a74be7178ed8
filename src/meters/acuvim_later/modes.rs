//! The ratios and modes, with a third way of counting energy.

use super::settings::{EnergyMode, Settings};
use crate::{
    Error, ErrorKind, MeterOptions, Result,
    driver::{Device, Scaling, Session, not_this_model},
    map::{Block, Factor, Layout, Linear, Scales, Words},
    meters::{
        acuvim::{
            Side, clock,
            scaling::{AcuvimScaling, ENERGY, RatioRegisters, mode, out_of_range},
        },
        acuvim_ii::CLOCK,
    },
    protocol::Span,
};

const ENERGY_MODE: u16 = 0x1019;

/// Only one source gives the address of the neutral's CT ratio. So the neutral current has no value
/// while the floats are secondary.
pub(crate) const FLOAT_NEUTRAL: Factor = Factor::new(8, "1 if primary, else no value");

/// As wide as the ranges of the Acuvim II and the Acuvim-L together.
const RATIOS: RatioRegisters = RatioRegisters { pt1: 0x1005, pt1_range: (200, 10_000_000) };

pub(crate) struct Modes {
    pub scaling: AcuvimScaling,
    energy: EnergyMode,
}

impl Modes {
    pub fn decode(words: &Words, options: &MeterOptions) -> Result<Self> {
        let ratios = RATIOS.choose(words, options)?;
        let energy = EnergyMode::from_code(words.word(ENERGY_MODE).unwrap_or(u16::MAX));
        if let EnergyMode::Other(code) = energy {
            return Err(out_of_range("the energy mode", ENERGY_MODE, code.into(), "0, 1 or 2"));
        }
        let sides = [Side::Secondary, Side::Primary];
        let wiring = Settings::layout().register("voltage_wiring")?;
        let scaling = AcuvimScaling {
            ratios,
            neutral: None,
            float_side: mode("the basic parameter mode", 0x101D, words, sides)?,
            energy_side: if energy == EnergyMode::Secondary {
                Side::Secondary
            } else {
                Side::Primary
            },
            wiring: Layout::build(vec![wiring.decode(words, 0, &Scales::default())?])?,
        };
        Ok(Self { scaling, energy })
    }

    /// Reads a block of the Acuvim II by a layout that has this model's own scales.
    pub async fn read_as<B: Block>(device: &Device<Self>, layout: &Layout) -> Result<B> {
        device.read_by(layout, &|session, _, layout| session.fetch(layout)).await
    }

    fn scales_in(&self, float_side: Side, energy: EnergyMode) -> Scales {
        let neutral = Linear::ratio(if float_side == Side::Primary { 1.0 } else { f64::NAN }, 1.0);
        let scales = |energy_side| {
            let scaling = AcuvimScaling { float_side, energy_side, ..self.scaling };
            scaling.scales().with(FLOAT_NEUTRAL, neutral)
        };
        match energy {
            EnergyMode::Secondary => scales(Side::Secondary),
            EnergyMode::PrimaryFine => scales(Side::Primary).with(ENERGY, Linear::ONE),
            _ => scales(Side::Primary),
        }
    }
}

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        const MODEL: &str = "Acuvim II V3 or Acuvim-L V4";
        let words = session.fetch_run(Span::inclusive(0x1003, 0x101D)).await;
        let words = words.map_err(|error| not_this_model(error, MODEL))?;
        // An Acuvim-L v3 has its ratios one register further up, and its clock elsewhere.
        if RatioRegisters::V3.fits(&words) {
            let hint = "the ratios lie as on an earlier generation: try acuvim-l-v3";
            RATIOS.decode(&words).map_err(|error| error.with_hint(hint))?;
            let time = clock::read(session, CLOCK).await;
            if time.map_err(|error| not_this_model(error, MODEL))?.is_none() {
                let message = format!("register {CLOCK:#06X} holds no time");
                return Err(Error::new(ErrorKind::WrongModel, message).with_hint(hint));
            }
        }
        Self::decode(&words, options)
    }

    fn scales(&self) -> Scales {
        self.scales_in(self.scaling.float_side, self.energy)
    }

    fn other_modes(&self) -> Vec<Scales> {
        let side = self.scaling.float_side;
        let energies = [EnergyMode::Primary, EnergyMode::Secondary, EnergyMode::PrimaryFine];
        let others = energies.into_iter().filter(|energy| *energy != self.energy);
        let others = others.map(|energy| self.scales_in(side, energy));
        others.chain([self.scales_in(side.other(), self.energy)]).collect()
    }
}
