//! The parts that the simulated Acuvims share.

mod alarm;
mod clock;
mod data_log;
mod extremes;
mod measured;
mod phase_counters;
mod presets;
mod recorder;
mod ring;

pub(super) use alarm::Alarm;
pub(super) use clock::{Clock, instants};
pub(super) use data_log::Period;
pub(super) use extremes::Extremes;
pub(super) use measured::{measured, number};
pub(super) use phase_counters::{PhaseCounters, counted};
pub(super) use presets::Presets;
pub(super) use recorder::{Recorder, SELECTION};
pub(super) use ring::Ring;
