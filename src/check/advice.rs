//! The text of a wiring finding: first what was seen, then what else would look the same, then the
//! test that decides, and only then what to change.

use super::{
    Finding,
    FindingKind::{ReversedCurrent, ReversedRotation, SwappedPhases},
    evidence::Evidence,
    explanation::Explanation,
    lags::{Lags, Rotation},
    measured::inputs,
    verdict::Verdict,
    words::{amount, list, name, names, phases},
};

const SOLAR: &str = "a one-phase solar inverter would look the same";
pub(super) const SWITCH_OFF: &str = "Switch off any inverter or battery, and check again";
const KETTLE: &str = "a kettle or heater of 2 kW";
const STATE_IT: &str = "Or say whether the site generates: `--generates yes|no`, or `generates` \
                        in the site file";

pub(super) fn findings(evidence: &Evidence<'_>, found: &Explanation) -> Vec<Finding> {
    if found.moved().is_empty() {
        return found.flipped().into_iter().map(|input| reversed(evidence, input)).collect();
    }
    let also_reversed = |input: usize| {
        let message = format!(
            "the current on input {} would still flow backwards on its own phase: that CT is \
             probably reversed as well. Fix the phases first, and check again",
            name(input)
        );
        Finding::new(ReversedCurrent, Some(input), message)
    };
    // Where the site generates, the direction of a current proves nothing.
    let flipped = found.flipped().into_iter().filter(|_| evidence.generates != Some(true));
    [swapped(evidence, found)].into_iter().chain(flipped.map(also_reversed)).collect()
}

fn swapped(evidence: &Evidence<'_>, found: &Explanation) -> Finding {
    let moved = found.moved();
    let (fault, fix) = match moved[..] {
        [_, _] if found.rotation == Rotation::Reversed => (
            format!(
                "the voltage leads of {} are probably exchanged, or else their CTs on a supply \
                 that turns a, c, b",
                names(&moved)
            ),
            "trace both pairs and change one pair back".to_owned(),
        ),
        [_, _] => (
            format!("the CTs of {} are probably exchanged", names(&moved)),
            "trace their cables and change them back".to_owned(),
        ),
        _ => (
            "each CT is probably on the next phase".to_owned(),
            format!(
                "trace their cables and move the one on input a to {}, and the others likewise{}",
                name(found.source[0]),
                match evidence.rotation {
                    Some(_) => "",
                    None => " (the other way if the supply turns a, c, b)",
                }
            ),
        ),
    };
    let look_alike = match (evidence.exports.len(), moved.len()) {
        (0, 3) => Some("capacitors, or generation that just covers the load, would look the same"),
        _ if evidence.generates == Some(false) => None,
        _ if found.generates => Some("if the site is not generating, all CTs are reversed too"),
        (3, _) => Some("a generator at so low a power factor would look the same"),
        (1 | 2, _) => Some("generation beside very uneven loads could look the same"),
        _ => None,
    };
    let seen = lags_in_words(found.shown, true);
    let message = match look_alike {
        Some(other) => format!(
            "{seen}: {fault}. But {other}. Switch those off, and check again. If nothing changes, {fix}"
        ),
        None => format!("{seen}: {fault}. Short the CTs, then {fix}"),
    };
    Finding::new(SwappedPhases, None, message)
}

fn reversed(evidence: &Evidence<'_>, input: usize) -> Finding {
    let exports = |input: usize| evidence.views[0][input].map(|lag| lag.abs() > 90.0);
    let own = exports(input) == Some(true);
    let opposite = inputs(|other| exports(other) == Some(!own));
    let [verb, other_verb] = if own { ["export", "import"] } else { ["import", "export"] };
    let contrast = match opposite[..] {
        [] => String::new(),
        [other] => format!(" while {} {other_verb}s", name(other)),
        _ => format!(" while {} {other_verb}", names(&opposite)),
    };
    let seen = format!("phase {} {verb}s{}{contrast}", name(input), power(evidence, input));
    let instead = match opposite[..] {
        [other] if evidence.exports.len() == 2 => {
            format!(". If the site is generating, it is the CT of {} instead", name(other))
        }
        _ => String::new(),
    };
    let message = match evidence.generates {
        Some(false) => format!(
            "{seen}: the site does not generate, so its CT is probably reversed. Short the CT, \
             then turn it round"
        ),
        _ => format!(
            "{seen}: its CT is probably reversed. But {SOLAR}, and so could three-phase solar or \
             a battery beside uneven loads{instead}. {SWITCH_OFF}. {STATE_IT}. If the finding \
             stays, short the CT and turn it round"
        ),
    };
    Finding::new(ReversedCurrent, Some(input), message)
}

