//! From words to a register's value.

use jiff::Timestamp;

use super::{
    Factor, Kind, Linear, Register, Scales, Spec, Value, Words,
    packing::MAX_EXPONENT,
    scale::decimal,
    spec::{Encoding, Limits, Variable},
};
use crate::{
    codec::{self, ByteOrder, join},
    error::{Error, ErrorKind, Result},
    protocol::Span,
};

impl Register {
    /// Its value in `words`. `base` is added to the addresses that it was declared with.
    pub fn decode(&self, words: &Words, base: u16, scales: &Scales) -> Result<Value> {
        self.check_declaration()?;
        if self.terms.is_some() {
            return self.decode_sum(words, base, scales);
        }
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
            Some(Variable::Register(_) | Variable::Exponent(_)) if base != 0 => {
                selected = self.spec.moved(base);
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
            (_, Kind::Quantity(_)) => {
                Value::number(self.with_sign(scaled()?, words, base)?, spec.unit)
            }
            (_, Kind::Timestamp) => match scaled()? {
                milliseconds if milliseconds > 0.0 => {
                    Timestamp::from_millisecond(milliseconds as i64)
                        .map_or(Value::None, Value::Timestamp)
                }
                _ => Value::None,
            },
            (Encoding::F32 | Encoding::F64 | Encoding::Packed(_), _) => match scaled()? {
                whole if whole.fract() == 0.0 => self.unscaled(whole as i128),
                _ => Value::None,
            },
            _ => match self.integer(cells, spec) {
                raw if self.is_absent(cells, spec) || spec.is_invalid(raw as f64) => Value::None,
                raw => self.unscaled(raw),
            },
        })
    }

    /// What [`decode`](Self::decode) gives, as a bare number that is not finite where there is none.
    #[inline(always)]
    pub fn number(&self, words: &Words, scales: &Scales) -> Result<f64> {
        let is_plain = matches!(self.kind, Kind::Quantity(_))
            && matches!(self.spec.encoding, Encoding::F32 | Encoding::Integer { .. })
            && !matches!(self.spec.variable, Some(Variable::Selector(..)))
            && self.spec.sign.is_none()
            && self.spec.flaw.is_none()
            && self.terms.is_none();
        match words.get(self.span) {
            Some(cells) if is_plain => self.scaled(cells, &self.spec, words, scales),
            _ => self.number_by_value(words, scales),
        }
    }

    #[inline(never)]
    fn number_by_value(&self, words: &Words, scales: &Scales) -> Result<f64> {
        Ok(self.decode(words, 0, scales)?.as_f64().unwrap_or(f64::NAN))
    }

    #[inline(always)]
    fn scaled(&self, cells: &[u16], spec: &Spec, words: &Words, scales: &Scales) -> Result<f64> {
        let (digits, power) = match spec.encoding {
            Encoding::F32 => decimal(f32::from_bits(join(cells, spec.order) as u32)),
            Encoding::F64 => (f64::from_bits(join(cells, spec.order)), 1.0),
            Encoding::Packed(packing) => packing.unpack(join(cells, spec.order)),
            // Not through `i128`, whose conversion is a slow call.
            Encoding::Integer { signed: true, .. } => {
                (self.integer(cells, spec) as i64 as f64, 1.0)
            }
            _ => (self.integer(cells, spec) as u64 as f64, 1.0),
        };
        let is_no_value = match spec.encoding {
            _ if spec.absent.is_none() && spec.valid.is_none() => false,
            Encoding::F32 | Encoding::F64 => {
                spec.is_no_value(digits / power) || self.is_absent(cells, spec)
            }
            _ => self.is_absent(cells, spec) || spec.is_invalid(digits / power),
        };
        if is_no_value {
            return Ok(f64::NAN);
        }
        let scale = match usual_scale(spec, scales) {
            Some(scale) => scale,
            None => self.scale_for(spec, words, scales, digits == 0.0)?,
        };
        // Adding 0 turns the -0 of a reversed sign into 0.
        let value = (digits + scale.plus * power) * scale.times / (power * scale.per) + 0.0;
        Ok(if spec.folded { unfold(value) } else { value })
    }

    /// Whether the words are one of its sentinels.
    #[inline]
    fn is_absent(&self, cells: &[u16], spec: &Spec) -> bool {
        spec.absent_bits.is_some_and(|absent| {
            let bits = match spec.encoding {
                Encoding::Bits { .. } => self.integer(cells, spec) as u64,
                _ => join(cells, spec.order),
            };
            bits == absent || spec.also_absent.contains(&bits)
        })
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
                let known = codes.iter().find(|(code, _)| raw == self.spec.number_of_code(*code));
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
        let own = &self.spec;
        let mut selected = select(code).unwrap_or(Spec::new(own.encoding));
        // The field's own modifiers apply wherever the selected spec has none.
        selected.valid = selected.valid.or(own.valid);
        if let (None, Some(bits)) = (selected.absent_bits, own.absent_bits) {
            selected = selected.absent_bits(bits).also_absent(own.also_absent);
        }
        if selected.order == ByteOrder::Abcd {
            selected.order = own.order;
        }
        if selected.limits == Limits::Any && !selected.encoding.is_float() {
            selected.limits = own.limits;
        }
        let needs_more = selected.encoding.width() != self.span.count
            || matches!(selected.encoding, Encoding::Bits { .. })
            || selected.addend.is_some()
            || selected.sign.is_some()
            || !matches!(selected.variable, None | Some(Variable::Factor(_)));
        let selected = selected.flawed_if(needs_more, "is given other registers by its code");
        self.kind.flaw(&selected).map_or(Ok(selected), |flaw| Err(self.flawed(flaw)))
    }

    #[inline(never)]
    pub(super) fn scale_for(
        &self,
        spec: &Spec,
        words: &Words,
        scales: &Scales,
        is_zero: bool,
    ) -> Result<Linear> {
        let value_of =
            |factor: Factor| scales.get(factor).copied().ok_or_else(|| self.lacks(factor.name()));
        let variable = match spec.variable {
            Some(Variable::Factor(factor)) => value_of(factor)?,
            Some(Variable::Exponent(address)) => {
                power_of_ten(words.word(address).ok_or_else(|| self.lacks("its power of ten"))?)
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
        let scale = spec.constant.and(variable);
        spec.second_factor.map_or(Ok(scale), |factor| Ok(scale.and(value_of(factor)?)))
    }

    /// What the meter's ratios and modes multiply it by: 1 if no setting scales it. For a sum, it
    /// is the factor of the first term.
    pub(crate) fn setting_factor(&self, scales: &Scales) -> f64 {
        let spec = &self.terms().first().unwrap_or(self).spec;
        let first = match spec.variable {
            Some(Variable::Factor(factor)) => Some(factor),
            _ => None,
        };
        let value = |factor: Option<Factor>| scales.get(factor?).map(|it| it.times / it.per);
        value(first).unwrap_or(1.0) * value(spec.second_factor).unwrap_or(1.0)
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

/// A fast [`Register::scale_for`] for a constant and at most one factor. It avoids returning a
/// `Result`, which is slow in the loop that decodes a snapshot.
#[inline(always)]
fn usual_scale(spec: &Spec, scales: &Scales) -> Option<Linear> {
    match (&spec.variable, &spec.second_factor) {
        (None, _) => Some(spec.constant),
        (Some(Variable::Factor(factor)), None) => Some(spec.constant.and(*scales.get(*factor)?)),
        _ => None,
    }
}

fn power_of_ten(word: u16) -> Linear {
    match i32::from(word as i16) {
        exponent if exponent.abs() <= MAX_EXPONENT => Linear::power_of_ten(exponent),
        _ => Linear::ratio(f64::NAN, 1.0),
    }
}

/// Turns a four-quadrant power factor from -2 to 2 into one from -1 to 1.
fn unfold(folded: f64) -> f64 {
    match folded.abs() {
        ..=1.0 => folded,
        // Rounded, since 2 - 1.1 is not quite 0.9 in binary.
        size @ ..=2.0 => ((2.0 - size) * 1e12).round().copysign(folded) / 1e12 + 0.0,
        _ => f64::NAN,
    }
}
