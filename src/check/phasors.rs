//! The voltages and currents as arrows, for a diagram.

use super::{
    Observations,
    lags::{Rotation, is_mirrored},
    measured::{Measured, bare},
};
use crate::{
    map::{Phases, Phasor},
    units::{Amperes, Measure, Volts},
};

/// RMS voltages and currents at their angles from voltage a. One whose angle is unknown is `None`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Phasors {
    /// From phase to neutral, or to the star point if there is no neutral.
    pub voltage: Phases<Option<Phasor<Volts>>>,
    /// The currents.
    pub current: Phases<Option<Phasor<Amperes>>>,
    /// Whether the meter gave the angles. If not, the voltages are taken to be 120° apart, in
    /// the order a, b, c, and the currents follow from P and Q.
    pub is_measured: bool,
}

/// The phasors at the last snapshot, if there is one.
#[doc = example!(any AcuvimII:
    "let seen = wattbus::check::Observations::new([meter.snapshot().await?]);"
    "let current = wattbus::check::phasors(&seen).and_then(|phasors| phasors.current.a);"
    r#"println!("{:?}", current.map(|current| current.angle()));"#
)]
pub fn phasors(observations: &Observations) -> Option<Phasors> {
    let measured = Measured::all(std::slice::from_ref(observations.snapshots.last()?)).pop()?;
    let angles = observations.angles.filter(|angles| !is_mirrored(angles, &measured));
    let (voltage, current) = match angles {
        Some(angles) => (bare(angles.voltage), bare(angles.current)),
        None => {
            let voltage = |input: usize| -Rotation::Usual.turn() * input as f64;
            let current = |input: usize| {
                let powers =
                    if measured.has_one_system() { measured.total } else { measured.powers[input] };
                let lag = powers.reactive?.atan2(powers.active?).to_degrees();
                (powers.vector()? > 0.0).then(|| voltage(input) - lag)
            };
            ([0, 1, 2].map(|input| Some(voltage(input))), [0, 1, 2].map(current))
        }
    };
    let reference = voltage[0].unwrap_or(0.0);
    let volts = if measured.has_neutral() { measured.voltage } else { [measured.supply(); 3] };
    Some(Phasors {
        voltage: arrows(volts, voltage, reference),
        current: arrows(measured.current, current, reference),
        is_measured: angles.is_some(),
    })
}

fn arrows<T: Measure>(
    sizes: [Option<f64>; 3],
    angles: [Option<f64>; 3],
    reference: f64,
) -> Phases<Option<Phasor<T>>> {
    let arrow = |input: usize| {
        let (size, (sin, cos)) =
            (sizes[input]?, (angles[input]? - reference).to_radians().sin_cos());
        Some(Phasor { real: T::new(size * cos), imaginary: T::new(size * sin) })
    };
    [0, 1, 2].map(arrow).into()
}
