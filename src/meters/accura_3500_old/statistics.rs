//! Demand, maxima and minima.

use crate::{
    map::{Lines, Phases},
    meters::accura_3500::numbering::reg,
    units::*,
};

crate::block! {
    /// Demand, and its peaks.
    pub struct Demand {
        /// Active power demand.
        active_demand: Watts = i16 at reg(301), by_register(reg(302));
        /// Reactive power demand.
        reactive_demand: Vars = i16 at reg(303), by_register(reg(304));
        /// Apparent power demand.
        apparent_demand: VoltAmperes = i16 at reg(305), by_register(reg(306));
        /// Current demand.
        current_demand: Phases<Amperes> = u16 at reg(307), by_register(reg(311)), per(1000);
        /// The highest of each.
        peak: PeakDemand = block at 0;
    }

    /// The highest demand since it was last cleared.
    pub struct PeakDemand {
        /// The highest active power demand.
        active_demand: Watts = i16 at reg(312), by_register(reg(313));
        /// The highest reactive power demand.
        reactive_demand: Vars = i16 at reg(314), by_register(reg(315));
        /// The highest apparent power demand.
        apparent_demand: VoltAmperes = i16 at reg(316), by_register(reg(317));
        /// The highest current demand.
        current_demand: Phases<Amperes> = u16 at reg(318), by_register(reg(322)), per(1000);
    }

    /// Maxima and minima since they were last cleared. The map has no times for them.
    pub struct MaxMin {
        /// The maxima.
        max: Maxima = block at 0;
        /// The minima.
        min: Minima = block at 0;
    }

    /// One half of [`MaxMin`].
    pub struct Maxima {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at reg(323), by_register(reg(331)), per(10);
        /// The mean of the phase voltages.
        voltage_average: Volts = u16 at reg(326), by_register(reg(331)), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at reg(327), by_register(reg(331)), per(10);
        /// The mean of the line voltages.
        line_voltage_average: Volts = u16 at reg(330), by_register(reg(331)), per(10);
        /// Current.
        current: Phases<Amperes> = u16 at reg(332), by_register(reg(340)), per(1000);
        /// The mean of the currents.
        current_average: Amperes = u16 at reg(335), by_register(reg(340)), per(1000);
        /// The fundamental of the current.
        fundamental_current: Phases<Amperes> = u16 at reg(336), by_register(reg(340)), per(1000);
        /// The mean of the fundamentals.
        fundamental_current_average: Amperes = u16 at reg(339), by_register(reg(340)), per(1000);
        /// Active power.
        active_power: Phases<Watts> = i16 at reg(341), by_register(reg(344));
        /// Active power of all phases.
        active_power_total: Watts = i16 at reg(345), by_register(reg(346));
        /// Reactive power.
        reactive_power: Phases<Vars> = i16 at reg(347), by_register(reg(350));
        /// Reactive power of all phases.
        reactive_power_total: Vars = i16 at reg(351), by_register(reg(352));
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = i16 at reg(353), by_register(reg(356));
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = i16 at reg(357), by_register(reg(358));
    }

    /// The other half of [`MaxMin`], which has voltages only.
    pub struct Minima {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at reg(359), by_register(reg(367)), per(10);
        /// The mean of the phase voltages.
        voltage_average: Volts = u16 at reg(362), by_register(reg(367)), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at reg(363), by_register(reg(367)), per(10);
        /// The mean of the line voltages.
        line_voltage_average: Volts = u16 at reg(366), by_register(reg(367)), per(10);
    }
}
