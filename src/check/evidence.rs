//! Decides whether the readings prove a wiring fault, or a correctly wired site could give them
//! too.
//!
//! Solar panels and batteries can make any phase export, so export alone proves little in a home.
//! Generation changes P and leaves Q as it was. A reversed CT changes the sign of both.

use super::{
    explanation::{self, Explanation, WIDEST_SPREAD, is_generator, is_possible, spread},
    lags::{Lags, Rotation},
    measured::{ABOVE_STANDBY, Measured, WELL_LOADED, inputs},
};

/// Homes seldom carry this many amperes on all three phases, unless all three flow the same way.
const LARGE_LOAD: f64 = 14.0;
/// A one-phase inverter on a three-phase supply exports less than this many amperes.
const LARGE_EXPORT: f64 = 40.0;
/// The most reactive power, in var, that the electronics of a home take on one phase.
const HOUSEHOLD_VARS: f64 = 850.0;
/// A lag of at least this many degrees shows the sign of Q clearly.
const CLEAR_ANGLE: f64 = 15.0;

/// One snapshot of a meter that gives the power of each phase.
pub(super) struct Evidence<'a> {
    pub measured: &'a Measured,
    /// Every set of lags that the readings allow. There is at least one.
    pub views: &'a [Lags],
    /// `None` if the meter gives no angles.
    pub rotation: Option<Rotation>,
    pub generates: Option<bool>,
    /// The inputs that export in every view.
    pub exports: Vec<usize>,
}

impl<'a> Evidence<'a> {
    pub fn new(
        measured: &'a Measured,
        views: &'a [Lags],
        rotation: Option<Rotation>,
        generates: Option<bool>,
    ) -> Self {
        let exports = views.iter().map(|lags| explanation::exporting(*lags)).min_by_key(Vec::len);
        Self { measured, views, rotation, generates, exports: exports.unwrap_or_default() }
    }

    /// The lags, if the meter gives Q with its sign.
    pub fn signed_lags(&self) -> Option<Lags> {
        (self.views.len() == 1).then(|| self.views[0])
    }

    /// The inputs that carry enough current to have a lag.
    pub fn loaded(&self) -> Vec<usize> {
        inputs(|input| self.views[0][input].is_some())
    }

    pub fn exports_on_every_phase(&self) -> bool {
        let is_fitted = |input: &usize| self.measured.current[*input].is_some();
        let fitted = self.measured.live().into_iter().filter(is_fitted).count();
        self.exports.len() >= fitted || self.exports.len() > 1 && self.exports == self.loaded()
    }

    /// Whether every phase imports as in an ordinary home, where standby loads lead by up to 85°.
    pub fn is_household(&self) -> bool {
        let fits = |lags: Lags, input: usize, lag: f64| {
            // An idle inverter shows 90° on all of its phases. On only one phase, 90° suggests a
            // fault.
            let is_plausible =
                lag < 0.0 || is_possible([Some(lag); 3]) || spread(lags) <= CLEAR_ANGLE;
            let whole = self.measured.product(input).unwrap_or(f64::MAX);
            explanation::is_usual([Some(lag); 3])
                || whole <= HOUSEHOLD_VARS && is_plausible
                || (-60.0..0.0).contains(&lag) && self.vars(input, lag) >= -2.0 * HOUSEHOLD_VARS
        };
        let all_fit = |lags: &Lags| (0..3).all(|k| lags[k].is_none_or(|lag| fits(*lags, k, lag)));
        self.exports.is_empty() && self.views.iter().any(all_fit)
    }

    /// The wiring faults to report, if no correctly wired site is likely to read like this.
    pub fn singled_out(&self) -> Option<Explanation> {
        let mut all = Explanation::fitting(self.measured, self.views, self.rotation);
        if self.generates == Some(false) && !self.exports.is_empty() {
            all.retain(|found| !found.generates);
            return self.without_generation(&all);
        }
        if self.is_generator() {
            return None;
        }
        if self.generates == Some(true) {
            return all.first().copied().filter(|found| self.shows_exchange_in_q(found));
        }
        all.retain(|found| !self.exports.is_empty() || self.shows_without_export(found));
        if self.measured.is_split_phase() {
            return all.into_iter().find(|found| self.shows_reversed_leg(found));
        }
        if self.is_large_site() {
            return all.first().copied();
        }
        all.retain(|found| !found.generates);
        self.at_small_site(&all).copied()
    }

