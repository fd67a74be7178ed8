//! The registers of the I/O modules. Index 0 of each array is channel 1.

use std::time::Duration;

use crate::{map::Spec, meters::accura_3500::numbering::reg, units::Amperes};

/// What a digital input or output holds while it is on.
pub(super) const ON: u16 = 0x00FF;

/// The scales of the analog channels, whose counts run from 0 to 4095.
pub(super) trait CurrentLoop {
    fn zero_to_20_ma(self) -> Self;
    fn four_to_20_ma(self) -> Self;
}

impl CurrentLoop for Spec {
    fn zero_to_20_ma(self) -> Self {
        self.times(20).per(4095 * 1000).valid(0, 4095)
    }

    fn four_to_20_ma(self) -> Self {
        // 4 mA is a quarter of the 16 mA that the counts span.
        self.plus(4095.0 / 4.0).times(16).per(4095 * 1000).valid(0, 4095)
    }
}

crate::block! {
    /// The inputs of the DIO module. Index 0 is channel 1.
    pub struct DioInputs {
        /// Whether the input is on.
        input: [bool; 8] = u16 at reg(1201), on(ON);
    }

    /// The outputs of the DIO module. Index 0 is channel 1.
    pub struct DioOutputs {
        /// Whether the output is on.
        output: [bool; 2] = u16 at reg(1209), on(ON), stride(3), rw;
    }

    /// The settings of the DIO module. Index 0 is channel 1.
    pub struct DioOutputSettings {
        /// Those of each output.
        output: [OutputSettings; 2] = block at reg(1210), stride(3);
    }

    /// The inputs of the DI module. Index 0 is channel 1.
    pub struct DigitalInputs {
        /// Whether the input is on.
        input: [bool; 12] = u16 at reg(1215), on(ON);
    }

    /// The outputs of the DO module. Index 0 is channel 1.
    pub struct DigitalOutputs {
        /// Whether the output is on.
        output: [bool; 6] = u16 at reg(1227), on(ON), stride(3), resume_after(4, reg(1251)), rw;
    }

    /// The settings of the DO module. Index 0 is channel 1.
    pub struct DigitalOutputSettings {
        /// Those of each output.
        output: [OutputSettings; 6] = block at reg(1228), stride(3), resume_after(4, reg(1252));
    }

    /// The settings of one digital output.
    pub struct OutputSettings {
        /// Whether it latches or pulses.
        mode: OutputMode = u16 at 0, rw;
        /// How long it pulses, in steps of 0.1 s.
        pulse_width: Duration = u16 at 1, per(10), rw, range(0.1, 10);
    }

    /// The inputs of the AI module. Index 0 is channel 1.
    pub struct AnalogInputs {
        /// The loop current, from 0 to 20 mA.
        input: [Amperes; 6] = u16 at reg(1239), zero_to_20_ma;
    }

    /// The outputs of the AO module. Index 0 is channel 1.
    pub struct AnalogOutputs {
        /// The loop current, from 4 to 20 mA.
        output: [Amperes; 6] = u16 at reg(1245), four_to_20_ma, rw, range(0.004, 0.02);
    }
}

crate::codes! {
    /// What a digital output does once it is switched on.
    pub enum OutputMode {
        /// It stays on.
        Latch = 0 "latch",
        /// It goes off by itself after the pulse width.
        Pulse = 1 "pulse",
    }
}
