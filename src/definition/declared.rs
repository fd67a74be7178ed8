//! What a meter file says, once it has been read and checked.

use std::{fmt, ops::RangeInclusive};

use crate::{
    Parity, StopBits,
    driver::Evidence,
    map::{Only, Spec, Table, Value},
    protocol::Span,
    units::Unit,
};

#[derive(Debug, Default)]
pub(crate) struct Declared {
    pub name: String,
    pub maker: Option<String>,
    pub description: Option<String>,
    pub evidence: Vec<Evidence>,
    pub sources: Vec<String>,
    pub unconfirmed: Vec<String>,
    pub line: Option<LineSettings>,
    pub is_single_phase: bool,
    pub rules: Rules,
    pub identity: Option<Identity>,
    pub ratios: Vec<Ratio>,
    pub totals: Vec<Total>,
    pub blocks: Vec<String>,
    pub rows: Vec<Row>,
    pub fields: Vec<Field>,
    /// Each name of a snapshot that the meter has, and the field that gives it.
    pub snapshot: Vec<(&'static str, usize)>,
}

/// What the fields of one line of the file have in common.
#[derive(Debug)]
pub(crate) struct Row {
    /// Without its ratios and lists, which must be `'static` and so are added when the file is loaded.
    pub spec: Spec,
    pub meaning: Meaning,
    pub description: String,
    /// The value of one count, in base units.
    pub resolution: f64,
    pub ratios: Vec<usize>,
    pub one_of: Vec<u32>,
    /// The bits of each sentinel after the first.
    pub also_absent: Vec<u64>,
    /// Which terms count, if it is a sum.
    pub only: Option<Only>,
    /// In base units.
    pub range: Option<(f64, f64)>,
    /// What a simulation holds, in base units.
    #[cfg_attr(not(feature = "sim"), allow(dead_code))]
    pub simulated: Option<f64>,
    pub is_writable: bool,
    pub is_alone: bool,
    pub is_optional: bool,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Meaning {
    Quantity(Option<Unit>),
    Integer,
    Secret,
    Bool,
    Text,
    Codes(Vec<(u16, String)>),
}

#[derive(Debug)]
pub(crate) struct Field {
    pub block: usize,
    /// Its name within the block.
    pub name: String,
    pub row: usize,
    pub table: Table,
    pub address: u16,
    pub sign: Option<Sign>,
    /// The fields that it is the sum of.
    pub terms: Vec<usize>,
    /// Those of `terms` that are subtracted.
    pub subtracted: Vec<usize>,
    /// Where the file declares it, in bytes.
    pub position: usize,
}

/// A counter in which the meter adds up other fields. It shows whether their addresses are right.
#[derive(Debug)]
pub(crate) struct Total {
    pub field: usize,
    pub parts: Vec<usize>,
}

/// Where a field's sign is kept.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sign {
    pub address: u16,
    /// `None` if the whole register holds 0 or 1.
    pub bit: Option<u8>,
}

/// A multiplier that is a setting of the meter: `primary / secondary × 10^(exponent - decimals)`.
#[derive(Debug)]
pub(crate) struct Ratio {
    pub name: String,
    pub primary: Rating,
    pub secondary: Rating,
    pub exponent: Option<usize>,
    pub decimals: Option<usize>,
}

/// One side of a transformer.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rating {
    Field(usize),
    Fixed(f64),
}

impl Rating {
    pub fn field(self) -> Option<usize> {
        match self {
            Self::Field(field) => Some(field),
            Self::Fixed(_) => None,
        }
    }
}

impl Ratio {
    /// The fields that hold the two sides of the transformer.
    pub fn ratings(&self) -> impl Iterator<Item = usize> + use<> {
        [self.secondary.field(), self.primary.field()].into_iter().flatten()
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> + use<> {
        self.ratings().chain(self.exponent).chain(self.decimals)
    }
}

/// The meter's limits on a request.
#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub most: u16,
    pub is_even: bool,
    pub write_function: u8,
    /// Where a request may take in registers that are not wanted.
    pub readable: Vec<(Table, Span)>,
    /// What is read entirely or not at all.
    pub whole: Vec<(Table, Span)>,
}

impl Rules {
    /// The least that a request for `span` must read.
    pub fn widened(&self, table: Table, span: Span) -> Span {
        let wholes = self.whole.iter().filter(|(of, whole)| *of == table && whole.overlaps(span));
        let span = wholes.fold(span, |span, (_, whole)| covering(span, *whole));
        match self.is_even && !table.holds_bits() {
            true => Span::inclusive(span.address & !1, last(span) | 1),
            false => span,
        }
    }

    pub fn readable_in(&self, table: Table) -> Vec<Span> {
        self.readable.iter().filter(|(of, _)| *of == table).map(|(_, span)| *span).collect()
    }

    pub fn most_in(&self, table: Table) -> u16 {
        if table.holds_bits() { 2000 } else { self.most }
    }
}

pub(crate) fn covering(one: Span, other: Span) -> Span {
    Span::inclusive(one.address.min(other.address), last(one).max(last(other)))
}

fn last(span: Span) -> u16 {
    span.address.saturating_add(span.count.saturating_sub(1))
}

/// The field that identifies the model, and its values on this model and on similar ones.
#[derive(Debug)]
pub(crate) struct Identity {
    pub field: usize,
    pub is: Vec<Pattern>,
    pub is_not: Vec<Pattern>,
    /// Whether detection skips it once another model fits.
    pub is_late: bool,
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Numbers(RangeInclusive<i128>),
    /// How a text begins.
    Start(String),
}

impl Pattern {
    pub fn matches(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Numbers(numbers), Value::Integer(number)) => numbers.contains(number),
            (Self::Start(start), Value::Text(text)) => text
                .trim_start()
                .get(..start.len())
                .is_some_and(|it| it.eq_ignore_ascii_case(start)),
            _ => false,
        }
    }
}

/// How a meter's serial port is set when it leaves the factory, as far as that is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineSettings {
    /// Its baud rate.
    pub baud: Option<u32>,
    /// Its parity and stop bits.
    pub format: Option<(Parity, StopBits)>,
    /// Its unit id.
    pub unit: Option<u8>,
}

pub(crate) const LINE_FORMATS: [(&str, (Parity, StopBits)); 6] = [
    ("8N1", (Parity::None, StopBits::One)),
    ("8N2", (Parity::None, StopBits::Two)),
    ("8E1", (Parity::Even, StopBits::One)),
    ("8E2", (Parity::Even, StopBits::Two)),
    ("8O1", (Parity::Odd, StopBits::One)),
    ("8O2", (Parity::Odd, StopBits::Two)),
];

/// `9600 8N1 unit 1`.
impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let format = LINE_FORMATS.iter().find(|(_, format)| Some(*format) == self.format);
        let parts = [
            self.baud.map(|baud| baud.to_string()),
            format.map(|(name, _)| name.to_string()),
            self.unit.map(|unit| format!("unit {unit}")),
        ];
        f.pad(&parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }
}
