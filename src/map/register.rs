//! One declared value.

use std::sync::Arc;

use super::{
    Access, Effect, Kind, Reading, Spec, Table, Value,
    spec::{Encoding, PAST_THE_END, Variable},
    value::join,
};
use crate::{
    error::{Error, Result},
    protocol::Span,
    units::Unit,
};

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
    /// The registers that it is the sum of.
    pub(super) terms: Option<Arc<[Register]>>,
}

impl Register {
    /// Declares a register at run time, as one line of a [`block!`](crate::block) does.
    /// Collect registers to get a [`Layout`](super::Layout).
    ///
    /// ```
    /// use wattbus::map::{Kind, Register, Scales, Spec, Words};
    /// use wattbus::units::Unit;
    ///
    /// let kind = Kind::Quantity(Some(Unit::Hertz));
    /// let register = Register::new("frequency".into(), "", 7, kind, Spec::u16().per(10));
    /// let value = register.decode(&Words::from_run(7, vec![499]), 0, &Scales::default())?;
    /// assert_eq!(value.to_string(), "49.9 Hz");
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    pub fn new(
        name: String,
        description: &'static str,
        address: u16,
        kind: Kind,
        mut spec: Spec,
    ) -> Self {
        spec.flaw = kind.flaw(&spec);
        let span = Span::new(address, spec.encoding.width());
        let partner = match spec.variable {
            Some(Variable::Register(scale) | Variable::Exponent(scale)) => Some(scale),
            Some(Variable::Selector(offset, _)) => address.checked_add_signed(offset),
            _ => Some(address),
        };
        let addend = address.checked_add_signed(spec.addend.unwrap_or(0));
        let holds_its_sign =
            spec.sign.is_some_and(|sign| span.contains(Span::new(sign.address, 1)))
                && !matches!(spec.encoding, Encoding::Bits { .. });
        spec = spec.flawed_if(holds_its_sign, "overlaps its sign");
        let is_inside = span.end() <= 0x1_0000 && partner.is_some() && addend.is_some();
        spec = spec.flawed_if(!is_inside, PAST_THE_END);
        let kind = match (kind, spec.codes) {
            (Kind::Code(_), Some(codes)) => Kind::Code(codes),
            _ => kind,
        };
        if let Kind::Quantity(Some(unit)) = kind {
            spec.unit = Some(unit);
        }
        let terms = spec.addend.zip(addend).map(|(_, other)| {
            // A term of 0 adds nothing, whether or not it stands for "no value".
            let keeps = spec.absent != Some(0.0);
            let (absent, absent_bits) =
                (spec.absent.filter(|_| keeps), spec.absent_bits.filter(|_| keeps));
            let spec = Spec { addend: None, absent, absent_bits, ..spec };
            Arc::from([address, other].map(|at| Self::new(name.clone(), "", at, kind, spec)))
        });
        if let Some(Variable::Factor(factor)) = &mut spec.variable {
            *factor = factor.at(address);
        }
        spec.second_factor = spec.second_factor.map(|factor| factor.at(address));
        let unbroken = span
            .union(Span::new(partner.unwrap_or(address), 1))
            .union(Span::new(spec.sign.map_or(address, |sign| sign.address), 1))
            .union(Span::new(addend.unwrap_or(address), span.count));
        let access = if spec.writable { Access::ReadWrite } else { Access::Read };
        Self { name, doc: description, span, unbroken, kind, access, spec, terms }
    }

    /// The same register, always read in one request with all of `span`.
    #[must_use]
    pub fn read_with(self, span: Span) -> Self {
        Self { unbroken: self.unbroken.union(span), ..self }
    }

    /// Checks that each modifier of its declaration suits its type and encoding.
    #[inline]
    pub fn check_declaration(&self) -> Result<()> {
        self.spec.flaw.map_or(Ok(()), |flaw| Err(self.flawed(flaw)))
    }

    #[cold]
    pub(super) fn flawed(&self, flaw: &str) -> Error {
        Error::invalid_input(format!("`{}` at {} {flaw}", self.name, self.span))
    }

    /// The path of fields that leads to it, such as `voltage.a`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The doc comment of its field.
    pub fn description(&self) -> &'static str {
        self.doc.trim()
    }

    /// The Modbus table that it is in.
    pub fn table(&self) -> Table {
        self.spec.table
    }

    /// The registers that it fills.
    pub fn span(&self) -> Span {
        self.span
    }

    /// What must be read in one request: the value itself, and its scale and sign registers.
    pub fn unbroken_span(&self) -> Span {
        self.unbroken
    }

    /// The registers that it is the sum of, if it is one.
    pub fn terms(&self) -> &[Self] {
        self.terms.as_deref().unwrap_or_default()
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

    /// What kind of value it holds.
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

    /// The same declaration, named `prefix.name` and with `base` added to its addresses.
    #[must_use]
    pub fn placed(&self, prefix: &str, base: u16) -> Self {
        let moved = |span: Span| Span::new(span.address.wrapping_add(base), span.count);
        let is_outside = self.unbroken.end() + u32::from(base) > 0x1_0000;
        Self {
            name: join(prefix, &self.name),
            span: moved(self.span),
            unbroken: moved(self.unbroken),
            spec: self.spec.moved(base).flawed_if(is_outside, PAST_THE_END),
            terms: self
                .terms
                .as_ref()
                .map(|all| all.iter().map(|term| term.placed(prefix, base)).collect()),
            ..*self
        }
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

    /// Whether the two registers share at least one bit.
    pub fn overlaps(&self, other: &Self) -> bool {
        // A sum is another view of registers that may be declared by themselves too.
        self.terms.is_none()
            && other.terms.is_none()
            && self.table() == other.table()
            && self.span.overlaps(other.span)
            && self.mask() & other.mask() != 0
    }
}
