//! A snapshot as bare numbers, with the meters' differing habits taken out.

use crate::{Snapshot, map::Phases, units::Measure};

pub(super) const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// Below this many volts an input is dead.
const LIVE: f64 = 20.0;
/// Below this many amperes, standby loads and the meter's own errors decide the angle.
const LEAST_CURRENT: f64 = 0.5;
/// The same holds below this share of the largest current.
const LEAST_SHARE: f64 = 0.05;
/// The amperes that weaker evidence takes.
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

/// The most that one count of a register can be worth.
#[derive(Debug, Clone, Copy)]
pub(super) struct Steps {
    pub current: f64,
    pub power: f64,
}

/// Arrays go by the meter's inputs; line voltages are ab, bc and ca.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub frequency: Option<f64>,
    pub voltage: [Option<f64>; 3],
    pub line_voltage: [Option<f64>; 3],
    /// Without a sign, which some meters take from the power.
    pub current: [Option<f64>; 3],
    pub powers: [Powers; 3],
    pub total: Powers,
    pub steps: Steps,
}

impl Sample {
    pub fn all(snapshots: &[Snapshot]) -> Vec<Self> {
        let mut samples: Vec<Self> = snapshots.iter().map(Self::of).collect();
        let powers = samples.iter().flat_map(|sample| sample.powers);
        let totals = samples.iter().map(|sample| sample.total);
        let step_of = |powers: &mut dyn Iterator<Item = Powers>| {
            step(powers.flat_map(|powers| [powers.active, powers.reactive, powers.apparent]))
        };
        // Totals may have a coarser scale than their phases, or a finer.
        let steps = [step_of(&mut powers.into_iter()), step_of(&mut totals.into_iter())];
        let steps = Steps {
            current: step(samples.iter().flat_map(|sample| sample.current)).unwrap_or(0.0).min(1.0),
            power: steps.into_iter().flatten().reduce(f64::max).unwrap_or(1000.0).min(1000.0),
        };
        samples.iter_mut().for_each(|sample| sample.steps = steps);
        samples
    }

    fn of(snapshot: &Snapshot) -> Self {
        let (active, reactive) = (bare(snapshot.active_power), bare(snapshot.reactive_power));
        let apparent = bare(snapshot.apparent_power);
        let factor: [_; 3] = snapshot.power_factor.into();
        let mut sample = Self {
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
            steps: Steps { current: 0.0, power: 0.0 },
        };
        // Meters give zeros for what they do not measure.
        let is_blank = |volts: [Option<f64>; 3]| volts.iter().flatten().all(|volts| *volts == 0.0);
        match (is_blank(sample.voltage), is_blank(sample.line_voltage)) {
            (true, false) => (sample.voltage, sample.powers) = Default::default(),
            (false, true) => sample.line_voltage = [None; 3],
            _ => {}
        }
        sample
    }

    pub fn has_neutral(&self) -> bool {
        self.voltage.iter().any(Option::is_some)
    }

    /// The highest voltage to neutral, or to the star point, if that is a live one.
    pub fn supply(&self) -> Option<f64> {
        let volts = match self.has_neutral() {
            true => largest(self.voltage),
            false => largest(self.line_voltage) / SQRT_3,
        };
        (volts >= LIVE).then_some(volts)
    }

    /// An open input floats well above zero, and the high leg of a delta has √3 times the others.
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

    /// Whether a phase carries enough for its angle to mean something.
    pub fn is_loaded(&self, input: usize) -> bool {
        let least = LEAST_CURRENT.max(LEAST_SHARE * largest(self.current));
        self.is_live(input) && self.current[input].is_some_and(|current| current >= least)
    }

    /// Whether the meter gives one current only.
    pub fn has_one_system(&self) -> bool {
        matches!(self.current, [Some(_), None, None])
    }
}

/// The largest step of which all these numbers are whole multiples, unless all are zero.
///
/// A snapshot does not say how coarse its registers are, and behind a transformer a count is no
/// power of ten. Round numbers make the step look coarser than it is, so callers cap it.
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

/// The inputs of which something is true.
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
