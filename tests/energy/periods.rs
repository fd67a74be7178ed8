//! Which period gets the energy.

use std::time::Duration;

use wattbus::energy::{Counter, Periods, Rise};

use crate::support::*;

/// The opening and closing readings, energy, unplaced energy and covered seconds of each quarter.
fn quarters(meter: &Meter) -> Vec<[f64; 5]> {
    let row = |period: &wattbus::energy::Period| {
        let it = period.tally(IMPORT);
        [it.opening, it.closing, it.energy, it.unplaced, Some(it.covered.as_secs_f64())]
            .map(|number| number.unwrap_or(-1.0))
    };
    meter.periods().iter().map(row).collect()
}

#[test]
fn a_step_across_a_boundary_is_shared() {
    let mut meter = Meter::new(400_000);
    assert_eq!(
        quarters(meter.poll(4, |it| 5000.0 + it)),
        [[5000.0, 5900.0, 900.0, -1.0, 900.0], [5900.0, 6200.0, 300.0, -1.0, 300.0]]
    );
}

#[test]
fn a_counter_with_no_value_or_a_false_zero_leaves_a_gap() {
    for value in [None, Some(0.0)] {
        let mut meter = Meter::new(60_000);
        meter.poll(11, |it| 5000.0 + it);
        (0..9).for_each(|_| meter.read(value));
        assert_eq!(
            quarters(meter.poll(2, |it| 5000.0 + it)),
            [[5000.0, 5600.0, 600.0, -1.0, 600.0], [5600.0, 6260.0, 60.0, 600.0, 60.0]]
        );
        assert_eq!((meter.total().energy, meter.total().unplaced), (Some(1260.0), None));
    }
}

#[test]
fn held_readings_are_booked_at_their_own_times() {
    let (mut meter, mut periods) = (Meter::new(60_000), Periods::new(QUARTER));
    meter.poll(11, |it| 5000.0 + it).poll(30, |_| 9e6).poll(2, |it| 9e6 + it - 2400.0);
    periods.add(&meter.entries);
    assert_eq!(periods.take_until(meter.ledger.settled_until()), []);

    meter.poll(1, |it| 9e6 + it - 2400.0);
    assert_eq!(meter.ledger.settled_until(), at("2026-03-02T00:43Z"));
    assert_eq!(
        quarters(&meter),
        [
            [5000.0, 9e6, 600.0, -1.0, 840.0],
            [9e6, 9e6, 0.0, -1.0, 900.0],
            [9e6, 9_000_180.0, 180.0, -1.0, 780.0],
        ]
    );
}

#[test]
fn a_gap_is_filled_only_from_readings_that_are_in_order() {
    let time = |minute: u8| at(&format!("2026-03-02T00:{minute:02}Z"));
    let gap = Rise::gap(Counter::ActiveImport, time(1)..time(50), 100.0, 900.0);
    let fill = |readings: &[(u8, f64)]| {
        let readings: Vec<_> = readings.iter().map(|&(minute, it)| (time(minute), it)).collect();
        let parts = gap.fill(&readings, Duration::from_secs(600))?;
        Some(parts.iter().map(|part| (part.energy(), part.is_gap)).collect::<Vec<_>>())
    };
    let parts = vec![(400.0, true), (250.0, false), (150.0, false)];
    assert_eq!(fill(&[(0, 7.0), (30, 500.0), (40, 750.0)]), Some(parts));
    for wrong in [[(30, 500.0), (40, 499.0)], [(40, 500.0), (30, 600.0)], [(9, 99.0), (40, 750.0)]]
    {
        assert_eq!(fill(&wrong), None);
    }
    assert_eq!(fill(&[(30, 901.0)]).or(fill(&[(30, f64::NAN)])), None);
}
