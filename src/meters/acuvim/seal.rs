//! Writes that a seal may stop. No manual says whether a sealed meter refuses or ignores them.

use crate::{Error, ErrorKind, Exception};

/// Names the seal as the likely cause of a write that was refused or ignored.
pub(crate) fn explain_seal(error: Error) -> Error {
    match error.kind() {
        kind if kind.is_transient() => error,
        ErrorKind::Exception(Exception::GatewayNoPath) => error,
        ErrorKind::NotApplied | ErrorKind::Exception(_) => {
            error.with_hint("a sealed meter refuses or ignores this write: check the seal key")
        }
        _ => error,
    }
}
