//! Finding out what is on a bus.
//!
//! [`Registry::detect`](crate::Registry::detect) names the model of one unit. A [`Scan`] looks for units,
//! across baud rates and parities if need be, and names each. Neither writes anything.
//!
//! ```
//! use wattbus::scan::{Detection, Finding, Scan};
//! use wattbus::{Model, protocol::Framing, sim::Simulator};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! # let model = Model::ALL[0];
//! let endpoint = Simulator::with(17, model).endpoint(Framing::Rtu);
//!
//! let mut scan = Scan::new(endpoint).units(1..=20).start()?;
//! let mut found = Vec::new();
//! while let Some(step) = scan.next().await {
//!     let step = step?;
//!     if let Finding::Device(detection) = step.finding {
//!         found.push((step.unit, detection));
//!     }
//! }
//! assert_eq!(found, [(17, Detection::Model(model))]);
//! # Ok(()) }
//! ```

mod detect;
mod sweep;

pub use detect::Detection;
pub use sweep::{Finding, Scan, Step};
