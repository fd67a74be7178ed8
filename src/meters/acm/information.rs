//! The seven types, and what each measures.

use crate::{Error, ErrorKind, Result, codec::ByteOrder::Cdab};

pub(crate) const TYPE_WORD: u16 = 600;
pub(crate) const PHASE_VOLTAGE_BIT: u16 = 1 << 8;
pub(crate) const LINE_VOLTAGE_BIT: u16 = 1 << 9;

crate::codes! {
    /// The type of a converter.
    pub enum ConverterType {
        /// ACM-U: voltage and frequency.
        Voltage = 0x01 "u",
        /// ACM-I: current.
        Current = 0x02 "i",
        /// ACM-1P: a single-phase network.
        SinglePhase = 0x04 "1p",
        /// ACM-1P4: a balanced four-wire network.
        BalancedFourWire = 0x08 "1p4",
        /// ACM-1P3: a balanced three-wire network.
        BalancedThreeWire = 0x10 "1p3",
        /// ACM-2P: a three-wire network, in Aron connection.
        ThreeWire = 0x20 "2p",
        /// ACM-3P: a four-wire network.
        FourWire = 0x40 "3p",
    }
}

impl ConverterType {
    /// The type that register 600 names, if it names exactly one.
    pub(crate) fn from_word(word: u16) -> Result<Self> {
        // A 1P that is switched to 1P4 may show both.
        match Self::from_code(if word & 0x7F == 0x0C { 0x08 } else { word & 0x7F }) {
            Self::Other(_) => Err(Error::new(
                ErrorKind::WrongModel,
                format!(
                    "the type (register {TYPE_WORD}) holds {word:#06X}, which names no one ACM"
                ),
            )
            .with_hint("this is probably another model")),
            known => Ok(known),
        }
    }

    /// Its first byte in the reply to function 11H.
    pub(crate) fn server_id(self) -> u8 {
        match self {
            Self::Voltage => 0x80,
            Self::Current => 0x81,
            Self::SinglePhase | Self::BalancedFourWire => 0x82,
            Self::BalancedThreeWire => 0x83,
            Self::ThreeWire => 0x84,
            Self::FourWire | Self::Other(_) => 0x85,
        }
    }

    /// The quantities that it can measure, as tables 13 and 14 of the manual list them.
    pub(crate) fn quantities(self) -> u32 {
        let (def1, def2) = match self {
            Self::Voltage => (0x0001, 0x0400),
            Self::Current => (0x0040, 0x0000),
            Self::SinglePhase | Self::BalancedFourWire | Self::BalancedThreeWire => {
                (0x4441, 0x0444)
            }
            Self::ThreeWire => (0x46B0, 0x0400),
            Self::FourWire => (0xFF8E, 0x07BB),
            Self::Other(_) => (0, 0),
        };
        def2 << 16 | def1
    }
}

crate::block! {
    /// What the converter is.
    pub struct Information {
        /// Its type.
        converter_type: ConverterType = bits(0, 7) at TYPE_WORD;
        /// Whether its rated and measured voltage is from phase to neutral.
        phase_voltage: bool = bit(8) at TYPE_WORD;
        /// Whether its rated and measured voltage is from phase to phase.
        line_voltage: bool = bit(9) at TYPE_WORD;
        /// The network that it is switched for.
        mains: super::Mains = bits(14, 2) at TYPE_WORD;
        /// Its serial number.
        serial_number: u32 = u32 at 601, order(Cdab);
        /// Its firmware version.
        firmware: u16 = u16 at 603;
    }
}

/// The versions in a converter's reply to function 11H.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Versions {
    /// That of its Modbus protocol.
    pub protocol: u8,
    /// That of its firmware.
    pub firmware: u8,
}
