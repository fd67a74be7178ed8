//! Registers to numbers, text and time stamps, and back.
//!
//! ```
//! use wattbus::codec::{self, ByteOrder};
//!
//! assert_eq!(codec::decode::<f32>(&[0x4248, 0x0000], ByteOrder::Abcd)?, 50.0);
//! assert_eq!(codec::encode(0x1234_5678_u32, ByteOrder::Cdab), [0x5678, 0x1234]);
//! # Ok::<(), wattbus::Error>(())
//! ```

mod number;
mod text;
mod time;

pub use number::{ByteOrder, Number, decode, encode};
pub(crate) use number::{join, split};
pub use text::{decode_text, encode_text};
pub use time::TimeLayout;
