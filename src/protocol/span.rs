//! A run of registers or bits.

use std::{fmt, ops::Range};

/// Consecutive registers or bits, by zero-based protocol address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first address.
    pub address: u16,
    /// The number of registers or bits.
    pub count: u16,
}

impl Span {
    /// `count` addresses from `address`.
    pub const fn new(address: u16, count: u16) -> Self {
        Self { address, count }
    }

    /// The addresses from `first` to `last`, both included, as manuals list them.
    pub const fn inclusive(first: u16, last: u16) -> Self {
        Self::new(first, last.saturating_sub(first).saturating_add(1))
    }

    /// The address after the last, which may be 65536.
    pub const fn end(self) -> u32 {
        self.address as u32 + self.count as u32
    }

    /// Whether all of `other` lies inside.
    pub const fn contains(self, other: Self) -> bool {
        self.address <= other.address && other.end() <= self.end()
    }

    /// Whether the two have an address in common.
    pub const fn overlaps(self, other: Self) -> bool {
        (self.address as u32) < other.end() && (other.address as u32) < self.end()
    }

    /// Every address, in order.
    pub fn addresses(self) -> impl Iterator<Item = u16> {
        (self.address..=u16::MAX).take(self.count.into())
    }

    /// The shortest span that covers both, and whatever lies between them.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        let address = self.address.min(other.address);
        let count = self.end().max(other.end()) - u32::from(address);
        Self::new(address, count.try_into().unwrap_or(u16::MAX))
    }

    /// Where it lies in a slice of words that starts at address `origin`.
    #[inline]
    pub(crate) fn indices_from(self, origin: u16) -> Option<Range<usize>> {
        let start = usize::from(self.address.checked_sub(origin)?);
        Some(start..start + usize::from(self.count))
    }

    /// An address for each of `items` from `address` on, and at most 65,535 of them.
    pub fn covering<T>(address: u16, items: &[T]) -> Self {
        Self::new(address, items.len().try_into().unwrap_or(u16::MAX))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06X}+{}", self.address, self.count)
    }
}
