//! Readings that owners and makers have published. docs/check.md gives the rates that these tests print.
//!
//! The verdicts are model-labelled, from PV meters, batteries and counters in the same source.
//! Nobody inspected the wiring.

use wattbus::{
    Snapshot,
    check::{self, FindingKind, Observations, Phase, Report},
    map::Phases,
    units::*,
};

use crate::{literal::blank, support::*};

const ROWS: &str = include_str!("real.txt");

struct Row {
    number: usize,
    snapshot: Snapshot,
}

fn rows() -> Vec<Row> {
    let lines = ROWS.lines().filter(|line| !line.starts_with('#') && !line.is_empty());
    lines.map(row).collect()
}

fn row(line: &str) -> Row {
    fn each<T: Measure>(cell: &str) -> Phases<Option<T>> {
        three(cell).map(|value| value.map(T::new)).into()
    }
    fn three(cell: &str) -> [Option<f64>; 3] {
        let mut numbers = cell.split_whitespace().map(|number| number.parse().unwrap());
        [(); 3].map(|()| numbers.next())
    }
    let cells: Vec<_> = line.split('|').map(str::trim).collect();
    let other = |name: &str| {
        let mut entries = cells[7].split("; ").filter_map(|entry| entry.split_once(' '));
        entries.find(|entry| entry.0 == name).map_or([None; 3], |entry| three(entry.1))
    };
    let mut it = blank();
    (it.voltage, it.current, it.active_power) = (each(cells[1]), each(cells[2]), each(cells[3]));
    (it.reactive_power, it.apparent_power) = (each(cells[4]), each(cells[5]));
    (it.power_factor, it.power_factor_total) = (three(cells[6]).into(), other("PFt")[0]);
    it.active_power_total = other("Pt")[0].map(Watts);
    it.reactive_power_total = other("Qt")[0].map(Vars);
    it.apparent_power_total = other("St")[0].map(VoltAmperes);
    it.frequency = other("f")[0].map(Hertz);
    it.line_voltage = other("U").map(|volts| volts.map(Volts)).into();
    Row { number: cells[0].parse().unwrap(), snapshot: it }
}

fn snapshot(number: usize) -> Snapshot {
    rows().into_iter().find(|row| row.number == number).unwrap().snapshot
}

fn judged(snapshot: Snapshot, generates: Option<bool>) -> Report {
    let mut seen = Observations::new([snapshot; 3]);
    seen.generates = generates;
    check::judge(&seen)
}

/// Gives input `k` the current of phase `source[k]`, and reverses one CT.
fn rewired(real: Snapshot, source: [usize; 3], reversed: Option<usize>) -> Snapshot {
    let volts = <[_; 3]>::from(real.voltage).map(|volts| volts.unwrap().0);
    let (active, reactive) =
        (<[_; 3]>::from(real.active_power), <[_; 3]>::from(real.reactive_power));
    let powers = [0, 1, 2].map(|input| {
        let from = source[input];
        let (p, q) = (active[from].unwrap().0, reactive[from].map_or(0.0, |q| q.0));
        let flip = if reversed == Some(input) { 180.0 } else { 0.0 };
        let (sin, cos) = (120.0 * (from as f64 - input as f64) + flip).to_radians().sin_cos();
        let ratio = if from == input { 1.0 } else { volts[input] / volts[from] };
        (ratio * (p * cos - q * sin), ratio * (p * sin + q * cos))
    });
    let mut it = blank();
    it.voltage = real.voltage;
    it.current = source.map(|from| <[_; 3]>::from(real.current)[from]).into();
    it.active_power = powers.map(|(p, _)| Some(Watts(p))).into();
    it.reactive_power = powers.map(|(_, q)| reactive[0].map(|_| Vars(q))).into();
    it
}

#[test]
fn no_correctly_wired_site_has_a_finding() {
    assert_eq!(rows().len(), 26);
    for Row { number, snapshot } in rows() {
        for generates in [None, Some(true)] {
            let report = judged(snapshot, generates);
            assert_eq!(kinds(&report), "", "row {number}, {generates:?}: {report:?}");
        }
    }
}

