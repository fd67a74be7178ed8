//! Whether a meter's numbers can be believed.

mod phase;

pub use phase::Phase;
