//! What a converter makes of its load, by the settings that are in force.
//!
//! A quantity goes by its index: the distance of its raw register from the first.

use crate::{
    meters::acm::{
        ConverterType::{self, *},
        Inputs, RangeErrors, Settings,
        measurements::SCALED,
    },
    sim::mains::Moment,
};

/// The raw value at 100% of a rating.
const FULL_SCALE: f64 = 10_000.0;

#[derive(Debug, Clone)]
pub(super) struct Measuring {
    pub converter_type: ConverterType,
    pub swaps_words: bool,
    /// A bit for each quantity that is both possible and selected.
    measured: u32,
    /// The ratings, on the primary side.
    volts: f64,
    amperes: f64,
}

impl Measuring {
    /// Measures nothing until it is configured.
    pub fn new(converter_type: ConverterType) -> Self {
        Self { converter_type, swaps_words: false, measured: 0, volts: 0.0, amperes: 0.0 }
    }

    pub fn configure(&mut self, settings: &Settings) {
        if matches!(self.converter_type, SinglePhase | BalancedFourWire) {
            self.converter_type =
                if settings.balanced_four_wire { BalancedFourWire } else { SinglePhase };
        }
        let selected =
            u32::from(settings.selection2.bits()) << 16 | u32::from(settings.selection1.bits());
        self.measured = self.converter_type.quantities() & selected;
        self.swaps_words = settings.swap_words;
        self.volts =
            if settings.voltage_transformer { settings.pt1.0 } else { settings.rated_voltage.0 };
        self.amperes = match settings.current_transformer {
            true => settings.rated_current.0 * settings.ct1.0 / settings.ct2.0,
            false => settings.rated_current.0,
        };
    }

    pub fn has_neutral(&self) -> bool {
        !matches!(self.converter_type, BalancedThreeWire | ThreeWire)
    }

    /// What one count of the raw register stands for.
    pub fn scal(&self, index: usize) -> f64 {
        let network = match self.converter_type {
            BalancedThreeWire | ThreeWire => 3_f64.sqrt(),
            BalancedFourWire | FourWire => 3.0,
            _ => 1.0,
        };
        match index {
            0..6 => self.volts / FULL_SCALE,
            6..10 => self.amperes / FULL_SCALE,
            10 | 14 => network * self.volts * self.amperes / FULL_SCALE,
            11..SCALED => self.volts * self.amperes / FULL_SCALE,
            SCALED..22 => 0.01,
            22..26 => 0.0001,
            _ => 0.001,
        }
    }

    /// The raw register, which is 0 for a quantity that is not measured.
    pub fn raw(&self, index: usize, now: &Moment) -> u16 {
        let counts = (self.value(index, now) / self.scal(index)).round();
        match index {
            _ if !self.measures(index) => 0,
            10..26 => counts as i16 as u16,
            _ => counts as u16,
        }
    }

    /// The inputs that keep it from giving a quantity.
    pub fn range_errors(&self, index: usize, now: &Moment) -> RangeErrors {
        let fitted = match self.measures(index) {
            true => Inputs::from_bits_truncate(self.converter_type.quantities() as u16),
            false => Inputs::empty(),
        };
        let load = |input: &Inputs| {
            let index = input.bits().trailing_zeros() as usize;
            self.value(index, now) / self.scal(index) / FULL_SCALE
        };
        let over = (fitted & Inputs::behind(index)).iter().filter(|input| load(input) > 1.2);
        let under = (fitted & Inputs::needed_for(index)).iter().filter(|input| load(input) < 0.1);
        RangeErrors { over: over.collect(), under: under.collect() }
    }

    fn measures(&self, index: usize) -> bool {
        self.measured >> index & 1 == 1
    }

    /// A converter with one system is on phase A.
    fn value(&self, index: usize, now: &Moment) -> f64 {
        let phase = |first: usize| (index - first).saturating_sub(1);
        let total = |phases: [f64; 3]| match self.converter_type {
            ThreeWire | FourWire => phases.iter().sum(),
            BalancedThreeWire | BalancedFourWire => 3.0 * phases[0],
            _ => phases[0],
        };
        match index {
            0 if !self.has_neutral() => now.line_voltage()[0],
            0..4 => now.voltage[phase(0)],
            4..6 => now.line_voltage()[index - 4],
            6..10 => now.current[phase(6)],
            10 => total(now.active()),
            11..14 => now.active()[phase(10)],
            14 => total(now.reactive()),
            15..18 => now.reactive()[phase(14)],
            18..22 => (now.lag[phase(18)] + 180.0).rem_euclid(360.0) - 180.0,
            22..26 => now.lag[phase(22)].to_radians().cos(),
            _ => now.frequency,
        }
    }
}
