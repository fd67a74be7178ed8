//! Making log records as time passes.

use std::time::Duration;

use super::{log::Period, state::AcuvimII};
use crate::{protocol::Span, sim::mains::Mains};

const DAY: Duration = Duration::from_secs(24 * 3600);

impl AcuvimII {
    /// Makes the records that have fallen due since the load was as in `start`.
    pub(super) fn record_since(&mut self, start: Mains) {
        let now = self.mains.elapsed;
        let logs = self.recorder.iter().flat_map(|recorder| &recorder.logs);
        let due = logs.filter(|log| log.records_due(now) > 0);
        let Some(listed) =
            due.map(|log| log.extent().unwrap_or(Span::new(0, 0))).reduce(Span::union)
        else {
            return;
        };
        self.refresh(listed);
        let period = self.period(start, self.mains.clone());
        for log in self.recorder.iter_mut().flat_map(|recorder| &mut recorder.logs) {
            log.record(&period, &self.image);
        }
    }

    /// Fills log 1 as if the meter had been running for a day.
    pub(super) fn record_the_day_before(&mut self) {
        let (mut start, mut end) = (self.mains.clone(), self.mains.clone());
        let [active, reactive, apparent] = start.mean().totals();
        start.energy.add(active, reactive, apparent, -24.0);
        end.elapsed = DAY;
        let mut period = self.period(start, end);
        period.clock.set(self.clock.at(Duration::ZERO), DAY);
        if let Some(log) = self.recorder.as_mut().and_then(|recorder| recorder.logs.first_mut()) {
            log.record(&period, &self.image);
            log.due = Duration::ZERO;
        }
    }

    fn period(&self, start: Mains, end: Mains) -> Period {
        let (presets, scales) = (self.presets.clone(), self.image.scales.clone());
        Period { start, end, clock: self.clock, presets, scales }
    }
}
