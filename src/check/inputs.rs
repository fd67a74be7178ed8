//! Voltages and currents that do not reach the meter.

use super::{
    Finding,
    FindingKind::{MissingCurrent, MissingVoltage},
    physics::is_one_phase,
    report::Verdict,
    sample::{SQRT_3, Sample, WELL_LOADED, inputs, largest, wrap},
    words::{amount, amounts, list, name, names, phases},
};

/// Amperes that are surely a load, and no noise.
const FLOWING: f64 = 0.2;
const ADVICE: &str = "check its fuse and its lead";

pub(super) fn voltages(sample: &Sample) -> Verdict {
    let flows = |input: usize| sample.current[input] > Some(FLOWING);
    let Some(supply) = sample.supply() else {
        let is_measured = sample.voltage.iter().chain(&sample.line_voltage).any(Option::is_some);
        if !is_measured || inputs(flows).is_empty() {
            return Verdict::default();
        }
        let current = amount(largest(sample.current), "A");
        let message = format!("{current} flows but there is no voltage: check the fuses and leads");
        let input = sample.has_one_system().then_some(0);
        return Verdict::of([Finding::new(MissingVoltage, input, message)]);
    };
    if !sample.has_neutral() {
        return line_voltages(sample, supply);
    }
    let live = inputs(|input| sample.is_live(input));
    let dead = inputs(|input| sample.voltage[input].is_some() && !sample.is_live(input));
    let is_unused = !dead.is_empty() && !dead.iter().any(|input| flows(*input));
    if is_unused && (live.len() == 1 || is_split_phase(sample, &live, supply)) {
        let (dead, live) = (phases(&dead), phases(&live));
        let note = format!("there is nothing on {dead}, so this is taken as a circuit of {live}");
        return Verdict::sound().with_note(note);
    }
    let others = list(live.iter().filter_map(|input| Some(amount(sample.voltage[*input]?, "V"))));
    let missing = dead.iter().map(|&input| {
        let volts = amount(sample.voltage[input].unwrap_or(0.0), "V");
        let (phase, live) = (name(input), names(&live));
        let message = format!("phase {phase} has {volts}, against {others} on {live}: {ADVICE}");
        Finding::new(MissingVoltage, Some(input), message)
    });
    let is_doubled = |from: &usize| {
        live.len() == 3 && is_one_phase(sample, *from) && largest(sample.line_voltage) > supply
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

/// Two halves of one winding, or two legs of a 120/208 V network: both are usual at about 120 V.
fn is_split_phase(sample: &Sample, live: &[usize], supply: f64) -> bool {
    live.len() == 2 && (supply < 140.0 || largest(sample.line_voltage) > 1.9 * supply)
}

fn line_voltages(sample: &Sample, supply: f64) -> Verdict {
    if sample.is_live(0) {
        return Verdict::sound();
    }
    let whole = inputs(|line| sample.line_voltage[line] >= Some(0.7 * SQRT_3 * supply));
    // The one line that is whole does not touch the phase that is missing.
    let input = match (whole.as_slice(), sample.line_voltage) {
        ([line], [Some(_), Some(_), Some(_)]) => Some((line + 2) % 3),
        _ => None,
    };
    let phase = input.map_or("a phase".into(), |input| phases(&[input]));
    let lines = amounts(sample.line_voltage, "V");
    let message = format!("the line voltages are {lines}: {phase} is probably missing; {ADVICE}");
    Verdict::of([Finding::new(MissingVoltage, input, message)])
}

pub(super) fn currents(sample: &Sample) -> Verdict {
    let [Some(a), Some(b), Some(c)] = sample.current else {
        return Verdict::default();
    };
    let currents = [a, b, c];
    let beside = |input: usize| [(input + 1) % 3, (input + 2) % 3];
    let is_missing = |input: &usize| {
        let least =
            beside(*input).map(|other| currents[other]).into_iter().fold(f64::MAX, f64::min);
        sample.is_live(*input) && least >= WELL_LOADED && currents[*input] <= 0.01 * least
    };
    let Some(input) = (0..3).find(is_missing) else {
        return if a.max(b).max(c) >= WELL_LOADED { Verdict::sound() } else { Verdict::default() };
    };
    // With no neutral, CTs on a and c are all that a meter needs.
    if !sample.has_neutral() && input == 1 || is_line_to_line(sample, beside(input)) {
        return Verdict::sound();
    }
    let others = inputs(|other| other != input);
    let message = format!(
        "phase {} carries {} while {} carry {}: its CT is probably shorted, open or not fitted; \
         a phase with nothing switched on would look the same",
        name(input),
        amount(currents[input], "A"),
        names(&others),
        list(others.iter().map(|other| amount(currents[*other], "A"))),
    );
    Verdict::of([Finding::new(MissingCurrent, Some(input), message)])
}

/// One load between two phases gives them the same current, at lags that are 60° apart.
fn is_line_to_line(sample: &Sample, pair: [usize; 2]) -> bool {
    let [one, other] = pair.map(|input| sample.current[input].unwrap_or(0.0));
    let lag = |input: usize| {
        let powers = sample.powers[input];
        Some(powers.reactive?.atan2(powers.active?).to_degrees())
    };
    let apart = lag(pair[0]).zip(lag(pair[1])).map(|(one, other)| wrap(one - other).abs());
    (one - other).abs() <= 0.03 * one && apart.is_some_and(|apart| (apart - 60.0).abs() < 8.0)
}
