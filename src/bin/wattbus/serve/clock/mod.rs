//! The task that watches a meter's clock, fills gaps from its log, and then sets the clock.
//!
//! One task does all three, because setting the clock would spoil a backfill that is still pending.

mod reading;

use std::{sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};
use wattbus::{
    AnyMeter,
    jiff::{SignedDuration, Timestamp},
    map::Kind,
};

use self::reading::ClockReading;
use super::{
    backfill::Backfill,
    log::log,
    state::{Meter, State},
};

const TOLERANCE: SignedDuration = SignedDuration::from_secs(10);
const BETWEEN_SETS: Duration = Duration::from_secs(3600);
/// The history's note of when the clock was last set, in seconds since 1970.
const LAST_SET: &str = "clock_set";
/// The start of 2025. With no history, an earlier time is the only sign that the host's clock was
/// never set.
const EARLIEST_TRUE_TIME: i64 = 1_735_689_600;
/// Within this many samples the ledger believes a counter, and so lists the gap before it.
const SAMPLES_TO_SETTLE: u64 = 4;

struct Keeper {
    state: Arc<State>,
    meter: Arc<Meter>,
    backfill: Option<Backfill>,
    last_set: Option<Instant>,
    /// The last problem that was logged, so that it is logged only once.
    problem: Option<String>,
}

/// Runs for each meter that has `events`, `backfill` or `set_clock`.
pub async fn run(state: Arc<State>, meter: Arc<Meter>) {
    let backfill = meter.features.backfill.then(|| Backfill::new(state.clone(), meter.clone()));
    let mut keeper =
        Keeper { state, meter: meter.clone(), backfill, last_set: None, problem: None };
    loop {
        // This also clears what the task of the meter before a reload has left.
        meter.update(|status| status.clock_offset = None);
        let driver = meter.connected().await;
        keeper.while_up(&driver).await;
    }
}

impl Keeper {
    async fn while_up(&mut self, driver: &AnyMeter) {
        let meter = self.meter.clone();
        let failures = meter.with_status(|status| status.failures);
        if driver.map().block("clock").is_err() {
            if meter.features.backfill || meter.features.set_clock {
                let model = driver.map().name();
                self.warn(format!("the {model} has no clock and no data log, so `backfill` and `set_clock` do nothing"));
            }
            return meter.disconnected().await;
        }
        let settled_at = meter.with_status(|status| status.samples) + SAMPLES_TO_SETTLE;
        // A pass is not cancelled when the meter goes down, because it may be writing the clock.
        while meter.with_status(|status| status.is_up() && status.failures == failures) {
            let is_settled = meter.with_status(|status| status.samples >= settled_at);
            match self.pass(driver, is_settled).await {
                Ok(()) => self.problem = None,
                Err(problem) => self.warn(problem),
            }
            let pause = match is_settled {
                true => (meter.every * 60).clamp(Duration::from_secs(10), Duration::from_secs(300)),
                false => {
                    (meter.every * 5).clamp(Duration::from_millis(500), Duration::from_secs(300))
                }
            };
            tokio::select! {
                () = sleep(pause) => {}
                () = meter.disconnected() => {}
            }
        }
    }

    async fn pass(&mut self, driver: &AnyMeter, is_settled: bool) -> Result<(), String> {
        let clock = self.measure(driver).await?;
        if !is_settled || !self.is_host_clock_trusted() {
            return Ok(());
        }
        if let Some(backfill) = &mut self.backfill {
            let is_done = backfill.run(driver, clock.map(|clock| clock.ahead_of_utc)).await;
            if !is_done.map_err(|why| format!("backfill failed, and will be retried: {why}"))? {
                return Ok(());
            }
        }
        let is_right = clock.is_some_and(|clock| clock.offset.abs() <= TOLERANCE);
        if is_right || !self.meter.features.set_clock || !self.may_set().await {
            return Ok(());
        }
        self.set(driver, clock).await?;
        let clock = self.measure(driver).await?;
        if let Some((backfill, clock)) = self.backfill.as_mut().zip(clock) {
            backfill.remember_clock(clock.ahead_of_utc);
        }
        Ok(())
    }

    async fn measure(&self, driver: &AnyMeter) -> Result<Option<ClockReading>, String> {
        let clock = reading::read(driver, &self.state.history.storage.zone).await;
        let known = clock.as_ref().ok().copied().flatten().filter(|_| self.is_host_clock_trusted());
        let seconds = known.map(|clock| (clock.offset.as_secs_f64() * 10.0).round() / 10.0 + 0.0);
        self.meter.update(|status| status.clock_offset = seconds);
        clock.map_err(|error| format!("cannot read its clock: {error}"))
    }

    fn is_host_clock_trusted(&self) -> bool {
        !self.state.history.is_clock_in_doubt()
            && Timestamp::now().as_second() >= EARLIEST_TRUE_TIME
    }

    /// At most once an hour, also across restarts.
    async fn may_set(&self) -> bool {
        if self.last_set.is_some_and(|last| last.elapsed() < BETWEEN_SETS) {
            return false;
        }
        let name = self.meter.name.clone();
        let last = self.state.history.read(move |reader| reader.note(&name, LAST_SET)).await;
        let now = Timestamp::now().as_second();
        // The host's clock is trusted only while the history can be read. Test that clock again
        // here, since a backfill may have taken long.
        last.is_ok_and(|last| last.is_none_or(|last| now.abs_diff(last) >= BETWEEN_SETS.as_secs()))
            && self.is_host_clock_trusted()
    }

    async fn set(&mut self, driver: &AnyMeter, before: Option<ClockReading>) -> Result<(), String> {
        let (history, name) = (&self.state.history, &self.meter.name);
        let zone = &history.storage.zone;
        if zone.is_unknown() {
            return Err(
                "its clock is not set, since the time zone is unknown; give [site] a `timezone`"
                    .into(),
            );
        }
        // A failed attempt counts too, so that a meter that refuses is not written to again and again.
        self.last_set = Some(Instant::now());
        history.set_note(name, LAST_SET, Timestamp::now().as_second());
        let write = async {
            // Any valid time will do, since it is replaced at the moment of the write.
            let has_zone = driver.map().register("clock.time")?.kind() == Kind::Timestamp;
            let any_time = if has_zone { "2026-01-01T00:00:00Z" } else { "2026-01-01T00:00:00" };
            let mut change = driver.map().parse_change("clock.time", any_time)?;
            change.set_to_now(zone.clone());
            driver.apply(&driver.prepare_changes(vec![change]).await?).await
        };
        write.await.map_err(|error| format!("cannot set its clock: {error}"))?;
        let was = match before.map(|clock| clock.offset.as_secs_f64()) {
            Some(ahead @ 0.0..) => format!("was {ahead:.0} s ahead"),
            Some(ahead) => format!("was {:.0} s behind", -ahead),
            None => "held no valid time".into(),
        };
        log(format_args!("{name}: set its clock, which {was}"));
        Ok(())
    }

    fn warn(&mut self, problem: String) {
        if self.problem.as_ref() != Some(&problem) {
            log(format_args!("warning: {}: {problem}", self.meter.name));
        }
        self.problem = Some(problem);
    }
}
