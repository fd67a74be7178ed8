//! Registers that choose what is read next.

use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    meters::accura_3500::{identity::ensure_running, numbering::reg},
    protocol::{Request, Span},
};

/// A buffer's mode in which a fetch takes the selected index, and so can be repeated.
pub(crate) const FIXED: u16 = 0;
/// A buffer's mode in which a fetch takes the newest item.
pub(crate) const NEWEST: u16 = 1;

/// The mode of the event buffer. A new connection has it on auto-increment.
pub(crate) const EVENT_MODE: u16 = reg(50002);

/// How often a read is tried whose selection does not hold.
pub(crate) const TRIES: u8 = 4;

/// Writes registers that only choose what is read next. As that changes nothing in the meter,
/// it is retried like a read.
pub(crate) async fn select(session: &Session, address: u16, values: &[u16]) -> Result<()> {
    let request = match *values {
        [value] => Request::WriteRegister(address, value),
        _ => Request::WriteRegisters(address, values.to_vec()),
    };
    let client = session.client().for_selecting();
    let mut retries = 0..client.retries();
    loop {
        match client.call(request.clone()).await {
            Err(error) if session.may_retry(&error) && retries.next().is_some() => {}
            outcome => return outcome.map(drop),
        }
    }
}

/// The error for a selection that did not hold at any try.
pub(crate) async fn not_kept<T>(session: &Session) -> Result<T> {
    ensure_running(session).await?;
    Err(Error::new(ErrorKind::InvalidData, "the meter does not keep what is selected")
        .with_hint("check that no other master reads it through the same gateway"))
}

/// Each register of `span` by itself, so that any request limit can read it.
pub(crate) fn singles(span: Span) -> Vec<Span> {
    span.addresses().map(|address| Span::new(address, 1)).collect()
}
