//! Laws that hold however a meter is wired. Breaking one means a wrong map, scale or byte order.

use std::ops::RangeInclusive;

use super::{
    Finding, FindingKind,
    report::Verdict,
    sample::{Powers, SQRT_3, Sample, largest},
    words::{amount, name},
};

/// Railways, old industrial plant, public grids and aircraft.
const MAINS: [RangeInclusive<f64>; 4] = [16.0..=17.5, 24.0..=26.0, 44.0..=66.0, 360.0..=440.0];
/// For accuracy, and for registers that the meter fills at different moments.
const TOLERANCE: f64 = 0.1;
/// The watts that mean nothing, whatever the resolution.
const NOISE: f64 = 5.0;

pub(super) fn inconsistent(input: Option<usize>, evidence: &str) -> Finding {
    let message = format!("{evidence}: check the model, and the scale and byte order in its map");
    Finding::new(FindingKind::Inconsistent, input, message)
}

/// Whether the numbers that the wiring rules go by cannot be believed.
pub(super) fn spoils_wiring_rules(sample: &Sample) -> bool {
    let goes_by_totals = sample.powers.iter().all(|powers| powers.active.is_none());
    impossible(sample).is_some()
        || (0..3).any(|input| phase(sample, input).is_some())
        || goes_by_totals && totals(sample).is_some()
}

pub(super) fn powers(sample: &Sample) -> Verdict {
    if let Some(evidence) = impossible(sample) {
        return Verdict::of([inconsistent(None, &evidence)]);
    }
    let broken: Vec<_> = (0..3).filter_map(|input| Some((input, phase(sample, input)?))).collect();
    Verdict::of(match broken.as_slice() {
        [] => totals(sample).map(|evidence| inconsistent(None, &evidence)),
        [(input, evidence)] => {
            Some(inconsistent(Some(*input), &format!("on phase {}, {evidence}", name(*input))))
        }
        [(input, evidence), ..] => {
            let (count, first) = (broken.len(), name(*input));
            Some(inconsistent(None, &format!("{count} phases disagree; on {first}, {evidence}")))
        }
    })
}

pub(super) fn frequency(sample: &Sample) -> Verdict {
    // Meters take it from voltage a.
    let Some(hertz) = sample.frequency.filter(|_| sample.is_live(0)) else {
        return Verdict::default();
    };
    let evidence = format!("the frequency is {}, far from any mains", amount(hertz, "Hz"));
    let is_mains = MAINS.iter().any(|mains| mains.contains(&hertz));
    Verdict::of((!is_mains).then(|| inconsistent(None, &evidence)))
}

pub(super) fn line_voltages(sample: &Sample) -> Verdict {
    let supply = sample.supply().unwrap_or(0.0);
    let is_star = sample.voltage.iter().all(|volts| volts.is_some_and(|v| v > 0.9 * supply));
    let broken = |from: usize| {
        let to = (from + 1) % 3;
        let (one, other) = (sample.voltage[from]?, sample.voltage[to]?);
        let line =
            sample.line_voltage[from].filter(|_| sample.is_live(from) && sample.is_live(to))?;
        let fits = match is_star {
            // Near zero, both inputs are on one phase, which is a matter of wiring.
            true => is_near(line, SQRT_3 * (one + other) / 2.0, 0.0) || is_one_phase(sample, from),
            false => is_within(line, (one - other).abs(), one + other, 0.0),
        };
        let [line, one, other] = [line, one, other].map(|volts| amount(volts, "V"));
        let (from, to) = (name(from), name(to));
        (!fits).then(|| format!("{line} from {from} to {to} does not fit their {one} and {other}"))
    };
    Verdict::of((0..3).find_map(broken).map(|evidence| inconsistent(None, &evidence)))
}

/// Whether an input and the next are on the same phase, by the line voltages around the triangle.
pub(super) fn is_one_phase(sample: &Sample, from: usize) -> bool {
    let (Some(supply), Some(line)) = (sample.supply(), sample.line_voltage[from]) else {
        return false;
    };
    let others = largest(sample.line_voltage);
    // All three near zero are a wrong scale if they are a hundredth or a thousandth of what is due.
    let is_scaled = [100.0, 1000.0].iter().any(|by| is_near(line * by, SQRT_3 * supply, 0.0));
    line < 0.05 * supply && (others > supply || others < 0.05 * supply && !is_scaled)
}

/// What a float looks like with its bytes in the wrong order.
fn impossible(sample: &Sample) -> Option<String> {
    let volts = sample.voltage.into_iter().chain(sample.line_voltage).flatten();
    let mut volts = volts.filter(|volts| *volts != 0.0 && !(1e-9..2e6).contains(volts));
    let mut amperes = sample.current.into_iter().flatten().filter(|amperes| *amperes > 1e6);
    let value = volts.next().map(|v| amount(v, "V")).or(amperes.next().map(|a| amount(a, "A")))?;
    Some(format!("{value} is no reading of any mains"))
}

