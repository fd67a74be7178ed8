//! Flow control: how many bytes may be on their way to the broker.
//!
//! A keep-alive ping waits behind everything that was sent before it. If that takes longer than the
//! keep-alive time, the connection is closed. So on a slow line only a few seconds' worth of
//! messages may be unconfirmed.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

/// Half a second at 64 kbit/s.
const SMALLEST: usize = 4 << 10;
/// About 100 states, which is as many messages as the client keeps in flight.
const LARGEST: usize = 96 << 10;
/// The window grows while messages are confirmed within this time, and shrinks beyond twice that.
const TARGET_DELAY: Duration = Duration::from_secs(1);

struct Message {
    size: usize,
    sent: Instant,
    is_new_sample: bool,
}

pub struct Window {
    /// A broker confirms messages in the order in which they were sent.
    unconfirmed: VecDeque<Message>,
    used: usize,
    size: usize,
    /// The largest message that the broker has confirmed, or 0.
    pub largest_confirmed: usize,
}

impl Window {
    pub fn new() -> Self {
        Self { unconfirmed: VecDeque::new(), used: 0, size: SMALLEST, largest_confirmed: 0 }
    }

    pub fn has_room(&self) -> bool {
        self.used < self.size
    }

    pub fn is_empty(&self) -> bool {
        self.unconfirmed.is_empty()
    }

    pub fn sent(&mut self, size: usize, is_new_sample: bool) {
        self.used += size;
        self.unconfirmed.push_back(Message { size, sent: Instant::now(), is_new_sample });
    }

    /// Confirms the oldest message, and returns whether it was a new sample.
    pub fn confirm(&mut self) -> bool {
        let Some(message) = self.unconfirmed.pop_front() else { return false };
        let delay = message.sent.elapsed();
        if delay > 2 * TARGET_DELAY {
            self.size = SMALLEST.max(self.size / 2);
        } else if delay < TARGET_DELAY && 2 * self.used >= self.size {
            self.size = LARGEST.min(self.size + message.size);
        }
        self.used -= message.size;
        self.largest_confirmed = self.largest_confirmed.max(message.size);
        message.is_new_sample
    }

    pub fn largest_unconfirmed(&self) -> usize {
        self.unconfirmed.iter().map(|message| message.size).max().unwrap_or(0)
    }

    pub fn unconfirmed_samples(&self) -> usize {
        self.unconfirmed.iter().filter(|message| message.is_new_sample).count()
    }
}
