//! Snapshots that are calculated from the definitions, without the simulator.
//!
//! The correct one is 230 V with 100, 80 and 120 A, each lagging by 25.84°: a power factor of 0.9.

use std::sync::LazyLock;

use jiff::Timestamp;
use wattbus::{
    Snapshot,
    check::{self, Angles, Observations, Report},
    driver::SnapshotMap,
    map::{Phases, Scales, Words},
    units::*,
};

use crate::support::*;

fn each<T: Measure>(values: [f64; 3]) -> Phases<Option<T>> {
    values.map(|value| Some(T::new(value))).into()
}

pub fn blank() -> Snapshot {
    static NOTHING: LazyLock<SnapshotMap> = LazyLock::new(|| SnapshotMap::from_fn(|_| None));
    NOTHING.decode(&Words::default(), &Scales::default(), Timestamp::UNIX_EPOCH).unwrap()
}

/// S, the power factors and the totals follow by their definitions.
fn four_wire(volts: [f64; 3], amperes: [f64; 3], watts: [f64; 3], vars: [f64; 3]) -> Snapshot {
    let apparent = [0, 1, 2].map(|phase| volts[phase] * amperes[phase]);
    let [p, q, s] = [watts, vars, apparent].map(|phases| phases.iter().sum::<f64>());
    let mut snapshot = blank();
    snapshot.frequency = Some(Hertz(50.02));
    (snapshot.voltage, snapshot.current) = (each(volts), each(amperes));
    (snapshot.active_power, snapshot.active_power_total) = (each(watts), Some(Watts(p)));
    (snapshot.reactive_power, snapshot.reactive_power_total) = (each(vars), Some(Vars(q)));
    (snapshot.apparent_power, snapshot.apparent_power_total) =
        (each(apparent), Some(VoltAmperes(s)));
    snapshot.power_factor = [0, 1, 2].map(|k| Some(watts[k] / apparent[k].max(1.0))).into();
    snapshot.power_factor_total = Some(p / s);
    snapshot
}

fn at_230(amperes: [f64; 3], watts: [f64; 3], vars: [f64; 3]) -> Snapshot {
    four_wire([230.0; 3], amperes, watts, vars)
}

pub fn correct() -> Snapshot {
    let mut snapshot =
        at_230([100.0, 80.0, 120.0], [20_700.0, 16_560.0, 24_840.0], [10_025.0, 8_020.0, 12_031.0]);
    snapshot.line_voltage = [Some(Volts(398.4)); 3].into();
    snapshot
}

pub fn reversed_b() -> Snapshot {
    at_230([100.0, 80.0, 120.0], [20_700.0, -16_560.0, 24_840.0], [10_025.0, -8_020.0, 12_031.0])
}

fn changed(change: impl FnOnce(&mut Snapshot)) -> Snapshot {
    let mut snapshot = correct();
    change(&mut snapshot);
    snapshot
}

fn three_wire(amperes: [f64; 3], watts: f64, vars: f64) -> Snapshot {
    let mut snapshot = blank();
    (snapshot.line_voltage, snapshot.current) = ([Some(Volts(400.0)); 3].into(), each(amperes));
    (snapshot.active_power_total, snapshot.reactive_power_total) =
        (Some(Watts(watts)), Some(Vars(vars)));
    snapshot
}

fn judged(snapshot: Snapshot) -> Report {
    check::judge(&Observations::new([snapshot]))
}

#[track_caller]
fn finds(snapshot: Snapshot, expected: &str, message: &str) {
    let report = judged(snapshot);
    assert_eq!(kinds(&report), expected, "{message}: {report:?}");
    assert!(report.findings[0].message.contains(message), "{report:?}");
}

#[track_caller]
fn passes(snapshot: Snapshot) -> Report {
    let report = judged(snapshot);
    assert_eq!(report.findings, []);
    report
}

#[test]
fn a_correct_load_has_no_finding_and_no_note() {
    let report = passes(correct());
    assert!(report.conclusive && report.notes.is_empty());
    assert!(!passes(blank()).conclusive);
    assert!(!check::judge(&Observations::default()).conclusive);
}

#[test]
fn reversed_currents() {
    let message = "phase b exports 16.6 kW while a and c import: its CT is probably reversed";
    finds(reversed_b(), "reversed-current:b", message);
    finds(reversed_b(), "reversed-current:b", "a one-phase solar inverter would look the same");
    let two =
        at_230([100.0; 3], [-20_700.0, -20_700.0, 20_700.0], [-10_025.0, -10_025.0, 10_025.0]);
    finds(two, "reversed-current:a reversed-current:b", "it is the CT of c instead");
    let three = at_230([100.0; 3], [-20_700.0; 3], [-10_025.0; 3]);
    assert!(has_note(&passes(three), "generator"));
}

