//! What the meter is, and its settings.

use std::time::Duration;

use crate::{
    Error, Result,
    meters::accura_3500::{BitRate, SerialParity, SerialStopBits, Wiring, numbering::reg},
};

const WIRINGS: &[(u16, &str)] = &[(0, "1p2w"), (1, "1p3w"), (2, "3p3w"), (3, "3p4w")];

crate::block! {
    /// The meter's identity, versions and modules.
    pub struct Information {
        /// 3501, or 3500.
        product_id: u16 = u16 at reg(1);
        /// The serial number.
        serial_number: u32 = u32 at reg(2);
        /// The basic module: DIO, DC or none.
        basic_module: Module = u16 at reg(4);
        /// The basic module's serial number.
        basic_module_serial_number: u32 = u32 at reg(5);
        /// The extension module: DI, DO, AI, AO or none.
        extension_module: Module = u16 at reg(7);
        /// The extension module's serial number.
        extension_module_serial_number: u32 = u32 at reg(8);
        /// The hardware's version.
        hardware_version: u16 = u16 at reg(10);
        /// The firmware's version.
        firmware_version: u16 = u16 at reg(11);
        /// The register map's version.
        map_version: u16 = u16 at reg(12);
    }

    /// The settings.
    pub struct Settings {
        /// The unit id.
        address: u8 = u16 at reg(51), link, range(1, 247);
        /// How the inputs are connected.
        wiring: Wiring = u16 at reg(52), governs, codes(WIRINGS);
        /// The voltage transformer's primary rating over its secondary, in steps of 0.1.
        pt_ratio: f64 = u16 at reg(53), per(10), governs, range(0, 999.9);
        /// The current transformer's primary rating over its secondary.
        ct_ratio: u16 = u16 at reg(54), governs, range(0, 5000);
        /// The speed of the serial port.
        baud: BitRate = u16 at reg(56), link;
        /// Its parity bit.
        parity: SerialParity = u16 at reg(57), link;
        /// Its stop bits.
        stop_bits: SerialStopBits = u16 at reg(58), link;
        /// The calculation method, which the meter's user guide explains.
        calculation_method: CalculationMethod = u16 at reg(62), rw;
        /// The demand window, in whole minutes.
        demand_window: Duration = u16 at reg(63), times(60), rw, range(60, 3600);
    }

    pub(super) struct WiringSetting {
        wiring: Wiring = u16 at reg(52), codes(WIRINGS);
    }
}

impl Settings {
    /// The address and the line format need one request each. After the first, the meter would not
    /// answer the second.
    pub(super) fn check_link_change(&self, before: &Self) -> Result<()> {
        let line = |settings: &Self| (settings.baud, settings.parity, settings.stop_bits);
        if self.address == before.address || line(self) == line(before) {
            return Ok(());
        }
        Err(Error::invalid_input(
            "`address` cannot be changed together with `baud`, `parity` or `stop_bits`",
        )
        .with_hint("change the address, connect again, and change the rest"))
    }
}

crate::codes! {
    /// A module on the meter.
    pub enum Module {
        /// There is none.
        None = 0 "none",
        /// Eight digital inputs and two outputs.
        Dio = 3501 "dio",
        /// DC measurements, which this map has no registers for.
        Dc = 3551 "dc",
        /// Twelve digital inputs.
        Di = 3502 "di",
        /// Six digital outputs.
        Do = 3503 "do",
        /// Six analog inputs.
        Ai = 3504 "ai",
        /// Six analog outputs.
        Ao = 3505 "ao",
    }

    /// The choice that register 62 holds.
    pub enum CalculationMethod {
        /// Method 1, the default.
        Method1 = 0 "method-1",
        /// Method 2.
        Method2 = 1 "method-2",
    }
}
