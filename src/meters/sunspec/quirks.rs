//! The ways in which some makers' meters differ from the SunSpec standard.

use super::blocks::{Information, Measurements};
use crate::{map::Words, protocol::Span};

/// The offsets of the counters in an integer model: active, apparent and reactive energy.
const COUNTERS: [Span; 3] = [Span::new(38, 16), Span::new(55, 16), Span::new(72, 32)];

/// What the maker's name and the model's length say about a meter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Quirks {
    /// The integer model gives the power factor as a fraction, and not in percent.
    pub has_fractions: bool,
    /// Counters are signed, and export counts down from 0.
    pub has_signed_counters: bool,
    /// A counter that is not available reads 8000 0000.
    pub has_signed_sentinel: bool,
    /// The model follows the standard only up to the exponent of active energy.
    pub is_short: bool,
}

impl Quirks {
    /// A counter of another maker can really pass 2³¹, so only the maker's name can decide this.
    pub fn of_maker(common: &Information) -> Self {
        let maker = common.maker.trim().to_ascii_uppercase();
        let is_kostal = maker.starts_with("KOSTAL");
        let is_affected = is_kostal || maker.starts_with("TQ-SYSTEMS");
        let is_fixed = is_kostal
            && common.model.starts_with("KOSTAL Smart Energy Meter")
            && version(&common.version) >= (2, 6);
        Self {
            has_fractions: is_affected,
            has_signed_counters: is_affected && !is_fixed,
            has_signed_sentinel: is_affected,
            is_short: false,
        }
    }

    /// Rewrites the counters of the integer model at `address` as the standard has them.
    pub fn fix_counters(self, words: &mut Words, address: u16) {
        for offset in COUNTERS.into_iter().flat_map(|group| group.addresses().step_by(2)) {
            if let Some([high, low]) = words.get_mut(Span::new(address.saturating_add(offset), 2)) {
                let counter = match (u32::from(*high) << 16 | u32::from(*low)) as i32 {
                    i32::MIN if self.has_signed_sentinel => 0,
                    signed if self.has_signed_counters => signed.unsigned_abs(),
                    unsigned => unsigned as u32,
                };
                (*high, *low) = ((counter >> 16) as u16, counter as u16);
            }
        }
    }
}

/// The first two numbers of a version such as `2.6.0`.
fn version(text: &str) -> (u32, u32) {
    let mut numbers = text.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse().ok());
    (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0))
}

/// How a meter gives all four of its power factors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum FactorUnit {
    Percent,
    Fraction,
}

impl FactorUnit {
    /// The unit that P divided by S confirms on some phase, or on the total. `now` holds the power
    /// factors as they read in the unit `assumed`.
    pub fn shown_by(now: &Measurements, assumed: Self) -> Option<Self> {
        let factors = now.power_factor.into_iter().chain([now.power_factor_total]);
        let active = now.active_power.into_iter().chain([now.active_power_total]);
        let apparent = now.apparent_power.into_iter().chain([now.apparent_power_total]);
        let pairs = factors.zip(active.zip(apparent));
        let pairs = pairs.filter_map(|(factor, (p, s))| Some((factor?, (p?.0 / s?.0).abs())));
        // Near 0 both units agree with P / S, so such a phase shows nothing.
        let pairs: Vec<_> = pairs.filter(|(_, expected)| *expected >= 0.2).collect();
        [Self::Percent, Self::Fraction].into_iter().find(|unit| {
            let agrees = |factor: f64, expected: f64| (factor.abs() - expected).abs() < 0.1;
            pairs.iter().any(|(factor, expected)| agrees(unit.convert(*factor, assumed), *expected))
        })
    }

    /// The power factor of a meter that uses this unit, from what it reads in the unit `assumed`.
    pub fn convert(self, factor: f64, assumed: Self) -> f64 {
        let correction = match (self, assumed) {
            (Self::Fraction, Self::Percent) => 100.0,
            (Self::Percent, Self::Fraction) => 0.01,
            _ => return factor,
        };
        // Twelve decimals undo the rounding error of the multiplication.
        (factor * correction * 1e12).round() / 1e12
    }
}
