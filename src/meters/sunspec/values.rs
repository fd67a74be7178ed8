//! From a meter model's words to values, with the ways in which makers depart from SunSpec.

use jiff::Timestamp;

use super::{
    blocks::{Energy, FloatEnergy, FloatMeasurements, Measurements},
    chain::Location,
};
use crate::{
    Error, ErrorKind, Result, Snapshot,
    driver::Circuit,
    map::{Block, Layout, Lines, Phases, Scales, Words},
    units::{Measure, VoltAmperes, Volts, Watts},
};

pub(super) fn measurements_layout(at: Location) -> &'static Layout {
    if at.has_floats() { FloatMeasurements::layout() } else { Measurements::layout() }
}

pub(super) fn energy_layout(at: Location) -> &'static Layout {
    if at.has_floats() { FloatEnergy::layout() } else { Energy::layout() }
}

pub(super) fn measurements(words: &Words, at: Location) -> Result<Measurements> {
    let mut now: Measurements =
        measurements_layout(at).decode(words, at.address, &Scales::default())?;
    if let Some(frequency) = now.frequency.filter(|_| at.has_floats()) {
        let swapped = f32::from_bits((frequency.0 as f32).to_bits().rotate_left(16));
        if (45.0..65.0).contains(&swapped) && !(45.0..65.0).contains(&frequency.0) {
            let message =
                "this meter gives its floats low word first, which SunSpec does not allow";
            return Err(Error::new(ErrorKind::InvalidData, message)
                .with_hint("switch it to the integer models, if it has them"));
        }
    }
    // The integer models have percent, and the float models a fraction.
    let mistake = if at.has_floats() { 0.01 } else { 100.0 };
    let Measurements { power_factor: factor, active_power: p, apparent_power: s, .. } = &mut now;
    factor.a = power_factor(factor.a, mistake, p.a, s.a);
    factor.b = power_factor(factor.b, mistake, p.b, s.b);
    factor.c = power_factor(factor.c, mistake, p.c, s.c);
    now.power_factor_total = power_factor(
        now.power_factor_total,
        mistake,
        now.active_power_total,
        now.apparent_power_total,
    );
    Ok(now)
}

/// Some makers give a fraction for percent, or the reverse. The factor is taken times `mistake`
/// only if that agrees with P over S, and better than the factor as it is.
fn power_factor(
    given: Option<f64>,
    mistake: f64,
    active: Option<Watts>,
    apparent: Option<VoltAmperes>,
) -> Option<f64> {
    let given = given?;
    let expected = active.zip(apparent).map_or(f64::NAN, |(p, s)| (p.0 / s.0).abs());
    let distance = |factor: f64| (factor.abs() - expected).abs();
    let is_mistaken = distance(given * mistake) < distance(given).min(0.1);
    // Twelve places undo the rounding error of the multiplication.
    let factor = if is_mistaken { (given * mistake * 1e12).round() / 1e12 } else { given };
    (factor.abs() <= 1.0).then_some(factor)
}

pub(super) fn energy(words: &Words, at: Location) -> Result<Energy> {
    energy_layout(at).decode(words, at.address, &Scales::default())
}

pub(super) fn snapshot(words: &Words, at: Location, time: Timestamp) -> Result<Snapshot> {
    let (now, energy) = (measurements(words, at)?, energy(words, at)?);
    let mut snapshot = Snapshot::empty(time);
    let is_single = at.id % 10 == 1;
    snapshot.frequency = now.frequency;
    snapshot.line_voltage = now.line_voltage;
    snapshot.voltage = phases(now.voltage, now.voltage_average, is_single).0;
    snapshot.current = phases(now.current, now.current_total, is_single).0;
    (snapshot.active_power, snapshot.active_power_total) =
        phases(now.active_power, now.active_power_total, is_single);
    (snapshot.reactive_power, snapshot.reactive_power_total) =
        phases(now.reactive_power, now.reactive_power_total, is_single);
    (snapshot.apparent_power, snapshot.apparent_power_total) =
        phases(now.apparent_power, now.apparent_power_total, is_single);
    (snapshot.power_factor, snapshot.power_factor_total) =
        phases(now.power_factor, now.power_factor_total, is_single);

    let [first, second, third, fourth] = energy.reactive_quadrant;
    snapshot.energy.active_import = energy.active_import;
    snapshot.energy.active_export = energy.active_export;
    snapshot.energy.reactive_import = sum(first, second);
    snapshot.energy.reactive_export = sum(third, fourth);
    snapshot.energy.apparent = sum(energy.apparent_import, energy.apparent_export);

    snapshot.forget_unwired(match at.id % 10 {
        1 => Circuit::SinglePhase,
        2 => Circuit::SplitPhase,
        3 => Circuit::FourWire,
        _ => Circuit::ThreeWire,
    });
    // Some meters give zeros for the line voltages that they do not measure.
    let is_live = now.voltage.into_iter().any(|volts| volts > Some(Volts(0.0)));
    if is_live && now.line_voltage.into_iter().all(|volts| volts.is_none_or(|volts| volts.0 == 0.0))
    {
        snapshot.line_voltage = Lines::default();
    }
    Ok(snapshot)
}

/// A meter with one phase may give it as phase a, as the total, or as both.
fn phases<T: Copy>(
    phases: Phases<Option<T>>,
    total: Option<T>,
    is_single: bool,
) -> (Phases<Option<T>>, Option<T>) {
    match is_single {
        true => (Phases { a: phases.a.or(total), ..phases }, total.or(phases.a)),
        false => (phases, total),
    }
}

/// A counter that has not yet counted has no value, so the other one is then the sum.
fn sum<T: Measure>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter().chain(b).map(T::get).reduce(|a, b| a + b).map(T::new)
}
