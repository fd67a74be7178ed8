//! A snapshot as plain numbers, with the same conventions for every meter.

use crate::{Snapshot, map::Phases, units::Measure};

pub(super) const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// Below this many volts an input is dead.
const LIVE: f64 = 20.0;
/// Below this many amperes, standby loads and the meter's own errors decide the angle.
const LEAST_CURRENT: f64 = 0.5;
/// The same holds below this share of the largest current.
const LEAST_SHARE: f64 = 0.05;
/// Above this many amperes, a phase carries more than a home on standby. Such a phase counts as
/// loaded from a fifth of [`LEAST_SHARE`].
pub(super) const ABOVE_STANDBY: f64 = 3.7;
/// The highest voltage to neutral that homes have.
const LOW_VOLTAGE: f64 = 300.0;
/// The rules that use weaker evidence apply only if a phase carries at least this many amperes.
pub(super) const WELL_LOADED: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Powers {
    pub active: Option<f64>,
    pub reactive: Option<f64>,
    /// Without a sign.
    pub apparent: Option<f64>,
    pub factor: Option<f64>,
}

impl Powers {
    /// The length of P + jQ.
    pub fn vector(&self) -> Option<f64> {
        Some(self.active?.hypot(self.reactive?))
    }
}

/// The coarsest resolution that the registers can have.
#[derive(Debug, Clone, Copy)]
pub(super) struct Steps {
    pub current: f64,
    /// Of any power, totals included.
    pub power: f64,
    /// Of the powers of the phases.
    pub phase_power: f64,
}

/// Arrays are indexed by the meter's inputs. Line voltages are ab, bc and ca.
#[derive(Debug, Clone, Copy)]
pub(super) struct Measured {
    pub frequency: Option<f64>,
    pub voltage: [Option<f64>; 3],
    pub line_voltage: [Option<f64>; 3],
    /// Without a sign, which some meters take from the power.
    pub current: [Option<f64>; 3],
    pub powers: [Powers; 3],
    pub total: Powers,
    pub steps: Steps,
}

impl Measured {
    pub fn all(snapshots: &[Snapshot]) -> Vec<Self> {
        let mut series: Vec<Self> = snapshots.iter().map(Self::of).collect();
        let powers = series.iter().flat_map(|measured| measured.powers);
        let totals = series.iter().map(|measured| measured.total);
        let step_of = |powers: &mut dyn Iterator<Item = Powers>| {
            step(powers.flat_map(|powers| [powers.active, powers.reactive, powers.apparent]))
        };
        // Totals may have a coarser scale than their phases, or a finer.
        let steps = [step_of(&mut powers.into_iter()), step_of(&mut totals.into_iter())];
        let steps = Steps {
            current: step(series.iter().flat_map(|measured| measured.current))
                .unwrap_or(0.0)
                .min(1.0),
            power: steps.into_iter().flatten().reduce(f64::max).unwrap_or(1000.0).min(1000.0),
            phase_power: steps[0].or(steps[1]).unwrap_or(1000.0).min(1000.0),
        };
        series.iter_mut().for_each(|measured| measured.steps = steps);
        series
    }

    fn of(snapshot: &Snapshot) -> Self {
        let (active, reactive) = (bare(snapshot.active_power), bare(snapshot.reactive_power));
        let apparent = bare(snapshot.apparent_power);
        let factor: [_; 3] = snapshot.power_factor.into();
        let mut measured = Self {
            frequency: number(snapshot.frequency),
            voltage: bare(snapshot.voltage),
            line_voltage: snapshot.line_voltage.map(number).into(),
            current: bare(snapshot.current).map(|current| current.map(f64::abs)),
            powers: [0, 1, 2].map(|input| Powers {
                active: active[input],
                reactive: reactive[input],
                apparent: apparent[input].map(f64::abs),
                factor: factor[input],
            }),
            total: Powers {
                active: number(snapshot.active_power_total),
                reactive: number(snapshot.reactive_power_total),
                apparent: number(snapshot.apparent_power_total).map(f64::abs),
                factor: snapshot.power_factor_total,
            },
            steps: Steps { current: 0.0, power: 0.0, phase_power: 0.0 },
        };
        // Meters give zeros for what they do not measure.
        let is_blank = |volts: [Option<f64>; 3]| volts.iter().flatten().all(|volts| *volts == 0.0);
        match (is_blank(measured.voltage), is_blank(measured.line_voltage)) {
            (true, false) => (measured.voltage, measured.powers) = Default::default(),
            (false, true) => measured.line_voltage = [None; 3],
            _ => {}
        }
        measured
    }

