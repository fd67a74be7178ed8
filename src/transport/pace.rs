//! Telling when replies come so quickly that a microsecond each matters.

use std::time::Duration;

use tokio::time::Instant;

/// A link is brisk while it gets this many reads within [`WINDOW`]: 8,000 a second.
const READS: u8 = 32;
const WINDOW: Duration = Duration::from_millis(4);

#[derive(Default)]
pub(super) struct Pace {
    reads: u8,
    /// When the window of the present count ends.
    window_end: Option<Instant>,
    /// Whether the count before it was reached in time.
    was_quick: bool,
    has_quickened: bool,
}

impl Pace {
    #[inline]
    pub fn note_read(&mut self, now: Instant) {
        self.reads += 1;
        if self.reads == READS || self.window_end.is_none() {
            self.end_count(now);
        }
    }

    #[cold]
    fn end_count(&mut self, now: Instant) {
        let is_quick = self.window_end.is_some_and(|end| now < end) && is_clock_real();
        self.has_quickened |= is_quick && !self.was_quick;
        (self.reads, self.window_end, self.was_quick) = (0, Some(now + WINDOW), is_quick);
    }

    pub fn is_brisk(&self, now: Instant) -> bool {
        self.was_quick && self.window_end.is_some_and(|end| now < end)
    }

    /// Whether the link has turned brisk since this was last asked.
    #[inline]
    pub fn take_quickening(&mut self) -> bool {
        std::mem::take(&mut self.has_quickened)
    }
}

/// A test may have paused the runtime's clock, and then only the runtime's timer follows it.
fn is_clock_real() -> bool {
    let (before, now) = (std::time::Instant::now(), Instant::now().into_std());
    (before..=std::time::Instant::now()).contains(&now)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pace after 200 reads that are `apart`, and the time of the last.
    fn after_reads(apart: Duration) -> (Pace, Instant) {
        let (mut pace, mut now) = (Pace::default(), Instant::now());
        for _ in 0..200 {
            now += apart;
            pace.note_read(now);
        }
        (pace, now)
    }

    #[test]
    fn quick_reads_make_a_link_brisk_until_they_stop() {
        let (mut pace, now) = after_reads(Duration::from_micros(100));
        assert_eq!([pace.take_quickening(), pace.take_quickening()], [true, false]);
        assert!(pace.is_brisk(now) && !pace.is_brisk(now + WINDOW));

        let (mut pace, now) = after_reads(Duration::from_micros(150));
        assert!(!pace.is_brisk(now) && !pace.take_quickening());
    }

    #[tokio::test(start_paused = true)]
    async fn no_link_is_brisk_on_a_paused_clock() {
        tokio::time::advance(Duration::from_secs(3600)).await;
        let (pace, now) = after_reads(Duration::ZERO);
        assert!(!pace.is_brisk(now));
    }
}