    /// The site has no generation, so its export is a fault. Which fault may still be in doubt.
    fn without_generation(&self, all: &[Explanation]) -> Option<Explanation> {
        let is_well_loaded = self.loaded().iter().all(|k| self.amperes(*k) >= ABOVE_STANDBY);
        // A CT on the wrong phase is 120° off, so it cannot give a lag near 180°.
        let is_plain_reversal = |found: &&Explanation| {
            let is_opposite = |k: &usize| found.lags()[*k].is_some_and(|lag| lag.abs() <= 30.0);
            found.moved().is_empty() && found.flipped().iter().all(is_opposite)
        };
        let found = match is_well_loaded {
            true => all.first(),
            false => self.at_small_site(all).or_else(|| all.iter().find(is_plain_reversal)),
        };
        found.copied()
    }

    /// A correctly wired home can show almost any export, so each kind of fault needs further
    /// evidence.
    fn at_small_site<'b>(&self, all: &'b [Explanation]) -> Option<&'b Explanation> {
        let is_shown = |found: &&Explanation| {
            self.shows_single_fault(found)
                || self.shows_reversed_standby(found)
                || self.shows_reversed_motor(found)
        };
        all.first().filter(|found| self.shows_balanced_load(found)).or(all.iter().find(is_shown))
    }

    fn is_generator(&self) -> bool {
        let sum = |term: &dyn Fn(usize) -> Option<f64>| (0..3).filter_map(term).sum::<f64>();
        let exported = -sum(&|input| self.measured.powers[input].active);
        let is_mostly_active = exported > 0.6 * sum(&|input| self.measured.product(input));
        // If every CT is on the next phase, all three phases show the same poor power factor.
        // Without the sign of Q, two exchanged CTs would look the same.
        let is_poor_on_some_only = self.signed_lags().is_some_and(|lags| {
            spread(lags) <= WIDEST_SPREAD && lags.iter().any(|lag| is_generator([*lag; 3]))
        });
        self.views.iter().any(|lags| is_generator(*lags))
            || self.exports.len() == 3 && is_mostly_active && is_poor_on_some_only
    }

    fn is_large_site(&self) -> bool {
        let exports_much = self.exports.iter().any(|input| self.amperes(*input) >= LARGE_EXPORT);
        self.all_carry(LARGE_LOAD) || exports_much && !self.exports_on_every_phase()
    }

    /// If no phase exports, a fault is reported only when all three phases are well loaded, and
    /// undoing the fault makes their angles agree or gives angles that a load can have.
    fn shows_without_export(&self, found: &Explanation) -> bool {
        let could_be_a_load = |lags: &Lags| {
            is_possible(*lags) && (spread(*lags) <= WIDEST_SPREAD || self.views.len() > 1)
        };
        let (shown, apart) = (found.shown, spread(found.shown));
        let mean = shown.iter().flatten().sum::<f64>() / 3.0;
        !self.views.iter().any(could_be_a_load)
            && self.all_carry(WELL_LOADED)
            && match apart > WIDEST_SPREAD {
                true => spread(found.lags()) <= apart / 2.0,
                false => !is_possible([Some(mean); 3]),
            }
    }

    /// Whether one reversed CT, or one exchanged pair, explains the readings. Every phase must
    /// carry more than standby.
    fn shows_single_fault(&self, found: &Explanation) -> bool {
        let is_credible = match (found.moved().len(), found.flipped().len()) {
            (0, 1) => true,
            // Without the sign of Q, two exporting phases fit an exchange too easily.
            (2, 0) if self.signed_lags().is_none() => {
                explanation::is_usual(found.lags()) && spread(found.lags()) <= 60.0
            }
            (2, 0) => true,
            _ => false,
        };
        is_credible && self.all_carry(ABOVE_STANDBY)
    }

    /// Whether undoing the faults gives three equal currents with the same lag. That is unlikely to
    /// be chance.
    fn shows_balanced_load(&self, found: &Explanation) -> bool {
        let lags = found.lags();
        let currents = [0, 1, 2].map(|input| self.amperes(input));
        let is_balanced = currents.iter().all(|one| currents.iter().all(|it| *one <= 1.15 * it));
        // Three-phase solar beside a one-phase load has two exporting phases too, but little Q.
        let has_clear_q = self.signed_lags().is_some()
            && lags.iter().flatten().all(|lag| lag.abs() >= CLEAR_ANGLE);
        let is_distinct = match (found.moved().len(), found.flipped().len()) {
            (0, 1) | (2, 0) => true,
            (0, _) => has_clear_q,
            _ => self.signed_lags().is_some(),
        };
        self.all_carry(WELL_LOADED)
            && is_balanced
            && is_distinct
            && explanation::is_usual(lags)
            && spread(lags) <= CLEAR_ANGLE
            && spread(found.shown) > WIDEST_SPREAD
    }

    /// Standby loads lead. If one phase exports and lags while the others lead, its CT has changed
    /// the sign of both P and Q.
    fn shows_reversed_standby(&self, found: &Explanation) -> bool {
        let Some((input, lag)) = self.only_reversal(found) else { return false };
        let leads = |k: &usize| found.lags()[*k].is_some_and(|lag| self.vars(*k, lag) < 0.0);
        lag <= -CLEAR_ANGLE
            && (-HOUSEHOLD_VARS..-40.0).contains(&self.vars(input, lag))
            && self.amperes(input) < 5.0
            && self.loaded().len() > 1
            && self.loaded().iter().all(leads)
    }

    /// With its CT reversed, a lagging load shows more leading Q than a home has, and only on its
    /// own phase.
    fn shows_reversed_motor(&self, found: &Explanation) -> bool {
        let Some((input, lag)) = self.only_reversal(found) else { return false };
        let vars = self.vars(input, lag);
        let leads_too = |k: &usize| {
            *k != input && found.shown[*k].is_some_and(|lag| self.vars(*k, lag) < -vars / 2.0)
        };
        lag >= CLEAR_ANGLE
            && explanation::is_usual([Some(lag); 3])
            && vars > HOUSEHOLD_VARS
            && !self.loaded().iter().any(leads_too)
    }

    /// On split phase, generation feeds both legs equally. So a large export on one leg beside a
    /// large import on the other needs very uneven loads.
    fn shows_reversed_leg(&self, found: &Explanation) -> bool {
        let is_strong = |input: &usize| {
            let measured = self.measured;
            let active = measured.powers[*input].active.unwrap_or(0.0).abs();
            let whole = measured.powers[*input].apparent.or(measured.product(*input));
            self.amperes(*input) >= 4.6 && whole.is_some_and(|whole| active >= 0.77 * whole)
        };
        let legs = self.loaded();
        found.flipped().len() == 1 && legs.len() == 2 && legs.iter().all(is_strong)
    }

    /// Two exchanged CTs give two phases a large Q of opposite signs. Generation does not.
    fn shows_exchange_in_q(&self, found: &Explanation) -> bool {
        let (Some(lags), &[one, other]) = (self.signed_lags(), &found.moved()[..]) else {
            return false;
        };
        let [one, other] = [one, other].map(|k| lags[k].map_or(0.0, |lag| self.vars(k, lag)));
        self.all_carry(ABOVE_STANDBY)
            && explanation::is_usual(found.lags())
            && spread(found.lags()) <= 40.0
            && one * other < 0.0
            && (one - other).abs() > 1.5 * HOUSEHOLD_VARS
    }

    /// The input and its true lag, if the explanation is one reversed CT and Q has a sign.
    fn only_reversal(&self, found: &Explanation) -> Option<(usize, f64)> {
        match (self.signed_lags(), &found.moved()[..], &found.flipped()[..]) {
            (Some(_), [], &[input]) => Some((input, found.lags()[input]?)),
            _ => None,
        }
    }

    fn all_carry(&self, amperes: f64) -> bool {
        self.loaded().len() == 3 && (0..3).all(|input| self.amperes(input) >= amperes)
    }

    fn amperes(&self, input: usize) -> f64 {
        self.measured.low_voltage_current(input)
    }

    /// The Q of an input whose current has this lag.
    fn vars(&self, input: usize, lag: f64) -> f64 {
        let whole = self.measured.powers[input].vector().or(self.measured.product(input));
        whole.unwrap_or(0.0) * lag.to_radians().sin()
    }
}
