//! From words to a register's value.

use jiff::Timestamp;

use super::{
    Linear, Register, Scales, Spec, Value, Words, register::Kind, scale::Variable, spec::Encoding,
};
use crate::{
    codec::{self, join},
    error::{Error, ErrorKind, Result},
    protocol::Span,
};

impl Register {
    /// Its value in `words`, where its block lies `base` registers further up than declared.
    pub fn decode(&self, words: &Words, base: u16, scales: &Scales) -> Result<Value> {
        let address = self.span.address.wrapping_add(base);
        let Some(cells) = words.get(Span::new(address, self.span.count)) else {
            return if words.gaps_are_absent() {
                Ok(Value::None)
            } else {
                Err(self.lacks("its words"))
            };
        };
        let selected;
        let spec = match self.spec.variable {
            Some(Variable::Selector(offset, select)) => {
                selected = self.select(words, address.wrapping_add_signed(offset), select)?;
                &selected
            }
            _ => &self.spec,
        };
        let scaled = || self.scaled(cells, spec, words, scales);
        Ok(match (spec.encoding, self.kind) {
            (Encoding::Text(_), _) => Value::Text(codec::decode_text(cells)),
            (Encoding::Time(layout), _) => {
                layout.decode(cells).map_or(Value::None, Value::DateTime)
            }
            (Encoding::Format(format), _) => (format.decode)(cells),
            (_, Kind::Quantity(_)) => Value::number(scaled()?, spec.unit),
            (_, Kind::Timestamp) => match scaled()? {
                milliseconds if milliseconds > 0.0 => {
                    Timestamp::from_millisecond(milliseconds as i64)
                        .map_or(Value::None, Value::Timestamp)
                }
                _ => Value::None,
            },
            (Encoding::F32 | Encoding::F64, _) => match scaled()? {
                whole if whole.fract() == 0.0 => self.unscaled(whole as i128),
                _ => Value::None,
            },
            _ => match self.integer(cells, spec) {
                raw if spec.is_no_value(raw as f64) => Value::None,
                raw => self.unscaled(raw),
            },
        })
    }

    /// What [`decode`](Self::decode) gives, as a bare number that is not finite where there is none.
    #[inline]
    pub(crate) fn number(&self, words: &Words, scales: &Scales) -> Result<f64> {
        let is_plain = matches!(self.kind, Kind::Quantity(_))
            && matches!(self.spec.encoding, Encoding::F32 | Encoding::Integer { .. })
            && !matches!(self.spec.variable, Some(Variable::Selector(..)));
        match words.get(self.span) {
            Some(cells) if is_plain => self.scaled(cells, &self.spec, words, scales),
            _ => Ok(self.decode(words, 0, scales)?.as_f64().unwrap_or(f64::NAN)),
        }
    }

    #[inline(always)]
    fn scaled(&self, cells: &[u16], spec: &Spec, words: &Words, scales: &Scales) -> Result<f64> {
        let (digits, power) = match spec.encoding {
            Encoding::F32 => decimal(f32::from_bits(join(cells, spec.order) as u32)),
            Encoding::F64 => (f64::from_bits(join(cells, spec.order)), 1.0),
            // Not through `i128`, whose conversion is a slow call.
            Encoding::Integer { signed: true, .. } => {
                (self.integer(cells, spec) as i64 as f64, 1.0)
            }
            _ => (self.integer(cells, spec) as u64 as f64, 1.0),
        };
        if (spec.absent.is_some() || spec.valid.is_some()) && spec.is_no_value(digits / power) {
            return Ok(f64::NAN);
        }
        let scale = self.scale_for(spec, words, scales, digits == 0.0)?;
        Ok((digits + scale.plus * power) * scale.times / (power * scale.per))
    }

    #[inline]
    fn integer(&self, cells: &[u16], spec: &Spec) -> i128 {
        let bits = join(cells, spec.order);
        match spec.encoding {
            Encoding::Bits { shift, .. } => ((bits as u16 & self.mask()) >> shift).into(),
            Encoding::Integer { words, signed: true } => {
                let unused = 64 - 16 * u32::from(words);
                ((bits as i64) << unused >> unused).into()
            }
            _ => bits.into(),
        }
    }

