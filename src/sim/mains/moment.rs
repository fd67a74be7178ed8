//! Everything that can be measured of a load at one instant.

use std::{f64::consts::TAU, time::Duration};

use crate::sim::Load;

/// A complex number: the real part, and the imaginary.
type Complex = (f64, f64);

/// The highest THD that a meter shows, in percent. Its registers hold little more.
const HIGHEST_THD: f64 = 300.0;

/// Arrays are indexed by the meter's inputs, and angles are in degrees.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::sim) struct Moment {
    pub frequency: f64,
    pub voltage: [f64; 3],
    /// How far each voltage leads that of input A.
    pub voltage_angle: [f64; 3],
    pub current: [f64; 3],
    /// How far each current lags the voltage of its own input.
    pub lag: [f64; 3],
    /// The THD of each current in percent, if it counts in the powers.
    distortion: [Option<f64>; 3],
}

impl Moment {
    pub const VOLTAGE_ANGLES: [f64; 3] = [0.0, -120.0, 120.0];

    pub fn of(load: &Load, elapsed: Duration) -> Self {
        let wave = |period: f64, shift: usize| {
            load.swing * (TAU * elapsed.as_secs_f64() / period + 0.7 * shift as f64).sin()
        };
        let (voltage, current): ([_; 3], [_; 3]) = (load.voltage.into(), load.current.into());
        let voltage = [0, 1, 2].map(|phase| voltage[phase].0 * (1.0 - wave(60.0, phase) / 20.0));
        let current = [0, 1, 2].map(|phase| current[phase].0 * (1.0 + wave(60.0, phase)));
        let lag: [_; 3] = load.lag.into();
        let wiring = load.wiring;
        let supply = if load.is_split_phase { [0.0, 180.0, 0.0] } else { Self::VOLTAGE_ANGLES };
        let voltage_angle = wiring.voltage.map(|lead| supply[lead.phase]);
        let distortion = |phase: usize| {
            let harmonics = load.harmonic_current[phase];
            let fundamental = (current[phase].powi(2) - harmonics.powi(2)).max(1e-6).sqrt();
            let of_home = (harmonics > 0.0).then(|| 100.0 * harmonics / fundamental);
            load.distortion.map(|distortion| distortion.0).or(of_home)
        };
        Self {
            frequency: load.frequency.0 * (1.0 + wave(41.0, 1) / 200.0),
            voltage: wiring.voltage.map(|lead| lead.carry(voltage)),
            voltage_angle: voltage_angle.map(|angle| angle - voltage_angle[0]),
            current: wiring.current.map(|lead| lead.carry(current)),
            lag: [0, 1, 2].map(|input| {
                let lead = wiring.current[input];
                let turn = if lead.is_reversed { 180.0 } else { 0.0 };
                lag[lead.phase].0 + (voltage_angle[input] - supply[lead.phase] + turn)
            }),
            distortion: wiring.current.map(|lead| distortion(lead.phase)),
        }
    }

    /// The share of a current that is at the line frequency, and so carries power.
    fn fundamental(&self, phase: usize) -> f64 {
        self.distortion[phase].map_or(1.0, |distortion| 100.0 / distortion.hypot(100.0))
    }

    fn complex_power(&self, phase: usize) -> Complex {
        polar(self.apparent()[phase] * self.fundamental(phase), self.lag[phase])
    }

    pub fn apparent(&self) -> [f64; 3] {
        [0, 1, 2].map(|phase| self.voltage[phase] * self.current[phase])
    }

    pub fn active(&self) -> [f64; 3] {
        [0, 1, 2].map(|phase| self.complex_power(phase).0)
    }

    pub fn reactive(&self) -> [f64; 3] {
        [0, 1, 2].map(|phase| self.complex_power(phase).1)
    }

    /// Active, reactive and apparent power of all phases.
    pub fn totals(&self) -> [f64; 3] {
        [self.active(), self.reactive(), self.apparent()].map(|phases| phases.iter().sum())
    }

    pub fn voltage_phasors(&self) -> [Complex; 3] {
        [0, 1, 2].map(|phase| polar(self.voltage[phase], self.voltage_angle[phase]))
    }

    pub fn current_phasors(&self) -> [Complex; 3] {
        [0, 1, 2].map(|phase| {
            polar(
                self.current[phase] * self.fundamental(phase),
                self.voltage_angle[phase] - self.lag[phase],
            )
        })
    }

    pub fn line_voltage(&self) -> [f64; 3] {
        let phasors = self.voltage_phasors();
        [0, 1, 2].map(|from| {
            let (one, other) = (phasors[from], phasors[(from + 1) % 3]);
            (one.0 - other.0).hypot(one.1 - other.1)
        })
    }

