//! How far each current lags its voltage, from whatever a meter gives.

use super::{
    Angles,
    measured::{Measured, Powers, bare, inputs, wrap},
};

/// In degrees, by input. A phase with too little load has none.
pub(super) type Lags = [Option<f64>; 3];

/// Which way the voltages turn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rotation {
    Usual,
    Reversed,
}

impl Rotation {
    /// How far each voltage lags the one before.
    pub fn turn(self) -> f64 {
        if self == Self::Usual { 120.0 } else { -120.0 }
    }

    pub fn shown_by(angles: &Angles, measured: &Measured) -> Option<Self> {
        let [a, b, c] = bare(angles.voltage);
        let lags = [a? - b?, b? - c?];
        let fits =
            |rotation: &Self| lags.iter().all(|lag| wrap(lag - rotation.turn()).abs() < 25.0);
        let is_usable =
            (0..3).all(|input| measured.is_live(input)) && !is_mirrored(angles, measured);
        [Self::Usual, Self::Reversed].into_iter().find(fits).filter(|_| is_usable)
    }
}

/// Every set of lags that the readings allow: one if Q is given with its sign, else several.
/// There is none if the meter gives nothing for each phase.
pub(super) fn possible(measured: &Measured, angles: Option<&Angles>) -> Vec<Lags> {
    let mut powers = measured.powers;
    if measured.has_one_system() && powers[0].active.is_none() {
        powers[0] = measured.total;
    }
    let loaded =
        inputs(|input| measured.is_loaded(input) && is_resolved(measured, input, powers[input]));
    if loaded.is_empty() {
        return angles.and_then(|angles| confirmed(angles, measured)).into_iter().collect();
    }
    let given = powers.map(|powers| powers.reactive);
    let lags = |reactive: [f64; 3]| {
        [0, 1, 2].map(|input| {
            let active = powers[input].active.filter(|_| loaded.contains(&input))?;
            Some(reactive[input].atan2(active).to_degrees())
        })
    };
    let whole = |input: usize| powers[input].apparent.or(measured.product(input)).unwrap_or(0.0);
    let margin = 0.05 * (0..3).map(whole).sum::<f64>() + 2.0 * measured.steps.power;
    let total = measured.total.reactive;
    let sizes: Vec<[f64; 3]> = if loaded.iter().all(|input| given[*input].is_some()) {
        let given = given.map(|reactive| reactive.unwrap_or(0.0));
        let adds_up = total.is_none_or(|total| (given.iter().sum::<f64>() - total).abs() <= margin);
        if adds_up || given.iter().any(|reactive| *reactive < 0.0) {
            return vec![lags(given)];
        }
        vec![given]
    } else {
        // The part of S that is not P may be Q or harmonics, in any proportion.
        let active = powers.map(|powers| powers.active.unwrap_or(0.0));
        let least = loaded.iter().map(|&k| active[k].abs() / whole(k)).fold(0.7, f64::max).min(1.0);
        let shares = (0..=16).map(|step| 1.0 - (1.0 - least) * f64::from(step) / 16.0);
        let size = |share: f64, k: usize| ((share * whole(k)).powi(2) - active[k].powi(2)).max(0.0);
        shares.map(|share| [0, 1, 2].map(|input| size(share, input).sqrt())).collect()
    };
    let mut all: Vec<[f64; 3]> = Vec::new();
    for sizes in sizes {
        for signs in 0..8 {
            all.push([0, 1, 2].map(|k| if signs >> k & 1 == 1 { -sizes[k] } else { sizes[k] }));
        }
    }
    let is_unsigned = given.iter().any(Option::is_some);
    let adds_up = |reactive: &&[f64; 3]| {
        let sum: f64 = reactive.iter().sum();
        let sum = if is_unsigned { sum.abs() } else { sum };
        total.is_some_and(|total| (sum - total).abs() <= margin)
    };
    let fitting: Vec<Lags> = all.iter().filter(adds_up).copied().map(lags).collect();
    if fitting.is_empty() { all.into_iter().map(lags).collect() } else { fitting }
}

/// Whether the powers have enough resolution to give an angle. Round numbers look coarser than they
/// are, so a close match with V × I is accepted too.
fn is_resolved(measured: &Measured, input: usize, powers: Powers) -> bool {
    let (Some(active), Some(product)) = (powers.active, measured.product(input)) else {
        return false;
    };
    let size = powers.vector().unwrap_or(active.abs());
    product >= 4.0 * measured.steps.phase_power || (size - product).abs() <= 0.02 * product
}

fn between(angles: &Angles, measured: &Measured) -> Lags {
    let (voltage, current) = (bare(angles.voltage), bare(angles.current));
    [0, 1, 2].map(|k| Some(wrap(voltage[k]? - current[k]?)).filter(|_| measured.is_loaded(k)))
}

/// The P and Q that these lags would add up to, and the sum of V × I.
fn implied(lags: Lags, measured: &Measured) -> [f64; 3] {
    let terms =
        (0..3).filter_map(|input| Some((measured.product(input)?, lags[input]?.to_radians())));
    terms.fold([0.0; 3], |[p, q, s], (size, lag)| {
        [p + size * lag.cos(), q + size * lag.sin(), s + size]
    })
}

/// The lags that the meter's angles give, if its total powers agree with them.
fn confirmed(angles: &Angles, measured: &Measured) -> Option<Lags> {
    let lags = between(angles, measured);
    let [active, reactive, whole] = implied(lags, measured);
    let error = (active - measured.total.active?).hypot(reactive - measured.total.reactive?);
    (error < 0.25 * whole).then_some(lags)
}

/// Whether the angles say lagging where Q says leading, or the reverse. Then either the angles or Q
/// use the opposite sign convention, and the readings do not show which.
pub(super) fn is_mirrored(angles: &Angles, measured: &Measured) -> bool {
    let [_, implied, whole] = implied(between(angles, measured), measured);
    measured
        .total
        .reactive
        .is_some_and(|given| implied * given < 0.0 && implied.abs().min(given.abs()) > 0.05 * whole)
}
