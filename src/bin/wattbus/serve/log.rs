//! The service's log. Lines wait in a queue, so that a blocked standard error delays nothing else.

use std::{
    fmt,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use tokio::sync::mpsc;

use crate::output::note;

const QUEUE_LENGTH: usize = 4096;

static QUEUE: OnceLock<mpsc::Sender<String>> = OnceLock::new();
static DROPPED: AtomicU64 = AtomicU64::new(0);

pub fn log(line: impl fmt::Display) {
    match QUEUE.get().map(|queue| queue.try_send(line.to_string())) {
        Some(Ok(())) => {}
        Some(Err(mpsc::error::TrySendError::Full(_))) => _ = DROPPED.fetch_add(1, Relaxed),
        // There is no queue before the service starts, or after it stops.
        _ => note(line),
    }
}

/// Writes the lines that are logged from this call on. Dropping it writes those that still wait.
#[derive(Debug)]
pub struct Printer(mpsc::Receiver<String>);

impl Printer {
    pub fn new() -> Self {
        let (queue, lines) = mpsc::channel(QUEUE_LENGTH);
        let _ = QUEUE.set(queue);
        Self(lines)
    }

    /// Writing may block, so this must run on the command's own thread.
    pub async fn run(&mut self) {
        while let Some(line) = self.0.recv().await {
            note(line);
            if let dropped @ 1.. = DROPPED.swap(0, Relaxed) {
                note(format_args!("warning: {dropped} lines of this log were dropped"));
            }
        }
    }
}

impl Drop for Printer {
    fn drop(&mut self) {
        while let Ok(line) = self.0.try_recv() {
            note(line);
        }
    }
}
