//! What the Acuvims have in common.

pub(crate) mod clearing;
pub(crate) mod clock;
pub(crate) mod codes;
pub(crate) mod details;
mod displayed;
pub(crate) mod ring;
pub(crate) mod scaling;
pub(crate) mod seal;
pub(crate) mod shared;
pub(crate) mod signs;

pub use codes::{
    CurrentWiring, DemandMethod, LoadNature, PowerFactorConvention, PulseSource, ReactiveMethod,
    Side, VoltageWiring,
};

pub use displayed::Displayed;
