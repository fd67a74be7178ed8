//! The Accura 3500 by name.

mod aggregations;
mod intervals;
mod list;
mod modules;
