//! One declared value.

use std::fmt;

use super::{Effect, Reading, Spec, Value, scale::Variable, spec::Encoding};
use crate::{protocol::Span, units::Unit};

/// Which of a device's four address spaces a value is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Table {
    /// Holding registers, read by function 03.
    Holding,
    /// Input registers, read by function 04.
    Input,
    /// Coils, read by function 01.
    Coil,
    /// Discrete inputs, read by function 02.
    DiscreteInput,
}

impl Table {
    /// Whether it holds single bits rather than 16-bit words.
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::DiscreteInput)
    }
}

/// What may be done with a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Access {
    /// Read only.
    Read,
    /// Read and written.
    ReadWrite,
    /// Written only, to make the meter do something.
    Write,
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["R", "RW", "W"][*self as usize])
    }
}

/// What a field's type makes of its number.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// A scaled number.
    Quantity(Option<Unit>),
    /// A whole number.
    Integer,
    /// A whole number that is not to be shown.
    Secret,
    /// A state.
    Bool,
    /// One of these numbered names.
    Code(&'static [(u16, &'static str)]),
    /// Any of these named bits.
    Flags(&'static [(u16, &'static str)]),
    /// Text.
    Text,
    /// A date.
    Date,
    /// A date and time.
    DateTime,
    /// An instant. A number is taken as milliseconds of Unix time.
    Timestamp,
}

/// One value of a block: its name, place, encoding, scale, unit and access.
#[derive(Debug, Clone)]
pub struct Register {
    pub(super) name: String,
    pub(super) doc: &'static str,
    pub(super) span: Span,
    /// What must be read in one request for the value to be right.
    pub(super) unbroken: Span,
    pub(super) kind: Kind,
    pub(super) access: Access,
    pub(super) spec: Spec,
}

impl Register {
    pub(super) fn new(
        name: String,
        doc: &'static str,
        address: u16,
        kind: Kind,
        mut spec: Spec,
    ) -> Self {
        let span = Span::new(address, spec.encoding.width());
        let partner = match spec.variable {
            Some(Variable::Register(scale)) => scale,
            Some(Variable::Selector(offset, _)) => address.wrapping_add_signed(offset),
            _ => address,
        };
        let kind = match (kind, spec.codes) {
            (Kind::Code(_), Some(codes)) => Kind::Code(codes),
            _ => kind,
        };
        if let Kind::Quantity(Some(unit)) = kind {
            spec.unit = Some(unit);
        }
        if let Some(Variable::Factor(factor)) = &mut spec.variable {
            *factor = factor.at(address);
        }
        let access = if spec.writable { Access::ReadWrite } else { Access::Read };
        Self { name, doc, span, unbroken: span.union(Span::new(partner, 1)), kind, access, spec }
    }

    /// The path of fields that leads to it, such as `voltage.a`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The doc comment of its field.
    pub fn description(&self) -> &'static str {
        self.doc.trim()
    }

    /// The address space that it is in.
    pub fn table(&self) -> Table {
        self.spec.table
    }

    /// The registers that it fills.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Its unit, unless it has none or another register chooses it.
    pub fn unit(&self) -> Option<Unit> {
        self.spec.unit
    }

    /// Whether it is read, written, or both.
    pub fn access(&self) -> Access {
        self.access
    }

    /// What writing it does besides setting a value.
    pub fn effect(&self) -> Effect {
        self.spec.effect
    }

    /// Whether it is a ratio or a mode that decides what other registers mean, and so is written
    /// before them.
    pub fn governs(&self) -> bool {
        self.spec.governs
    }

    /// What its field's type makes of its number.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether it is a password.
    pub fn is_secret(&self) -> bool {
        self.kind == Kind::Secret
    }

    /// `value` under this register's name, with its unit and address.
    pub fn reading(&self, value: Value) -> Reading {
        let is_bit = self.table().holds_bits()
            || matches!(self.spec.encoding, Encoding::Bits { count: 1, .. });
        let reading = Reading::derived(self.name.clone(), value);
        Reading {
            unit: reading.unit.or(self.unit()),
            address: (!is_bit).then_some(self.span.address),
            secret: self.is_secret(),
            ..reading
        }
    }

    /// The same declaration under `prefix`, and `base` registers further up.
    #[must_use]
    pub fn placed(&self, prefix: &str, base: u16) -> Self {
        let moved = |span: Span| Span::new(span.address.wrapping_add(base), span.count);
        let name = super::shape::join(prefix, &self.name);
        Self { name, span: moved(self.span), unbroken: moved(self.unbroken), ..*self }
    }

    pub(crate) fn write_only(self) -> Self {
        Self { access: Access::Write, ..self }
    }

    /// The bits of each of its words that it fills.
    pub(super) fn mask(&self) -> u16 {
        match self.spec.encoding {
            Encoding::Bits { shift, count } => (u16::MAX >> (16 - count)) << shift,
            _ => u16::MAX,
        }
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.table() == other.table()
            && self.span.overlaps(other.span)
            && self.mask() & other.mask() != 0
    }
}
