//! The parts that the simulated Acuvims share.

mod alarm;
mod clock;
mod extremes;
mod measured;
mod presets;
mod ring;

pub(super) use alarm::Alarm;
pub(super) use clock::{Clock, instants};
pub(super) use extremes::Extremes;
pub(super) use measured::{measured, number};
pub(super) use presets::Presets;
pub(super) use ring::Ring;
