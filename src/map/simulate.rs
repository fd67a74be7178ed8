//! Putting a value into words as a meter would, for sums and moving scales too.

use super::{Register, Scales, Value, Words, spec::Variable};
use crate::error::Result;

impl Register {
    /// Stores `value`, clipped to fit. That of a sum is shared out among its terms.
    pub(crate) fn simulate(&self, value: &Value, words: &mut Words, scales: &Scales) -> Result<()> {
        let (Some(terms), Some(mut rest)) = (&self.terms, value.as_f64()) else {
            return match self.terms() {
                [] => self.store(value, words, scales),
                terms => terms.iter().try_for_each(|term| term.store(value, words, scales)),
            };
        };
        let mut steps = Vec::new();
        for term in terms.iter() {
            steps.push((term.step(words, scales)?, term));
        }
        // As in a counter of MWh and Wh, a coarse term takes all that it can.
        steps.sort_by(|one, other| other.0.total_cmp(&one.0));
        for (index, &(step, term)) in steps.iter().enumerate() {
            let peers = steps[index..].iter().filter(|(other, _)| *other == step).count();
            let share = match rest / peers as f64 {
                share if step > 0.0 && index + 1 < steps.len() => (share / step).trunc() * step,
                share => share,
            };
            term.store(&Value::number(share, None), words, scales)?;
            rest -= share;
        }
        Ok(())
    }

    /// The worth of one count. A float has none.
    pub(crate) fn step(&self, words: &Words, scales: &Scales) -> Result<f64> {
        let scale = self.scale_for(&self.spec, words, scales, false)?;
        Ok(if self.spec.encoding.is_float() { 0.0 } else { (scale.times / scale.per).abs() })
    }

    /// The register that holds its power of ten.
    #[cfg(feature = "files")]
    pub(crate) fn exponent_address(&self) -> Option<u16> {
        match self.spec.variable {
            Some(Variable::Exponent(address)) => Some(address),
            _ => None,
        }
    }
}
