//! Where a register lives, and what may be done with it.

use std::fmt;

/// Which of a device's four Modbus tables a value is in.
#[doc(alias = "register type", alias = "function code")]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Table {
    /// Holding registers, read by function 03.
    Holding,
    /// Input registers, read by function 04.
    Input,
    /// Coils, read by function 01.
    Coil,
    /// Discrete inputs, read by function 02.
    DiscreteInput,
}

impl Table {
    /// Whether it holds single bits rather than 16-bit words.
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::DiscreteInput)
    }
}

/// What may be done with a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Access {
    /// Read only.
    Read,
    /// Read and written.
    ReadWrite,
    /// Written only, to make the meter do something.
    Write,
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["R", "RW", "W"][*self as usize])
    }
}

/// What a write does besides setting a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing.
    #[default]
    None,
    /// The meter may have to be reached in another way afterwards.
    ChangesLink,
    /// Recorded data is lost for good.
    ErasesData,
}
