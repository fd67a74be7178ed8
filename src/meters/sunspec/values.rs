//! From the words of a meter model to its values.

use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;

use super::{
    blocks::{Energy, FloatEnergy, FloatMeasurements, FloatPhaseEnergy, Measurements, PhaseEnergy},
    chain::{Chain, Location},
    quirks::FactorUnit,
};
use crate::{
    Details, Error, ErrorKind, Result, Snapshot,
    driver::Circuit,
    map::{Block, Layout, Lines, Phases, Scales, Words},
    units::{Measure, Volts},
};

/// The offset of the power factors' exponent in an integer model.
const FACTOR_EXPONENT: u16 = 37;

/// The words that one read of a meter model gave.
pub(super) struct Fetched<'a> {
    pub words: Words,
    pub chain: Chain,
    /// The unit that the meter's powers last confirmed. It serves while there is no load.
    pub factor_unit: &'a Mutex<Option<FactorUnit>>,
}

pub(super) fn measurements_layout(at: Location) -> &'static Layout {
    if at.has_floats() { FloatMeasurements::layout() } else { Measurements::layout() }
}

pub(super) fn energy_layout(at: Location) -> &'static Layout {
    if at.has_floats() { FloatEnergy::layout() } else { Energy::layout() }
}

pub(super) fn phase_energy_layout(at: Location) -> &'static Layout {
    if at.has_floats() { FloatPhaseEnergy::layout() } else { PhaseEnergy::layout() }
}

pub(super) fn measurements(fetched: &Fetched<'_>) -> Result<Measurements> {
    let (words, at) = (&fetched.words, fetched.chain.at);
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
    let standard = if at.has_floats() { FactorUnit::Fraction } else { FactorUnit::Percent };
    let unit = factor_unit(fetched, &now, standard);
    let convert = |factor: Option<f64>| {
        factor.map(|factor| unit.convert(factor, standard)).filter(|factor| factor.abs() <= 1.0)
    };
    now.power_factor = now.power_factor.map(convert);
    now.power_factor_total = convert(now.power_factor_total);
    Ok(now)
}

/// Decides between percent and a fraction, once for all four power factors of the meter.
fn factor_unit(fetched: &Fetched<'_>, now: &Measurements, standard: FactorUnit) -> FactorUnit {
    let Chain { at, quirks } = fetched.chain;
    // With an exponent of -3 an i16 ends at 32.767, so it cannot hold 100 %.
    let is_too_fine = |exponent: u16| (-10..=-3).contains(&(exponent as i16));
    let exponent = fetched.words.word(at.address + FACTOR_EXPONENT);
    if !at.has_floats() && (quirks.has_fractions || exponent.is_some_and(is_too_fine)) {
        return FactorUnit::Fraction;
    }
    let mut known = fetched.factor_unit.lock().unwrap_or_else(PoisonError::into_inner);
    *known = FactorUnit::shown_by(now, standard).or(*known);
    known.unwrap_or(standard)
}

pub(super) fn energy(fetched: &Fetched<'_>) -> Result<Energy> {
    let at = fetched.chain.at;
    energy_layout(at).decode(&fetched.words, at.address, &Scales::default())
}

/// SunSpec's meter models have energy by phase, and none of the other details.
pub(super) fn details(fetched: &Fetched<'_>) -> Result<Details> {
    let at = fetched.chain.at;
    let PhaseEnergy { active_export, active_import } =
        phase_energy_layout(at).decode(&fetched.words, at.address, &Scales::default())?;
    let mut details = Details::default();
    (details.active_import, details.active_export) = (active_import, active_export);
    Ok(details)
}

pub(super) fn snapshot(fetched: &Fetched<'_>, time: Timestamp) -> Result<Snapshot> {
    let (now, energy, at) = (measurements(fetched)?, energy(fetched)?, fetched.chain.at);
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
