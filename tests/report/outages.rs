//! Which records of a meter's log may fill a gap.

use wattbus::{
    driver::LogRecord,
    energy::billing::{CounterReading, Outage},
    jiff::{SignedDuration, Timestamp, civil::date},
    map::{Reading, Value},
    units::WattHours,
};

/// The meter's clock is on the local time of a zone two hours east, and 3 minutes fast.
const AHEAD: i64 = 123;

fn minutes(count: i64) -> SignedDuration {
    SignedDuration::from_mins(count)
}

fn time(minute: i64) -> Timestamp {
    "2026-06-01T00:00Z".parse::<Timestamp>().unwrap() + minutes(minute)
}

/// 60 Wh a minute.
fn counter(minute: i64) -> f64 {
    1e6 + 60.0 * minute as f64
}

/// From minute 7 to minute 127.
fn outage() -> Outage {
    let end = |at| CounterReading::new(time(at), [Some(counter(at)), Some(5.0), None, None, None]);
    Outage::new(end(7), end(127), minutes(AHEAD))
}

/// A record each 15 minutes. `change` gives the minute and the counter that a record shows.
fn log(change: impl Fn(i64, f64) -> (i64, f64)) -> Vec<LogRecord> {
    let record = |number: u32| {
        let true_minute = i64::from(number) * 15 - 30;
        let (minute, energy) = change(true_minute, counter(true_minute));
        let shown = date(2026, 6, 1).at(0, 0, 0, 0) + minutes(minute + AHEAD);
        let value = Value::Quantity(WattHours(energy).into());
        LogRecord::new(number, Some(shown), vec![Reading::derived("energy.active_import", value)])
    };
    (1..=12).map(record).collect()
}

/// The minutes of the readings that are taken. Each must have its true counter.
fn taken(outage: Outage, records: &[LogRecord]) -> Vec<i64> {
    let minute = |reading: &CounterReading| {
        let minute = reading.time.duration_since(time(0)).as_mins();
        assert_eq!(reading.counters, [Some(counter(minute)), None, None, None, None]);
        minute
    };
    outage.backfill(records).unwrap().readings.iter().map(minute).collect()
}

#[track_caller]
fn refuses(outage: Outage, records: &[LogRecord], why: &str) {
    let error = outage.backfill(records).unwrap_err().to_string();
    assert!(error.contains(why), "{error}");
}

#[test]
fn the_records_of_the_gap_are_taken_at_their_true_times() {
    let records = log(|minute, energy| (minute, energy));
    assert_eq!(taken(outage(), &records), [15, 30, 45, 60, 75, 90, 105, 120]);
    // The oldest have been erased.
    assert_eq!(taken(outage(), &records[7..]), [90, 105, 120]);
    refuses(outage(), &records[10..], "no usable record");
    refuses(outage(), &[], "too few records");
}

#[test]
fn a_false_record_is_left_out() {
    for (wrong, kept) in [(0.0, 75), (counter(110), 45), (4.3e9, 45)] {
        let records = log(|minute, energy| (minute, if minute == 60 { wrong } else { energy }));
        assert_eq!(taken(outage(), &records), [15, 30, kept, 90, 105, 120]);
    }
    let mut records = log(|minute, energy| (minute, energy));
    records[4].time = None;
    assert_eq!(taken(outage(), &records), [15, 30, 60, 75, 90, 105, 120]);
}

#[test]
fn a_clock_that_was_changed_fills_nothing() {
    for step in [-60, -2, 2, 60] {
        let during = log(|minute, energy| (minute + if minute < 60 { step } else { 0 }, energy));
        refuses(outage(), &during, "clock may have been changed");
    }
    for step in [-60, -15, 15, 60] {
        refuses(outage(), &log(|minute, energy| (minute + step, energy)), "do not fit");
    }
    // Too small a change for the counters to show.
    let mut outage = outage();
    outage.earlier_clock_offset = Some(minutes(AHEAD + 1));
    refuses(outage, &log(|minute, energy| (minute + 1, energy)), "changed by -60 s");
}

#[test]
fn a_pause_of_the_log_is_accepted_only_if_the_clock_is_known_to_be_unchanged() {
    let mut records = log(|minute, energy| (minute, energy));
    records.drain(4..8);
    (1..).zip(&mut records).for_each(|(number, record)| record.number = number);
    let mut outage = outage();
    refuses(outage, &records, "uneven");
    outage.earlier_clock_offset = Some(minutes(AHEAD) + SignedDuration::from_secs(2));
    assert_eq!(taken(outage, &records), [15, 30, 105, 120]);
    assert!(outage.backfill(&records).unwrap().longest_step < minutes(75).unsigned_abs());
}

#[test]
fn another_scale_or_a_daily_log_fills_nothing() {
    for factor in [0.5, 0.999, 1.001, 120.0] {
        refuses(outage(), &log(|minute, energy| (minute, energy * factor)), "do not fit");
    }
    refuses(outage(), &log(|minute, _| (minute * 96, counter(minute * 96))), "over an hour apart");
}
