//! System settings, status and the clock.

use std::time::Duration;

use jiff::civil::DateTime;

use super::calendar_rules::require;
use crate::{
    Result,
    codec::TimeLayout,
    driver::LineFormat,
    map::{Password, Phases},
    meters::acuvim::{
        codes::*,
        scaling::{CT2_CODES, CT2_NAMES},
    },
    units::*,
};

pub(crate) const CLOCK: u16 = 0x2280;
pub(super) const WEEKDAY: u16 = 0x2286;
pub(crate) const ENERGY_SIDE: u16 = 0x1013;

const BAUD_RATES: &[u32] = &[1200, 2400, 4800, 9600, 19_200, 38_400, 57_600];
const VOLTAGE_WIRINGS: &[(u16, &str)] =
    &[(0, "3ln"), (1, "3ll"), (2, "2ll"), (3, "1ln"), (4, "1ll")];
const CURRENT_WIRINGS: &[(u16, &str)] = &[(0, "3ct"), (1, "2ct"), (2, "1ct")];
const DEMAND_METHODS: &[(u16, &str)] =
    &[(0, "sliding"), (1, "fixed"), (2, "rolling"), (3, "thermal")];

crate::block! {
    /// System settings.
    pub struct Settings {
        /// The front panel's password.
        password: Password = u16 at 0x1000, rw, range(0, 9999);
        /// The unit id on channel 1.
        address: u16 = u16 at 0x1001, link, range(1, 247);
        /// The baud rate of channel 1.
        baud: u32 = u16 at 0x1002, link, one_of(BAUD_RATES);
        /// The parity and stop bits of channel 1.
        format: LineFormat = u16 at 0x1003, link;
        /// How the voltage inputs are connected.
        voltage_wiring: VoltageWiring = u16 at 0x1004, rw, codes(VOLTAGE_WIRINGS);
        /// How many current transformers are connected.
        current_wiring: CurrentWiring = u16 at 0x1005, rw, codes(CURRENT_WIRINGS);
        /// The voltage transformer's primary rating.
        pt1: Volts = u32 at 0x1006, per(10), governs, range(50, 1_000_000);
        /// The voltage transformer's secondary rating.
        pt2: Volts = u16 at 0x1008, per(10), governs, range(50, 400);
        /// The current transformer's primary rating.
        ct1: Amperes = u16 at 0x1009, governs, range(1, 50_000);
        /// The current transformer's secondary: 1 or 5 A, or the number of a mV or mA input.
        ct2: u16 = u16 at 0x100A, governs, one_of(CT2_CODES), aliases(CT2_NAMES);
        /// The neutral transformer's primary rating.
        ctn1: Amperes = u16 at 0x100B, governs, range(1, 50_000);
        /// The neutral transformer's secondary, as for `ct2`.
        ctn2: u16 = u16 at 0x100C, governs, one_of(CT2_CODES), aliases(CT2_NAMES);
        /// Whether the neutral current is measured, rather than calculated.
        neutral_measured: bool = u16 at 0x100D, governs;
        /// How reactive power is calculated.
        reactive_method: ReactiveMethod = u16 at 0x100E, rw;
        /// What the seal protects besides the metrology.
        seal_options: SealOptions = u16 at 0x100F, rw;
        /// Whether the current's direction is reversed.
        current_reversed: Phases<bool> = u16 at 0x1010, rw;
        /// The side that energy is counted on. Changing it clears the counters, so it has a command.
        energy_side: Side = u16 at ENERGY_SIDE;
        /// How demand is averaged.
        demand_method: DemandMethod = u16 at 0x1014, rw, codes(DEMAND_METHODS);
        /// The demand window, in whole minutes.
        demand_window: Duration = u16 at 0x1015, times(60), rw, range(60, 1800);
        /// The step of a rolling window, in whole minutes. It must divide the window.
        demand_subinterval: Duration = u16 at 0x1016, times(60), rw, range(60, 1800);
        /// What the sign of a power factor means.
        power_factor_convention: PowerFactorConvention = u16 at 0x1017, rw;
        /// A second switch for the holiday years, beside `HolidayYears::enabled`.
        holiday_years_enabled: bool = u16 at 0x101E, rw;
        /// How long the backlight stays on, in whole minutes.
        backlight: Duration = u16 at 0x1025, times(60), rw, range(0, 7200);
        /// The protocol of channel 2.
        channel2_protocol: Protocol = u16 at 0x1026, link;
        /// The address on channel 2: 1 to 247 for Modbus, 0 to 126 for PROFIBUS.
        channel2_address: u16 = u16 at 0x1027, link, range(0, 247);
        /// The baud rate of channel 2.
        channel2_baud: u32 = u16 at 0x1028, link, one_of(BAUD_RATES);
        /// The parity and stop bits of channel 2.
        channel2_format: LineFormat = u16 at 0x1029, link;
        /// The character of load that the wiring check expects.
        expected_load_nature: LoadNature = u16 at 0x102B, rw;
        /// The power factor that the wiring check expects.
        expected_power_factor: f64 = i16 at 0x102C, per(1000), rw, range(-1, 1);
    }

    /// The meter's run times.
    pub struct Status {
        /// The manual's "total run time".
        total_run_time: Hours = u32 at 0x2287, per(100), valid(0, 999_999_999);
        /// How long the meter has run with a load.
        load_run_time: Hours = u32 at 0x2289, per(100), valid(0, 999_999_999);
        /// How long the meter has run.
        run_time: Hours = u32 at 0x228B, per(100), valid(0, 999_999_999);
    }

    /// The state of the seal key.
    pub struct SealStatus {
        /// The meter's code for it. The manual does not say which code means sealed.
        code: u16 = u16 at 0x22C1;
    }

    pub(super) struct Clock {
        /// The meter's local time.
        time: Option<DateTime> = time(TimeLayout::Words) at CLOCK, rw;
    }

    pub(super) struct DayOfWeek {
        /// The day of the week that the clock shows. Setting the clock sets it too.
        weekday: Weekday = u16 at WEEKDAY;
    }

    pub(super) struct EnergySideSwitch {
        /// The side to count on from now on.
        side: Side = u16 at ENERGY_SIDE, governs, erases;
    }
}