#[test]
fn currents_on_the_wrong_phases() {
    // 23 kVA at 145.84° is -19032 W and 12914 var; at -94.16° it is -1668 W and -22939 var.
    let exchanged =
        at_230([100.0; 3], [-19_032.0, -1_668.0, 20_700.0], [12_914.0, -22_939.0, 10_025.0]);
    finds(exchanged, "swapped-phases", "146° on a, -94° on b and 26° on c: the CTs of a and b");
    let voltages =
        at_230([100.0; 3], [20_700.0, -1_668.0, -19_032.0], [10_025.0, -22_939.0, 12_914.0]);
    finds(voltages, "swapped-phases", "the voltage leads of b and c");
    let shifted = at_230([100.0; 3], [-1_668.0; 3], [-22_939.0; 3]);
    finds(shifted, "swapped-phases", "move the one on input a to c");
}

#[test]
fn unusual_loads_are_no_findings() {
    // An idle motor at 0.4, and filters at 0.6 leading.
    assert!(has_note(&passes(at_230([100.0; 3], [9_200.0; 3], [21_080.0; 3])), "unusual"));
    assert!(has_note(&passes(at_230([100.0; 3], [13_800.0; 3], [-18_400.0; 3])), "unusual"));
    // A heater between a and b.
    passes(at_230([50.0, 50.0, 0.0], [9_959.0, 9_959.0, 0.0], [-5_750.0, 5_750.0, 0.0]));
    // A home: a kettle, a fridge, and things on standby.
    passes(at_230([9.0, 0.9, 0.6], [2_069.0, 120.0, 40.0], [31.0, 160.0, -115.0]));
    // Rectifiers with 100 % THD, on a meter that counts it in S and on one that does not.
    let mut rectifiers = at_230([100.0; 3], [16_263.0; 3], [0.0; 3]);
    passes(rectifiers);
    (rectifiers.apparent_power, rectifiers.power_factor) =
        (each([16_263.0; 3]), [Some(1.0); 3].into());
    (rectifiers.apparent_power_total, rectifiers.power_factor_total) =
        (Some(VoltAmperes(48_789.0)), Some(1.0));
    passes(rectifiers);
}

#[test]
fn each_convention_passes() {
    // A negative power factor for lagging, and currents and S with a sign.
    passes(changed(|s| {
        (s.power_factor, s.power_factor_total) = ([Some(-0.9); 3].into(), Some(-0.9))
    }));
    let mut generator = at_230([100.0; 3], [-20_700.0; 3], [10_025.0; 3]);
    (generator.current, generator.apparent_power) = (each([-100.0; 3]), each([-23_000.0; 3]));
    passes(generator);
    // One phase leads, so the vector total of 62.9 kVA is below the arithmetic 69 kVA.
    let mut mixed = at_230([100.0; 3], [20_700.0; 3], [10_025.0, -10_025.0, 10_025.0]);
    passes(mixed);
    (mixed.apparent_power_total, mixed.power_factor_total) =
        (Some(VoltAmperes(62_904.0)), Some(0.987));
    passes(mixed);
    // Q without its sign.
    mixed.reactive_power = each([10_025.0; 3]);
    passes(mixed);
    // Whole kilowatts and whole amperes, of a load of 1.4 kW on each phase.
    let mut coarse = at_230([7.0; 3], [1000.0; 3], [1000.0; 3]);
    (coarse.apparent_power, coarse.power_factor) = (each([2000.0; 3]), [Some(0.9); 3].into());
    (coarse.active_power_total, coarse.reactive_power_total) =
        (Some(Watts(4000.0)), Some(Vars(2000.0)));
    assert!(has_note(&passes(coarse), "too little load"));
}

#[test]
fn other_circuits() {
    let one_phase = |sign: f64| {
        four_wire(
            [230.0, 0.0, 0.0],
            [10.0, 0.0, 0.0],
            [2_070.0 * sign, 0.0, 0.0],
            [1_003.0 * sign, 0.0, 0.0],
        )
    };
    assert!(passes(one_phase(1.0)).conclusive);
    finds(one_phase(-1.0), "reversed-current:a", "solar");
    let mut split = four_wire(
        [120.0, 120.0, 0.0],
        [10.0, 20.0, 0.0],
        [1_080.0, 2_160.0, 0.0],
        [523.0, 1_046.0, 0.0],
    );
    split.line_voltage = [240.0, 120.0, 120.0].map(|volts| Some(Volts(volts))).into();
    passes(split);
    // A delta with a high leg: a three-phase load at 25.84° shows as 55.84°, 25.84° and -4.16°.
    let mut delta = four_wire(
        [120.0, 208.0, 120.0],
        [10.0; 3],
        [674.0, 1_872.0, 1_197.0],
        [993.0, 907.0, -87.0],
    );
    delta.line_voltage = [Some(Volts(240.0)); 3].into();
    passes(delta);
}

