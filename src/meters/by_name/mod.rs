//! Any meter's blocks, settings and commands, by name.

mod any_meter;
mod catalog;
mod register_map;

pub use any_meter::{AnyMeter, Change};
pub(crate) use catalog::{Assignments, Blocks, assigned, assigned_states, assigned_time};
pub use catalog::{BoxFuture, Catalog, Edit};
pub(crate) use register_map::find_register;
pub use register_map::{BlockInfo, RegisterMap, Topic};
