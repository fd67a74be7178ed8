//! How strictly a reply is compared with its request.

use super::{Request, Response, response::claimed_length};
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decoding {
    /// The function, the length and every echoed field must match the request.
    Checked,
    /// For the gateway. Only the function and the length must match, and
    /// [`Response::encode`] gives back the device's bytes unchanged.
    Raw,
}

impl Decoding {
    #[inline(always)]
    pub fn decode(self, request: &Request, pdu: &[u8]) -> Result<Response> {
        let checked = Response::decode(request, pdu);
        match self {
            Self::Checked => checked,
            Self::Raw => keep_bytes(request, pdu, checked),
        }
    }

    /// Whether a function code and data are a reply to `request`, or an exception to it.
    pub fn accepts(self, request: &Request, pdu: &[u8]) -> bool {
        self.decode(request, pdu).err().is_none_or(|error| error.exception().is_some())
    }
}

#[cold]
fn keep_bytes(request: &Request, pdu: &[u8], checked: Result<Response>) -> Result<Response> {
    let differs_only_in_fields = match (&checked, request) {
        (Ok(response), _) => response.encode(request) != pdu,
        (Err(_), Request::ReadDeviceIdentification(..)) => claimed_length(pdu) == Some(pdu.len()),
        (Err(_), Request::ReadWriteRegisters { .. }) => false,
        (Err(_), _) => request.is_write() && request.reply_length() == Some(pdu.len()),
    };
    match pdu.split_first() {
        Some((function, data)) if differs_only_in_fields && *function == request.function() => {
            Ok(Response::Bytes(data.to_vec()))
        }
        _ => checked,
    }
}
