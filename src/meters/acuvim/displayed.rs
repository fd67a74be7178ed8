//! Energy before any ratio is applied.

use super::codes::Side;

/// Energy as the meter's display shows it, before any ratio is applied.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Displayed<Energy> {
    /// The side of the transformers that the meter counts on.
    pub side: Side,
    /// The counters, on that side.
    pub energy: Energy,
}
