//! Filling the gaps of the history from a meter's own data log. It only reads the logs.

mod logs;
mod pace;

use std::{error::Error, sync::Arc};

use wattbus::{
    AnyMeter,
    energy::billing::{self, CounterReading, Outage},
    jiff::SignedDuration,
};

use self::{logs::EnergyLog, pace::Pace};
use super::{
    history::Gap,
    log::log,
    readings::instant,
    state::{Meter, State, Status},
};

/// The history's note of how many seconds the meter's clock was ahead of UTC while no gap was open.
const EARLIER_CLOCK: &str = "clock_ahead_of_utc";
/// No record lies clearly inside a gap that is shorter than this, in milliseconds.
const SHORTEST_GAP: i64 = 130_000;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

pub struct Backfill {
    state: Arc<State>,
    meter: Arc<Meter>,
    /// The note [`EARLIER_CLOCK`], once it has been read.
    earlier_clock: Option<Option<SignedDuration>>,
    has_looked_for_logs: bool,
}

impl Backfill {
    pub fn new(state: Arc<State>, meter: Arc<Meter>) -> Self {
        Self { state, meter, earlier_clock: None, has_looked_for_logs: false }
    }

    /// Fills or closes each open gap, and says whether none can be pending any more.
    /// `clock` is how far the meter's clock is ahead of UTC, if it holds a time.
    pub async fn run(&mut self, driver: &AnyMeter, clock: Option<SignedDuration>) -> Result<bool> {
        let (state, meter) = (self.state.clone(), self.meter.clone());
        // Read the status before the gaps, because a gap is listed only once the counter is no
        // longer in doubt.
        let (failures, is_in_doubt) =
            meter.with_status(|it| (it.failures, is_counter_in_doubt(it)));
        let gaps = state.history.gaps(&meter.name).await?;
        if self.earlier_clock.is_none() {
            let name = meter.name.clone();
            let note = state.history.read(move |reader| reader.note(&name, EARLIER_CLOCK)).await?;
            self.earlier_clock = Some(note.map(SignedDuration::from_secs));
        }
        let (long, short): (Vec<_>, Vec<_>) =
            gaps.into_iter().partition(|gap| gap.end - gap.start > SHORTEST_GAP);
        for gap in short {
            state.history.fill(&meter.name, gap, Vec::new(), 0).await?;
        }
        let has_read_logs = !long.is_empty() || !self.has_looked_for_logs;
        if has_read_logs {
            let mut pace = Pace::take_turn(&meter.link.name).await;
            let logs = logs::find(driver, &mut pace).await?;
            if !std::mem::replace(&mut self.has_looked_for_logs, true) && logs.is_empty() {
                let advice = "set up a data log with `energy.active_import`";
                log(format_args!(
                    "warning: {}: backfill has no log that records energy; {advice}",
                    meter.name
                ));
            }
            for gap in long {
                self.fill(gap, driver, &logs, clock, &mut pace).await?;
            }
        }
        // The meter may have been away meanwhile, which opens another gap.
        let is_done = !is_in_doubt && meter.with_status(|status| status.failures == failures);
        if let Some(clock) = clock.filter(|_| is_done) {
            self.remember_clock(clock);
        }
        Ok(is_done)
    }

    /// Stores the clock's offset, to compare it with that after the next gap.
    pub fn remember_clock(&mut self, clock: SignedDuration) {
        let is_near = |earlier: SignedDuration| (earlier - clock).abs().as_secs() < 3;
        if !self.earlier_clock.flatten().is_some_and(is_near) {
            self.state.history.set_note(&self.meter.name, EARLIER_CLOCK, clock.as_secs());
            self.earlier_clock = Some(Some(clock));
        }
    }

    /// An error leaves the gap open. A gap that no log can fill is closed, with a warning.
    async fn fill(
        &self,
        gap: Gap,
        driver: &AnyMeter,
        logs: &[EnergyLog],
        clock: Option<SignedDuration>,
        pace: &mut Pace,
    ) -> Result<()> {
        let (history, name) = (&self.state.history, &self.meter.name);
        let before = CounterReading::new(instant(gap.start), gap.before);
        let after = CounterReading::new(instant(gap.end), gap.after);
        let found = match clock {
            None => Err("its clock holds no valid time".into()),
            Some(clock) => {
                let mut outage = Outage::new(before, after, clock);
                outage.earlier_clock_offset = self.earlier_clock.flatten();
                best_backfill(&outage, driver, logs, pace).await?
            }
        };
        let local = |end: CounterReading| {
            history.storage.zone.to_datetime(end.time).strftime("%F %R").to_string()
        };
        let which = format!("the gap from {} to {}", local(before), local(after));
        match found {
            Ok(backfill) => {
                let points =
                    backfill.readings.iter().map(|it| (it.time.as_millisecond(), it.counters));
                let longest_step = backfill.longest_step.as_millis() as i64;
                let filled = history.fill(name, gap, points.collect(), longest_step).await?;
                log(format_args!(
                    "{name}: backfill filled {} min of {which}",
                    (filled + 30_000) / 60_000
                ));
            }
            Err(why) => {
                history.fill(name, gap, Vec::new(), 0).await?;
                log(format_args!("warning: {name}: the energy of {which} stays unplaced: {why}"));
            }
        }
        Ok(())
    }
}

/// Tries the logs from the best to the worst. The inner error says why the best is of no use.
async fn best_backfill(
    outage: &Outage,
    driver: &AnyMeter,
    logs: &[EnergyLog],
    pace: &mut Pace,
) -> wattbus::Result<std::result::Result<billing::Backfill, String>> {
    let mut logs: Vec<_> = logs.iter().collect();
    logs.sort_by_key(|log| log.rank(outage));
    let mut first_refusal = None;
    for log in logs {
        match outage.backfill(&log.records_around(outage, driver, pace).await?) {
            Ok(backfill) => return Ok(Ok(backfill)),
            Err(error) => _ = first_refusal.get_or_insert(error.to_string()),
        }
    }
    Ok(Err(first_refusal.unwrap_or_else(|| "no log records energy".into())))
}

/// The published reading is withheld while the ledger doubts it.
fn is_counter_in_doubt(status: &Status) -> bool {
    let reading = status.snapshot.as_ref().and_then(|snapshot| snapshot.energy.active_import);
    reading.is_none() && status.booked[0].is_some()
}
