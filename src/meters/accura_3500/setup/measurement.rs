//! How the meter measures, and which events it watches for.

use std::time::Duration;

use crate::{
    Error, Result,
    driver::Circuit,
    map::Phases,
    meters::accura_3500::numbering::reg,
    units::{Amperes, Celsius, Percent, Volts},
};

crate::block! {
    /// The measurement setup.
    pub struct Settings {
        /// How the meter is wired.
        wiring: Wiring = u16 at reg(16003), governs;
        /// The nominal voltage from phase to phase.
        reference_voltage: Volts = u32 at reg(16005), rw, range(1, 999_999);
        /// The voltage transformer's primary rating.
        pt1: Volts = u32 at reg(16007), governs, range(1, 999_999);
        /// Its secondary rating.
        pt2: Volts = u16 at reg(16009), governs, range(1, 999);
        /// The secondary voltage below which 0 is shown.
        least_voltage: Volts = u16 at reg(16010), rw, range(1, 10);
        /// Which voltage input is which phase.
        voltage_order: InputOrder = u16 at reg(16012), rw;
        /// Whether each voltage is turned round.
        voltage_reversed: Phases<bool> = u16 at reg(16013), rw;
        /// The nominal current.
        reference_current: Amperes = u32 at reg(16017), rw, range(1, 99_999);
        /// The current transformer's primary rating.
        ct1: Amperes = u32 at reg(16019), governs, range(1, 99_999);
        /// Its secondary rating, which may not be above the primary.
        ct2: Amperes = u16 at reg(16021), governs, range(1, 99);
        /// The secondary current below which 0 is shown.
        least_current: Amperes = u16 at reg(16022), per(1000), rw, range(0.001, 0.1);
        /// The current that TDD refers to. 0 stands for the nominal current.
        tdd_current: Amperes = u32 at reg(16023), rw, range(0, 99_999);
        /// What TDD refers to.
        tdd_reference: TddReference = u16 at reg(16025), rw;
        /// Which current input is which phase.
        current_order: InputOrder = u16 at reg(16026), rw;
        /// Whether each current is turned round.
        current_reversed: Phases<bool> = u16 at reg(16027), rw;
        /// What starts a demand period.
        demand_sync: DemandSync = u16 at reg(16030), rw;
        /// How many subintervals make a demand period.
        demand_subintervals: u8 = u16 at reg(16031), rw, range(1, 12);
        /// How long each is, in whole minutes.
        demand_subinterval: Duration = u16 at reg(16032), times(60), rw, range(60, 3600);
        /// How far thermal demand follows a step within one period.
        thermal_response: Percent = u16 at reg(16033), rw, range(0, 100);
        /// Which power demand is taken of.
        demand_power: DemandPower = u16 at reg(16034), rw;
        /// How the power of a phase is worked out.
        phase_power: PhasePower = u16 at reg(16035), rw;
        /// How the phases are added up.
        total_power: TotalPower = u16 at reg(16036), rw;
        /// Whether the power factor with no load is 1, and not 0.
        unity_at_no_load: bool = u16 at reg(16037), rw;
        /// Whether the power factor has a sign.
        signed_power_factor: bool = u16 at reg(16038), rw;
        /// Whether reactive power has a sign.
        signed_reactive_power: bool = u16 at reg(16039), rw;
        /// Which way the phases turn.
        rotation: Rotation = u16 at reg(16042), rw;
    }

    /// When the meter reports that it is too hot.
    pub struct OvertemperatureSettings {
        /// Whether it does.
        enabled: bool = u16 at reg(15422), rw;
        /// The temperature at which the event starts.
        threshold: Celsius = f32 at reg(15423), rw, range(0, 100);
        /// How far below the threshold it ends.
        hysteresis: Celsius = f32 at reg(15425), rw, range(0.1, 20);
        /// How long the meter waits first.
        delay: Duration = u16 at reg(15427), rw, range(0, 9);
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<()> {
        match self.ct2 <= self.ct1 {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "`ct2`, {}, cannot be above `ct1`, {}",
                self.ct2, self.ct1
            ))),
        }
    }
}

impl Wiring {
    pub(in crate::meters) fn circuit(self) -> Circuit {
        match self {
            Self::ThreePhaseThreeWire => Circuit::ThreeWire,
            // The manual does not say which two inputs split phase uses.
            Self::SinglePhaseTwoWire | Self::SinglePhaseThreeWire => Circuit::SinglePhase,
            _ => Circuit::FourWire,
        }
    }
}

crate::codes! {
    /// How the meter is wired.
    pub enum Wiring {
        /// Three phases and neutral.
        ThreePhaseFourWire = 0 "3p4w",
        /// Three phases without neutral.
        ThreePhaseThreeWire = 1 "3p3w",
        /// One phase.
        SinglePhaseTwoWire = 2 "1p2w",
        /// Split phase.
        SinglePhaseThreeWire = 3 "1p3w",
    }

    /// Which inputs are phases A, B and C.
    pub enum InputOrder {
        /// Inputs 1, 2, 3.
        Inputs123 = 0 "1-2-3",
        /// Inputs 1, 3, 2.
        Inputs132 = 1 "1-3-2",
        /// Inputs 2, 1, 3.
        Inputs213 = 2 "2-1-3",
        /// Inputs 2, 3, 1.
        Inputs231 = 3 "2-3-1",
        /// Inputs 3, 1, 2.
        Inputs312 = 4 "3-1-2",
        /// Inputs 3, 2, 1.
        Inputs321 = 5 "3-2-1",
    }

    /// What total demand distortion refers to.
    pub enum TddReference {
        /// The current in the settings.
        Nominal = 0 "nominal",
        /// The highest current demand.
        PeakDemand = 1 "peak-demand",
    }

    /// What starts a demand period.
    pub enum DemandSync {
        /// The full hour.
        Hourly = 0 "hourly",
        /// A command.
        Manual = 1 "manual",
    }

    /// Which power demand is taken of.
    pub enum DemandPower {
        /// What is drawn from the supply.
        Received = 0 "received",
        /// What is drawn, less what is fed back.
        Net = 1 "net",
    }

    /// How the power of a phase is worked out.
    pub enum PhasePower {
        /// From the fundamentals alone.
        Fundamental = 0 "fundamental",
        /// With the harmonics.
        Rms = 1 "rms",
    }

    /// How the phases are added up.
    pub enum TotalPower {
        /// As vectors.
        Vector = 0 "vector",
        /// As magnitudes.
        Arithmetic = 1 "arithmetic",
    }

    /// Which way the phases turn.
    pub enum Rotation {
        /// The meter finds out.
        Auto = 0 "auto",
        /// A, B, C.
        Positive = 1 "positive",
        /// A, C, B.
        Negative = 2 "negative",
    }
}
