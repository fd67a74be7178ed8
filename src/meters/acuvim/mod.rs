//! What the Acuvim II and both generations of the Acuvim-L have in common.

pub(crate) mod clock;
pub(crate) mod codes;
pub(crate) mod scaling;
pub(crate) mod shared;
pub(crate) mod signs;

pub use codes::{
    CurrentWiring, DemandMethod, LoadNature, PowerFactorConvention, PulseSource, ReactiveMethod,
    Side, VoltageWiring,
};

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
