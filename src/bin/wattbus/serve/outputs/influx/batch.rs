//! How many samples go into one request. The size adapts to the line's speed and the server's limit.

use std::time::Duration;

const FIRST: usize = 500;
const LARGEST: usize = 5000;
/// Batches grow while a request takes less than this, and shrink beyond three times as long. That
/// keeps them well inside the request's timeout.
const QUICK: Duration = Duration::from_secs(4);
/// After a batch has failed, this many must succeed before a larger one is tried.
const SUCCESSES_BEFORE_GROWING: u8 = 8;

#[derive(Debug)]
pub struct BatchSize {
    pub samples: usize,
    successes_needed: u8,
}

impl BatchSize {
    pub fn new() -> Self {
        Self { samples: FIRST, successes_needed: 0 }
    }

    pub fn succeeded(&mut self, count: usize, took: Duration) {
        self.successes_needed = self.successes_needed.saturating_sub(1);
        if took > 3 * QUICK {
            self.samples = count.div_ceil(2);
        } else if took < QUICK && count >= self.samples && self.successes_needed == 0 {
            self.samples = LARGEST.min(2 * self.samples);
        }
    }

    pub fn failed(&mut self, count: usize) {
        self.samples = count.div_ceil(2);
        self.successes_needed = SUCCESSES_BEFORE_GROWING;
    }
}
