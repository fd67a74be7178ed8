//! CTs that are reversed or on the wrong phase, and the rotation of the voltages.

use super::{
    Observations, advice,
    evidence::Evidence,
    explanation::{self, Explanation},
    lags::{self, Lags, Rotation},
    measured::{Measured, inputs},
    physics::shares_phase_with_next,
    totals,
    verdict::Verdict,
    words::phases,
};

pub(super) fn judge(measured: &Measured, seen: &Observations) -> Verdict {
    if measured.supply().is_none() {
        return Verdict::undecided("cannot tell the wiring: the meter shows no voltage");
    }
    if measured.live().len() == 3 && (0..3).any(|from| shares_phase_with_next(measured, from)) {
        return Verdict::undecided("cannot tell the CTs apart while voltage inputs share a phase");
    }
    let angles = seen.angles.as_ref();
    let rotation = angles.and_then(|angles| Rotation::shown_by(angles, measured));
    let views = lags::possible(measured, angles);
    let (mut verdict, explanation) = match views.first() {
        Some(lags) => {
            let evidence = Evidence::new(measured, &views, rotation, seen.generates);
            let (verdict, explanation) = by_phases(&evidence);
            (noting_idle_phases(verdict, measured, *lags), explanation)
        }
        None => (totals::judge(measured, seen.generates), None),
    };
    // Two exchanged voltage leads reverse the rotation too. That is one fault, not two.
    let is_explained = explanation.is_some_and(|explanation| explanation.moved().len() == 2);
    if rotation == Some(Rotation::Reversed) && !is_explained {
        verdict.findings.push(advice::reversed_rotation());
        verdict.is_decided = true;
    }
    verdict
}

/// Gives the verdict, and the explanation that its findings come from.
fn by_phases(evidence: &Evidence<'_>) -> (Verdict, Option<Explanation>) {
    if evidence.views.iter().any(|lags| explanation::is_usual(*lags)) || evidence.is_household() {
        return (Verdict::passed(), None);
    }
    if let Some(found) = evidence.singled_out() {
        return (Verdict::of(advice::findings(evidence, &found)), Some(found));
    }
    let verdict = match evidence.generates {
        _ if evidence.exports.is_empty() => advice::unusual(&advice::describe_lags(evidence)),
        Some(false) => Verdict::of(advice::unexplained_export(evidence)),
        generates if evidence.exports_on_every_phase() => {
            advice::generator(evidence.exports.len(), generates)
        }
        generates => advice::doubtful(&advice::describe_flows(evidence), generates),
    };
    (verdict, None)
}

fn noting_idle_phases(mut verdict: Verdict, measured: &Measured, lags: Lags) -> Verdict {
    let is_fitted = |input: usize| measured.is_live(input) && measured.current[input].is_some();
    let idle = inputs(|input| is_fitted(input) && lags[input].is_none());
    if !idle.is_empty() {
        verdict.is_conclusive = false;
        verdict.notes.push(format!("cannot tell the wiring of {}: too little load", phases(&idle)));
    }
    verdict
}
