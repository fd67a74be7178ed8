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

/// Whether the RS-485 adapter receives the bytes that it sends (local echo).
///
/// It matters for functions such as 05 and 06, because their echo looks like their reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Echo {
    /// Find out from earlier exchanges. If such a write is the first request, holding register 0 is
    /// read before it.
    #[default]
    Auto,
    /// The adapter echoes.
    On,
    /// The adapter does not echo.
    Off,
}
