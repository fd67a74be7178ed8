//! Laws that hold however a meter is wired. Readings that break one mean a wrong map, scale or byte order.

use std::ops::RangeInclusive;

use super::{
    Finding, FindingKind,
    measured::{Measured, Powers, SQRT_3, largest},
    verdict::Verdict,
    words::{amount, name},
};

/// Railways, old industrial plant, public grids and aircraft.
const MAINS: [RangeInclusive<f64>; 4] = [16.0..=17.5, 24.0..=26.0, 44.0..=66.0, 360.0..=440.0];
/// For accuracy, and for registers that the meter fills at different moments.
const TOLERANCE: f64 = 0.1;
/// The watts that are noise, whatever the resolution.
const NOISE: f64 = 5.0;
/// Below this many volt-amperes (2 A at 230 V), a meter's own error can be as large as that of a
/// wrong scale.
const SMALL: f64 = 460.0;
/// When generation cancels a home's load, up to this many volt-amperes can remain as harmonics.
const HARMONICS: f64 = 1150.0;

/// Readings that break a law.
struct Breach {
    evidence: String,
    /// Whether a correctly read meter can break this law too, at a small load or near zero power.
    is_excusable: bool,
}

impl Breach {
    fn certain(evidence: String) -> Self {
        Self { evidence, is_excusable: false }
    }

    fn prefixed(self, prefix: &str) -> Self {
        Self { evidence: format!("{prefix}, {}", self.evidence), ..self }
    }
}

/// The first broken law that proves a fault, or else the first that a correct meter could break
/// too.
fn worst(breaches: impl IntoIterator<Item = Option<Breach>>) -> Option<Breach> {
    breaches.into_iter().flatten().min_by_key(|breach| breach.is_excusable)
}

pub(super) fn inconsistent(input: Option<usize>, evidence: &str) -> Finding {
    let message = format!("{evidence}: check the model, and the scale and byte order in its map");
    Finding::new(FindingKind::Inconsistent, input, message)
}

/// Whether the numbers that the wiring rules use contradict each other.
pub(super) fn disagrees(measured: &Measured) -> bool {
    let goes_by_totals = measured.powers.iter().all(|powers| powers.active.is_none());
    let is_certain = |breach: Option<Breach>| breach.is_some_and(|breach| !breach.is_excusable);
    impossible(measured).is_some()
        || (0..3).any(|input| is_certain(phase(measured, input)))
        || goes_by_totals && is_certain(totals(measured))
}

pub(super) fn powers(measured: &Measured) -> Verdict {
    if let Some(evidence) = impossible(measured) {
        return Verdict::of([inconsistent(None, &evidence)]);
    }
    let on_phase = |input: usize| Some((input, phase(measured, input)?));
    let (mut excusable, certain): (Vec<_>, Vec<_>) =
        (0..3).filter_map(on_phase).partition(|(_, breach)| breach.is_excusable);
    let on = |input: usize| format!("on phase {}", name(input));
    let (input, breach) = match (certain.len(), certain.into_iter().next()) {
        (1, Some((input, breach))) => (Some(input), Some(breach.prefixed(&on(input)))),
        (count, Some((input, breach))) => {
            (None, Some(breach.prefixed(&format!("{count} phases disagree; on {}", name(input)))))
        }
        (_, None) => {
            let phase = excusable.pop().map(|(input, breach)| breach.prefixed(&on(input)));
            (None, worst([phase, totals(measured)]))
        }
    };
    match breach {
        None => Verdict::passed(),
        Some(Breach { evidence, is_excusable: true }) => Verdict::passed().with_note(format!(
            "{evidence}. Many meters do that at a small load or near zero power. If it stays under \
             load, check the model and its map"
        )),
        Some(breach) => Verdict::of([inconsistent(input, &breach.evidence)]),
    }
}

pub(super) fn frequency(measured: &Measured) -> Verdict {
    // Meters take it from voltage a.
    let Some(hertz) = measured.frequency.filter(|_| measured.is_live(0)) else {
        return Verdict::default();
    };
    let evidence = format!("the frequency is {}, far from any mains", amount(hertz, "Hz"));
    let is_mains = MAINS.iter().any(|mains| mains.contains(&hertz));
    Verdict::of((!is_mains).then(|| inconsistent(None, &evidence)))
}

pub(super) fn line_voltages(measured: &Measured) -> Verdict {
    let supply = measured.supply().unwrap_or(0.0);
    let is_star = measured.voltage.iter().all(|volts| volts.is_some_and(|v| v > 0.9 * supply));
    let broken = |from: usize| {
        let to = (from + 1) % 3;
        let (one, other) = (measured.voltage[from]?, measured.voltage[to]?);
        let line = measured.line_voltage[from]
            .filter(|_| measured.is_live(from) && measured.is_live(to))?;
        let fits = match is_star {
            // A line voltage near zero means that both inputs are on one phase. That is a wiring
            // fault, and no wrong scale.
            true => {
                is_near(line, SQRT_3 * (one + other) / 2.0, 0.0)
                    || shares_phase_with_next(measured, from)
            }
            false => is_within(line, (one - other).abs(), one + other, 0.0),
        };
        let [line, one, other] = [line, one, other].map(|volts| amount(volts, "V"));
        let (from, to) = (name(from), name(to));
        (!fits).then(|| format!("{line} from {from} to {to} does not fit their {one} and {other}"))
    };
    Verdict::of((0..3).find_map(broken).map(|evidence| inconsistent(None, &evidence)))
}

