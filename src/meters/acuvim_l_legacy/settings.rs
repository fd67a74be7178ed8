//! Settings, run time and commands.

use std::time::Duration;

use crate::{
    map::{Command, Password},
    meters::acuvim::{
        codes::*,
        scaling::{CT2_CODES, CT2_NAMES},
    },
    units::*,
};

pub(crate) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", 0x010D, 0x0A);
pub(crate) const CLEAR_ENERGY_ENABLE: u16 = 0x010E;
pub(crate) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", 0x010F, 0x0A);
pub(crate) const CLEAR_RUN_TIME: Command = Command::erasing("clear_run_time", 0x0110, 0x0A);

const BAUD_RATES: &[u32] = &[1200, 2400, 4800, 9600, 19_200, 38_400];
const WIRINGS: &[(u16, &str)] = &[(0, "3ln"), (1, "2ln"), (2, "2ll"), (3, "3ll")];

crate::block! {
    /// System settings.
    pub struct Settings {
        /// The front panel's password.
        password: Password = u16 at 0x0100, rw, range(0, 9999);
        /// The unit id. The manual allows 0, at which the meter would never answer again.
        address: u16 = u16 at 0x0101, link, range(1, 247);
        /// The baud rate.
        baud: u32 = u16 at 0x0102, link, one_of(BAUD_RATES);
        /// How the voltage inputs are connected.
        voltage_wiring: VoltageWiring = u16 at 0x0103, rw, codes(WIRINGS);
        /// How many current transformers are connected.
        current_wiring: CurrentWiring = u16 at 0x0104, rw;
        /// The voltage transformer's primary rating.
        pt1: Volts = u32 at 0x0105, per(10), governs, range(50, 1_000_000);
        /// The voltage transformer's secondary rating.
        pt2: Volts = u16 at 0x0107, per(10), governs, range(50, 400);
        /// The current transformer's primary rating.
        ct1: Amperes = u16 at 0x0108, governs, range(1, 50_000);
        /// The current transformer's secondary: 1 or 5 A, or the number of a mV or mA input.
        ct2: u16 = u16 at 0x0109, governs, one_of(CT2_CODES), aliases(CT2_NAMES);
        /// How reactive power is calculated.
        reactive_method: ReactiveMethod = u16 at 0x010A, rw;
        /// How long the backlight stays on, in whole minutes.
        backlight: Duration = u16 at 0x010B, times(60), rw, range(0, 7200);
        /// The demand window, in whole minutes.
        demand_window: Duration = u16 at 0x010C, times(60), rw, range(60, 1800);
    }

    /// The meter's status.
    pub struct Status {
        /// How long the meter has run.
        run_time: Hours = u32 at 0x047C, per(10), valid(0, 999_999_999);
    }
}