fn phase(sample: &Sample, input: usize) -> Option<String> {
    let powers = sample.powers[input];
    let slack = slack(sample, sample.voltage[input].unwrap_or(0.0));
    let product = sample.product(input).filter(|_| sample.has_neutral());
    // Some meters leave harmonics out of S, and small loads can be mostly harmonics.
    let least = if sample.current[input] > Some(5.0) { 0.55 } else { 0.25 };
    let against_product = || {
        let (product, apparent) = (product?, powers.apparent?);
        let is_fundamental = powers.vector().is_none_or(|vector| is_near(apparent, vector, slack));
        let least = if is_fundamental { least * product } else { product };
        let is_too_small = sample.is_loaded(input) && !is_at_most(least, apparent, slack);
        (is_too_small || !is_at_most(apparent, product, slack)).then(|| {
            format!("S is {} but V × I is {}", amount(apparent, "VA"), amount(product, "VA"))
        })
    };
    let against_whole = || {
        let (whole, what) = powers.apparent.map(|s| (s, "S")).or(product.map(|s| (s, "V × I")))?;
        let is_too_small = sample.is_loaded(input)
            && powers.vector().is_some_and(|vector| !is_at_most(0.25 * whole, vector, slack));
        (is_too_small || exceeds(powers, whole, slack))
            .then(|| format!("{} but {what} is {}", parts(powers), amount(whole, "VA")))
    };
    let against_factor = || factor(powers, &[product], slack, sample.is_loaded(input));
    against_product().or_else(against_whole).or_else(against_factor)
}

fn totals(sample: &Sample) -> Option<String> {
    let (total, supply) = (sample.total, sample.supply().unwrap_or(0.0));
    let slack = 3.0 * slack(sample, supply);
    // One system may stand for three, and with no neutral one current may not be given.
    let is_partial = sample.has_one_system() || !sample.has_neutral();
    let products = (0..3).filter_map(|input| sample.product(input)).reduce(|sum, s| sum + s);
    let ceiling = match is_partial {
        true => products.map(|_| 3.0 * supply * largest(sample.current)),
        false => products,
    };
    let terms = |part: fn(&Powers) -> Option<f64>| {
        let fitted = (0..3).filter(|input| sample.current[*input].is_some());
        let terms: Option<Vec<f64>> = fitted.map(|input| part(&sample.powers[input])).collect();
        terms.filter(|terms| !terms.is_empty())
    };
    let margin = slack + TOLERANCE / 2.0 * products.unwrap_or(0.0);
    let against_sum = |what: &str, unit: &str, total: Option<f64>, terms: Option<Vec<f64>>| {
        let (total, terms) = (total?, terms?);
        let (sum, sizes) =
            (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
        let mut others = vec![sizes];
        if what == "Q" {
            // Q may come without its sign, or be whatever of S is not P.
            let is_unsigned = terms.iter().all(|term| *term >= 0.0);
            others
                .extend(terms.iter().filter(|_| is_unsigned).map(|term| (sum - 2.0 * term).abs()));
            let rest = sample.total.apparent.zip(sample.total.active);
            others.extend(rest.map(|(s, p)| (s * s - p * p).max(0.0).sqrt().copysign(total)));
        }
        // With so many ways to add up, the rarer ones must fit more closely.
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
        let is_loaded = (0..3).any(|input| sample.is_loaded(input));
        // Where phases flow both ways, makers differ in how they add up the power factor.
        let flows = terms(|powers| powers.active).unwrap_or_default();
        let is_mixed = flows.iter().any(|p| *p < 0.0) && flows.iter().any(|p| *p > 0.0);
        let wholes = [products, terms(|powers| powers.apparent).map(|terms| terms.iter().sum())];
        let evidence = factor(total, &wholes, slack, is_loaded && !is_mixed)?;
        Some(format!("in total, {evidence}"))
    };
    against_sum("P", "W", total.active, terms(|powers| powers.active))
        .or_else(|| against_sum("Q", "var", total.reactive, terms(|powers| powers.reactive)))
        .or_else(against_products)
        .or_else(against_apparent)
        .or_else(against_factor)
}

/// The sign is passed over, since it may mean export, or leading, or nothing. The size may be P
/// over any kind of S, or cos φ.
fn factor(powers: Powers, wholes: &[Option<f64>], slack: f64, is_loaded: bool) -> Option<String> {
    let factor = powers.factor?;
    if factor.abs() > 1.02 {
        return Some(format!("the power factor is {factor:.3}, which cannot pass 1"));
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
    (!fits)
        .then(|| format!("the power factor is {factor:.3} but P over S is {:.3}", active / first))
}

fn slack(sample: &Sample, volts: f64) -> f64 {
    // Meters show 0 A below some milliamperes, and may still show the power.
    NOISE + 1.5 * sample.steps.power + volts * sample.steps.current.max(0.05)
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