/// For a site that does not generate, when the readings fit more than one fault.
pub(super) fn unexplained_export(evidence: &Evidence<'_>) -> Vec<Finding> {
    let finding = |&input: &usize| {
        let (phase, power) = (name(input), power(evidence, input));
        let message = format!(
            "phase {phase} exports{power}: the site does not generate, so the wiring is wrong. \
             The CT may be reversed, but at this load a CT on the wrong phase would look the \
             same. Before you change anything, switch on {KETTLE} on phase {phase} and check again"
        );
        Finding::new(ReversedCurrent, Some(input), message)
    };
    evidence.exports.iter().map(finding).collect()
}

/// Readings that a correctly wired site with generation can give, and a miswired one too.
pub(super) fn doubtful(seen: &str, generates: Option<bool>) -> Verdict {
    Verdict::in_doubt(match generates {
        Some(true) => format!(
            "{seen}, which is ordinary on a site that generates. A reversed CT would look the \
             same. To judge the CTs, check while the inverter and battery are off"
        ),
        Some(false) => format!(
            "{seen}. Uneven standby loads do that, and so does a CT that is reversed or on the \
             wrong phase. To decide, switch on {KETTLE} on each phase and check again"
        ),
        None => format!(
            "{seen}. Solar panels or a battery do that, and so does a CT that is reversed or on \
             the wrong phase. To decide, switch off any inverter or battery, switch on {KETTLE}, \
             and check again. {STATE_IT}"
        ),
    })
}

pub(super) fn generator(phases: usize, generates: Option<bool>) -> Verdict {
    let (seen, cts) = match phases {
        1 => ("the circuit exports", "its CT is"),
        2 => ("both phases export", "both CTs are"),
        _ => ("all three phases export", "all three CTs are"),
    };
    Verdict::passed().with_note(match generates {
        Some(true) => format!("{seen}, as a generator does"),
        _ => format!(
            "{seen}, as a generator does; if there is none, {cts} reversed. {SWITCH_OFF}. {STATE_IT}"
        ),
    })
}

pub(super) fn unusual(seen: &str) -> Verdict {
    Verdict::passed().with_note(format!(
        "{seen}, which is unusual. Idle motors, capacitors and generation that covers the load do \
         that, but so do CTs that are reversed or on the wrong phase. To decide, add a heater or \
         another load with a power factor near 1, and check again"
    ))
}

pub(super) fn reversed_rotation() -> Finding {
    let message = "the voltages turn a, c, b: two phases are exchanged, in the supply or on their \
                   way to the meter. Totals are right. To fix it, exchange two voltage leads and \
                   their CTs";
    Finding::new(ReversedRotation, None, message.into())
}

/// `phases b and c export 16.1 W and 133 W while a imports`.
pub(super) fn describe_flows(evidence: &Evidence<'_>) -> String {
    let exports = &evidence.exports;
    let ending = |inputs: &[usize]| if inputs.len() == 1 { "s" } else { "" };
    let powers = exports.iter().filter_map(|input| evidence.measured.powers[*input].active);
    let powers = list(powers.map(|power| amount(power.abs(), "W")));
    let seen = format!("{} export{} {powers}", phases(exports), ending(exports));
    let imports = inputs(|input| evidence.views[0][input].is_some_and(|lag| lag.abs() < 90.0));
    match imports[..] {
        [] => seen.trim_end().to_owned(),
        _ => format!("{} while {} import{}", seen.trim_end(), names(&imports), ending(&imports)),
    }
}

pub(super) fn describe_lags(evidence: &Evidence<'_>) -> String {
    lags_in_words(evidence.views[0], evidence.signed_lags().is_some())
}

/// `the current lags its voltage by 20° on a and 140° on b`.
fn lags_in_words(lags: Lags, is_signed: bool) -> String {
    let each = (0..3).filter_map(|input| {
        let lag = if is_signed { lags[input]? } else { lags[input]?.abs() };
        Some(format!("{}° on {}", lag.round() as i32, name(input)))
    });
    let verb = if is_signed { "lags" } else { "may lag or lead" };
    format!("the current {verb} its voltage by {}", list(each))
}

/// The size of an input's active power, after a space. It is empty if the meter gives none.
fn power(evidence: &Evidence<'_>, input: usize) -> String {
    let measured = evidence.measured;
    let total = measured.total.active.filter(|_| measured.has_one_system());
    let power = measured.powers[input].active.or(total);
    power.map_or(String::new(), |power| format!(" {}", amount(power.abs(), "W")))
}
