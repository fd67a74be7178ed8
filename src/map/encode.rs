//! From a register's value to words, within the manual's limits.

use super::{
    Kind, Linear, Register, Scales, Spec, Value, Words,
    spec::{Encoding, Limits, Variable},
};
use crate::{
    codec::{self, split},
    error::{Error, Result},
    units::Unit,
};

/// What to do with a number that does not fit.
#[derive(Clone, Copy, PartialEq)]
enum Overflow {
    Refuse,
    #[cfg(feature = "sim")]
    Saturate,
}

#[derive(Clone, Copy)]
enum Raw {
    Whole(i128),
    Real(f64),
}

impl Register {
    /// Puts `value` into `words`, or refuses it if the manual does not allow it.
    pub fn encode(&self, value: &Value, words: &mut Words, scales: &Scales) -> Result<()> {
        self.check(value)?;
        self.put(value, words, scales, Overflow::Refuse)
    }

    /// Puts `value` into `words` as a meter would: whatever the limits, and clipped to fit.
    #[cfg(feature = "sim")]
    pub(crate) fn store(&self, value: &Value, words: &mut Words, scales: &Scales) -> Result<()> {
        self.put(value, words, scales, Overflow::Saturate)
    }

    /// Whether a ratio or a mode may decide what its number means.
    pub(crate) fn is_scaled(&self) -> bool {
        matches!(self.spec.variable, Some(Variable::Factor(_) | Variable::Selector(..)))
            || self.spec.second_factor.is_some()
    }

    /// The address of the code that says what it holds, as an alarm's parameter does for a setpoint.
    pub(crate) fn selector(&self) -> Option<u16> {
        match self.spec.variable {
            Some(Variable::Selector(offset, _)) => {
                Some(self.span.address.wrapping_add_signed(offset))
            }
            _ => None,
        }
    }

    /// The words that hold `value`, whatever the manual's limits.
    pub(crate) fn words_of(&self, value: &Value) -> Result<Words> {
        let mut words = Words::default();
        self.put(value, &mut words, &Scales::default(), Overflow::Refuse).map(|()| words)
    }

    /// What it will read after `value` is written, where `words` has its selector if it needs one.
    /// If the scale is not known, that is `value` itself.
    pub(crate) fn held(&self, value: &Value, mut words: Words, scales: &Scales) -> Result<Value> {
        let scale = self.spec_in(&words).and_then(|it| self.scale_for(&it, &words, scales, false));
        if scale.is_err() || !matches!(value, Value::Quantity(_)) {
            return Ok(value.clone());
        }
        self.encode(value, &mut words, scales)?;
        self.decode(&words, 0, scales)
    }

    /// Refuses to keep `value` while its selector moves to another kind of quantity.
    pub(crate) fn check_kept(&self, value: &Value, before: &Words, after: &Words) -> Result<()> {
        let (old, new) = (self.spec_in(before)?, self.spec_in(after)?);
        let is_same_kind = old.unit == new.unit
            && (new.unit.is_some() || old.constant == new.constant || value.as_f64() == Some(0.0));
        if is_same_kind || self.selects_nothing(after) {
            return Ok(());
        }
        Err(self.refuse(value).with_hint(format!(
            "it has {} with the new parameter, so give it a new value too",
            unit_in_words(new.unit)
        )))
    }

    /// Whether its selector gives it no unit, scale or range, as on an alarm channel that is not in use.
    pub(super) fn selects_nothing(&self, words: &Words) -> bool {
        self.spec_in(words).is_ok_and(|spec| {
            spec.unit.is_none() && spec.constant == Linear::ONE && spec.limits == Limits::Any
        })
    }

    fn spec_in(&self, words: &Words) -> Result<Spec> {
        match (self.spec.variable, self.selector()) {
            (Some(Variable::Selector(_, select)), Some(at)) => self.select(words, at, select),
            _ => Ok(self.spec),
        }
    }

    /// The checks that need neither the meter's ratios nor its other registers.
    pub fn check(&self, value: &Value) -> Result<()> {
        self.check_declaration()?;
        let allowed = match (value, self.kind, self.spec.limits) {
            (Value::None, ..) => false,
            (Value::Integer(_), Kind::Code(_), _) => false,
            (Value::Code(name), Kind::Code(codes), _) => codes.iter().any(|code| code.1 == *name),
            (Value::Flags(bits, names), ..) => {
                names.iter().fold(*bits, |rest, name| rest & !name.0) == 0
            }
            (_, _, Limits::Range(least, most)) => {
                value.as_f64().is_some_and(|n| (least..=most).contains(&n))
            }
            (_, _, Limits::OneOf(values)) => {
                values.iter().any(|&one| Some(one.into()) == value.as_f64())
            }
            _ => true,
        };
        if allowed { Ok(()) } else { Err(self.refuse(value)) }
    }

