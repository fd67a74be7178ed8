//! Waiting for dropped calls to finish their clean-up before a program exits.

use std::sync::LazyLock;

use tokio::sync::watch;

/// Nothing is ever sent. Each [`PendingCleanUp`] holds a receiver, and the sender counts them.
static PENDING: LazyLock<watch::Sender<()>> = LazyLock::new(|| watch::Sender::new(()));

/// For driver authors: while this value exists, [`clean_ups_finished`] waits.
///
/// Create one before changing something in a meter that must be restored, and drop it afterwards.
#[derive(Debug)]
#[must_use]
pub struct PendingCleanUp {
    _counted: watch::Receiver<()>,
}

impl PendingCleanUp {
    /// Registers a clean-up that is still to be done.
    pub fn register() -> Self {
        Self { _counted: PENDING.subscribe() }
    }
}

/// Waits until no driver in this process has anything left to restore in a meter.
///
/// Some reads change registers that other masters share, such as an Accura's selections. If the
/// future of such a read is dropped, a background task restores them. Call this before the program
/// exits, after dropping its pollers and feeds, so that the task can finish.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// use std::time::Duration;
///
/// let finished = wattbus::driver::clean_ups_finished();
/// assert!(tokio::time::timeout(Duration::from_secs(3), finished).await.is_ok());
/// # }
/// ```
pub async fn clean_ups_finished() {
    PENDING.closed().await;
}
