//! Finding the devices on a bus, and their models.
//!
//! [`Registry::detect`](crate::Registry::detect) detects the model of one unit. A [`Scan`] looks
//! for units, also at several baud rates and parities, and detects the model of each. Neither
//! writes anything.
//!
//! ```
//! use wattbus::scan::{Detection, Finding, Scan};
//! use wattbus::{Model, protocol::Framing, sim::Simulator};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! let endpoint = Simulator::with(17, Model::AcuvimII).endpoint(Framing::Rtu);
//!
//! let mut scan = Scan::new(endpoint).units(1..=20).start()?;
//! let mut found = Vec::new();
//! while let Some(step) = scan.next().await {
//!     let step = step?;
//!     if let Finding::Device(detection) = step.finding {
//!         found.push((step.unit, detection));
//!     }
//! }
//! assert_eq!(found, [(17, Detection::Model(Model::AcuvimII))]);
//! # Ok(()) }
//! ```

mod detect;
mod late;
mod plan;
mod search;
mod step;
mod suspects;
mod sweep;

pub use detect::Detection;
pub use step::{Finding, Step};
pub use sweep::Scan;
