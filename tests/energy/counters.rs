//! Counters that misbehave.

use wattbus::{
    ErrorKind,
    energy::{Counter, Entry, JumpCause, Ledger},
};

use crate::support::*;

const ALL_ONES: f64 = u32::MAX as f64;

fn causes(meter: &Meter) -> Vec<JumpCause> {
    meter.jumps().iter().map(|jump| jump.cause).collect()
}

#[test]
fn a_tenfold_reading_books_nothing() {
    let mut meter = Meter::new(100);
    meter.poll(5, |it| 95e3 + it).poll(1, |it| 10.0 * (95e3 + it)).poll(5, |it| 95e3 + it);
    assert_near(meter.energy(), 1.0);
    assert_eq!((meter.published.len(), meter.jumps().len()), (10, 0));
    let is_false = |entry: &&Entry| matches!(entry, Entry::FalseReading { .. });
    assert_eq!(meter.entries.iter().filter(is_false).count(), 1);
}

#[test]
fn a_tenfold_reading_is_seen_through_even_where_such_a_rise_is_possible() {
    let mut meter = Meter::new(900_000);
    meter.power = Some(0.0);
    assert_near(meter.poll(9, |_| 9e3).poll(9, |_| 90e3).poll(1, |_| 9e3).energy(), 0.0);
}

#[test]
fn a_tenfold_level_that_counts_for_a_while_is_never_published() {
    let mut meter = Meter::new(100);
    meter.poll(5, |it| 95e3 + it).poll(21, |it| 10.0 * (95e3 + it)).poll(5, |it| 95e3 + it);
    assert_near(meter.energy(), 3.0);
    assert_eq!((meter.published.len(), meter.jumps().len()), (10, 0));
}

#[test]
fn a_tenfold_level_straight_after_a_gap_is_not_believed_either() {
    let mut meter = Meter::new(60_000);
    meter.poll(5, |it| 800e3 + it).wait(30.0 * 3600.0);
    meter.poll(8, |it| 10.0 * (800e3 + it)).poll(5, |it| 800e3 + it);
    assert_near(meter.energy(), 30.0 * 3600.0 + 17.0 * 60.0);
    assert_eq!(meter.jumps().len(), 0);
}

#[test]
fn a_tenfold_level_that_was_believed_is_paid_back() {
    let mut meter = Meter::new(100);
    meter.poll(5, |it| 95e3 + it).poll(41, |it| 10.0 * (95e3 + it)).poll(5, |it| 95e3 + it);
    assert_near(meter.energy(), 40.4);
    assert!(!meter.ledger.is_in_doubt(IMPORT));
    meter.poll(450, |it| 95e3 + it);
    assert_near(meter.energy(), 50.0);
    assert_near(meter.ledger.booked(IMPORT).unwrap(), 95_050.0);
    assert_eq!(causes(&meter), [JumpCause::Unknown, JumpCause::Returned]);
}

#[test]
fn all_ones_for_power_and_counter_book_nothing() {
    for (every, polls) in [(100, 1), (100, 50), (300_000, 50)] {
        let mut meter = Meter::new(every);
        meter.poll(5, |it| 8e6 + it).power = Some(ALL_ONES);
        meter.poll(polls, |_| ALL_ONES).power = Some(3600.0);
        meter.poll(5, |it| 8e6 + it);
        assert_near(meter.energy(), (polls + 9) as f64 * every as f64 / 1e3);
        assert_eq!((meter.published.len(), meter.jumps().len()), (10, 0));
    }
}

