//! Judging a meter's samples as they arrive, for the outputs that publish at once.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use wattbus::energy::{Counter, Entry, JumpCause};

use super::{extra_set::ExtraSet, pending::can_be_filled, stored::Stored, tracker::Tracker};
use crate::serve::log::log;

/// False readings, and the falls of a net counter, are logged no more often than this.
const BETWEEN_WARNINGS: Duration = Duration::from_secs(600);

#[derive(Debug, Default)]
pub struct LiveMeter {
    pub tracker: Tracker,
    pub extra_set: Option<Arc<ExtraSet>>,
    /// Whether any round, and whether the last round, has been queued for the history.
    pub has_been_queued: bool,
    pub is_unbroken: bool,
    pub has_new_gap: bool,
    /// After a kill, the stored totals can be behind those that were published, by the energy of
    /// this much time. A total must never fall, so it has no value until it has caught up.
    pub lost_time: Option<Duration>,
    caught_up_at: Option<Instant>,
    warned_at: Option<Instant>,
}

impl LiveMeter {
    /// Notes in the sample which counters are in doubt, and their booked totals if `is_restored`.
    pub fn judge(&mut self, stored: &mut Stored, is_restored: bool) {
        for entry in self.tracker.judge(stored) {
            self.take(&stored.sample.source.meter, &entry);
        }
        let ledger = &self.tracker.ledger;
        let read = stored.counters().filter(|(_, value)| value.is_some()).map(|(it, _)| it);
        let doubted: Vec<Counter> = read.filter(|it| ledger.is_in_doubt(it)).cloned().collect();

        let is_behind = self.lost_time.is_some();
        let is_waiting = is_behind && self.caught_up_at.is_some_and(|at| Instant::now() < at);
        let total = |(counter, value): (&Counter, Option<f64>)| {
            let may_be_behind = is_behind && (value.is_none() || doubted.contains(counter));
            ledger.booked(counter).filter(|_| is_restored && !is_waiting && !may_be_behind)
        };
        let totals: Vec<_> = stored.counters().map(total).collect();
        if doubted.is_empty() && totals.iter().any(Option::is_some) {
            self.lost_time = None;
        }
        stored.set_totals(totals);
        stored.doubted = doubted;
    }

    fn take(&mut self, meter: &str, entry: &Entry) {
        match entry {
            Entry::Rise(rise) => self.has_new_gap |= can_be_filled(rise),
            Entry::Jump(jump) => {
                self.caught_up_at = self.lost_time.map(|lost| Instant::now() + lost);
                if jump.cause != JumpCause::Backward || self.may_warn() {
                    log(format_args!("warning: {meter}: {jump}. No energy is booked for the jump"));
                }
            }
            Entry::FalseReading { counter, reading, .. } if self.may_warn() => log(format_args!(
                "warning: {meter}: {counter} gave the false reading {reading}, which was not booked"
            )),
            _ => {}
        }
    }

    fn may_warn(&mut self) -> bool {
        let is_due = self.warned_at.is_none_or(|at| at.elapsed() > BETWEEN_WARNINGS);
        if is_due {
            self.warned_at = Some(Instant::now());
        }
        is_due
    }
}
