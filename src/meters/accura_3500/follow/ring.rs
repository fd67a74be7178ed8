//! The indexes that a buffer holds.

use crate::{Error, ErrorKind, Result};

/// Indexes count up to one below this, and then from 0.
pub(super) const INDEXES: u16 = 10_000;

/// What a buffer holds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ring {
    pub count: u16,
    pub oldest: u16,
}

impl Ring {
    /// From the registers that hold the count, the selection, the oldest index and the newest.
    pub fn decode(words: &[u16]) -> Result<Self> {
        match *words {
            [0, ..] => Ok(Self { count: 0, oldest: 0 }),
            [_, _, oldest @ ..INDEXES, newest @ ..INDEXES] => {
                Ok(Self { count: distance(oldest, newest) + 1, oldest })
            }
            _ => Err(Error::new(
                ErrorKind::InvalidData,
                format!("the buffer's indexes, {words:?}, are not below {INDEXES}"),
            )),
        }
    }

    pub fn indexes(self) -> impl Iterator<Item = u16> {
        (0..self.count).map(move |offset| (self.oldest + offset) % INDEXES)
    }

    pub fn holds(self, index: u16) -> bool {
        distance(self.oldest, index) < self.count
    }
}

pub(super) fn distance(from: u16, to: u16) -> u16 {
    (to + INDEXES - from) % INDEXES
}

/// Whether `index` is `other` or a later one, allowing for the wrap from 9999 to 0.
pub(crate) fn is_at_or_after(index: u16, other: u16) -> bool {
    distance(other % INDEXES, index % INDEXES) < INDEXES / 2
}
