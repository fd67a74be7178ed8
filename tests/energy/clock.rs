//! A host whose clock is wrong, after ten hours off at 3.6 kW.

use wattbus::jiff::Timestamp;

use crate::support::*;

fn counter(used: f64) -> f64 {
    800e3 + used
}

/// It has run for a minute, and boots at `time`.
fn booted_at(time: &str) -> Meter {
    let mut meter = Meter::new(1000);
    meter.poll(61, counter).wait(35_999.0).ledger.note_restart();
    meter.time = at(time);
    meter
}

/// The start, energy and unplaced energy of each quarter hour.
fn quarters(meter: &Meter) -> Vec<(Timestamp, Option<f64>, Option<f64>)> {
    let periods = meter.periods();
    periods
        .iter()
        .map(|it| (it.start, it.tally(IMPORT).energy, it.tally(IMPORT).unplaced))
        .collect()
}

#[test]
fn a_boot_in_1970_leaves_a_gap_until_the_clock_is_set() {
    let mut meter = booted_at("1970-01-01T00:00:10Z");
    meter.poll(20, counter);
    assert_eq!(meter.ledger.booked(IMPORT), Some(836_079.0));
    assert_eq!(quarters(&meter), [(at(START), Some(60.0), Some(36_019.0))]);

    meter.time = at("2026-03-02T10:01:20Z");
    meter.poll(11, counter);
    let after = (at("2026-03-02T10:00Z"), Some(10.0), Some(36_020.0));
    assert_eq!(quarters(&meter), [(at(START), Some(60.0), None), after]);
    assert_eq!(meter.total().energy, Some(36_090.0));
}

#[test]
fn a_boot_at_the_last_saved_time_leaves_the_energy_unplaced_in_any_period() {
    for saved in ["2026-03-02T00:01:01Z", "2026-03-02T00:00:40Z", "2026-03-01T23:20:00Z"] {
        let mut meter = booted_at(saved);
        let total = meter.poll(30, counter).total();
        assert!(total.energy < Some(90.0) && total.unplaced >= Some(36e3), "{total:?}");
        assert_near(meter.energy(), 36_089.0);
    }
}

#[test]
fn two_seconds_in_2036_are_a_short_gap() {
    let mut meter = Meter::new(1000);
    meter.poll(10, counter).time = at("2036-02-07T06:28:16Z");
    meter.poll(2, counter).time = at("2026-03-02T00:00:12Z");
    assert_eq!(quarters(meter.poll(9, counter)), [(at(START), Some(20.0), None)]);
}

#[test]
fn a_clock_that_stays_far_off_is_believed_after_a_day_but_never_in_1970() {
    for (time, is_believed) in [("2036", true), ("2025", true), ("1970", false)] {
        let mut meter = Meter::new(3_600_000);
        meter.poll(3, counter).time = at(&format!("{time}-01-01T00:00Z"));
        assert_eq!(meter.poll(24, counter).ledger.believed_time(), None);
        assert_eq!(meter.poll(2, counter).ledger.believed_time().is_some(), is_believed);
        assert_eq!(meter.ledger.booked(IMPORT), Some(counter(28.0 * 3600.0)));
    }
}

#[test]
fn a_caller_can_doubt_a_time_that_looks_right() {
    let mut meter = Meter::new(1000);
    meter.poll(10, counter).time = at("2026-03-05T00:00Z");
    meter.ledger.note_clock(false);
    meter.poll(1, counter).time = at("2026-03-02T00:00:11Z");
    assert_eq!(quarters(meter.poll(10, counter)), [(at(START), Some(20.0), None)]);
}
