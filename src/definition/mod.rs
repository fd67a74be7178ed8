//! Meters that are declared in a TOML file, a line a register.
//!
//! A file becomes the same declarations as [`block!`](crate::block) gives, and works wherever a
//! model does. Nothing in it is evaluated as code. `docs/meter-files.md` describes the format.
//!
//! ```
//! use wattbus::{definition::MeterFile, sim::{Registers, Simulator}, units::WattHours};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! let file: MeterFile = r#"
//!     name = "my-meter"
//!     addresses = "modicon"
//!
//!     [energy]
//!     active_import = { at = 40011, type = "u32", scale = 0.1, unit = "kWh" }
//! "#.parse()?; // or MeterFile::read("my-meter.toml")?
//!
//! let simulator = Simulator::new();
//! simulator.add(1, Registers::new().with(10, &[0, 1234]));
//! let meter = file.into_model().connect(simulator.connect().await?.unit(1)).await?;
//! assert_eq!(meter.snapshot().await?.energy.active_import, Some(WattHours(123_400.0)));
//! # Ok(()) }
//! ```

mod bundled;
pub(crate) mod declared;
mod driver;
mod file;
mod identity;
pub(crate) mod loaded;
mod parse;
mod registers;
pub(crate) mod selection;
mod settings;
mod text;

pub use bundled::bundled;
pub use declared::LineSettings;
pub use file::MeterFile;
pub use parse::MAX_VALUES;
pub use settings::SettingsFile;
pub use text::{MAX_BYTES, text_of_file};
