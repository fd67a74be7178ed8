//! The readings that all meters have in common.

mod field;
mod unwired;

use std::fmt;

use field::{Field, Numbers};
use jiff::Timestamp;
pub use unwired::Circuit;

use crate::{
    error::Result,
    map::{Layout, Lines, Phases, Reading, Register, Scales, Shape, Spec, Value, Words},
    units::*,
};

macro_rules! snapshot {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)+) => {
        /// The same readings from every meter, on the primary side and in base units.
        ///
        /// What a meter does not measure, marks invalid or gives as NaN is `None`, never 0.
        /// Signs are the meter's own: by default, power drawn from the supply is positive.
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub struct Snapshot {
            /// When it was read, by this machine's clock.
            pub time: Timestamp,
            $($(#[$doc])* pub $field: $type,)+
            #[cfg_attr(feature = "serde", serde(skip))]
            origin: Origin,
        }

        impl Snapshot {
            /// Every field as if it were a register, for its name and unit.
            fn vocabulary() -> Vec<Register> {
                let mut registers = Vec::new();
                let root = crate::map::__private::Site::root();
                $(<$type>::declare(root.field(stringify!($field), "", 0, Spec::f32()), &mut registers);)+
                registers
            }

            fn take(time: Timestamp, origin: Origin, numbers: &mut Numbers<'_>) -> Self {
                Self { time, $($field: Field::take(numbers),)+ origin }
            }

            fn values(&self) -> Vec<Value> {
                let mut values = Vec::new();
                $(self.$field.give(&mut values);)+
                values
            }
        }
    };
}

snapshot! {
    /// Line frequency.
    frequency: Option<Hertz>,
    /// Voltages from phase to neutral.
    voltage: Phases<Option<Volts>>,
    /// Voltages from phase to phase.
    line_voltage: Lines<Option<Volts>>,
    /// Currents.
    current: Phases<Option<Amperes>>,
    /// Active power of each phase.
    active_power: Phases<Option<Watts>>,
    /// Active power of all phases.
    active_power_total: Option<Watts>,
    /// Reactive power of each phase.
    reactive_power: Phases<Option<Vars>>,
    /// Reactive power of all phases.
    reactive_power_total: Option<Vars>,
    /// Apparent power of each phase.
    apparent_power: Phases<Option<VoltAmperes>>,
    /// Apparent power of all phases.
    apparent_power_total: Option<VoltAmperes>,
    /// Power factor of each phase.
    power_factor: Phases<Option<f64>>,
    /// Power factor of all phases.
    power_factor_total: Option<f64>,
    /// Energy counters.
    energy: SnapshotEnergy,
}

crate::block! {
    /// The energy counters of a [`Snapshot`].
    #[derive(Copy)]
    pub struct SnapshotEnergy {
        /// Active energy drawn from the supply.
        active_import: Option<WattHours> = f32 at 0;
        /// Active energy fed into the supply.
        active_export: Option<WattHours> = f32 at 2;
        /// Reactive energy drawn from the supply.
        reactive_import: Option<VarHours> = f32 at 4;
        /// Reactive energy fed into the supply.
        reactive_export: Option<VarHours> = f32 at 6;
        /// Apparent energy.
        apparent: Option<VoltAmpereHours> = f32 at 8;
    }
}

impl Snapshot {
    /// Each value by name, with the address of the register that it came from.
    pub fn readings(&self) -> Vec<Reading> {
        let reading = |((field, source), value): (&(Register, Option<Register>), Value)| Reading {
            address: source.as_ref().map(|source| source.span().address),
            ..field.reading(value)
        };
        self.origin.0.fields.iter().zip(self.values()).map(reading).collect()
    }
}

/// A reading to a line.
impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.readings().iter().map(Reading::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

#[derive(Clone, Copy)]
struct Origin(&'static SnapshotMap);

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

// Two snapshots are equal by their values, wherever those came from.
impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Which of a meter's registers make up its [`Snapshot`].
#[derive(Debug)]
pub struct SnapshotMap {
    /// Each field of the snapshot, and its source.
    fields: Vec<(Register, Option<Register>)>,
    layout: Layout,
}

impl SnapshotMap {
    /// Takes each field from the register of the same name and unit, and leaves it `None` if there
    /// is none. The fields of [`SnapshotEnergy`] are looked for in `energy`.
    pub fn new(measurements: &Layout, energy: Option<&Layout>) -> Self {
        Self::from_fn(|name| match name.strip_prefix("energy.") {
            Some(counter) => energy?.register(counter).ok().cloned(),
            None => measurements.register(name).ok().cloned(),
        })
    }

    /// Takes each field from the register that `source` gives for its name, such as `voltage.a`.
    pub fn from_fn(source: impl Fn(&str) -> Option<Register>) -> Self {
        let with_source = |field: Register| {
            let source = source(field.name()).filter(|source| source.unit() == field.unit());
            (field, source)
        };
        let fields: Vec<_> = Snapshot::vocabulary().into_iter().map(with_source).collect();
        let layout = fields.iter().filter_map(|(_, source)| source.clone()).collect();
        Self { fields, layout }
    }

    /// The registers to read.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Builds a snapshot from words that were read at `time`. It allocates nothing.
    pub fn decode(
        &'static self,
        words: &Words,
        scales: &Scales,
        time: Timestamp,
    ) -> Result<Snapshot> {
        let mut numbers = [f64::NAN; NUMBERS];
        for (number, (_, source)) in numbers.iter_mut().zip(&self.fields) {
            if let Some(source) = source {
                *number = source.number(words, scales)?;
            }
        }
        Ok(Snapshot::take(time, Origin(self), &mut numbers.iter()))
    }
}

/// How many numbers a snapshot has.
const NUMBERS: usize = 31;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_a_number_for_every_field() {
        assert_eq!(Snapshot::vocabulary().len(), NUMBERS);
    }
}
