//! Meter files, and the meters that are bundled as such.

#![cfg(all(feature = "files", feature = "sim"))]

mod bundled;
#[cfg(feature = "cli")]
mod command;
mod dumps;
mod encodings;
mod families;
mod format;
mod identities;
mod mistakes;
mod saving;
mod simulated;
mod support;
mod warnings;