    pub(super) fn refuse(&self, value: impl std::fmt::Display) -> Error {
        let error = Error::invalid_input(format!("`{}` cannot be {value}", self.name));
        match self.allowed() {
            Some(allowed) => error.with_hint(format!("it takes {allowed}")),
            None => error,
        }
    }

    fn put(
        &self,
        value: &Value,
        words: &mut Words,
        scales: &Scales,
        overflow: Overflow,
    ) -> Result<()> {
        let address = self.span.address;
        let spec = self.spec_in(words)?;
        let named = |error: Error| error.with_context(format_args!("`{}`", self.name));
        let cells = match (spec.encoding, value) {
            (Encoding::Text(count), Value::Text(text)) => {
                codec::encode_text(text, count.into()).map_err(named)?
            }
            (Encoding::Time(layout), Value::DateTime(time)) => {
                layout.encode(*time).map_err(named)?
            }
            (Encoding::Time(_) | Encoding::Format(_), Value::None) => {
                vec![0; self.span.count.into()]
            }
            (Encoding::Format(format), _) => {
                (format.encode)(value).ok_or_else(|| self.refuse(value))?
            }
            _ => {
                let raw = match self.raw(value, &spec, words, scales)? {
                    Raw::Real(_) if spec.sign.is_some() && *value != Value::None => {
                        let magnitude = self.put_sign(value.as_f64().unwrap_or(0.0), words);
                        self.raw(&Value::number(magnitude, None), &spec, words, scales)?
                    }
                    raw => raw,
                };
                if overflow == Overflow::Refuse {
                    self.check_step(raw, value, &spec)?;
                }
                let bits = fit(raw, &spec, overflow)
                    .ok_or_else(|| self.too_big(value, &spec, words, scales))?;
                if overflow == Overflow::Refuse && spec.has_sentinel(bits) {
                    return Err(self.refuse(value).with_hint("that number means \"no value\""));
                }
                if overflow == Overflow::Refuse && bits == 0 {
                    self.check_not_lost(raw, value, &spec, words, scales)?;
                }
                let mut cells = vec![0; self.span.count.into()];
                split(bits, &mut cells, spec.order);
                if let Encoding::Bits { shift, .. } = spec.encoding {
                    cells[0] = cells[0] << shift | words.word(address).unwrap_or(0) & !self.mask();
                }
                cells
            }
        };
        words.insert(address, cells);
        Ok(())
    }

    fn raw(&self, value: &Value, spec: &Spec, words: &Words, scales: &Scales) -> Result<Raw> {
        let number = match (value, self.kind) {
            (Value::None, _) => return Ok(Raw::Real(spec.absent.unwrap_or(f64::NAN))),
            (Value::Bool(on), _) => {
                let on_code = spec.on.unwrap_or(1);
                return Ok(Raw::Whole(if *on { on_code.into() } else { (on_code == 0).into() }));
            }
            (Value::Flags(bits, _), _) => return Ok(Raw::Whole((*bits).into())),
            (Value::Code(name), Kind::Code(codes)) => {
                let code =
                    codes.iter().find(|code| code.1 == *name).ok_or_else(|| self.refuse(value))?;
                return Ok(Raw::Whole(spec.number_of_code(code.0)));
            }
            (Value::Integer(integer), Kind::Quantity(_)) => *integer as f64,
            (Value::Integer(integer), _) => return Ok(Raw::Whole(*integer)),
            (Value::Timestamp(time), _) => time.as_millisecond() as f64,
            (Value::Quantity(quantity), _)
                if quantity.unit.is_none_or(|unit| Some(unit) == spec.unit) =>
            {
                quantity.value
            }
            (Value::Quantity(_), _) => {
                let unit = unit_in_words(spec.unit);
                return Err(self.refuse(value).with_hint(format!("it has {unit}")));
            }
            _ => return Err(self.refuse(value)),
        };
        let scale = self.scale_for(spec, words, scales, false)?;
        Ok(Raw::Real(number * scale.per / scale.times - scale.plus))
    }