/// Whether the line voltages show that an input and the next one are on the same phase.
pub(super) fn shares_phase_with_next(measured: &Measured, from: usize) -> bool {
    let (Some(supply), Some(line)) = (measured.supply(), measured.line_voltage[from]) else {
        return false;
    };
    let others = largest(measured.line_voltage);
    // If all three line voltages are 100 or 1000 times too small, the cause is a wrong scale.
    let is_scaled = [100.0, 1000.0].iter().any(|by| is_near(line * by, SQRT_3 * supply, 0.0));
    line < 0.05 * supply && (others > supply || others < 0.05 * supply && !is_scaled)
}

/// Finds values that no supply has, as a float gives with its bytes in the wrong order.
fn impossible(measured: &Measured) -> Option<String> {
    let volts = measured.voltage.into_iter().chain(measured.line_voltage).flatten();
    let mut volts = volts.filter(|volts| *volts != 0.0 && !(1e-9..2e6).contains(volts));
    let mut amperes = measured.current.into_iter().flatten().filter(|amperes| *amperes > 1e6);
    let value = volts.next().map(|v| amount(v, "V")).or(amperes.next().map(|a| amount(a, "A")))?;
    Some(format!("{value} is no reading of any mains"))
}

fn phase(measured: &Measured, input: usize) -> Option<Breach> {
    let powers = measured.powers[input];
    let slack = slack(measured, measured.voltage[input].unwrap_or(0.0));
    let product = measured.product(input).filter(|_| measured.has_neutral());
    // Some meters leave harmonics out of S, and small loads can be mostly harmonics.
    let least = if measured.current[input] > Some(5.0) { 0.55 } else { 0.25 };
    let against_product = || {
        let (product, apparent) = (product?, powers.apparent?);
        let is_fundamental = powers.vector().is_none_or(|vector| is_near(apparent, vector, slack));
        let least = if is_fundamental { least * product } else { product };
        let is_too_small = measured.is_loaded(input) && !is_at_most(least, apparent, slack);
        (is_too_small || !is_at_most(apparent, product, slack)).then(|| Breach {
            evidence: format!(
                "S is {} but V × I is {}",
                amount(apparent, "VA"),
                amount(product, "VA")
            ),
            is_excusable: is_too_small && product < SMALL,
        })
    };
    let against_whole = || {
        let (whole, what) = powers.apparent.map(|s| (s, "S")).or(product.map(|s| (s, "V × I")))?;
        let vector = powers.vector().filter(|_| measured.is_loaded(input)).unwrap_or(whole);
        let is_too_small = !is_at_most(0.25 * whole, vector, slack);
        let may_be_harmonics = whole < SMALL || whole < HARMONICS && vector > 0.11 * whole;
        (is_too_small || exceeds(powers, whole, slack)).then(|| Breach {
            evidence: format!("{} but {what} is {}", parts(powers), amount(whole, "VA")),
            is_excusable: is_too_small && may_be_harmonics,
        })
    };
    let against_factor = factor(powers, &[product], slack, measured.is_loaded(input));
    worst([against_product(), against_whole(), against_factor])
}