    fn unscaled(&self, raw: i128) -> Value {
        match self.kind {
            Kind::Bool => Value::Bool(self.spec.on.map_or(raw != 0, |on| raw == on.into())),
            Kind::Flags(names) => Value::Flags(raw as u16, names),
            Kind::Code(codes) => {
                let known = codes.iter().find(|(code, _)| raw == (*code).into());
                known.map_or(Value::Integer(raw), |(_, name)| Value::Code(name))
            }
            _ => Value::Integer(raw),
        }
    }

    pub(super) fn select(
        &self,
        words: &Words,
        selector: u16,
        select: fn(u16) -> Option<Spec>,
    ) -> Result<Spec> {
        let code = words.word(selector).ok_or_else(|| self.lacks("the code that selects it"))?;
        let selected = select(code).unwrap_or(Spec::new(self.spec.encoding));
        Ok(Spec {
            absent: selected.absent.or(self.spec.absent),
            valid: selected.valid.or(self.spec.valid),
            ..selected
        })
    }

    #[inline(always)]
    pub(super) fn scale_for(
        &self,
        spec: &Spec,
        words: &Words,
        scales: &Scales,
        is_zero: bool,
    ) -> Result<Linear> {
        let variable = match spec.variable {
            Some(Variable::Factor(factor)) => {
                scales.get(factor).ok_or_else(|| self.lacks(factor.name()))?
            }
            Some(Variable::Register(address)) => match words.word(address) {
                Some(scale @ (1 | 10 | 100 | 1000)) => Linear::ratio(scale.into(), 1.0),
                // Zero is zero on any scale, and a meter that has recorded nothing may give none.
                Some(_) if is_zero => Linear::ONE,
                Some(scale) => return Err(self.bad_scale(address, scale)),
                None => return Err(self.lacks("its scale register")),
            },
            Some(Variable::Selector(..)) | None => return Ok(spec.constant),
        };
        Ok(spec.constant.and(variable))
    }

    #[cold]
    pub(super) fn lacks(&self, what: &str) -> Error {
        Error::invalid_input(format!("`{}` cannot be worked out without {what}", self.name))
    }

    #[cold]
    fn bad_scale(&self, address: u16, scale: u16) -> Error {
        let message = format!(
            "register {address:#06X}, the scale of `{}`, holds {scale}, not 1, 10, 100 or 1000",
            self.name
        );
        Error::new(ErrorKind::InvalidData, message).with_hint("check the model")
    }
}

/// A float as the shortest decimal that reads back as it: whole digits over a power of ten.
///
/// A meter that sends 99.9 means 99.9, and not the 99.90000152587891 that widening would give.
#[inline]
pub(super) fn decimal(float: f32) -> (f64, f64) {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let wide = f64::from(float);
    // 77/256 is log10(2). Starting at 6 or 7 digits misses no shorter form, as zeros pad it.
    let magnitude = (((float.to_bits() >> 23 & 0xFF) as i32 - 127) * 77) >> 8;
    let first = usize::try_from(5 - magnitude).unwrap_or(0);
    if magnitude < 15 {
        for &power in POWERS.get(first..).unwrap_or_default() {
            let digits = (wide * power + 0.5_f64.copysign(wide)) as i64 as f64;
            if (digits / power) as f32 == float {
                return (digits, power);
            }
        }
    }
    (wide, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_widen_to_the_decimal_that_was_meant() {
        let widened = |float| {
            let (digits, power) = decimal(float);
            digits / power
        };
        for (float, wide) in [(99.9, 99.9), (-0.001, -0.001), (230.123_46, 230.123_46), (0.0, 0.0)]
        {
            assert_eq!(widened(float), wide);
        }
        assert!(widened(f32::NAN).is_nan());
        for bits in (0..u32::MAX).step_by(40_009) {
            let float = f32::from_bits(bits);
            assert!(float.is_nan() || widened(float) as f32 == float, "{float}");
        }
    }
}
