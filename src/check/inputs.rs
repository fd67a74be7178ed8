//! Voltages and currents that do not reach the meter.

use super::{
    Finding,
    FindingKind::{MissingCurrent, MissingVoltage},
    Observations,
    measured::{Measured, SQRT_3, WELL_LOADED, bare, inputs, largest, wrap},
    physics::shares_phase_with_next,
    verdict::Verdict,
    words::{amount, amounts, list, name, names, phases},
};

/// A current of this many amperes is surely a load. An open input can show a few tenths of an
/// ampere.
const FLOWING: f64 = 0.5;
/// A car that charges on two phases draws at most this many amperes.
const LARGEST_CAR: f64 = 35.0;
const ADVICE: &str = "check its fuse and its lead";

pub(super) fn voltages(measured: &Measured) -> Verdict {
    let flows = |input: usize| measured.current[input] >= Some(FLOWING);
    let Some(supply) = measured.supply() else {
        let is_measured =
            measured.voltage.iter().chain(&measured.line_voltage).any(Option::is_some);
        if !is_measured || inputs(flows).is_empty() {
            return Verdict::default();
        }
        let current = amount(largest(measured.current), "A");
        let message = format!("{current} flows but there is no voltage: check the fuses and leads");
        let input = measured.has_one_system().then_some(0);
        return Verdict::of([Finding::new(MissingVoltage, input, message)]);
    };
    if !measured.has_neutral() {
        return line_voltages(measured, supply);
    }
    let live = measured.live();
    let dead = inputs(|input| measured.voltage[input].is_some() && !measured.is_live(input));
    let is_unused = !dead.is_empty() && !dead.iter().any(|input| flows(*input));
    if is_unused {
        let is_usual = live.len() == 1 || measured.is_split_phase();
        let (dead, live) = (phases(&dead), phases(&live));
        let note = format!("there is nothing on {dead}, so this is taken as a circuit of {live}");
        return Verdict::passed().with_note(match is_usual {
            true => note,
            false => format!("{note}. If it should have three phases, check the fuse and the lead"),
        });
    }
    let others = list(live.iter().filter_map(|input| Some(amount(measured.voltage[*input]?, "V"))));
    let missing = dead.iter().filter(|input| flows(**input)).map(|&input| {
        let volts = amount(measured.voltage[input].unwrap_or(0.0), "V");
        let (phase, live) = (name(input), names(&live));
        let message = format!("phase {phase} has {volts}, against {others} on {live}: {ADVICE}");
        Finding::new(MissingVoltage, Some(input), message)
    });
    let is_doubled = |from: &usize| {
        live.len() == 3
            && shares_phase_with_next(measured, *from)
            && largest(measured.line_voltage) > supply
    };
    let doubled = (0..3).find(is_doubled).map(|from| {
        let (one, other) = (name(from), name(from + 1));
        let message = format!(
            "there is no voltage between inputs {one} and {other}: both leads are probably on one \
             phase; move one to the phase of its CT"
        );
        Finding::new(MissingVoltage, None, message)
    });
    Verdict::of(missing.chain(doubled))
}

fn line_voltages(measured: &Measured, supply: f64) -> Verdict {
    if measured.is_live(0) {
        return Verdict::passed();
    }
    let whole = inputs(|line| measured.line_voltage[line] >= Some(0.7 * SQRT_3 * supply));
    // The one line voltage that is normal is between the two phases that are present.
    let input = match (whole.as_slice(), measured.line_voltage) {
        ([line], [Some(_), Some(_), Some(_)]) => Some((line + 2) % 3),
        _ => None,
    };
    let phase = input.map_or("a phase".into(), |input| phases(&[input]));
    let lines = amounts(measured.line_voltage, "V");
    let message = format!("the line voltages are {lines}: {phase} is probably missing; {ADVICE}");
    Verdict::of([Finding::new(MissingVoltage, input, message)])
}

