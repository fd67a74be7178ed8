//! The Accura 3500 by name.

mod intervals;
mod list;
mod modules;
