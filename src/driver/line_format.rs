//! Parity and stop bits as one code, the way several meters hold them.

use crate::{Parity, StopBits};

crate::codes! {
    /// The parity and stop bits of a meter's serial port.
    pub enum LineFormat {
        /// Even parity, one stop bit.
        Even = 0 "8e1",
        /// Odd parity, one stop bit.
        Odd = 1 "8o1",
        /// No parity, two stop bits.
        NoneTwoStop = 2 "8n2",
        /// No parity, one stop bit.
        None = 3 "8n1",
    }
}

impl LineFormat {
    /// The parity and stop bits to set on an [`Endpoint`](crate::Endpoint). `None` for an unknown
    /// code.
    pub fn parts(self) -> Option<(Parity, StopBits)> {
        match self {
            Self::Even => Some((Parity::Even, StopBits::One)),
            Self::Odd => Some((Parity::Odd, StopBits::One)),
            Self::NoneTwoStop => Some((Parity::None, StopBits::Two)),
            Self::None => Some((Parity::None, StopBits::One)),
            Self::Other(_) => None,
        }
    }
}
