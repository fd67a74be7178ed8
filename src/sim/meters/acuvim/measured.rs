//! What an Acuvim measures of a load, by the names that the drivers use.

use std::f64::consts::SQRT_2;

use crate::{
    map::Value,
    sim::mains::{Mains, Moment, phase_index, root_sum_square},
};

/// The value of a register that follows from the load alone. Counters are left to `Presets`.
pub fn measured(mains: &Mains, block: &str, name: &str) -> Option<Value> {
    let number = match block {
        "measurements" | "integer_measurements" if name == "load_nature" => {
            return mains.value(name);
        }
        "measurements" | "integer_measurements" | "current_demand" | "power_quality" => {
            number(mains, name)
        }
        "harmonics" | "upper_harmonics" => {
            let (channel, order) = name.rsplit_once('.')?;
            Some(Spectrum::named(&mains.now, channel)?.at(order.parse().ok()?))
        }
        "sequence_components" => sequence_component(&mains.now, name),
        "phase_angles" => phase_angle(&mains.now, name),
        _ => None,
    };
    number.map(|number| Value::number(number, None))
}

/// Like [`Mains::number`], and with the figures of power quality too.
pub fn number(mains: &Mains, name: &str) -> Option<f64> {
    mains.number(name).or_else(|| match name {
        "neutral_current_demand" => mains.mean().number("neutral_current"),
        _ => quality(&mains.now, name),
    })
}

/// The harmonics of one voltage or current.
#[derive(Clone, Copy)]
enum Spectrum<'a> {
    Voltage(&'a Moment, usize),
    Current(&'a Moment, usize),
}

impl<'a> Spectrum<'a> {
    /// The neutral is given the spectrum of current A.
    fn named(now: &'a Moment, channel: &str) -> Option<Self> {
        match channel.split_once('.') {
            Some(("voltage", phase)) => Some(Self::Voltage(now, phase_index(phase)?)),
            Some(("current", phase)) => Some(Self::Current(now, phase_index(phase)?)),
            _ => (channel == "neutral_current").then_some(Self::Current(now, 0)),
        }
    }

    fn at(self, order: usize) -> f64 {
        match self {
            Self::Voltage(now, phase) => now.voltage_harmonic(phase, order),
            Self::Current(now, phase) => now.current_harmonic(phase, order),
        }
    }

    /// The root of the sum of squares of the harmonics, each weighted by its order.
    fn weighted(self, weight: impl Fn(usize) -> f64) -> f64 {
        root_sum_square((2..=63).map(|order| self.at(order) * weight(order)))
    }
}

fn quality(now: &Moment, name: &str) -> Option<f64> {
    let (figure, phase) = match name.strip_prefix("neutral_") {
        Some(figure) => (figure, 0),
        None => name.split_once('.').and_then(|(figure, p)| Some((figure, phase_index(p)?)))?,
    };
    let (voltage, current) = (Spectrum::Voltage(now, phase), Spectrum::Current(now, phase));
    let (odd, even) = (|order| (order % 2) as f64, |order| (1 - order % 2) as f64);
    let thd = |spectrum: Spectrum<'_>| spectrum.weighted(|_| 1.0);
    Some(match figure {
        "current_thd" => thd(current),
        "voltage_odd_distortion" => voltage.weighted(odd),
        "voltage_even_distortion" => voltage.weighted(even),
        "current_odd_distortion" => current.weighted(odd),
        "current_even_distortion" => current.weighted(even),
        "crest_factor" if now.voltage[phase] > 0.0 => SQRT_2 * (1.0 - thd(voltage) / 200.0),
        "crest_factor" => 0.0,
        // Roughly the telephone weighting, which peaks near 1 kHz.
        "thff" => voltage.weighted(|order| (order as f64 / 20.0).min(20.0 / order as f64)),
        "k_factor" => {
            let heating = current.weighted(|order| order as f64).hypot(100.0);
            (heating / thd(current).hypot(100.0)).powi(2)
        }
        _ => return None,
    })
}

fn sequence_component(now: &Moment, name: &str) -> Option<f64> {
    let mut parts = name.split('.');
    let phasors = match parts.next()? {
        "voltage" => now.voltage_phasors(),
        _ => now.current_phasors(),
    };
    let sequence = parts.next()?;
    let index = ["positive", "negative", "zero"].iter().position(|name| *name == sequence)?;
    let (real, imaginary) = Moment::sequences(phasors)[index];
    Some(if parts.next()? == "real" { real } else { imaginary })
}

/// How far something lags its reference, from 0° to 360°.
fn phase_angle(now: &Moment, name: &str) -> Option<f64> {
    let current = |phase| phase_index(phase).map(|i| now.lag[i] - now.voltage_angle[i]);
    // V12 leads V1 by 30°, or lags it by that much if the phases run the other way round.
    let line_lead = if now.voltage_angle[1].to_radians().sin() > 0.0 { -30.0 } else { 30.0 };
    let lag = match name.split_once('.').unwrap_or((name, "")) {
        ("voltage_b" | "line_voltage_bc", _) => -now.voltage_angle[1],
        ("voltage_c", _) => -now.voltage_angle[2],
        ("current", phase) => current(phase)?,
        ("current_to_line", phase) => current(phase)? + line_lead,
        _ => return None,
    };
    Some(lag.rem_euclid(360.0))
}
