//! The wiring of a meter that gives only total powers, as many do when there is no neutral.

use super::{
    Finding,
    FindingKind::{ReversedCurrent, SwappedPhases},
    advice::{self, SWITCH_OFF},
    explanation::{exporting, is_generator, is_possible, is_usual},
    measured::{ABOVE_STANDBY, Measured, inputs, largest},
    verdict::Verdict,
    words::amount,
};

pub(super) fn judge(measured: &Measured, generates: Option<bool>) -> Verdict {
    let loaded = inputs(|input| measured.is_loaded(input));
    // With two CTs, the meter may give no current for b.
    let fitted = inputs(|input| input != 1 || measured.current[input] > Some(0.0));
    let products = fitted.iter().filter_map(|input| measured.product(*input));
    let whole = 3.0 * products.sum::<f64>() / fitted.len() as f64;
    let has_phases = measured.powers.iter().any(|powers| powers.active.is_some());
    if has_phases || loaded.len() < 2 || whole < 12.0 * measured.steps.power {
        return Verdict::undecided("cannot tell the wiring: too little load");
    }
    let (Some(active), Some(reactive)) = (measured.total.active, measured.total.reactive) else {
        return Verdict::undecided("cannot tell the wiring: the meter gives too few of the powers");
    };
    let seen = format!(
        "in total P is {} and Q is {}, of {} by V × I",
        amount(active, "W"),
        amount(reactive, "var"),
        amount(whole, "VA")
    );
    let lags = [Some(reactive.atan2(active).to_degrees()); 3];
    let exports = !exporting(lags).is_empty();
    let must_be_a_fault = exports && generates == Some(false);
    let is_standby = fitted.iter().any(|k| measured.low_voltage_current(*k) < ABOVE_STANDBY);
    let finding = |kind, fault: &str| {
        let message = match generates {
            Some(true) => return advice::doubtful(&seen, generates),
            _ if is_standby && !must_be_a_fault => return advice::doubtful(&seen, generates),
            Some(false) => format!("{seen}: {fault}. Trace their cables"),
            None => format!(
                "{seen}: {fault}. But generation could look the same. {SWITCH_OFF}. If the finding \
                 stays, trace the cables of the CTs"
            ),
        };
        Verdict::of([Finding::new(kind, None, message)])
    };
    let half_the_largest = Some(largest(measured.current) / 2.0);
    let is_even = fitted.iter().all(|input| measured.current[*input] > half_the_largest);
    // With three equal phases, one reversed CT leaves a third of V × I, and two exchanged CTs leave
    // nothing. With two CTs, one reversed leaves up to 0.58. A load from a to c gives that share
    // too, but at a lag that a load can have.
    match active.hypot(reactive) / whole {
        ..0.17 if is_even => finding(SwappedPhases, "two CTs are probably exchanged"),
        share @ ..0.65 if is_even && (share < 0.55 || !is_possible(lags)) => {
            finding(ReversedCurrent, "a CT is probably reversed")
        }
        _ if must_be_a_fault => finding(
            ReversedCurrent,
            "the site does not generate, so CTs are reversed or on the wrong phases",
        ),
        ..0.55 => Verdict::undecided(format!("cannot tell the wiring of so uneven a load: {seen}")),
        _ if is_usual(lags) || is_standby && !exports && reactive < 0.0 => Verdict::passed(),
        _ if is_generator(lags) => advice::generator(3, generates),
        _ if is_possible(lags) || !is_even => advice::unusual(&seen),
        _ => finding(SwappedPhases, "each CT is probably one phase on (a on b, b on c, c on a)"),
    }
}