/// The highest current of each input, in the history and in these snapshots.
pub(super) fn highest_currents(seen: &Observations, series: &[Measured]) -> [f64; 3] {
    let before = bare(seen.highest_current);
    [0, 1, 2].map(|input| {
        let now = series.iter().map(|measured| measured.current[input]);
        now.chain([before[input]]).flatten().map(f64::abs).fold(0.0, f64::max)
    })
}

pub(super) fn currents(measured: &Measured, highest: [f64; 3]) -> Verdict {
    let [Some(a), Some(b), Some(c)] = measured.current else {
        return Verdict::default();
    };
    let currents = [a, b, c];
    let beside = |input: usize| [(input + 1) % 3, (input + 2) % 3];
    let least_beside = |input: usize| currents[beside(input)[0]].min(currents[beside(input)[1]]);
    let is_idle = |input: &usize| {
        let least = least_beside(*input);
        measured.is_live(*input) && least >= WELL_LOADED && currents[*input] <= 0.01 * least
    };
    let Some(input) = (0..3).find(is_idle) else {
        return if a.max(b).max(c) >= WELL_LOADED { Verdict::passed() } else { Verdict::default() };
    };
    let pair = Pair::of(measured, beside(input));
    // With no neutral, CTs on a and c are all that a meter needs.
    if !measured.has_neutral() && input == 1 || pair.is_one_load_between_phases() {
        return Verdict::passed();
    }
    let others = inputs(|other| other != input);
    let (phase, amperes) = (name(input), amount(currents[input], "A"));
    let loads = list(others.iter().map(|other| amount(currents[*other], "A")));
    let seen = format!("phase {phase} carries {amperes} while {} carry {loads}", names(&others));
    let has_carried = highest[input] >= FLOWING && highest[input] > 0.01 * least_beside(input);
    let is_large = others.iter().all(|other| measured.low_voltage_current(*other) > LARGEST_CAR);
    let test = format!("Switch on a load on phase {phase}, and check again");
    match (has_carried, is_large || pair.is_part_of_a_motor()) {
        (true, false) => Verdict::passed(),
        (true, true) => Verdict::passed()
            .with_note(format!("{seen}. It has carried current before, so its CT is fitted")),
        (false, false) => Verdict::passed().with_note(format!(
            "{seen}. A car that charges on two phases does that, and so does a CT that is \
             shorted, open or not fitted. {test}"
        )),
        (false, true) => {
            let message = format!(
                "{seen}: its CT is probably shorted, open or not fitted. But a phase with nothing \
                 switched on would look the same. {test}. If it stays idle, check the CT's cable"
            );
            Verdict::of([Finding::new(MissingCurrent, Some(input), message)])
        }
    }
}

/// The two loaded phases beside an idle one.
struct Pair {
    /// The difference of their currents, as a share of the first.
    unbalance: f64,
    lags: Option<(f64, f64)>,
}

impl Pair {
    fn of(measured: &Measured, inputs: [usize; 2]) -> Self {
        let [one, other] = inputs.map(|input| measured.current[input].unwrap_or(0.0));
        let lag = |input: usize| {
            let powers = measured.powers[input];
            Some(powers.reactive?.atan2(powers.active?).to_degrees())
        };
        Self { unbalance: (one - other).abs() / one, lags: lag(inputs[0]).zip(lag(inputs[1])) }
    }

    /// One load between two phases gives them the same current, at lags that are 60° apart.
    fn is_one_load_between_phases(&self) -> bool {
        let fits = |(one, other): (f64, f64)| (wrap(one - other).abs() - 60.0).abs() < 8.0;
        self.unbalance <= 0.03 && self.lags.is_some_and(fits)
    }

    /// Equal currents that lag alike come from a three-phase motor. A car or heater does not lag.
    fn is_part_of_a_motor(&self) -> bool {
        let fits = |(one, other): (f64, f64)| {
            (15.0..=75.0).contains(&one.min(other)) && (one - other).abs() <= 10.0
        };
        self.unbalance <= 0.1 && self.lags.is_some_and(fits)
    }
}
