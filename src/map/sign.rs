//! Values whose sign is kept in another register.

use super::{
    Register, Spec, Words,
    spec::{PAST_THE_END, Sign},
};
use crate::error::Result;

/// A sign in another register.
impl Spec {
    /// The value is negative if this bit of the register at `address` is set. The value and its
    /// sign are read in one request.
    ///
    /// `address` counts from the start of the block, as the field's own address does. In an array
    /// or a group such as [`Phases`](super::Phases), each further element uses the next bit.
    #[inline(never)]
    pub fn sign_bit(self, address: u16, bit: u8) -> Self {
        self.signed_by(Sign { address, bit: Some(bit.min(15)) })
            .flawed_if(bit > 15, "has a sign outside the bits 0 to 15")
    }

    /// Like [`sign_bit`](Self::sign_bit), for a register that holds 1 for negative and 0 for
    /// positive. If it holds another number, there is no value. In an array or a group, each
    /// further element uses the next register.
    #[inline(never)]
    pub fn sign_register(self, address: u16) -> Self {
        self.signed_by(Sign { address, bit: None })
    }

    fn signed_by(self, sign: Sign) -> Self {
        Self { sign: Some(sign), ..self }.flawed_if(self.sign.is_some(), "has two signs")
    }

    /// The same, with the sign of the element that comes `elements` later in an array.
    pub(super) fn with_later_sign(self, elements: usize) -> Self {
        let Some(Sign { address, bit }) = self.sign else { return self };
        let unsigned = Self { sign: None, ..self };
        match bit {
            Some(bit) => unsigned.sign_bit(address, (usize::from(bit) + elements).min(16) as u8),
            None => match u16::try_from(usize::from(address) + elements) {
                Ok(address) => unsigned.sign_register(address),
                Err(_) => self.flawed_if(true, PAST_THE_END),
            },
        }
    }
}

impl Register {
    /// `magnitude` with the sign that `words` gives it. An invalid sign gives NaN.
    pub(super) fn with_sign(&self, magnitude: f64, words: &Words, base: u16) -> Result<f64> {
        let Some(Sign { address, bit }) = self.spec.sign else { return Ok(magnitude) };
        let word = words.word(address.wrapping_add(base)).ok_or_else(|| self.lacks("its sign"))?;
        Ok(match bit.map_or(word, |bit| word >> bit & 1) {
            0 => magnitude,
            1 => 0.0 - magnitude,
            _ => f64::NAN,
        })
    }

    /// Puts the sign of `number` into `words`, and returns what is left for the register itself.
    pub(super) fn put_sign(&self, number: f64, words: &mut Words) -> f64 {
        let Some(Sign { address, bit }) = self.spec.sign else { return number };
        let others = bit.map_or(0, |bit| words.word(address).unwrap_or(0) & !(1 << bit));
        words.insert(address, vec![others | u16::from(number < 0.0) << bit.unwrap_or(0)]);
        number.abs()
    }
}
