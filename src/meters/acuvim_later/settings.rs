//! System settings. They lie where the Acuvim II has them, with other codes, and more follow.

use std::time::Duration;

use crate::{
    driver::LineFormat,
    map::{Format, Password, Phases, Value},
    meters::{
        acuvim::{
            codes::*,
            scaling::{CT2_CODES, CT2_NAMES},
        },
        acuvim_ii::EnergyMethod,
    },
    protocol::Span,
    units::*,
};

/// The settings, the status and the clock.
pub(crate) const SETTINGS: Span = Span::inclusive(0x0FFE, 0x1045);

const WIRINGS: &[(u16, &str)] = &[(0, "3ln"), (1, "1ln"), (2, "2ll"), (3, "3ll"), (4, "1ll")];
const FIRST_PROTOCOLS: &[(u16, &str)] = &[(0, "modbus"), (2, "bacnet")];
const SECOND_PROTOCOLS: &[(u16, &str)] = &[(0, "other"), (4, "web2"), (5, "profibus")];

pub(super) const SEAL_STATE: u16 = 0x101F;
pub(super) const SEALED: u16 = 0x0A;

/// 76800 and 115200 do not fit in a register, so the meter holds them divided by 10.
static BAUD: Format = Format::new(
    "u16, 7680 and 11520 × 10",
    1,
    |words| match words {
        [tenth @ (7680 | 11_520)] => Value::Integer(10 * i128::from(*tenth)),
        [rate] => Value::Integer((*rate).into()),
        _ => Value::None,
    },
    |value| {
        let rate = value.as_f64()? as u32;
        Some(vec![u16::try_from(rate).or(u16::try_from(rate / 10)).ok()?])
    },
);

crate::block! {
    /// System settings. The password, the ports' settings and the seal can only be read.
    pub struct Settings {
        /// The protocol of the RS-485 port.
        protocol: Protocol = u16 at 0x0FFE, codes(FIRST_PROTOCOLS);
        /// Its parity and stop bits.
        line_format: LineFormat = u16 at 0x0FFF;
        /// The front panel's password.
        password: Password = u16 at 0x1000;
        /// The unit id.
        address: u16 = u16 at 0x1001;
        /// The baud rate.
        baud: u32 = format(&BAUD) at 0x1002;
        /// How the voltage inputs are connected.
        voltage_wiring: VoltageWiring = u16 at 0x1003, rw, codes(WIRINGS);
        /// How many current transformers are connected.
        current_wiring: CurrentWiring = u16 at 0x1004, rw;
        /// The voltage transformer's primary rating.
        pt1: Volts = u32 at 0x1005, per(10), governs, range(50, 500_000);
        /// The voltage transformer's secondary rating.
        pt2: Volts = u16 at 0x1007, per(10), governs, range(50, 400);
        /// The current transformer's primary rating.
        ct1: Amperes = u16 at 0x1008, governs, range(1, 50_000);
        /// The current transformer's secondary: 1 or 5 A, or the number of a mV or mA input.
        ct2: u16 = u16 at 0x1009, governs, one_of(CT2_CODES), aliases(CT2_NAMES);
        /// The demand window, in whole minutes.
        demand_window: Duration = u16 at 0x100D, times(60), rw, range(60, 1800);
        /// How demand is averaged.
        demand_method: DemandMethod = u16 at 0x100E, rw, codes(LATER_DEMAND_METHODS);
        /// Whether the current's direction is reversed.
        current_reversed: Phases<bool> = u16 at 0x1012, rw;
        /// What the sign of a power factor means.
        power_factor_convention: PowerFactorConvention = u16 at 0x1015, rw;
        /// Whether energy includes the harmonics.
        energy_method: EnergyMethod = u16 at 0x1017, rw;
        /// How reactive power is calculated.
        reactive_method: ReactiveMethod = u16 at 0x1018, rw;
        /// The side that energy is counted on, and the size of a count. A change may clear the counters.
        energy_mode: EnergyMode = u16 at 0x1019, governs, erases;
        /// The side of the transformers that the meter's float registers refer to.
        measurement_side: Side = u16 at 0x101D, governs, codes(FLOAT_SIDES);
        /// Whether the meter is sealed.
        sealed: bool = u16 at SEAL_STATE, on(SEALED);
        /// The step of a rolling demand window, in whole minutes.
        demand_step: Duration = u16 at 0x1020, times(60), rw, range(60, 1800);
        /// The baud rate of the second port.
        second_baud: u32 = format(&BAUD) at 0x102F;
        /// The parity and stop bits of the second port.
        second_line_format: LineFormat = u16 at 0x1030;
        /// The unit id on the second port.
        second_address: u16 = u16 at 0x1031;
        /// The protocol of the second port.
        second_protocol: Protocol = u16 at 0x1038, codes(SECOND_PROTOCOLS);
    }
}

crate::codes! {
    /// How energy is counted.
    pub enum EnergyMode {
        /// On the primary side, in 0.1 kWh.
        Primary = 0 "primary",
        /// On the secondary side, in Wh.
        Secondary = 1 "secondary",
        /// On the primary side, in Wh.
        PrimaryFine = 2 "primary_fine",
    }

    /// The protocol of a port.
    pub enum Protocol {
        /// Modbus RTU.
        Modbus = 0 "modbus",
        /// BACnet MS/TP.
        Bacnet = 2 "bacnet",
        /// On the second port: neither of the two below. The sources call this "other".
        Unspecified = 0xFF00 "other",
        /// On the second port: the AXM-WEB2 Ethernet module.
        Web2 = 4 "web2",
        /// On the second port: the PROFIBUS module.
        Profibus = 5 "profibus",
    }
}
