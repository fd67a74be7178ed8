//! Currents that are reversed or on the wrong phase, and the rotation of the voltages.

use super::{
    Angles, Finding,
    FindingKind::{ReversedCurrent, ReversedRotation, SwappedPhases},
    explanation::{self, Explanation, WIDEST_SPREAD, exporting, is_generator, is_possible, spread},
    lags::{self, Lags, Rotation},
    physics::is_one_phase,
    report::Verdict,
    sample::{Sample, WELL_LOADED, inputs, largest},
    words::{amount, list, name, names, phases},
};

const SOLAR: &str = "a one-phase solar inverter would look the same";
const GENERATOR: &str =
    "all three phases export, as a generator does; if there is none, all three CTs are reversed";

pub(super) fn judge(sample: &Sample, angles: Option<&Angles>) -> Verdict {
    if sample.supply().is_none() {
        return Verdict::untold("cannot tell the wiring: the meter shows no voltage");
    }
    if (0..3).all(|input| sample.is_live(input)) && (0..3).any(|from| is_one_phase(sample, from)) {
        return Verdict::untold("cannot tell the CTs apart while voltage inputs share a phase");
    }
    let rotation = angles.and_then(|angles| Rotation::shown_by(angles, sample));
    let views = lags::possible(sample, angles);
    let (mut verdict, explanation) = match views.first() {
        Some(lags) => {
            let (mut verdict, explanation) = by_phases(sample, &views, rotation);
            let idle =
                inputs(|k| lags[k].is_none() && sample.is_live(k) && sample.current[k].is_some());
            if !idle.is_empty() {
                verdict.is_conclusive = false;
                let idle = phases(&idle);
                verdict.notes.push(format!("cannot tell the wiring of {idle}: too little load"));
            }
            (verdict, explanation)
        }
        None => (by_totals(sample), None),
    };
    // Two exchanged voltage leads reverse the rotation too, and are one fault.
    let is_explained = explanation.is_some_and(|explanation| explanation.moved().len() == 2);
    if rotation == Some(Rotation::Reversed) && !is_explained {
        let message = "the voltages turn a, c, b: two phases are exchanged, in the supply or on \
                       their way to the meter. Totals are right; to mend it, exchange two voltage \
                       leads and their CTs";
        verdict.findings.push(Finding::new(ReversedRotation, None, message.into()));
        verdict.is_told = true;
    }
    verdict
}

fn by_phases(
    sample: &Sample,
    views: &[Lags],
    rotation: Option<Rotation>,
) -> (Verdict, Option<Explanation>) {
    let any = |holds: fn(Lags) -> bool| views.iter().copied().any(holds);
    if any(explanation::is_usual) {
        return (Verdict::sound(), None);
    }
    if any(is_generator) {
        return (Verdict::sound().with_note(GENERATOR), None);
    }
    let has_three_phases = !sample.has_one_system() && sample.current.iter().all(Option::is_some);
    let has_three_phases = has_three_phases && inputs(|input| sample.is_live(input)).len() > 1;

    // The fewest that any reading of the numbers leaves.
    let exports =
        views.iter().map(|lags| exporting(*lags)).min_by_key(Vec::len).unwrap_or_default();
    let is_doubtful = any(|lags| is_possible(lags) && spread(lags) <= WIDEST_SPREAD)
        || views.len() > 1 && any(is_possible);
    let explanation = Explanation::fitting(views, rotation, has_three_phases)
        .into_iter()
        .find(|found| !exports.is_empty() || !is_doubtful && is_compelling(sample, found));
    match explanation {
        Some(found) => (Verdict::of(findings(sample, &found, rotation.is_some())), explanation),
        None if matches!(exports.len(), 1 | 2) => {
            (Verdict::of(exports.iter().map(|input| reversed(sample, views[0], *input))), None)
        }
        None => (unusual(&describe(views[0], views.len() == 1)), None),
    }
}

/// With no export to show for it, an explanation needs three well loaded phases, and must bring
/// lags together that lie far apart, or bring back three that no load has. Small loads have any lag.
fn is_compelling(sample: &Sample, found: &Explanation) -> bool {
    let least = WELL_LOADED.max(largest(sample.current) / 4.0);
    let (shown, apart) = (found.shown, spread(found.shown));
    let mean = shown.iter().flatten().sum::<f64>() / 3.0;
    shown.iter().all(Option::is_some)
        && sample.current.iter().all(|amperes| *amperes >= Some(least))
        && match apart > WIDEST_SPREAD {
            true => spread(found.lags()) <= apart / 2.0,
            false => !is_possible([Some(mean); 3]),
        }
}

fn unusual(evidence: &str) -> Verdict {
    Verdict::sound().with_note(format!(
        "{evidence}, which is unusual. Idle motors and capacitors do that, but so do CTs that are \
         both reversed and on the wrong phase: compare it with what the load should be"
    ))
}

