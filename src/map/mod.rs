//! Register maps: declaring blocks, scaling them, and planning their reads.
//!
//! A register is declared once, with [`block!`](crate::block). That one declaration gives the typed
//! struct, the readings by name, the requests, the simulator's registers and the reference tables.
//!
//! ```
//! use wattbus::map::{Block, Factor, Linear, Phases, Scales, Words};
//! use wattbus::units::{Amperes, Hertz};
//!
//! const CT: Factor = Factor::new(0, "CT1/CT2");
//!
//! wattbus::block! {
//!     /// What the meter measures.
//!     pub struct Measurements {
//!         /// Line frequency.
//!         frequency: Hertz = u16 at 0x0130, per(100);
//!         /// Phase currents.
//!         current: Phases<Amperes> = u16 at 0x0131, by(CT), per(1000);
//!     }
//! }
//!
//! let words = Words::from_run(0x0130, vec![5000, 2500, 1000, 0]);
//! let scales = Scales::default().with(CT, Linear::ratio(600.0, 5.0));
//! let now = Measurements::decode(&words, &scales)?;
//! assert_eq!((now.frequency, now.current.a), (Hertz(50.0), Amperes(300.0)));
//! # Ok::<(), wattbus::Error>(())
//! ```

mod absent;
mod access;
mod changes;
mod command;
mod decode;
mod describe;
#[cfg(feature = "serde")]
mod deserialize;
mod encode;
mod groups;
mod kind;
mod layout;
mod leaves;
mod macros;
mod modifiers;
mod packed;
mod packing;
mod parse;
mod plan;
mod profile;
mod register;
mod scale;
mod shape;
mod sign;
#[cfg(feature = "sim")]
mod simulate;
mod spec;
mod sum;
mod value;
mod words;

pub use access::{Access, Effect, Table};
pub use changes::Changes;
pub use command::Command;
pub use groups::{Extreme, Lines, Phases, Phasor, Sequences, Series};
pub use kind::Kind;
pub use layout::{Block, Layout};
pub use leaves::Password;
pub use plan::plan;
pub use profile::Profile;
pub use register::Register;
pub use scale::{Factor, Linear, Scales};
pub use shape::{Leaf, Shape};
pub use spec::{Format, Only, Spec};
pub use value::{Reading, Value};
pub use words::Words;

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use bitflags;
    #[cfg(feature = "serde")]
    pub use serde;

    pub use super::{
        kind::Kind,
        shape::{Field, Leaf, Site, Source},
    };
}
