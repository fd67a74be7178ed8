//! System settings, status and the clock.

use std::time::Duration;

use jiff::civil::DateTime;

use super::io::{Module, Modules};
use crate::{
    codec::TimeLayout,
    map::{Password, Phases},
    meters::acuvim::{
        codes::*,
        scaling::{CT2_CODES, CT2_NAMES},
    },
    units::*,
};

pub(crate) const CLOCK: u16 = 0x1040;

const BAUD_RATES: &[u32] = &[600, 1200, 2400, 4800, 9600, 19_200, 38_400];
/// Code 1 is `2ln` only on the early firmware, and code 4 exists only on later firmware.
const WIRINGS: &[(u16, &str)] = &[(0, "3ln"), (1, "2ln"), (2, "2ll"), (3, "3ll"), (4, "1ll")];

crate::block! {
    /// System settings.
    pub struct Settings {
        /// The front panel's password.
        password: Password = u16 at 0x1000, rw, range(0, 9999);
        /// The unit id.
        address: u16 = u16 at 0x1001, link, range(1, 247);
        /// The baud rate. Later firmware starts at 1200.
        baud: u32 = u16 at 0x1002, link, one_of(BAUD_RATES);
        /// How the voltage inputs are connected. Only early firmware takes `2ln`, and only later firmware `1ll`.
        voltage_wiring: VoltageWiring = u16 at 0x1003, rw, codes(WIRINGS);
        /// How many current transformers are connected.
        current_wiring: CurrentWiring = u16 at 0x1004, rw;
        /// The voltage transformer's primary rating. Later firmware starts at 50 V.
        pt1: Volts = u32 at 0x1005, per(10), governs, range(20, 500_000);
        /// The voltage transformer's secondary rating.
        pt2: Volts = u16 at 0x1007, per(10), governs, range(50, 400);
        /// The current transformer's primary rating.
        ct1: Amperes = u16 at 0x1008, governs, range(1, 50_000);
        /// The current transformer's secondary: 1 or 5 A, or the number of a mV or mA input.
        ct2: u16 = u16 at 0x1009, governs, one_of(CT2_CODES), aliases(CT2_NAMES);
        /// The pulse constant for active energy. Early firmware stops at 6000.
        active_pulse_constant: u16 = u16 at 0x100A, rw, range(1, 60_000);
        /// The pulse constant for reactive energy. Early firmware stops at 6000.
        reactive_pulse_constant: u16 = u16 at 0x100B, rw, range(1, 60_000);
        /// How long the backlight stays on, in whole minutes.
        backlight: Duration = u16 at 0x100C, times(60), rw, range(0, 7200);
        /// The demand window, in whole minutes.
        demand_window: Duration = u16 at 0x100D, times(60), rw, range(60, 1800);
        /// How demand is averaged. Early firmware has only `sliding` and `thermal`.
        demand_method: DemandMethod = u16 at 0x100E, rw, codes(LATER_DEMAND_METHODS);
        /// Whether the current's direction is reversed.
        current_reversed: Phases<bool> = u16 at 0x1012, rw;
        /// What the sign of a power factor means.
        power_factor_convention: PowerFactorConvention = u16 at 0x1015, rw;
        /// Whether energy includes the harmonics.
        energy_method: EnergyMethod = u16 at 0x1017, rw;
        /// How reactive power is calculated.
        reactive_method: ReactiveMethod = u16 at 0x1018, rw;
        /// The side of the transformers that energy is counted on.
        energy_side: Side = u16 at 0x1019, governs;
        /// The module whose inputs make SOE records.
        soe_module: Module = u16 at 0x101B, rw;
        /// The side of the transformers that the meter's float registers refer to.
        measurement_side: Side = u16 at 0x101D, governs, codes(FLOAT_SIDES);
    }

    /// What has happened in the meter, and what is plugged into it.
    pub struct Status {
        /// Whether the alarm record holds new data. Later firmware has no such flags.
        new_alarm: [bool; 16] = u16 at 0x101E;
        /// The kinds of record that are new.
        news: News = u16 at 0x102E;
        /// The slot of the newest alarm record: 0 to 15, or 1 to 16 on later firmware.
        alarm_group: u16 = u16 at 0x1032;
        /// The slot of the newest SOE record: 0 to 19, or 1 to 20 on later firmware.
        soe_group: u16 = u16 at 0x1033;
        /// How long the meter has run.
        run_time: Hours = u32 at 0x1034, per(100), valid(0, 999_999_999);
        /// The expansion modules that are connected.
        modules: Modules = u16 at 0x1036;
        /// The meter's temperature. It has no value on later firmware.
        temperature: Celsius = i16 at 0x1037, per(10);
    }

    pub(crate) struct Clock {
        /// The meter's local time.
        time: Option<DateTime> = time(TimeLayout::Words) at CLOCK, rw;
    }
}

crate::codes! {
    /// Whether energy includes the harmonics.
    pub enum EnergyMethod {
        /// The fundamental alone.
        Fundamental = 0 "fundamental",
        /// The whole waveform.
        FullWave = 1 "full_wave",
    }
}

crate::flags! {
    /// The kinds of record that are new.
    pub struct News {
        /// An alarm record.
        ALARM = 0,
        /// An SOE record.
        SOE = 1,
    }
}
