//! The name of a phase.

use std::fmt;

/// One of the three phases, or the meter's input for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
pub enum Phase {
    /// Phase a, or L1.
    A,
    /// Phase b, or L2.
    B,
    /// Phase c, or L3.
    C,
}

impl Phase {
    /// All three, in order.
    pub const ALL: [Self; 3] = [Self::A, Self::B, Self::C];
}

/// `a`, `b` or `c`, as in the names of readings.
impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["a", "b", "c"][*self as usize])
    }
}
