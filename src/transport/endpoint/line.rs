//! The settings of a serial line.

/// The parity bit of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Parity {
    /// No parity bit.
    #[default]
    None,
    /// Even parity.
    Even,
    /// Odd parity.
    Odd,
}

/// The stop bits of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum StopBits {
    /// One.
    #[default]
    One = 1,
    /// Two.
    Two = 2,
}

/// Whether the RS-485 adapter hands back what is sent.
///
/// It matters for functions 05, 06, 08 and 16, whose echo looks like a confirmation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Echo {
    /// Learnt from earlier exchanges. If such a write comes first, holding register 0 is read
    /// before it, to find out.
    #[default]
    Auto,
    /// It does.
    On,
    /// It does not.
    Off,
}