    pub fn has_neutral(&self) -> bool {
        self.voltage.iter().any(Option::is_some)
    }

    /// The highest voltage to neutral, or to the star point, unless all inputs are dead.
    pub fn supply(&self) -> Option<f64> {
        let volts = match self.has_neutral() {
            true => largest(self.voltage),
            false => largest(self.line_voltage) / SQRT_3,
        };
        (volts >= LIVE).then_some(volts)
    }

    pub fn live(&self) -> Vec<usize> {
        inputs(|input| self.is_live(input))
    }

    /// Two halves of one winding, or two legs of a 120/208 V network.
    pub fn is_split_phase(&self) -> bool {
        let fits = |supply: f64| supply < 140.0 || largest(self.line_voltage) > 1.9 * supply;
        self.live().len() == 2 && self.supply().is_some_and(fits)
    }

    /// Whether an input has half the highest voltage. The limit is so low because the high leg of a
    /// delta has √3 times the voltage of the others, and so high because an open input floats.
    pub fn is_live(&self, input: usize) -> bool {
        self.supply().is_some_and(|supply| match self.has_neutral() {
            true => self.voltage[input].is_some_and(|volts| volts >= supply / 2.0),
            false => self.line_voltage.iter().flatten().all(|line| *line >= 0.7 * SQRT_3 * supply),
        })
    }

    /// V × I.
    pub fn product(&self, input: usize) -> Option<f64> {
        let volts = if self.has_neutral() { self.voltage[input] } else { self.supply() };
        Some(volts? * self.current[input]?)
    }

    /// The current that would carry an input's power at low voltage. The limits that tell a home
    /// from a factory use it, because a few amperes at 11 kV are a large load.
    pub fn low_voltage_current(&self, input: usize) -> f64 {
        let ratio = (self.supply().unwrap_or(0.0) / LOW_VOLTAGE).max(1.0);
        self.current[input].unwrap_or(0.0) * ratio
    }

    /// Whether a phase carries enough current for its angle to mean something.
    pub fn is_loaded(&self, input: usize) -> bool {
        let share = LEAST_SHARE * largest(self.current);
        let least = share.min(ABOVE_STANDBY.max(share / 5.0)).max(LEAST_CURRENT);
        self.is_live(input) && self.current[input].is_some_and(|current| current >= least)
    }

    /// Whether the meter gives one current only.
    pub fn has_one_system(&self) -> bool {
        matches!(self.current, [Some(_), None, None])
    }
}

/// The largest step of which all these numbers are whole multiples, unless all are zero.
///
/// A snapshot does not give the resolution of its registers, and behind a transformer that is not a
/// power of ten. Round numbers make the step look coarser than it is, so callers limit it.
pub(super) fn step(numbers: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    fn divisor(one: u64, other: u64) -> u64 {
        if other == 0 { one } else { divisor(other, one % other) }
    }
    let thousandths = numbers.flatten().map(|number| (number.abs() * 1000.0).round() as u64);
    Some(thousandths.fold(0, divisor) as f64 / 1000.0).filter(|step| *step > 0.0)
}

pub(super) fn largest(numbers: [Option<f64>; 3]) -> f64 {
    numbers.into_iter().flatten().fold(0.0, f64::max)
}

/// The same angle, from -180° to 180°.
pub(super) fn wrap(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

/// The inputs for which `is_so` is true.
pub(super) fn inputs(is_so: impl Fn(usize) -> bool) -> Vec<usize> {
    fn chosen(is_so: &dyn Fn(usize) -> bool) -> Vec<usize> {
        (0..3).filter(|input| is_so(*input)).collect()
    }
    chosen(&is_so)
}

pub(super) fn number<T: Measure>(quantity: Option<T>) -> Option<f64> {
    quantity.map(T::get).filter(|number| number.is_finite())
}

pub(super) fn bare<T: Measure>(phases: Phases<Option<T>>) -> [Option<f64>; 3] {
    phases.map(number).into()
}