#[test]
fn a_false_zero_as_the_very_first_reading_books_nothing() {
    let mut meter = Meter::new(100);
    assert_eq!(meter.poll(3, |_| 0.0).ledger.booked(IMPORT), None);
    meter.poll(11, |it| 800e3 + it);
    assert_near(meter.energy(), 1.0);
    assert_near(meter.ledger.booked(IMPORT).unwrap(), 800_001.3);
    assert_eq!((meter.published.len(), meter.jumps().len()), (11, 0));

    // With no power either, the 0 is believed, and the step from it is a jump.
    let mut meter = Meter::new(100);
    meter.power = Some(0.0);
    meter.poll(3, |_| 0.0).power = Some(3600.0);
    meter.poll(11, |it| 800e3 + it).poll(9, |_| 0.0).poll(1, |it| 800e3 + it);
    assert_near(meter.energy(), 2.0);
    assert_eq!(causes(&meter), [JumpCause::Unknown]);
}

#[test]
fn a_new_meter_that_starts_at_zero_loses_nothing() {
    let mut meter = Meter::new(300_000);
    assert_near(meter.poll(4, |it| it).energy(), 900.0);
    assert_eq!(meter.total().opening, Some(0.0));
}

#[test]
fn several_false_levels_in_a_row_book_nothing() {
    let mut meter = Meter::new(100);
    meter.poll(5, |it| 800e3 + it).poll(2, |_| 0.0).poll(2, |_| 500e3).poll(2, |it| 800e3 + it);
    assert_near(meter.energy(), 1.0);
    for level in [0.0, 200e3, 400e3, 600e3, ALL_ONES] {
        meter.poll(1, |_| level);
    }
    assert_near(meter.poll(5, |it| 800e3 + it).energy(), 2.0);
    assert_eq!((meter.published.len(), meter.jumps().len()), (12, 0));
}

#[test]
fn a_replaced_meter_or_a_corrected_ratio_is_a_jump() {
    let replaced: fn(f64) -> f64 = |it| 1300e3 + it;
    for (counter, size) in [(replaced, 900_000.1), (|it| 800e3 + it, 400_000.1)] {
        let mut meter = Meter::new(100);
        meter.poll(6, |it| 400e3 + it).poll(6, counter);
        assert_near(meter.energy(), 1.0);
        assert_near(meter.ledger.booked(IMPORT).unwrap(), 400_001.0);
        let [jump] = &meter.jumps()[..] else { panic!("{:?}", meter.jumps()) };
        assert_near(jump.size(), size);
        assert_eq!(jump.time, at("2026-03-02T00:00:00.6Z"));
        assert_eq!(meter.published.len(), 9);
    }
}

#[test]
fn a_change_that_the_driver_saw_is_a_jump_at_once_however_small() {
    let mut meter = Meter::new(1000);
    meter.scale = Some(1.0);
    meter.poll(5, |it| 500.0 + it).scale = Some(2.0);
    meter.poll(1, |it| 2.0 * (500.0 + it));
    assert_eq!((causes(&meter), meter.published.len()), (vec![JumpCause::Rescaled], 6));
    assert_near(meter.poll(1, |it| 2.0 * (500.0 + it)).energy(), 6.0);

    // This time the meter converts its counter.
    meter.scale = Some(4.0);
    assert_near(meter.poll(1, |it| 2.0 * (500.0 + it)).energy(), 8.0);
    meter.ledger.note_new_meter();
    assert_near(meter.poll(2, |it| 1010.0 + it).energy(), 9.0);
    assert_eq!(causes(&meter), [JumpCause::Rescaled, JumpCause::NewMeter]);
}

#[test]
fn a_wrap_or_a_reset_costs_only_the_step_across_it() {
    let mut meter = Meter::new(10_000);
    assert_near(meter.poll(12, |it| (999_999_955.0 + it) % 1e9).energy(), 100.0);

    // The counter passes its old value after the reset, with a false 0 on the way.
    let mut meter = Meter::new(10_000);
    meter.poll(5, |it| 500.0 + it).poll(2, |it| it - 50.0).poll(1, |_| 0.0);
    assert_near(meter.poll(98, |it| it - 50.0).energy(), 1040.0);
    assert_eq!(causes(&meter), [JumpCause::Unknown]);
}

