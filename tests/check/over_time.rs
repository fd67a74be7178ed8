//! Several snapshots, the energy counters, and the clock.

use jiff::{Timestamp, ToSpan};
use wattbus::{
    check::{self, ClockReading, Observations, Report},
    units::{VoltAmpereHours, WattHours},
};

use crate::{
    literal::{correct, reversed_b},
    support::*,
};

/// Two minutes of 62.1 kW, which is 17.25 Wh a second and 2070 Wh in all.
fn counted(counter: impl Fn(f64) -> f64) -> Observations {
    Observations::new((0..=120).map(|second| {
        let mut snapshot = correct();
        snapshot.time = Timestamp::from_second(second).unwrap();
        snapshot.energy.active_import = Some(WattHours(counter(17.25 * second as f64)));
        snapshot.energy.active_export = Some(WattHours(0.0));
        snapshot
    }))
}

fn judged(counter: impl Fn(f64) -> f64) -> Report {
    check::judge(&counted(counter))
}

fn in_steps(step: f64, energy: f64) -> f64 {
    (energy / step).floor() * step
}

#[test]
fn a_counter_must_follow_the_power() {
    let report = judged(|used| in_steps(100.0, 5e6 + used));
    assert!(report.findings.is_empty() && report.notes.is_empty(), "{report:?}");
    for (report, message) in [
        (
            judged(|used| in_steps(1.0, 5e6 + 10.0 * used)),
            "moved by 20.7 kWh but the power comes to 2.07 kWh",
        ),
        (judged(|used| in_steps(10.0, 5e6 + used / 10.0)), "moved by 200 Wh"),
        (judged(|_| 5_000_100.0), "moved by 0 Wh"),
        (judged(|used| 5e6 - used), "fell 120 times"),
    ] {
        assert_eq!(kinds(&report), "inconsistent");
        assert!(report.findings[0].message.contains(message), "{report:?}");
    }
    let mut seen = counted(|used| 5e6 + used);
    for (snapshot, second) in seen.snapshots.iter_mut().zip(0..) {
        snapshot.energy.apparent = Some(VoltAmpereHours(6e6 + 191.7 * f64::from(second)));
    }
    assert!(check::judge(&seen).findings[0].message.contains("moved by 23.0 kVAh"));
}

#[test]
fn a_coarse_or_cleared_counter_cannot_tell() {
    for report in [
        judged(|used| in_steps(1000.0, 5e6 + used)),
        // A 32-bit float of this size moves in steps of 4096.
        judged(|used| f64::from((5e10 + used) as f32)),
        judged(|used| if used < 900.0 { 5e6 + used } else { used }),
    ] {
        assert!(
            report.findings.is_empty() && has_note(&report, "cannot tell the energy"),
            "{report:?}"
        );
    }
}

#[test]
fn a_fault_must_last() {
    let report = check::judge(&Observations::new([correct(), reversed_b(), correct()]));
    assert!(report.findings.is_empty() && !report.conclusive);
    assert!(has_note(&report, "in only 1 of 3 snapshots"), "{report:?}");
    let mostly = [reversed_b(), reversed_b(), correct(), reversed_b()];
    assert_eq!(kinds(&check::judge(&Observations::new(mostly))), "reversed-current:b");
}

#[test]
fn a_clock_may_keep_any_zone() {
    let found = |minutes: i64| {
        let mut seen = Observations::new([correct()]);
        let shown =
            jiff::civil::date(2026, 6, 1).at(12, 0, 0, 0).checked_add(minutes.minutes()).unwrap();
        seen.clock = Some(ClockReading { shown, time: "2026-06-01T12:00:00Z".parse().unwrap() });
        kinds(&check::judge(&seen))
    };
    for minutes in [0, 4, -9, 120, -8 * 60, 330, 345, 14 * 60] {
        assert_eq!(found(minutes), "", "{minutes}");
    }
    for minutes in [25, -90, 15 * 60, -13 * 60, 24 * 60, -22 * 365 * 24 * 60] {
        assert_eq!(found(minutes), "clock", "{minutes}");
    }
}
