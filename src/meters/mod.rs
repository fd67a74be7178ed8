//! A driver for each meter.
//!
//! Every driver has the same shape:
//!
//! | To | Call |
//! | --- | --- |
//! | connect | `connect(client)`, or `connect_with(client, options)` |
//! | read what all meters have | `snapshot()` |
//! | read a block of the manual | a method named after it: `measurements()`, `energy()`, `settings()` |
//! | change settings | `update_settings(\|settings\| ...)`, which writes only what the closure changes |
//! | erase something | a method of its own, named `clear_...`, `preset_...` or `erase_...` |
//!
//! Where the model is known only at run time, [`Model`] connects it as an [`AnyMeter`].
//!
//! # Dropping a future
//!
//! A read may be dropped at any point. After a dropped write the bus is still usable, and a meter
//! that was unlocked for the write is locked again. Some or all of the registers may have been written.

pub mod accura_3500;
pub mod accura_3500_old;
pub mod acm;
pub mod acuvim;
pub mod acuvim_ii;
pub mod acuvim_ii_v3;
pub mod acuvim_l_legacy;
pub mod acuvim_l_v3;
pub mod acuvim_l_v4;
pub(crate) mod acuvim_later;
pub mod sunspec;

pub use accura_3500::Accura3500;
pub use accura_3500_old::Accura3500Old;
pub use acm::Acm;
pub use acuvim_ii::AcuvimII;
pub use acuvim_ii_v3::AcuvimIIV3;
pub use acuvim_l_legacy::AcuvimLLegacy;
pub use acuvim_l_v3::AcuvimLV3;
pub use acuvim_l_v4::AcuvimLV4;
pub use sunspec::SunSpec;

#[doc(no_inline)]
pub use crate::{
    driver::{
        self, AnyMeter, BlockInfo, Change, Feed, Gap, LineFormat, Meter, MeterOptions, Ratios,
        RegisterMap, Snapshot, SnapshotEnergy, Streamed, Topic,
    },
    registry::Model,
};
