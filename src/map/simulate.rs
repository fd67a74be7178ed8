//! Storing a value in a simulated meter's registers, also where it is a sum.

use super::{
    Register, Scales, Value, Words,
    packing::Packing,
    spec::{Encoding, Only},
};
use crate::error::Result;

impl Register {
    /// Stores `value`, clipped to fit. The value of a sum is divided among its terms.
    pub(crate) fn simulate(&self, value: &Value, words: &mut Words, scales: &Scales) -> Result<()> {
        let (Some(terms), Some(mut rest)) = (&self.terms, value.as_f64()) else {
            return match self.terms() {
                [] => self.store(value, words, scales),
                terms => terms.iter().try_for_each(|term| term.store(value, words, scales)),
            };
        };
        if let (Some(only), [first, ..]) = (self.spec.only, &terms[..]) {
            let signed = if only == Only::Negative { -rest } else { rest };
            return first.store(&Value::number(signed, None), words, scales);
        }
        // As in a counter of MWh and Wh, a coarse term goes first and takes all that it can.
        let mut steps: Vec<(f64, &Self)> = Vec::new();
        for term in terms.iter() {
            let step = term.step(words, scales)?;
            steps.insert(steps.partition_point(|(other, _)| *other >= step), (step, term));
        }
        for (index, &(step, term)) in steps.iter().enumerate() {
            let peers = steps[index..].iter().filter(|(other, _)| *other == step).count();
            let share = match rest / peers as f64 {
                share if step > 0.0 && index + 1 < steps.len() => (share / step).trunc() * step,
                share => share,
            };
            let stored = if term.spec.is_subtracted { -share } else { share };
            term.store(&Value::number(stored, None), words, scales)?;
            rest -= share;
        }
        Ok(())
    }

    /// The resolution: the value of one count. It is 0 for a float.
    pub(crate) fn step(&self, words: &Words, scales: &Scales) -> Result<f64> {
        let scale = self.scale_for(&self.spec, words, scales, false)?;
        let step = match self.spec.encoding {
            Encoding::F32 | Encoding::F64 | Encoding::Packed(Packing::Decade { .. }) => 0.0,
            Encoding::Packed(Packing::PowerFactor) => 1e-4,
            _ => 1.0,
        };
        Ok((step * scale.times / scale.per).abs())
    }

    /// The register that holds its power of ten.
    #[cfg(feature = "files")]
    pub(crate) fn exponent_address(&self) -> Option<u16> {
        match self.spec.variable {
            Some(super::spec::Variable::Exponent(address)) => Some(address),
            _ => None,
        }
    }
}
