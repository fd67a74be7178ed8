//! Finding the logs that record energy, and downloading the records around a gap.

use wattbus::{
    AnyMeter, ErrorKind, Result,
    driver::{LogFeed, LogRecord, Streamed},
    energy::billing::{CounterReading, Outage},
    jiff::{SignedDuration, Timestamp},
};

use super::pace::Pace;

/// This many records from each side of a gap are read too. They show whether the clock and the
/// scale are right.
const MARGIN: u32 = 3;

pub struct EnergyLog {
    number: u8,
    oldest: LogRecord,
    newest: LogRecord,
    /// In seconds, at least 1.
    interval: i64,
}

/// The logs that have active energy in their records. An empty log does not show what it records.
pub async fn find(driver: &AnyMeter, pace: &mut Pace) -> Result<Vec<EnergyLog>> {
    let mut logs = Vec::new();
    for number in 1..=driver.map().logs() {
        let mut feed = match pace.run(driver.download_log(number, None)).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => continue,
            feed => feed?,
        };
        let Some(oldest) = next(&mut feed, pace).await?.filter(has_active_energy) else { continue };
        drop(feed);
        let from = oldest.number.saturating_add(oldest.remaining.saturating_sub(MARGIN));
        let mut feed = pace.run(driver.download_log(number, Some(from))).await?;
        let (mut newest, mut interval) = (None::<LogRecord>, i64::MAX);
        while let Some(record) = next(&mut feed, pace).await? {
            // The shortest step, since the meter may have been off between two records.
            if let Some((earlier, later)) = newest.as_ref().and_then(|it| it.time).zip(record.time)
            {
                let step = later.duration_since(earlier).as_secs();
                interval = if step > 0 { interval.min(step) } else { interval };
            }
            newest = Some(record).filter(|record| record.time.is_some()).or(newest);
        }
        let interval = if interval == i64::MAX { 1 } else { interval };
        logs.extend(newest.map(|newest| EnergyLog { number, oldest, newest, interval }));
    }
    Ok(logs)
}

impl EnergyLog {
    /// The rank of this log for a gap; lower is better. It is first how much of the gap the log
    /// lacks, and then how long its interval is.
    pub fn rank(&self, outage: &Outage) -> (i64, i64) {
        let (start, end) = (outage.before.time, outage.after.time);
        let first = time(&self.oldest, outage).unwrap_or(start).duration_since(start).as_secs();
        let last = end.duration_since(time(&self.newest, outage).unwrap_or(end)).as_secs();
        ((first - self.interval).max(0) + (last - self.interval).max(0), self.interval)
    }

    pub async fn records_around(
        &self,
        outage: &Outage,
        driver: &AnyMeter,
        pace: &mut Pace,
    ) -> Result<Vec<LogRecord>> {
        let (start, end) = (outage.before.time, outage.after.time);
        // Counted back from the newest. If the log has paused since, this is too early, never too late.
        let age =
            time(&self.newest, outage).map_or(0, |newest| newest.duration_since(start).as_secs());
        let back =
            u32::try_from(age.max(0) / self.interval).unwrap_or(u32::MAX).saturating_add(MARGIN);
        let from = self.newest.number.saturating_sub(back).max(self.oldest.number);
        let margin = SignedDuration::from_secs(self.interval * i64::from(MARGIN));

        let mut feed = pace.run(driver.download_log(self.number, Some(from))).await?;
        let (mut records, mut later) = (Vec::new(), 0);
        while let Some(record) = next(&mut feed, pace).await? {
            let time = time(&record, outage);
            if records.is_empty() && time.is_none_or(|time| start.duration_since(time) > margin) {
                continue;
            }
            records.push(record);
            later += u32::from(time.is_some_and(|time| time > end));
            if later == MARGIN {
                break;
            }
        }
        Ok(records)
    }
}

/// The next record, with only its energy counters. Records that the meter has erased are skipped.
async fn next(feed: &mut LogFeed, pace: &mut Pace) -> Result<Option<LogRecord>> {
    while let Some(item) = pace.run(feed.next()).await {
        if let Streamed::Item(mut record) = item? {
            pace.readings = record.readings.len();
            record.readings.retain(|reading| reading.name.starts_with("energy."));
            record.readings.shrink_to_fit();
            return Ok(Some(record));
        }
    }
    Ok(None)
}

fn has_active_energy(record: &LogRecord) -> bool {
    record.readings.iter().any(|reading| reading.name == "energy.active_import")
}

fn time(record: &LogRecord, outage: &Outage) -> Option<Timestamp> {
    CounterReading::of_record(record, outage.clock_offset).map(|reading| reading.time)
}
