//! Requests, replies and frames, with no I/O and no clock.
//!
//! Most programs need only the methods of [`Client`](crate::Client). These types are for sending a
//! request chosen at run time, and for writing a simulated device.
//!
//! ```
//! use wattbus::protocol::{Request, Response, Span};
//!
//! let request = Request::ReadHoldingRegisters(Span::new(0x4000, 2));
//! assert_eq!(request.encode()?, [0x03, 0x40, 0x00, 0x00, 0x02]);
//! let reply = Response::decode(&request, &[0x03, 0x04, 0x42, 0x48, 0x00, 0x00])?;
//! assert_eq!(reply, Response::Registers(vec![0x4248, 0x0000]));
//! # Ok::<(), wattbus::Error>(())
//! ```

pub(crate) mod alignment;
pub(crate) mod ascii;
mod decoding;
mod exchange;
mod functions;
mod identification;
pub(crate) mod mbap;
mod reader;
pub(crate) mod recording;
mod request;
mod response;
pub(crate) mod rtu;
pub(crate) mod search;
mod server;
mod span;

pub(crate) use decoding::Decoding;
pub use exchange::Exchange;
pub use functions::{CommEventCounter, CommEventLog, FileRecords, FileSpan};
pub use identification::{DeviceIdentification, IdentificationCategory};
pub use request::Request;
pub use response::Response;
#[cfg(feature = "tokio-modbus")]
pub(crate) use response::refusal;
pub use span::Span;

/// The longest function code and data that the Modbus specification allows.
pub(crate) const MAX_PDU: usize = 253;

/// Set in the function code of an exception reply.
pub(crate) const EXCEPTION_FLAG: u8 = 0x80;

/// The frame format of requests and replies on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Framing {
    /// Modbus RTU: unit, data, CRC.
    Rtu,
    /// Modbus TCP: an MBAP header, then data. UDP and TLS carry these frames too.
    Tcp,
    /// Modbus ASCII: a colon, then unit, data and LRC in hexadecimal, then CR LF.
    Ascii,
}

#[cfg(test)]
pub(crate) fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text.chars().filter_map(|c| c.to_digit(16)).map(|d| d as u8).collect();
    digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}