fn findings(sample: &Sample, found: &Explanation, is_rotation_known: bool) -> Vec<Finding> {
    let (moved, flipped) = (found.moved(), inputs(|input| found.reversed[input]));
    let fault = match moved[..] {
        [] => return flipped.iter().map(|input| reversed(sample, found.shown, *input)).collect(),
        [_, _] if found.rotation == Rotation::Reversed => format!(
            "the voltage leads of {} are probably exchanged, or else their CTs on a supply that \
             turns a, c, b; trace both and change one pair back",
            names(&moved)
        ),
        [_, _] => format!("the CTs of {} are probably exchanged; change them back", names(&moved)),
        _ => format!(
            "each CT is probably one phase on; move the one on input a to {}, and the others \
             likewise{}",
            name(found.source[0]),
            if is_rotation_known { "" } else { " (the other way if the supply turns a, c, b)" }
        ),
    };
    let lookalike = match exporting(found.shown).len() {
        _ if found.generates => "; if the site is not generating, all CTs are reversed too".into(),
        1 | 2 => format!("; {SOLAR}"),
        3 => "; a generator at so low a power factor would look the same".into(),
        _ if moved.len() == 3 => "; a purely reactive load would look the same".into(),
        _ => String::new(),
    };
    let message = format!("{}: {fault}{lookalike}", describe(found.shown, true));
    let also_reversed = flipped.into_iter().map(|input| {
        let message = format!(
            "the current on input {} would still flow backwards on its own phase: that CT is \
             probably reversed as well; turn it round",
            name(input)
        );
        Finding::new(ReversedCurrent, Some(input), message)
    });
    [Finding::new(SwappedPhases, None, message)].into_iter().chain(also_reversed).collect()
}

fn reversed(sample: &Sample, lags: Lags, input: usize) -> Finding {
    let exports = |input: usize| lags[input].map(|lag| lag.abs() > 90.0);
    let own = exports(input) == Some(true);
    let opposite = inputs(|other| exports(other) == Some(!own));
    let [verb, other_verb] = if own { ["export", "import"] } else { ["import", "export"] };
    let power =
        sample.powers[input].active.or(sample.total.active.filter(|_| sample.has_one_system()));
    let power = power.map_or(String::new(), |power| format!(" {}", amount(power.abs(), "W")));
    let (contrast, instead) = match opposite[..] {
        [] => Default::default(),
        [other] if exporting(lags).len() == 2 => (
            format!(" while {} {other_verb}s", name(other)),
            format!(". If the site is generating, it is the CT of {} instead", name(other)),
        ),
        [other] => (format!(" while {} {other_verb}s", name(other)), String::new()),
        _ => (format!(" while {} {other_verb}", names(&opposite)), String::new()),
    };
    let message = format!(
        "phase {} {verb}s{power}{contrast}: its CT is probably reversed; turn it round. But \
         {SOLAR}{instead}",
        name(input)
    );
    Finding::new(ReversedCurrent, Some(input), message)
}

/// `the current lags its voltage by 20° on a and 140° on b`.
fn describe(lags: Lags, is_signed: bool) -> String {
    let each = (0..3).filter_map(|input| {
        let lag = if is_signed { lags[input]? } else { lags[input]?.abs() };
        Some(format!("{}° on {}", lag.round() as i32, name(input)))
    });
    let verb = if is_signed { "lags" } else { "may lag or lead" };
    format!("the current {verb} its voltage by {}", list(each))
}

/// With no neutral, a meter may give nothing but totals.
fn by_totals(sample: &Sample) -> Verdict {
    let loaded = inputs(|input| sample.is_loaded(input));
    // With two CTs, the meter may give no current for b.
    let fitted = inputs(|input| input != 1 || sample.current[input] > Some(0.0));
    let products = fitted.iter().filter_map(|input| sample.product(*input));
    let whole = 3.0 * products.sum::<f64>() / fitted.len() as f64;
    let has_phases = sample.powers.iter().any(|powers| powers.active.is_some());
    if has_phases || loaded.len() < 2 || whole < 12.0 * sample.steps.power {
        return Verdict::untold("cannot tell the wiring: too little load");
    }
    let (Some(active), Some(reactive)) = (sample.total.active, sample.total.reactive) else {
        return Verdict::untold("cannot tell the wiring: the meter gives too few of the powers");
    };
    let evidence = format!(
        "in total P is {} and Q is {}, of {} by V × I",
        amount(active, "W"),
        amount(reactive, "var"),
        amount(whole, "VA")
    );
    let finding =
        |kind, fault: &str| Verdict::of([Finding::new(kind, None, format!("{evidence}: {fault}"))]);
    let is_even =
        fitted.iter().all(|input| sample.current[*input] > Some(largest(sample.current) / 2.0));
    let lags = [Some(reactive.atan2(active).to_degrees()); 3];
    // Of three equal phases, one reversed leaves a third, and two exchanged leave nothing.
    // One reversed of two leaves up to 0.58, as a load from a to c does, but at a lag of its own.
    match active.hypot(reactive) / whole {
        ..0.17 if is_even => finding(SwappedPhases, "two CTs are probably exchanged; trace them"),
        share @ ..0.65 if is_even && (share < 0.55 || !is_possible(lags)) => {
            finding(ReversedCurrent, &format!("a CT is probably reversed; trace them. But {SOLAR}"))
        }
        ..0.55 => {
            Verdict::untold(format!("cannot tell the wiring of so uneven a load: {evidence}"))
        }
        _ if explanation::is_usual(lags) => Verdict::sound(),
        _ if is_generator(lags) => Verdict::sound().with_note(GENERATOR),
        _ if is_possible(lags) || !is_even => unusual(&evidence),
        _ => finding(SwappedPhases, "each CT is probably one phase on; trace them"),
    }
}
