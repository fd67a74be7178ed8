//! The registers of the six I/O modules.

use std::{ops::RangeInclusive, time::Duration};

use jiff::civil::DateTime;

use super::alarms::Parameter;
use crate::{
    codec::TimeLayout,
    map::{Kind, Leaf},
    meters::acuvim::PulseSource,
    units::{Amperes, Quantity, Volts},
};

/// The first 30 alarm parameters are what an analog output can follow.
const ANALOG_SOURCES: &[(u16, &str)] = match Parameter::KIND {
    Kind::Code(all) => all.split_at(30).0,
    _ => &[],
};

/// Holds the slot of the newest SOE record.
pub(super) const NEWEST_SOE: u16 = 0x1033;

crate::block! {
    /// The settings of every I/O module. The meter ignores changes to one that is not connected.
    pub struct IoSettings {
        /// AXM-IO11: inputs 1 to 6, relays 1 and 2.
        io11: Io1Settings = block at 0x109E;
        /// AXM-IO21: inputs 7 to 10, digital and analog outputs 1 and 2.
        io21: Io2Settings = block at 0x10A3;
        /// AXM-IO31: inputs 11 to 14, relays 3 and 4, analog inputs 1 and 2.
        io31: Io3Settings = block at 0x10AA;
        /// AXM-IO12: inputs 15 to 20, relays 5 and 6.
        io12: Io1Settings = block at 0x10B0;
        /// AXM-IO22: inputs 21 to 24, digital and analog outputs 3 and 4.
        io22: Io2Settings = block at 0x10B5;
        /// AXM-IO32: inputs 25 to 28, relays 7 and 8, analog inputs 3 and 4.
        io32: Io3Settings = block at 0x10BC;
        /// The quantity that the analog output follows.
        analog_source: [Parameter; 4] = u16 at 0x10C2, rw, codes(ANALOG_SOURCES);
    }

    /// The settings of an AXM-IO11 or AXM-IO12.
    pub struct Io1Settings {
        /// Whether the input counts pulses.
        counts_pulses: [bool; 6] = bit(0) at 0, rw;
        /// How many pulses make one count.
        pulse_constant: u16 = u16 at 1, rw, range(1, 65_535);
        /// What drives the relays.
        relay_use: RelayUse = u16 at 2, rw;
        /// Whether the relays latch or pulse.
        relay_action: RelayAction = u16 at 3, rw;
        /// How long a relay pulses.
        pulse_width: Duration = u16 at 4, per(1000), rw, range(0.05, 3);
    }

    /// The settings of an AXM-IO21 or AXM-IO22.
    pub struct Io2Settings {
        /// Whether the input counts pulses.
        counts_pulses: [bool; 4] = bit(0) at 0, rw;
        /// How many pulses make one count.
        pulse_constant: u16 = u16 at 1, rw, range(1, 65_535);
        /// What drives the digital outputs.
        output_use: OutputUse = u16 at 2, rw;
        /// How long a digital output pulses.
        pulse_width: Duration = u16 at 3, per(1000), rw, range(0.02, 1);
        /// The energy that the digital output pulses for.
        pulse_source: [PulseSource; 2] = u16 at 4, rw;
        /// The range of the analog outputs.
        analog_range: AnalogRange = u16 at 6, rw;
    }

    /// The settings of an AXM-IO31 or AXM-IO32.
    pub struct Io3Settings {
        /// Whether the input counts pulses.
        counts_pulses: [bool; 4] = bit(0) at 0, rw;
        /// How many pulses make one count.
        pulse_constant: u16 = u16 at 1, rw, range(1, 65_535);
        /// What drives the relays.
        relay_use: RelayUse = u16 at 2, rw;
        /// Whether the relays latch or pulse.
        relay_action: RelayAction = u16 at 3, rw;
        /// How long a relay pulses.
        pulse_width: Duration = u16 at 4, per(1000), rw, range(0.05, 3);
        /// The range of the analog inputs.
        analog_range: AnalogRange = u16 at 5, rw;
    }

    /// The relays. Index 0 is relay 1; those of an absent module are `None`.
    pub struct Relays {
        /// Whether the relay is on.
        relay: [Option<bool>; 8] = coil at 0, rw;
    }

    /// The digital inputs. Index 0 is input 1; those of an absent module are `None`.
    pub struct DigitalInputs {
        /// Whether the input is on.
        input: [Option<bool>; 28] = discrete_input at 0;
    }

    /// The pulse counters. Index 0 is input 1; those of an absent module are `None`.
    pub struct PulseCounters {
        /// The count.
        input: [Option<u32>; 28] = u32 at 0x4349;
    }

    /// The analog inputs. Index 0 is input 1; those of an absent module are `None`.
    pub struct AnalogInputs {
        /// The sample, from 0 to 4095.
        input: [Option<u16>; 4] = u16 at 0x4385, valid(0, 4095);
    }

    /// The analog outputs. Index 0 is output 1; those of an absent module are `None`.
    pub struct AnalogOutputs {
        /// The output, which the meter holds in mA or V, in A or V as its range says.
        output: [Option<Quantity>; 4] = f32 at 0x438A;
    }

    pub(super) struct SoeRing {
        record: [SoeRecord; 20] = block at 0x4399, whole;
    }

    /// A change of a module's inputs. They count from the module's first: see [`Module::inputs`].
    pub struct SoeRecord {
        /// When it happened, unless the meter has stored no valid date.
        time: Option<DateTime> = time(TimeLayout::WordsMillis) at 0;
        /// Whether the module's input was then on. Most modules have only the first four.
        input: [bool; 6] = bit(0) at 7;
    }

    pub(super) struct SoeSource {
        /// The module that the SOE records come from.
        module: Module = u16 at 0x4439;
    }
}

