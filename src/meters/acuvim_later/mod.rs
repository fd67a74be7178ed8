//! What the Acuvim II V3 and the Acuvim-L V4 have in common, and the Acuvim II does not.

pub(crate) mod changing;
mod connect;
mod methods;
mod modes;
mod settings;

pub(crate) use connect::connect;
pub(crate) use methods::shared_methods;
pub(crate) use modes::{FLOAT_NEUTRAL, Modes};
pub(crate) use settings::SETTINGS;
pub use settings::{EnergyMode, Protocol, Settings};
