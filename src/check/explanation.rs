//! Searches for the wiring faults that would make a likely load show the measured lags.
//!
//! A CT on the next phase adds 120° to a lag, and a reversed CT adds 180°. So every fault moves a lag
//! by a multiple of 60°. The lags of usual loads lie within about 60°, so few sets of faults fit.

use std::ops::RangeInclusive;

use super::{
    lags::{Lags, Rotation},
    measured::{Measured, inputs, wrap},
};

/// Power factors from 0.9 leading to 0.8 lagging.
const USUAL: RangeInclusive<f64> = -25.9..=36.9;
/// The same, with room for harmonics and for the errors of transformers.
const NEARLY_USUAL: RangeInclusive<f64> = -31.0..=42.0;
/// From 0.5 leading, as filters are at night, to 0.3 lagging, as an idle motor is.
const POSSIBLE: RangeInclusive<f64> = -60.0..=72.5;
/// Electronics on standby lead by up to 85°.
const STANDBY: RangeInclusive<f64> = -87.0..=0.0;
/// Up to this many amperes, a phase may carry mostly standby loads.
const MOST_STANDBY: f64 = 6.0;
/// A generator's power factor is 0.8 or more. This is that angle, and 2° for errors.
const GENERATOR: f64 = 38.9;
/// How far apart the lags of a correctly wired load may be. A load between two phases gives 60°.
pub(super) const WIDEST_SPREAD: f64 = 75.0;

/// For each input, the phase whose current it has.
const SOURCES: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]];

fn all(lags: Lags, holds: impl Fn(f64) -> bool) -> bool {
    lags.into_iter().flatten().all(holds)
}

pub(super) fn is_usual(lags: Lags) -> bool {
    all(lags, |lag| NEARLY_USUAL.contains(&lag))
}

pub(super) fn is_possible(lags: Lags) -> bool {
    all(lags, |lag| POSSIBLE.contains(&lag))
}

pub(super) fn is_generator(lags: Lags) -> bool {
    lags.iter().all(|lag| lag.is_some_and(|lag| lag.abs() >= 180.0 - GENERATOR))
}

/// The inputs whose power flows back by more than a tenth of their S.
pub(super) fn exporting(lags: Lags) -> Vec<usize> {
    inputs(|input| lags[input].is_some_and(|lag| lag.abs() > 96.0))
}

pub(super) fn spread(lags: Lags) -> f64 {
    let known = || lags.into_iter().flatten();
    known().flat_map(|one| known().map(move |other| wrap(one - other).abs())).fold(0.0, f64::max)
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Explanation {
    /// What the meter shows.
    pub shown: Lags,
    pub source: [usize; 3],
    pub reversed: [bool; 3],
    pub rotation: Rotation,
    /// Whether the site feeds the supply.
    pub generates: bool,
}

impl Explanation {
    /// All explanations that fit, the likeliest first. `rotation` is `None` if the meter does not
    /// show it.
    pub fn fitting(measured: &Measured, views: &[Lags], rotation: Option<Rotation>) -> Vec<Self> {
        // Only on three phases can a CT be 120° off.
        let has_three_phases = measured.current.iter().all(Option::is_some)
            && measured.live().len() > 1
            && !measured.is_split_phase();
        let rotations = rotation.map_or(vec![Rotation::Usual, Rotation::Reversed], |one| vec![one]);
        let sources = &SOURCES[..if has_three_phases { 6 } else { 1 }];
        let mut fitting = Vec::new();
        for (&shown, &source) in views.iter().flat_map(|v| sources.iter().map(move |s| (v, s))) {
            for (&rotation, generates) in rotations.iter().flat_map(|r| [(r, false), (r, true)]) {
                // Whatever still flows the wrong way must be reversed.
                let unreversed = Self { shown, source, reversed: [false; 3], rotation, generates };
                let reversed = unreversed.lags().map(|lag| lag.is_some_and(|lag| lag.abs() > 90.0));
                fitting.extend(
                    Some(Self { reversed, ..unreversed })
                        .filter(|it| it.fits(measured, views.len() == 1)),
                );
            }
        }
        fitting.sort_by_cached_key(|explanation| (1e6 * explanation.cost()) as u64);
        fitting
    }

    /// The inputs whose current belongs to another phase.
    pub fn moved(&self) -> Vec<usize> {
        inputs(|input| self.source[input] != input)
    }

    /// The inputs whose CT is reversed.
    pub fn flipped(&self) -> Vec<usize> {
        inputs(|input| self.reversed[input])
    }

    /// The lags after the faults are fixed. A generator's lags are measured from 180°.
    pub fn lags(&self) -> Lags {
        [0, 1, 2].map(|input| {
            let shift = self.rotation.turn() * (self.source[input] as f64 - input as f64);
            let flip = if self.reversed[input] == self.generates { 0.0 } else { 180.0 };
            Some(wrap(self.shown[input]? - shift - flip))
        })
    }

    fn fits(&self, measured: &Measured, is_signed: bool) -> bool {
        let lags = self.lags();
        let is_standby = |input: usize, lag: f64| {
            STANDBY.contains(&lag) && measured.low_voltage_current(input) <= MOST_STANDBY
        };
        let can_be =
            |k: usize| lags[k].is_none_or(|lag| POSSIBLE.contains(&lag) || is_standby(k, lag));
        // Each further fault gives the search more ways to fit by chance, so an explanation with
        // more faults must fit better.
        let widest = || match (self.moved().len(), self.flipped().len()) {
            (0, _) => 360.0,
            (2, 0) if is_signed => WIDEST_SPREAD,
            _ => 40.0,
        };
        let has_fault = self.source != SOURCES[0] || self.reversed.contains(&true);
        has_fault
            && match self.generates {
                true => lags.iter().all(|lag| lag.is_some_and(|lag| lag.abs() <= GENERATOR)),
                false => is_usual(lags) || (0..3).all(can_be) && spread(lags) <= widest(),
            }
    }

    /// How unlikely the explanation is: 1 for each fault, and less than 1 for each other unlikely
    /// feature.
    fn cost(&self) -> f64 {
        let (lags, moved) = (self.lags(), self.moved());
        let faults = match (moved.len(), self.flipped().len()) {
            // An installer who reads the arrow wrongly fits all three CTs the wrong way round.
            (0, 3) if !self.generates => 1.2,
            (moved, flipped) => [0.0, 0.0, 1.0, 1.5][moved] + flipped as f64,
        };
        let unseen = moved.iter().filter(|input| self.shown[**input].is_none()).count();
        let beyond = |lag: f64| (lag - lag.clamp(*USUAL.start(), *USUAL.end())).abs();
        let unusual = lags.into_iter().flatten().map(beyond).fold(0.0, f64::max);
        faults
            + 0.5 * unseen as f64
            + unusual / if moved.is_empty() { 40.0 } else { 20.0 }
            + spread(lags) / 100.0
            + if self.generates { 1.5 } else { 0.0 }
            + if self.rotation == Rotation::Reversed { 0.1 } else { 0.0 }
    }
}