/// The protocol, address, baud rate and format of a channel.
type ChannelSettings = (Protocol, u16, u32, LineFormat);

impl Settings {
    fn channels(&self) -> [ChannelSettings; 2] {
        [
            (Protocol::Modbus, self.address, self.baud, self.format),
            (
                self.channel2_protocol,
                self.channel2_address,
                self.channel2_baud,
                self.channel2_format,
            ),
        ]
    }

    /// Checks the rules that involve several fields, if one of those fields differs from `old`.
    pub(super) fn check_against(&self, old: &Self) -> Result<()> {
        let demand =
            |s: &Self| (s.demand_method, s.demand_window.as_secs(), s.demand_subinterval.as_secs());
        let (method, window, step) = demand(self);
        let is_new_and_rolling = demand(self) != demand(old) && method == DemandMethod::Rolling;
        require(!is_new_and_rolling || window.checked_rem(step) == Some(0), || {
            "a rolling demand window must be a whole number of subintervals".into()
        })?;
        check_input_type("ct2", old.ct2, self.ct2)?;
        check_input_type("ctn2", old.ctn2, self.ctn2)?;

        let ([first, second], [old_first, old_second]) = (self.channels(), old.channels());
        // Each channel takes its own request, and the meter may be unreachable after the first.
        require(first == old_first || second == old_second, || {
            "the two channels cannot be changed at once: change the one in use last".into()
        })?;
        let is_outside =
            matches!(second, (Protocol::Modbus, 0, ..) | (Protocol::Profibus, 127.., ..));
        require(second == old_second || !is_outside, || {
            "`channel2_address` takes 1 to 247 for Modbus, and 0 to 126 for PROFIBUS".into()
        })
    }
}

/// The type of the current inputs is fixed by the hardware. CT2 can change only within that type.
fn check_input_type(name: &str, old: u16, new: u16) -> Result<()> {
    let is_same_type = matches!((old, new), (1 | 5, 1 | 5) | (80 | 100 | 200, 80 | 100 | 200));
    require(old == new || is_same_type, || {
        format!(
            "`{name}` cannot go from {old} to {new}: it moves only between 1 and 5, or among 80, \
             100 and 200"
        )
    })
}

crate::codes! {
    pub(super) enum Weekday {
        Sunday = 0 "sunday",
        Monday = 1 "monday",
        Tuesday = 2 "tuesday",
        Wednesday = 3 "wednesday",
        Thursday = 4 "thursday",
        Friday = 5 "friday",
        Saturday = 6 "saturday",
    }

    /// The protocol of the second channel.
    pub enum Protocol {
        /// Modbus RTU.
        Modbus = 0 "modbus",
        /// PROFIBUS.
        Profibus = 1 "profibus",
    }
}

crate::flags! {
    /// What the seal protects besides the metrology.
    pub struct SealOptions {
        /// The password and the settings of channel 1.
        CHANNEL1 = 0,
        /// The settings of channel 2.
        CHANNEL2 = 1,
        /// The run times and the clock.
        RUN_TIME = 2,
        /// The pulse counters.
        PULSE_COUNTERS = 3,
        /// Time of use.
        TIME_OF_USE = 4,
    }
}
