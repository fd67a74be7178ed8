//! Writes that a seal may stop. The manual does not say whether it refuses or ignores them.

use super::AcuvimLV3;
use crate::{
    Error, ErrorKind, Exception, Result,
    driver::{OrLacking, Session},
    map::{Block, Layout},
};

/// Names the seal as the likely cause of a write that was refused or ignored.
pub(super) fn explain_seal(error: Error) -> Error {
    match error.kind() {
        kind if kind.is_transient() => error,
        ErrorKind::Exception(Exception::GatewayNoPath) => error,
        ErrorKind::NotApplied | ErrorKind::Exception(_) => {
            error.with_hint("a sealed meter refuses or ignores this write: check the seal key")
        }
        _ => error,
    }
}

/// Changes a block. A refused read means a variant that is `lacking` it, and a refused write the seal.
pub(super) async fn update<B: Block>(
    session: &Session,
    layout: &Layout,
    lacking: &str,
    change: impl FnOnce(&mut B) -> Result<()>,
) -> Result<()> {
    let mut was_read = false;
    let noted = |block: &mut B| {
        was_read = true;
        change(block)
    };
    let outcome = session.try_update(layout, noted).await;
    if was_read { outcome.map_err(explain_seal) } else { outcome.or_lacking(lacking) }
}

impl AcuvimLV3 {
    /// [`update`] as a procedure of its own, for a block with no rules between its fields.
    pub(super) async fn update<B: Block>(
        &self,
        layout: &Layout,
        lacking: &str,
        change: impl FnOnce(&mut B) + Send,
    ) -> Result<()> {
        let unchecked = |block: &mut B| {
            change(block);
            Ok(())
        };
        let procedure =
            |session, _| async move { update(&session, layout, lacking, unchecked).await };
        self.device.writing(procedure).await
    }
}