fn totals(measured: &Measured) -> Option<Breach> {
    let (total, supply) = (measured.total, measured.supply().unwrap_or(0.0));
    let slack = 3.0 * slack(measured, supply);
    // A meter may measure one phase and multiply it by three. With no neutral, it may give only two
    // currents.
    let is_partial = measured.has_one_system() || !measured.has_neutral();
    let products = (0..3).filter_map(|input| measured.product(input)).reduce(|sum, s| sum + s);
    let ceiling = match is_partial {
        true => products.map(|_| 3.0 * supply * largest(measured.current)),
        false => products,
    };
    let terms = |part: fn(&Powers) -> Option<f64>| {
        let fitted = (0..3).filter(|input| measured.current[*input].is_some());
        let terms: Option<Vec<f64>> = fitted.map(|input| part(&measured.powers[input])).collect();
        terms.filter(|terms| !terms.is_empty())
    };
    let margin = slack + TOLERANCE / 2.0 * products.unwrap_or(0.0);
    let against_sum = |what: &str, unit: &str, total: Option<f64>, terms: Option<Vec<f64>>| {
        let (total, terms) = (total?, terms?);
        let (sum, sizes) =
            (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
        let mut others = vec![sizes];
        if what == "Q" {
            // A meter may give Q without its sign, or calculate it as √(S² − P²).
            let is_unsigned = terms.iter().all(|term| *term >= 0.0);
            others
                .extend(terms.iter().filter(|_| is_unsigned).map(|term| (sum - 2.0 * term).abs()));
            let rest = measured.total.apparent.zip(measured.total.active);
            others.extend(rest.map(|(s, p)| (s * s - p * p).max(0.0).sqrt().copysign(total)));
        }
        // Makers add up Q in many ways. The rarer ways must fit more closely, or any value would
        // pass.
        let fits = (total - sum).abs() <= margin
            || others.iter().any(|other| (total - other).abs() <= (slack + margin) / 2.0);
        let (total, sum) = (amount(total, unit), amount(sum, unit));
        (!fits).then(|| format!("the total of {what} is {total} but its phases add up to {sum}"))
    };
    let against_products = || {
        let (ceiling, apparent) = (ceiling?, total.apparent.unwrap_or(0.0));
        let what = match !is_at_most(apparent, ceiling, slack) {
            true => format!("S is {}", amount(apparent, "VA")),
            false => exceeds(total, ceiling, slack).then(|| parts(total))?,
        };
        Some(format!("in total, {what} but V × I is at most {}", amount(ceiling, "VA")))
    };
    // S may be the vector sum, the arithmetic sum, or anything between.
    let against_apparent = || {
        let apparent = total.apparent.filter(|apparent| exceeds(total, *apparent, margin))?;
        Some(format!("in total, {} but S is {}", parts(total), amount(apparent, "VA")))
    };
    let against_factor = || {
        let is_loaded = (0..3).any(|input| measured.is_loaded(input));
        // Where phases flow both ways, makers differ in how they add up the power factor.
        let flows = terms(|powers| powers.active).unwrap_or_default();
        let is_mixed = flows.iter().any(|p| *p < 0.0) && flows.iter().any(|p| *p > 0.0);
        let wholes = [products, terms(|powers| powers.apparent).map(|terms| terms.iter().sum())];
        Some(factor(total, &wholes, slack, is_loaded && !is_mixed)?.prefixed("in total"))
    };
    against_sum("P", "W", total.active, terms(|powers| powers.active))
        .or_else(|| against_sum("Q", "var", total.reactive, terms(|powers| powers.reactive)))
        .or_else(against_products)
        .or_else(against_apparent)
        .map(Breach::certain)
        .or_else(against_factor)
}

/// Checks the power factor. Its sign is ignored, since it may mean export, leading or nothing. Its
/// size may be P over any kind of S, or cos φ.
fn factor(powers: Powers, wholes: &[Option<f64>], slack: f64, is_loaded: bool) -> Option<Breach> {
    let factor = powers.factor?;
    if factor.abs() > 1.02 {
        let evidence = format!("the power factor is {factor:.3}, which cannot pass 1");
        return Some(Breach::certain(evidence));
    }
    let active = powers.active.filter(|_| is_loaded)?.abs();
    let own = [powers.apparent, powers.vector()];
    let wholes: Vec<f64> = own.iter().chain(wholes).flatten().copied().collect();
    let (first, least) = (*wholes.first()?, wholes.iter().copied().fold(f64::MAX, f64::min));
    let most = wholes.iter().copied().fold(0.0, f64::max);
    // Without Q, nothing says how far cos φ may lie above P over S.
    let least = if powers.reactive.is_some() { least } else { 0.7 * least };
    let margin = 0.06 + slack / least;
    let fits =
        least <= 0.0 || (active / most - margin..=active / least + margin).contains(&factor.abs());
    // Meters work out odd power factors near zero power. Only a wrong scale is ten times off.
    let (given, expected) = (factor.abs(), active / first);
    let is_scaled = given >= 8.0 * expected && (given >= 0.7 || first >= 2.0 * HARMONICS)
        || expected >= 8.0 * given && expected >= 0.5;
    (!fits).then(|| Breach {
        evidence: format!("the power factor is {factor:.3} but P over S is {expected:.3}"),
        is_excusable: !is_scaled || first < SMALL,
    })
}

fn slack(measured: &Measured, volts: f64) -> f64 {
    // Meters show 0 A below some milliamperes, and may still show the power.
    NOISE + 1.5 * measured.steps.power + volts * measured.steps.current.max(0.05)
}

fn exceeds(powers: Powers, whole: f64, slack: f64) -> bool {
    let vector = powers.active.unwrap_or(0.0).hypot(powers.reactive.unwrap_or(0.0));
    !is_at_most(vector, whole, slack)
}

/// `P is 1.00 kW and Q is 200 var`.
fn parts(powers: Powers) -> String {
    let active = powers.active.map(|active| format!("P is {}", amount(active, "W")));
    let reactive = powers.reactive.map(|reactive| format!("Q is {}", amount(reactive, "var")));
    active.into_iter().chain(reactive).collect::<Vec<_>>().join(" and ")
}

fn is_at_most(value: f64, most: f64, slack: f64) -> bool {
    value <= most * (1.0 + TOLERANCE) + slack
}

fn is_within(value: f64, least: f64, most: f64, slack: f64) -> bool {
    is_at_most(least, value, slack) && is_at_most(value, most, slack)
}

fn is_near(value: f64, other: f64, slack: f64) -> bool {
    is_within(value, other, other, slack)
}
