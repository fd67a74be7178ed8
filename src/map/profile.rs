//! What a model accepts on the wire.

use crate::protocol::Span;

/// A model's function codes, request limit and readable ranges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// The function codes that it has. Registers are written by function 16 (10H) if it is
    /// listed, or else by function 06.
    pub functions: &'static [u8],
    /// The most registers that one request may read.
    pub max_read: u16,
    /// The ranges that may be read, reserved registers included. Only gaps inside one are crossed.
    pub readable: &'static [Span],
    /// Whether a request may take in registers that are not wanted.
    pub crosses_gaps: bool,
}

impl Profile {
    /// A model with the usual limit of 125 registers a request.
    pub const fn new(functions: &'static [u8], readable: &'static [Span]) -> Self {
        Self { functions, max_read: 125, readable, crosses_gaps: true }
    }

    /// Sets another limit.
    #[must_use]
    pub const fn with_max_read(self, max_read: u16) -> Self {
        Self { max_read, ..self }
    }

    /// For a model where an unwanted register can fail the whole request.
    #[must_use]
    pub const fn without_gaps(self) -> Self {
        Self { crosses_gaps: false, ..self }
    }

    /// The requests that read `wanted`, each of at most `limit` registers.
    pub fn plan(&self, wanted: &[Span], limit: u16) -> crate::Result<Vec<Span>> {
        let gaps = if self.crosses_gaps { self.readable } else { &[] };
        super::plan(wanted, gaps, limit.min(self.max_read))
    }

    /// Whether `span` lies inside one readable range.
    pub(crate) fn can_read(&self, span: Span) -> bool {
        self.readable.iter().any(|range| range.contains(span))
    }
}