#[test]
fn an_idle_counter_jumps_with_one_that_counts() {
    let mut meter = Meter::new(1000);
    meter.export = Some(70e3);
    meter.poll(5, |it| 400e3 + it).export = Some(0.0);
    meter.poll(4, |it| it);
    assert!(!meter.ledger.is_in_doubt(&Counter::ActiveExport));
    assert_eq!(meter.ledger.booked(&Counter::ActiveExport), Some(70e3));
    assert_eq!(meter.jumps().len(), 2);
}

#[test]
fn false_zeros_at_night_or_for_days_lose_nothing() {
    for (hours, jumps) in [(14, 0), (60, 2)] {
        let mut meter = Meter::new(900_000);
        meter.poll(8, |it| 20e3 + it).power = Some(0.0);
        meter.poll(4 * hours, |_| 0.0).used = 8.0 * 900.0;
        meter.power = Some(3600.0);
        assert_near(meter.poll(8, |it| 20e3 + it).energy(), 15.0 * 900.0);
        assert_eq!(meter.jumps().len(), jumps);
    }
}

#[test]
fn a_small_false_rise_is_paid_back() {
    let mut meter = Meter::new(1000);
    meter.poll(5, |it| 95e3 + it).poll(20, |it| 95_500.0 + it).poll(100, |it| 95e3 + it);
    assert_near(meter.energy(), 524.0);
    assert_near(meter.poll(476, |it| 95e3 + it).energy(), 600.0);
    assert_eq!(meter.jumps(), []);
}

#[test]
fn jitter_is_booked_once_and_never_published_as_a_fall() {
    let mut meter = Meter::new(60_000);
    for value in [5000, 5100, 5000, 5100, 5200, 5100, 5100, 5300] {
        meter.read(Some(value.into()));
    }
    assert_near(meter.energy(), 300.0);
    assert_eq!(meter.published, [5000.0, 5100.0, 5100.0, 5200.0, 5300.0]);
}

#[test]
fn a_counter_that_stood_may_catch_up() {
    let mut meter = Meter::new(60_000);
    meter.power = None;
    meter.poll(10, |it| 1e6 + it).poll(600, |_| 1e6 + 540.0).poll(2, |it| 1e6 + it);
    assert_near(meter.energy(), 611.0 * 60.0);
}

#[test]
fn a_large_site_with_no_power_reading_loses_nothing() {
    let mut meter = Meter::new(900_000);
    meter.power = None;
    assert_near(meter.poll(9, |it| 7e9 + 1000.0 * it).energy(), 7.2e6);
    assert_eq!(meter.jumps(), []);
}

#[test]
fn a_net_counter_is_followed_down() {
    let mut meter = Meter::new(60_000);
    meter.poll(5, |it| 9000.0 + it).power = Some(-3600.0);
    meter.poll(5, |it| 9480.0 - it).power = Some(3600.0);
    meter.poll(5, |it| 8400.0 + it);
    assert_near(meter.energy(), 540.0);
    assert_near(meter.jumps().iter().map(|jump| jump.size()).sum(), -300.0);
    assert!(causes(&meter).iter().all(|cause| *cause == JumpCause::Backward));
}

#[test]
fn another_counter_is_judged_in_the_same_way() {
    let (mut meter, phase) = (Meter::new(1000), Counter::from("details.active_import.a"));
    for value in [7000.0, 7001.0, 0.0, 7003.0] {
        meter.poll(1, |it| 1e6 + it).ledger.record_counter(&phase, Some(value), QUARTER);
        assert_eq!(meter.ledger.is_in_doubt(&phase), value == 0.0);
    }
    assert_eq!(meter.ledger.booked(&phase), Some(7003.0));
}

#[test]
fn damaged_state_is_refused() {
    let bytes = Meter::new(1000).poll(5, |it| 1e6 + it).ledger.to_bytes();
    for index in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[index] ^= 1;
        for damaged in [&flipped, &bytes[..index]] {
            assert_eq!(Ledger::from_bytes(damaged).unwrap_err().kind(), ErrorKind::InvalidData);
        }
    }
}
