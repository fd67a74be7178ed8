//! A file's fields as the registers that `block!` would declare.

use super::declared::{Declared, Field, Meaning, Rating, Row, Sign};
use crate::{
    Error, ErrorKind, Result,
    map::{Factor, Kind, Linear, Register, Scales, Spec, Value},
};

/// What becomes of texts and lists, which a register holds as `'static`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Texts {
    /// Left out, so that checking a file leaks nothing.
    Omitted,
    Leaked,
}

impl Texts {
    pub fn text(self, text: &str) -> &'static str {
        if self == Self::Leaked { String::leak(text.into()) } else { "" }
    }
}

impl Declared {
    pub fn row(&self, field: usize) -> &Row {
        &self.rows[self.fields[field].row]
    }

    pub fn full_name(&self, field: usize) -> String {
        let Field { block, name, .. } = &self.fields[field];
        format!("{}.{name}", self.blocks[*block])
    }

    /// A factor for each ratio.
    pub(super) fn factors(&self, texts: Texts) -> Vec<Factor> {
        (0..=u8::MAX)
            .zip(&self.ratios)
            .map(|(slot, it)| Factor::new(slot, texts.text(&it.name)))
            .collect()
    }

    /// A register for each field, named as within its block.
    pub(super) fn registers(&self, factors: &[Factor], texts: Texts) -> Vec<Register> {
        let rows: Vec<_> = self.rows.iter().map(|row| row.declare(factors, texts)).collect();
        let ratio_fields: Vec<usize> = self.ratios.iter().flat_map(|it| it.fields()).collect();
        let register = |(index, field): (usize, &Field)| {
            let ((description, kind, spec), row) = (rows[field.row], &self.rows[field.row]);
            let governs = row.is_writable && ratio_fields.contains(&index);
            let spec = if governs { spec.governs() } else { spec };
            let spec = match field.sign {
                Some(Sign { address, bit: Some(bit) }) => spec.sign_bit(address, bit),
                Some(Sign { address, bit: None }) => spec.sign_register(address),
                None => spec,
            };
            let register =
                Register::new(field.name.clone(), description, field.address, kind, spec);
            let request = self.rules.widened(field.table, register.unbroken_span());
            if row.is_alone { register } else { register.read_with(request) }
        };
        let mut registers: Vec<Register> = self.fields.iter().enumerate().map(register).collect();
        for (index, field) in self.fields.iter().enumerate().filter(|(_, it)| !it.terms.is_empty())
        {
            let term = |term: &usize| match field.subtracted.contains(term) {
                true => registers[*term].clone().subtracted(),
                false => registers[*term].clone(),
            };
            let terms: Vec<_> = field.terms.iter().map(term).collect();
            let sum = Register::sum(field.name.clone(), rows[field.row].0, &terms);
            registers[index] = sum.of_only(self.rows[field.row].only);
        }
        registers
    }

    /// The value of each factor. A ratio that the meter cannot really have is an error.
    pub(super) fn scales(
        &self,
        factors: &[Factor],
        value_of: impl Fn(usize) -> Result<Value>,
    ) -> Result<Scales> {
        let setting = |field: usize, what: &str, is_valid: fn(f64) -> bool| {
            let value = value_of(field)?;
            let (least, most) = self.row(field).range.unwrap_or((f64::MIN, f64::MAX));
            value.as_f64().filter(|it| is_valid(*it) && (least..=most).contains(it)).ok_or_else(
                || {
                    let message =
                        format!("`{}` is {value}, which is no {what}", self.full_name(field));
                    Error::new(ErrorKind::WrongModel, message)
                        .with_hint("check the model, and the field's address and range in its file")
                },
            )
        };
        let rating = |rating: Rating| match rating {
            Rating::Field(field) => setting(field, "ratio", |it| it > 0.0),
            Rating::Fixed(number) => Ok(number),
        };
        let exponent = |field: Option<usize>| {
            let is_valid = |it: f64| it.fract() == 0.0 && it.abs() <= 10.0;
            field.map_or(Ok(0.0), |field| setting(field, "power of ten from -10 to 10", is_valid))
        };
        self.ratios.iter().zip(factors).try_fold(Scales::default(), |scales, (ratio, factor)| {
            let (secondary, primary) = (rating(ratio.secondary)?, rating(ratio.primary)?);
            let power = exponent(ratio.exponent)? - exponent(ratio.decimals)?;
            let value = Linear::ratio(primary, secondary).and(Linear::power_of_ten(power as i32));
            Ok(scales.with(*factor, value))
        })
    }
}

impl Row {
    fn declare(&self, factors: &[Factor], texts: Texts) -> (&'static str, Kind, Spec) {
        let mut spec = self.ratios.iter().fold(self.spec, |spec, ratio| spec.by(factors[*ratio]));
        if !self.one_of.is_empty() {
            spec =
                spec.one_of(if texts == Texts::Leaked { self.one_of.clone().leak() } else { &[0] });
        }
        if !self.also_absent.is_empty() && texts == Texts::Leaked {
            spec = spec.also_absent(self.also_absent.clone().leak());
        }
        let kind = match &self.meaning {
            Meaning::Quantity(unit) => Kind::Quantity(*unit),
            Meaning::Integer => Kind::Integer,
            Meaning::Secret => Kind::Secret,
            Meaning::Bool => Kind::Bool,
            Meaning::Text => Kind::Text,
            Meaning::Codes(_) if texts == Texts::Omitted => Kind::Code(&[]),
            Meaning::Codes(codes) => {
                Kind::Code(Vec::leak(codes.iter().map(|it| (it.0, texts.text(&it.1))).collect()))
            }
        };
        (texts.text(&self.description), kind, spec)
    }
}
