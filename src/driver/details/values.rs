//! The details themselves.

use std::fmt;

use crate::{
    driver::Circuit,
    map::{Phases, Reading, Value},
    units::{Amperes, Measure, Percent, Unit, WattHours, Watts},
};

/// Neutral current, THD, demand and energy by phase, with the same names on every model.
///
/// Values are on the primary side and in base units. What a meter lacks is `None`. Reading them
/// takes more requests than a [`Snapshot`](crate::Snapshot), so they are read only when asked for.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
/// if let Some(thd) = meter.details().await?.current_thd.a {
///     println!("current THD on phase a: {thd}");
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[doc(alias = "THD", alias = "demand", alias = "neutral current")]
#[non_exhaustive]
pub struct Details {
    /// Current in the neutral.
    pub neutral_current: Option<Amperes>,
    /// Total harmonic distortion of each voltage.
    pub voltage_thd: Phases<Option<Percent>>,
    /// Total harmonic distortion of each current.
    pub current_thd: Phases<Option<Percent>>,
    /// The meter's own present demand, of all phases.
    pub active_demand: Option<Watts>,
    /// Active energy drawn from the supply on each phase.
    pub active_import: Phases<Option<WattHours>>,
    /// Active energy fed into the supply on each phase.
    pub active_export: Phases<Option<WattHours>>,
}

macro_rules! fields {
    ($($type:ty => $($field:ident $(.$phase:ident)?),+;)+) => {
        impl Details {
            /// The name and unit of each value, in the order of [`readings`](Self::readings).
            pub const FIELDS: &[(&str, Unit)] = &[$($(
                (concat!(stringify!($field) $(, ".", stringify!($phase))?), <$type>::UNIT),
            )+)+];

            /// Takes a number for each of [`FIELDS`](Self::FIELDS). NaN means that there is none.
            pub(super) fn from_numbers(numbers: &[f64]) -> Self {
                let mut numbers = numbers.iter().copied();
                let mut next = || numbers.next().filter(|number| number.is_finite());
                let mut details = Self::default();
                $($(details.$field$(.$phase)? = next().map(<$type>::new);)+)+
                details
            }

            fn numbers(&self) -> Vec<Option<f64>> {
                vec![$($(self.$field$(.$phase)?.map(Measure::get),)+)+]
            }
        }
    };
}

fields! {
    Amperes => neutral_current;
    Percent => voltage_thd.a, voltage_thd.b, voltage_thd.c;
    Percent => current_thd.a, current_thd.b, current_thd.c;
    Watts => active_demand;
    WattHours => active_import.a, active_import.b, active_import.c;
    WattHours => active_export.a, active_export.b, active_export.c;
}

impl Details {
    /// Each value by name, such as `current_thd.a`. A reading has its unit even if it has no value.
    #[doc = example!(AcuvimII:
        "for reading in meter.details().await?.readings() {"
        r#"    println!("{reading}");"#
        "}"
    )]
    pub fn readings(&self) -> Vec<Reading> {
        let reading = |(&(name, unit), number): (&(&str, Unit), Option<f64>)| {
            let value = number.map_or(Value::None, |number| Value::number(number, Some(unit)));
            let mut reading = Reading::derived(name, value);
            reading.unit = Some(unit);
            reading
        };
        Self::FIELDS.iter().zip(self.numbers()).map(reading).collect()
    }

    /// For driver authors: replaces by `None` the zeros that a meter gives for what it does not
    /// measure on `circuit`. A three-wire circuit also has no neutral current.
    pub fn forget_unwired(&mut self, circuit: Circuit) {
        fn zeros<T: Measure + Copy>(phases: Phases<Option<T>>) -> [bool; 3] {
            [phases.a, phases.b, phases.c].map(|it| it.is_none_or(|value| value.get() == 0.0))
        }
        fn forget<T>(phases: &mut Phases<Option<T>>, unwired: [bool; 3]) {
            let each = [&mut phases.a, &mut phases.b, &mut phases.c].into_iter().zip(unwired);
            each.filter(|(_, is_unwired)| *is_unwired).for_each(|(value, _)| *value = None);
        }
        let [voltage, current] = [self.voltage_thd, self.current_thd].map(zeros);
        let [import, export] = [self.active_import, self.active_export].map(zeros);
        let no_energy = match circuit {
            Circuit::FourWire => return,
            Circuit::ThreeWire => {
                self.neutral_current = None;
                forget(&mut self.voltage_thd, [voltage == [true; 3]; 3]);
                [import == [true; 3] && export == [true; 3]; 3]
            }
            Circuit::SplitPhase | Circuit::SinglePhase => {
                let optional = [false, circuit == Circuit::SinglePhase, true];
                let unwired = [0, 1, 2].map(|n| optional[n] && voltage[n] && current[n]);
                forget(&mut self.voltage_thd, unwired);
                forget(&mut self.current_thd, unwired);
                [0, 1, 2].map(|n| unwired[n] && import[n] && export[n])
            }
        };
        forget(&mut self.active_import, no_energy);
        forget(&mut self.active_export, no_energy);
    }

    /// Takes each value from the reading that has its name and its unit.
    pub(in crate::driver) fn from_readings(readings: &[Reading]) -> Self {
        let number = |&(name, unit): &(&str, Unit)| {
            let found = readings.iter().find(|it| it.name == name && it.unit == Some(unit));
            found.and_then(|reading| reading.value.as_f64()).unwrap_or(f64::NAN)
        };
        Self::from_numbers(&Self::FIELDS.iter().map(number).collect::<Vec<_>>())
    }
}

/// One reading on each line.
impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.readings().iter().map(Reading::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}
