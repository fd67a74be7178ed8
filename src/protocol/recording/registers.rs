//! Which register each word of a request or reply belongs to, so that passwords can be found.
//!
//! The register values are always at the end of a frame, so the addresses are listed from the end.

use crate::protocol::{Request, Span};

/// The addresses of the values that end `request`, from the last to the first.
pub(crate) fn written_last_first(request: &Request) -> impl Iterator<Item = u16> + use<> {
    last_first(&match request {
        Request::WriteRegister(address, _) => vec![Span::new(*address, 1)],
        Request::WriteRegisters(address, values)
        | Request::ReadWriteRegisters { address, values, .. } => {
            vec![Span::new(*address, values.len() as u16)]
        }
        _ => vec![],
    })
}

/// The addresses of the values that end the reply to `request`, from the last to the first.
pub(crate) fn replied_last_first(request: &Request) -> impl Iterator<Item = u16> + use<> {
    last_first(&match request {
        Request::ReadHoldingRegisters(span)
        | Request::ReadHoldingRegistersLong(span)
        | Request::ReadInputRegisters(span)
        | Request::ReadWriteRegisters { read: span, .. } => vec![*span],
        Request::ReadBlocks(spans) => spans.clone(),
        Request::WriteRegister(address, _) => vec![Span::new(*address, 1)],
        _ => vec![],
    })
}

fn last_first(spans: &[Span]) -> impl Iterator<Item = u16> + use<> {
    let addresses: Vec<u16> = spans.iter().flat_map(|span| span.addresses()).collect();
    addresses.into_iter().rev()
}