    /// The positive, negative and zero sequence.
    pub fn sequences(phasors: [Complex; 3]) -> [Complex; 3] {
        [120.0, -120.0, 0.0].map(|turn: f64| {
            (0..3).fold((0.0, 0.0), |sum, phase| {
                let ((x, y), (cos, sin)) = (phasors[phase], polar(1.0, turn * phase as f64));
                (sum.0 + (x * cos - y * sin) / 3.0, sum.1 + (x * sin + y * cos) / 3.0)
            })
        })
    }

    /// A harmonic of the voltage, in percent of the fundamental.
    pub fn voltage_harmonic(&self, phase: usize, order: usize) -> f64 {
        if self.voltage[phase] > 0.0 { spectrum(phase, order) } else { 0.0 }
    }

    /// A harmonic of the current, in percent of the fundamental.
    pub fn current_harmonic(&self, phase: usize, order: usize) -> f64 {
        let gain = match self.distortion[phase] {
            _ if order < 2 => 1.0,
            Some(thd) => {
                thd.min(HIGHEST_THD) / root_sum_square((2..=63).map(|order| spectrum(phase, order)))
            }
            None => 3.0,
        };
        if self.current[phase] > 0.0 { gain * spectrum(phase, order) } else { 0.0 }
    }

    pub fn voltage_thd(&self, phase: usize) -> f64 {
        root_sum_square((2..=63).map(|order| self.voltage_harmonic(phase, order)))
    }

    pub fn current_thd(&self, phase: usize) -> f64 {
        root_sum_square((2..=63).map(|order| self.current_harmonic(phase, order)))
    }

    pub fn load_nature(&self) -> &'static str {
        match self.totals() {
            [_, reactive, apparent] if reactive.abs() <= apparent / 1000.0 => "resistive",
            [_, reactive, _] if reactive > 0.0 => "inductive",
            _ => "capacitive",
        }
    }

    /// The measurement that the drivers call `name`: a quantity, and then `.a`, `.ab`, `_total` or
    /// `_average` if it has phases.
    pub fn number(&self, name: &str) -> Option<f64> {
        if let Some((quantity, phase)) = name.split_once('.') {
            return Some(self.phases(quantity)?[phase_index(phase)?]);
        }
        let length = |(x, y): Complex| x.hypot(y);
        let unbalance = |phasors| {
            let [positive, negative, _] = Self::sequences(phasors).map(length);
            100.0 * share(negative, positive)
        };
        let sum = |quantity| Some(self.phases(quantity)?.iter().sum::<f64>());
        match name {
            "frequency" => Some(self.frequency),
            "neutral_current" => Some(3.0 * length(Self::sequences(self.current_phasors())[2])),
            "voltage_unbalance" => Some(unbalance(self.voltage_phasors())),
            "current_unbalance" => Some(unbalance(self.current_phasors())),
            "power_factor_total" => Some(share(self.totals()[0], self.totals()[2])),
            _ => match name.strip_suffix("_total") {
                Some(quantity) => sum(quantity),
                None => Some(sum(name.strip_suffix("_average")?)? / 3.0),
            },
        }
    }

    fn phases(&self, quantity: &str) -> Option<[f64; 3]> {
        Some(match quantity {
            "voltage" => self.voltage,
            "line_voltage" => self.line_voltage(),
            "current" => self.current,
            "active_power" => self.active(),
            "reactive_power" => self.reactive(),
            "apparent_power" => self.apparent(),
            "power_factor" => {
                [0, 1, 2].map(|phase| share(self.active()[phase], self.apparent()[phase]))
            }
            "voltage_thd" => [0, 1, 2].map(|phase| self.voltage_thd(phase)),
            "current_thd" => [0, 1, 2].map(|phase| self.current_thd(phase)),
            _ => return None,
        })
    }
}

pub(in crate::sim) fn phase_index(name: &str) -> Option<usize> {
    match name {
        "a" | "ab" => Some(0),
        "b" | "bc" => Some(1),
        "c" | "ca" => Some(2),
        _ => None,
    }
}

pub(in crate::sim) fn root_sum_square(terms: impl Iterator<Item = f64>) -> f64 {
    terms.map(|term| term * term).sum::<f64>().sqrt()
}

/// The pattern of a six-pulse rectifier.
fn spectrum(phase: usize, order: usize) -> f64 {
    let size = match order % 6 {
        _ if order < 2 => return 100.0 * order as f64,
        1 | 5 => 9.0,
        3 => 2.0,
        _ => 0.3,
    };
    size / order as f64 * (1.0 + 0.05 * phase as f64)
}

fn polar(length: f64, degrees: f64) -> Complex {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (length * cos, length * sin)
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}