    /// Refuses to round a setting that goes in plain steps, such as whole minutes or amperes.
    /// Where a ratio or a converter's resolution sets the step, the nearest value is taken.
    fn check_step(&self, raw: Raw, value: &Value, spec: &Spec) -> Result<()> {
        let step = spec.constant.times / spec.constant.per;
        let is_decimal = (step.log10() - step.log10().round()).abs() < 1e-9;
        let is_plain = self.spec.variable.is_none()
            && matches!(spec.encoding, Encoding::Integer { .. } | Encoding::Bits { .. })
            && (is_decimal || spec.unit == Some(Unit::Second));
        match raw {
            Raw::Real(steps) if is_plain && (steps - steps.round()).abs() > 1e-6 => Err(self
                .refuse(value)
                .with_hint(format!("it goes in steps of {}", Value::number(step, spec.unit)))),
            _ => Ok(()),
        }
    }

    /// Refuses a number that is not 0, and that rounding has made 0.
    fn check_not_lost(
        &self,
        raw: Raw,
        value: &Value,
        spec: &Spec,
        words: &Words,
        scales: &Scales,
    ) -> Result<()> {
        let Raw::Real(steps) = raw else { return Ok(()) };
        let scale = self.scale_for(spec, words, scales, false)?;
        if steps == 0.0 || scale.apply(0.0) != 0.0 {
            return Ok(());
        }
        let step = Value::number(scale.apply(1.0), spec.unit);
        Err(self.refuse(value).with_hint(format!("it goes in steps of {step}, and would hold 0")))
    }

    fn too_big(&self, value: &Value, spec: &Spec, words: &Words, scales: &Scales) -> Error {
        let error = self.refuse(value);
        let is_integer = spec.encoding.integer_bits().is_some();
        let (Ok(scale), true) = (self.scale_for(spec, words, scales, false), is_integer) else {
            return error;
        };
        let real = |raw: i128| Value::number(scale.apply(raw as f64), spec.unit);
        let (least, most) = raw_limits(spec);
        error.with_hint(format!("it takes {} to {}", real(least), real(most)))
    }
}

/// The bits that hold `raw`, or `None` if it is refused.
fn fit(raw: Raw, spec: &Spec, overflow: Overflow) -> Option<u64> {
    let refusing = overflow == Overflow::Refuse;
    let (real, whole) = match raw {
        Raw::Whole(whole) => (whole as f64, whole),
        Raw::Real(real) => (real, real.round() as i128),
    };
    match spec.encoding {
        Encoding::F32 if refusing && !(real as f32).is_finite() => None,
        _ if refusing && !real.is_finite() => None,
        Encoding::F32 | Encoding::F64 if refusing && spec.is_no_value(real) => None,
        Encoding::F32 => Some((real as f32).to_bits().into()),
        Encoding::F64 => Some(real.to_bits()),
        Encoding::Packed(_) if !refusing && spec.absent == Some(real) => spec.absent_bits,
        Encoding::Packed(packing) => {
            let (bits, fits) = packing.pack(real);
            (!refusing || fits && !spec.is_invalid(real)).then_some(bits)
        }
        _ if refusing => {
            // The range applies before rounding. The slack is for the error of scaling.
            let (least, most) = raw_limits(spec);
            let slack = 1e-9 + real.abs() * 1e-14;
            let is_within = (least as f64 - slack..=most as f64 + slack).contains(&real);
            (is_within && (least..=most).contains(&whole) && !spec.is_no_value(whole as f64))
                .then_some(whole as u64)
        }
        encoding => {
            let (least, most) = capacity(encoding);
            Some(whole.clamp(least, most) as u64)
        }
    }
}

fn unit_in_words(unit: Option<Unit>) -> String {
    unit.map_or("no unit".into(), |unit| format!("the unit {unit}"))
}

fn raw_limits(spec: &Spec) -> (i128, i128) {
    match spec.limits {
        Limits::RawRange(least, most) => (least as i128, most as i128),
        _ => capacity(spec.encoding),
    }
}

fn capacity(encoding: Encoding) -> (i128, i128) {
    match encoding {
        Encoding::Integer { words, signed: true } => {
            (-(1 << (16 * words - 1)), (1 << (16 * words - 1)) - 1)
        }
        Encoding::Integer { words, signed: false } => (0, (1 << (16 * words)) - 1),
        Encoding::Bits { count, .. } => (0, (1 << count) - 1),
        _ => (0, 0),
    }
}