#[test]
fn an_everyday_load_is_not_called_unusual() {
    for number in [1, 2, 3, 4, 5, 24, 25, 26] {
        for generates in [None, Some(false)] {
            let report = judged(snapshot(number), generates);
            assert!(report.findings.is_empty() && !has_note(&report, "unusual"), "{report:?}");
        }
    }
}

#[test]
fn a_site_that_exports_on_every_phase_gets_the_generator_note() {
    for number in [6, 7, 8, 18] {
        assert!(has_note(&judged(snapshot(number), None), "as a generator does"), "row {number}");
    }
}

#[test]
fn mixed_flows_get_a_note_with_the_test_that_decides() {
    for number in [9, 10, 11, 12, 13, 14, 15, 16, 17, 19] {
        let report = judged(snapshot(number), None);
        assert!(!report.conclusive, "row {number}");
        assert!(has_note(&report, "switch off any inverter"), "row {number}: {report:?}");
        assert!(has_note(&report, "--generates"), "row {number}: {report:?}");
    }
}

#[test]
fn export_is_a_finding_where_nothing_generates() {
    for number in [6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19] {
        assert_ne!(judged(snapshot(number), Some(false)).findings, [], "row {number}");
    }
    let all_three = "reversed-current:a reversed-current:b reversed-current:c";
    assert_eq!(kinds(&judged(snapshot(7), Some(false))), all_three);
    for number in [16, 17, 18] {
        assert!(!kinds(&judged(snapshot(number), Some(false))).contains("swapped"), "row {number}");
    }
}

#[test]
fn an_idle_phase_beside_a_car_is_a_note_until_it_has_carried_current() {
    let mut seen = Observations::new([snapshot(20)]);
    assert!(has_note(&check::judge(&seen), "A car that charges on two phases"));
    seen.highest_current.a = Some(Amperes(15.9));
    assert!(!has_note(&check::judge(&seen), "shorted"));
}

#[test]
fn with_a_load_on_each_phase_every_single_fault_is_named() {
    for number in [25, 26] {
        for phase in Phase::ALL {
            let wrong = rewired(snapshot(number), [0, 1, 2], Some(phase as usize));
            assert_eq!(kinds(&judged(wrong, None)), format!("reversed-current:{phase}"));
            assert_eq!(kinds(&judged(wrong, Some(true))), "");
        }
        for source in [[1, 0, 2], [0, 2, 1], [2, 1, 0]] {
            let wrong = rewired(snapshot(number), source, None);
            assert_eq!(kinds(&judged(wrong, None)), "swapped-phases", "row {number}");
        }
    }
    let exchanged = rewired(snapshot(25), [1, 0, 2], None);
    assert_eq!(kinds(&judged(exchanged, Some(true))), "swapped-phases");
}

#[test]
fn a_reversal_on_standby_is_never_given_a_wrong_name() {
    for generates in [None, Some(false)] {
        let [mut named, mut noted, mut all] = [0; 3];
        for number in [1, 3, 4] {
            for phase in Phase::ALL {
                let wrong = rewired(snapshot(number), [0, 1, 2], Some(phase as usize));
                let report = judged(wrong, generates);
                match &report.findings[..] {
                    [] => assert!(has_note(&report, "reversed"), "row {number}: {report:?}"),
                    [only] => {
                        assert_eq!(
                            (only.kind, only.phase),
                            (FindingKind::ReversedCurrent, Some(phase))
                        )
                    }
                    _ => panic!("row {number}: {report:?}"),
                }
                named += report.findings.len();
                noted += usize::from(report.findings.is_empty());
                all += 1;
            }
        }
        println!("generates {generates:?}: of {all} reversals, {named} named and {noted} noted");
        // Only the first of these meters gives Q.
        assert_eq!(named, if generates.is_none() { 3 } else { all });
    }
}