crate::codes! {
    /// An I/O module.
    pub enum Module {
        /// No module.
        None = 0 "none",
        /// AXM-IO11.
        Io11 = 1 "io11",
        /// AXM-IO21.
        Io21 = 2 "io21",
        /// AXM-IO31.
        Io31 = 3 "io31",
        /// AXM-IO12.
        Io12 = 4 "io12",
        /// AXM-IO22.
        Io22 = 5 "io22",
        /// AXM-IO32.
        Io32 = 6 "io32",
    }

    /// What drives a module's relays.
    pub enum RelayUse {
        /// Requests over Modbus.
        Control = 0 "control",
        /// Alarm channels.
        Alarm = 1 "alarm",
    }

    /// What a relay does when switched on.
    pub enum RelayAction {
        /// It stays on.
        Latch = 0 "latch",
        /// It switches off again after the pulse width.
        Pulse = 1 "pulse",
    }

    /// What drives a module's digital outputs.
    pub enum OutputUse {
        /// Energy pulses.
        Pulse = 0 "pulse",
        /// Alarm channels.
        Alarm = 1 "alarm",
    }

    /// The range of an analog input or output.
    pub enum AnalogRange {
        /// 0 to 20 mA.
        Milliamperes0To20 = 0 "0_20ma",
        /// 4 to 20 mA.
        Milliamperes4To20 = 1 "4_20ma",
        /// 0 to 5 V.
        Volts0To5 = 2 "0_5v",
        /// 1 to 5 V.
        Volts1To5 = 3 "1_5v",
    }
}

crate::flags! {
    /// A set of I/O modules.
    pub struct Modules {
        /// AXM-IO11.
        IO11 = 0,
        /// AXM-IO12.
        IO12 = 1,
        /// AXM-IO21.
        IO21 = 2,
        /// AXM-IO22.
        IO22 = 3,
        /// AXM-IO31.
        IO31 = 4,
        /// AXM-IO32.
        IO32 = 5,
    }
}

/// Which module has which terminals of one kind, by their numbers from 1.
pub(crate) type Terminals = [(Modules, RangeInclusive<usize>)];

pub(crate) const INPUTS: &Terminals = &[
    (Modules::IO11, 1..=6),
    (Modules::IO21, 7..=10),
    (Modules::IO31, 11..=14),
    (Modules::IO12, 15..=20),
    (Modules::IO22, 21..=24),
    (Modules::IO32, 25..=28),
];
pub(crate) const RELAYS: &Terminals = &[
    (Modules::IO11, 1..=2),
    (Modules::IO31, 3..=4),
    (Modules::IO12, 5..=6),
    (Modules::IO32, 7..=8),
];
pub(crate) const ANALOG_INPUTS: &Terminals = &[(Modules::IO31, 1..=2), (Modules::IO32, 3..=4)];
pub(crate) const ANALOG_OUTPUTS: &Terminals = &[(Modules::IO21, 1..=2), (Modules::IO22, 3..=4)];

impl Module {
    /// The numbers that its inputs have among [`DigitalInputs`], such as 7 to 10 for an AXM-IO21.
    pub fn inputs(self) -> Option<RangeInclusive<usize>> {
        Some(INPUTS.get(usize::from(self.code()).checked_sub(1)?)?.1.clone())
    }
}

pub(crate) fn is_connected(modules: Modules, owners: &Terminals, number: usize) -> bool {
    owners.iter().any(|(module, numbers)| modules.contains(*module) && numbers.contains(&number))
}

impl IoSettings {
    /// The number in the register of the analog output at `index`, in base units.
    pub(super) fn analog_output(&self, index: usize, held: f64) -> Option<Quantity> {
        match self.analog_output_range(index) {
            AnalogRange::Milliamperes0To20 | AnalogRange::Milliamperes4To20 => {
                Some(Amperes(held / 1000.0).into())
            }
            AnalogRange::Volts0To5 | AnalogRange::Volts1To5 => Some(Volts(held).into()),
            AnalogRange::Other(_) => None,
        }
    }

    pub(crate) fn analog_output_range(&self, index: usize) -> AnalogRange {
        if index < 2 { self.io21.analog_range } else { self.io22.analog_range }
    }

    /// The use, action and pulse width of the relay at `index`.
    pub(crate) fn relay(&self, index: u16) -> (RelayUse, RelayAction, Duration) {
        match index / 2 {
            0 => (self.io11.relay_use, self.io11.relay_action, self.io11.pulse_width),
            1 => (self.io31.relay_use, self.io31.relay_action, self.io31.pulse_width),
            2 => (self.io12.relay_use, self.io12.relay_action, self.io12.pulse_width),
            _ => (self.io32.relay_use, self.io32.relay_action, self.io32.pulse_width),
        }
    }
}