#[test]
fn three_wires() {
    // √3 × 400 V × 100 A is 69.3 kVA.
    assert!(passes(three_wire([100.0; 3], 62_354.0, 30_199.0)).conclusive);
    passes(three_wire([100.0, 0.0, 100.0], 62_354.0, 30_199.0));
    finds(
        three_wire([100.0; 3], 20_785.0, 10_066.0),
        "reversed-current",
        "a CT is probably reversed",
    );
    // Two CTs, of which one is reversed: 40 kVA is left, and b is worked out as √3 too much.
    finds(
        three_wire([100.0, 173.2, 100.0], 17_436.0, -36_001.0),
        "reversed-current",
        "of 86.2 kVA",
    );
    finds(three_wire([100.0; 3], 411.0, -230.0), "swapped-phases", "two CTs");
    finds(three_wire([100.0; 3], -5_025.0, -69_099.0), "swapped-phases", "one phase on");
    let mut open = three_wire([100.0; 3], 31_177.0, 15_100.0);
    open.line_voltage = [400.0, 200.0, 200.0].map(|volts| Some(Volts(volts))).into();
    finds(open, "missing-voltage:c", "400 V, 200 V and 200 V");
}

#[test]
fn missing_inputs() {
    let (watts, vars) = ([20_700.0, 20_700.0, 0.0], [10_025.0, 10_025.0, 0.0]);
    let floating = four_wire([230.0, 230.0, 3.1], [100.0; 3], watts, vars);
    finds(floating, "missing-voltage:c", "phase c has 3.10 V, against 230 V and 230 V on a and b");
    finds(
        at_230([100.0, 100.0, 0.02], watts, vars),
        "missing-current:c",
        "a and b carry 100 A and 100 A",
    );
    finds(four_wire([0.0; 3], [100.0; 3], [0.0; 3], [0.0; 3]), "missing-voltage", "100 A flows");
    finds(
        changed(|s| s.line_voltage.bc = Some(Volts(0.4))),
        "missing-voltage",
        "between inputs b and c",
    );
}

#[test]
fn noise_on_an_open_input_is_no_missing_voltage() {
    let noisy =
        four_wire([231.0, 9.8, 10.4], [6.0, 0.3, 0.2], [1350.0, 0.4, -0.3], [-90.0, 1.0, 0.6]);
    assert!(has_note(&passes(noisy), "a circuit of phase a"));
}

#[test]
fn a_phase_that_has_carried_current_is_not_missing() {
    let idle_c = at_230([100.0, 100.0, 0.0], [20_700.0, 20_700.0, 0.0], [10_025.0, 10_025.0, 0.0]);
    let with = |highest: f64| {
        let mut seen = Observations::new([idle_c]);
        seen.highest_current.c = Some(Amperes(highest));
        kinds(&check::judge(&seen))
    };
    assert_eq!([with(0.3), with(12.0)], ["missing-current:c", ""]);
    // Two thirds of a small motor.
    let motor = at_230([8.0, 8.0, 0.0], [1472.0, 1472.0, 0.0], [1104.0, 1104.0, 0.0]);
    finds(motor, "missing-current:c", "Switch on a load on phase c");
}

#[test]
fn exporting_on_every_phase_is_a_generator_even_at_a_poor_power_factor() {
    let small = at_230([3.0, 2.6, 1.2], [-660.0, -570.0, -90.0], [-180.0, -150.0, -250.0]);
    let large = at_230([100.0, 90.0, 40.0], [-21e3, -19e3, -3.5e3], [9.4e3, 8.2e3, 8.5e3]);
    let one_phase =
        four_wire([230.0, 0.0, 0.0], [13.0, 0.0, 0.0], [-2970.0, 0.0, 0.0], [-310.0, 0.0, 0.0]);
    for snapshot in [small, large, one_phase] {
        assert!(has_note(&passes(snapshot), "as a generator does"));
    }
}

#[test]
fn the_doubt_comes_before_the_instruction() {
    let message = &judged(reversed_b()).findings[0].message;
    let order = ["would look the same", "Switch off", "turn it round"].map(|it| message.find(it));
    assert!(order[0].is_some() && order.is_sorted(), "{message}");
}

