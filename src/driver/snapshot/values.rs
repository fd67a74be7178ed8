//! The snapshot itself.

use std::{fmt, sync::LazyLock};

use jiff::Timestamp;

use super::field::{Field, Numbers};
use crate::{
    map::{Lines, Phases, Reading, Register, Shape, Spec, Value},
    units::*,
};

/// A field of the snapshot, and the meter's register that it comes from.
pub(super) type Source = (Register, Option<Register>);

macro_rules! snapshot {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)+) => {
        /// The same readings from every meter, on the primary side and in base units.
        ///
        /// What a meter does not measure, marks invalid or gives as NaN is `None`, never 0.
        /// Signs are the meter's own: by default, power drawn from the supply is positive.
        /// The counters are as the meter gave them. For billing, use a [`Ledger`](crate::energy::Ledger).
        ///
        /// ```
        /// use wattbus::{Model, sim::Simulator};
        ///
        /// # #[tokio::main(flavor = "current_thread")]
        /// # async fn main() -> wattbus::Result<()> {
        /// let bus = Simulator::with(1, Model::AcuvimII).connect().await?;
        /// let snapshot = Model::AcuvimII.connect(bus.unit(1)).await?.snapshot().await?;
        /// if let Some(power) = snapshot.active_power_total {
        ///     println!("{power:.0}");
        /// }
        /// # Ok(())
        /// # }
        /// ```
        #[doc(alias = "measurements", alias = "instantaneous values")]
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[non_exhaustive]
        pub struct Snapshot {
            /// When it was read, by the host's clock.
            pub time: Timestamp,
            $($(#[$doc])* pub $field: $type,)+
            #[cfg_attr(feature = "serde", serde(skip))]
            origin: Origin,
        }

        impl Snapshot {
            /// Every field as if it were a register, for its name and unit.
            pub(super) fn vocabulary() -> Vec<Register> {
                let mut registers = Vec::new();
                let root = crate::map::__private::Site::root();
                $(<$type>::declare(root.field(stringify!($field), "", 0, Spec::f32()), &mut registers);)+
                registers
            }

            pub(super) fn take(time: Timestamp, sources: &'static [Source], numbers: &mut Numbers<'_>) -> Self {
                Self { time, $($field: Field::take(numbers),)+ origin: Origin::of(sources) }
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
    #[cfg_attr(feature = "serde", derive(serde::Deserialize))]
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

impl Field for SnapshotEnergy {
    fn take(numbers: &mut Numbers<'_>) -> Self {
        Self {
            active_import: Field::take(numbers),
            active_export: Field::take(numbers),
            reactive_import: Field::take(numbers),
            reactive_export: Field::take(numbers),
            apparent: Field::take(numbers),
        }
    }
}

impl Snapshot {
    /// A snapshot with no values, for a driver that fills the fields itself.
    #[doc = example!(plain:
        "let snapshot = wattbus::Snapshot::empty(wattbus::jiff::Timestamp::now());"
        "assert_eq!(snapshot.frequency, None);"
    )]
    pub fn empty(time: Timestamp) -> Self {
        Self::take(time, Origin::default().sources, &mut [].iter())
    }

    /// Each value by name, with the address of the register that it came from.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// for reading in meter.snapshot().await?.readings() {
    ///     println!("{}: {}", reading.name, reading.value);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn readings(&self) -> Vec<Reading> {
        let reading = |((field, source), value): (&Source, Value)| Reading {
            address: source.as_ref().map(|source| source.span().address),
            ..field.reading(value)
        };
        self.origin.sources.iter().zip(self.values()).map(reading).collect()
    }

    /// The factor by which the meter's ratios and modes multiplied its energy counters.
    ///
    /// If it differs between two snapshots, their counters cannot be compared: the
    /// [`Ledger`](crate::energy::Ledger) lists that as a jump. It is `None` if the driver does not
    /// give it, and it is not serialised.
    pub fn energy_scale(&self) -> Option<f64> {
        Some(self.origin.energy_scale).filter(|scale| scale.is_finite())
    }

    /// Sets [`energy_scale`](Self::energy_scale), for a driver that fills the fields itself.
    #[must_use]
    pub fn with_energy_scale(mut self, scale: Option<f64>) -> Self {
        self.origin.energy_scale = scale.unwrap_or(f64::NAN);
        self
    }
}

/// One reading on each line.
impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.readings().iter().map(Reading::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

#[derive(Clone, Copy)]
struct Origin {
    sources: &'static [Source],
    /// NaN if there is none.
    energy_scale: f64,
}

impl Origin {
    fn of(sources: &'static [Source]) -> Self {
        Self { sources, energy_scale: f64::NAN }
    }
}

/// A snapshot that was deserialised, or filled by hand, comes from no registers.
impl Default for Origin {
    fn default() -> Self {
        static NOWHERE: LazyLock<Vec<Source>> = LazyLock::new(|| {
            Snapshot::vocabulary().into_iter().map(|field| (field, None)).collect()
        });
        Self::of(&NOWHERE)
    }
}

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
