//! Drawings as SVG text, for files and for the service's page alike.
//!
//! They scale by their `viewBox`, and hold no script, style or id. Their colours suit light and
//! dark backgrounds, and every part has a class, so that a page can restyle it.

// Some drawings are for the service alone.
#![cfg_attr(not(feature = "serve"), allow(dead_code, unused_imports))]

mod axis;
mod canvas;
mod channel;
mod days;
mod file;
mod pen;
mod phasors;
mod series;
mod spectrum;
#[cfg(test)]
mod tests;
mod waveform;

pub use canvas::Figure;
pub use channel::Channel;
pub use days::{Daily, bars_by_day};
pub use file::{save, svg_path};
pub use phasors::phasors;
pub use series::{Series, sparkline, time_series};
pub use spectrum::spectrum;
pub use waveform::waveform;