#[test]
fn numbers_that_break_physics() {
    let breaks = |change: fn(&mut Snapshot), kind, message| finds(changed(change), kind, message);
    breaks(
        |s| s.current = each([1000.0, 800.0, 1200.0]),
        "inconsistent",
        "S is 23.0 kVA but V × I is 230 kVA",
    );
    breaks(
        |s| s.apparent_power.b = Some(VoltAmperes(31_870.0)),
        "inconsistent:b",
        "V × I is 18.4 kVA",
    );
    breaks(
        |s| s.active_power.c = Some(Watts(248_400.0)),
        "inconsistent:c",
        "P is 248 kW and Q is 12.0 kvar but S",
    );
    breaks(
        |s| s.active_power = each([20.7, 16.56, 24.84]),
        "inconsistent",
        "is 0.900 but P over S is 0.001",
    );
    breaks(|s| s.power_factor.a = Some(90.0), "inconsistent:a", "cannot pass 1");
    breaks(
        |s| s.power_factor_total = Some(0.09),
        "inconsistent",
        "in total, the power factor is 0.090",
    );
    breaks(|s| s.active_power_total = Some(Watts(6_210.0)), "inconsistent", "add up to 62.1 kW");
    breaks(|s| s.reactive_power_total = Some(Vars(3_008.0)), "inconsistent", "the total of Q");
    breaks(
        |s| s.apparent_power_total = Some(VoltAmperes(6_900.0)),
        "inconsistent",
        "but S is 6.90 kVA",
    );
    breaks(
        |s| s.apparent_power_total = Some(VoltAmperes(690e3)),
        "inconsistent",
        "at most 69.0 kVA",
    );
    breaks(|s| s.line_voltage.ca = Some(Volts(230.0)), "inconsistent", "230 V from c to a");
    breaks(
        |s| s.line_voltage = [Some(Volts(3.984)); 3].into(),
        "inconsistent",
        "3.98 V from a to b",
    );
    breaks(|s| s.frequency = Some(Hertz(5.002)), "inconsistent", "5.00 Hz");
    // 230.0 as a float with its words exchanged.
    breaks(|s| s.voltage = each([2.4178e-41; 3]), "inconsistent", "2.42e-41 V is no reading");
    for hertz in [16.7, 59.9, 400.0] {
        passes(changed(|s| s.frequency = Some(Hertz(hertz))));
    }
}

#[test]
fn rotation_needs_angles_that_agree_with_q() {
    let with = |voltage: [f64; 3], lag: f64| {
        let mut seen = Observations::new([correct()]);
        seen.angles =
            Some(Angles { voltage: each(voltage), current: each(voltage.map(|v| v - lag)) });
        kinds(&check::judge(&seen))
    };
    assert_eq!(with([10.0, -110.0, 130.0], 25.84), "");
    assert_eq!(with([0.0, 120.0, -120.0], 25.84), "reversed-rotation");
    // A meter that counts its angles the other way round.
    assert_eq!(with([0.0, 120.0, -120.0], -25.84), "");
}

#[test]
fn no_numbers_cause_a_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let odd = [0.0, -1.0, 1e-300, 0.7, 100.0, 230.0, -23e3, 23e3, 1e300, f64::NAN, f64::INFINITY];
    for _ in 0..3000 {
        let mut three = || [(); 3].map(|()| odd[rng.usize(..odd.len())]);
        let mut seen = Observations::new([four_wire(three(), three(), three(), three())]);
        seen.angles = Some(Angles { voltage: each(three()), current: each(three()) });
        assert!(
            check::judge(&seen).findings.iter().all(|finding| !finding.message.contains("NaN"))
        );
        assert!(check::phasors(&seen).is_some());
    }
}

/// From <https://github.com/evcc-io/evcc/issues/15445>: a SunSpec meter behind a solar inverter,
/// with coarse currents, a vector total of S, and zeros for its line voltages.
#[test]
fn the_numbers_of_a_real_meter_agree() {
    let mut snapshot = blank();
    (snapshot.voltage, snapshot.current) = (each([234.48, 237.63, 231.48]), each([4.7, 0.8, 4.6]));
    snapshot.line_voltage = [Some(Volts(0.0)); 3].into();
    snapshot.frequency = Some(Hertz(49.99));
    snapshot.active_power = each([1088.0, -124.0, -999.0]);
    snapshot.active_power_total = Some(Watts(-35.0));
    snapshot.apparent_power = each([1107.0, 148.0, 1015.0]);
    snapshot.apparent_power_total = Some(VoltAmperes(468.0));
    assert!(has_note(&passes(snapshot), "Solar panels or a battery do that"));
}
