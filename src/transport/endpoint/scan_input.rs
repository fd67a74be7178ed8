//! A copy of the bytes that a bus receives, in which a scan looks for late replies.

use std::sync::{Arc, Mutex, PoisonError};

/// A scan empties the copy after each request, so only a flood reaches this limit.
const MOST_BYTES: usize = 8192;

#[derive(Clone, Default)]
pub(crate) struct ScanInput(Arc<Mutex<Vec<u8>>>);

impl ScanInput {
    #[cold]
    pub fn extend(&self, bytes: &[u8]) {
        let mut copy = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let room = MOST_BYTES - copy.len();
        copy.extend(bytes.iter().take(room));
    }

    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
