//! The list of a block's registers, and the conversion between that list and the block's struct.

use std::{cmp::Ordering, sync::OnceLock};

use super::{
    Access, Profile, Reading, Register, Scales, Shape, Table, Value, Words, plan,
    shape::{Declare, Site},
};
use crate::{
    error::{Error, Result},
    protocol::Span,
};

/// A struct declared with [`block!`](crate::block).
pub trait Block: Shape + Send + Sync + 'static {
    /// Its registers.
    fn layout() -> &'static Layout;

    /// Builds it from register contents.
    fn decode(words: &Words, scales: &Scales) -> Result<Self> {
        Self::layout().decode(words, 0, scales)
    }

    /// Each of its values by name.
    fn readings(&self) -> Vec<Reading> {
        Self::layout().readings(self)
    }
}

/// The registers of a block, in the order of its fields.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    registers: Vec<Register>,
    spans: Vec<Span>,
    mixes_tables: bool,
}

impl Layout {
    /// The layout in `cell`, which is declared on first use.
    #[doc(hidden)]
    #[inline(never)]
    pub fn kept_in(cell: &OnceLock<Self>, declare: Declare) -> &Self {
        cell.get_or_init(|| Self::declared(declare))
    }

    fn declared(declare: Declare) -> Self {
        let mut registers = Vec::new();
        declare(Site::root(), &mut registers);
        let table = registers.first().map(Register::table);
        for register in &mut registers {
            let is_apart = Some(register.table()) != table;
            register.spec = register
                .spec
                .flawed_if(is_apart, "is in another table than the first field of its block");
        }
        Self::new(registers)
    }

    #[inline(never)]
    fn new(registers: Vec<Register>) -> Self {
        let mut spans = Vec::with_capacity(registers.len());
        for register in &registers {
            spans.extend(register.terms().iter().map(|term| term.unbroken));
            spans.push(register.unbroken);
        }
        let mixes_tables = registers.windows(2).any(|pair| pair[0].table() != pair[1].table());
        Self { registers, spans: plan::merge_overlapping(spans), mixes_tables }
    }

    /// Every register.
    pub fn registers(&self) -> &[Register] {
        &self.registers
    }

    /// The register called `name`.
    pub fn register(&self, name: &str) -> Result<&Register> {
        let found = self.registers.iter().find(|register| register.name == name);
        found.ok_or_else(|| {
            Error::unknown_name("register", name, self.registers.iter().map(Register::name))
        })
    }

    /// The requests that read it from a meter, each of at most `limit` registers.
    pub fn plan(&self, profile: &Profile, limit: u16) -> Result<Vec<Span>> {
        if self.mixes_tables {
            self.registers.iter().try_for_each(Register::check_declaration)?;
            return Err(Error::invalid_input("a block cannot mix coils, inputs and registers"));
        }
        match self.table().holds_bits() {
            true => plan(&self.spans, &[], 2000),
            false => profile.plan(&self.spans, limit),
        }
    }

    /// Its registers as one layout for each table that it uses.
    pub(crate) fn by_table(&self) -> Vec<Self> {
        let of = |table| self.registers.iter().filter(|of| of.table() == table).cloned().collect();
        let tables = [Table::Holding, Table::Input, Table::Coil, Table::DiscreteInput];
        tables.into_iter().map(of).filter(|part: &Self| !part.registers.is_empty()).collect()
    }

    /// Checks that every modifier applies, that no registers overlap or share a name, and that
    /// `profile` can read them all.
    pub fn check(&self, profile: &Profile) -> Result<()> {
        let fault = |register: &Register, fault: &str| Err(register.flawed(fault));
        self.registers.iter().try_for_each(Register::check_declaration)?;
        let mut sorted: Vec<&Register> = self.registers.iter().collect();
        sort(&mut sorted, |one, other| one.name.cmp(&other.name));
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].name == pair[1].name) {
            return fault(pair[0], "is declared twice");
        }
        sort(&mut sorted, |one, other| one.span.cmp(&other.span));
        for (index, register) in sorted.iter().enumerate() {
            let mut neighbours =
                sorted[index + 1..].iter().take_while(|next| next.span.overlaps(register.span));
            let is_read = !register.table().holds_bits() && register.access != Access::Write;
            if let Some(other) = neighbours.find(|other| other.overlaps(register)) {
                return fault(register, &format!("overlaps `{}`", other.name));
            } else if is_read && !profile.can_read(register.unbroken) {
                return fault(register, "is outside the readable ranges");
            } else if is_read && register.unbroken.count > profile.max_read {
                return fault(register, "does not fit one request");
            }
        }
        Ok(())
    }

    /// The ranges that must each be read in one request. They are sorted and do not overlap.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The Modbus table that its registers are in.
    pub fn table(&self) -> Table {
        self.registers.first().map_or(Table::Holding, Register::table)
    }

    /// The same registers, named `prefix.name` and with `base` added to their addresses.
    #[inline(never)]
    #[must_use]
    pub fn placed(&self, prefix: &str, base: u16) -> Self {
        self.registers.iter().map(|register| register.placed(prefix, base)).collect()
    }

    /// The same registers, none of which may be written.
    #[must_use]
    pub fn read_only(&self) -> Self {
        let read_only = |register: &Register| Register {
            access: Access::Read,
            spec: register.spec.read_only(),
            ..register.clone()
        };
        self.registers.iter().map(read_only).collect()
    }

    /// Builds the block `T`, whose layout this is, with `base` added to each declared address.
    pub fn decode<T: Shape>(&self, words: &Words, base: u16, scales: &Scales) -> Result<T> {
        let mut taken = 0;
        let block = T::take(&mut self.source(words, base, scales, &mut taken));
        block.map_err(|error| self.blame(error, taken))
    }

    /// Names the last register that was taken, if the error does not.
    #[cold]
    fn blame(&self, error: Error, taken: usize) -> Error {
        match self.registers.get(taken.wrapping_sub(1)).map(|last| format!("`{}`", last.name)) {
            Some(name) if !error.to_string().contains(&name) => error.with_context(name),
            _ => error,
        }
    }

    fn source(
        &self,
        words: &Words,
        base: u16,
        scales: &Scales,
        taken: &mut usize,
    ) -> impl FnMut() -> Result<Value> {
        move || {
            *taken += 1;
            let next = self.registers.get(*taken - 1);
            next.map_or(Ok(Value::None), |next| next.decode(words, base, scales))
        }
    }

    /// The value of each register, with `base` added to each declared address.
    pub fn decode_values(&self, words: &Words, base: u16, scales: &Scales) -> Result<Vec<Value>> {
        self.registers.iter().map(|register| register.decode(words, base, scales)).collect()
    }

    /// The values of `block`, whose layout this is, under these names and addresses.
    pub fn readings(&self, block: &impl Shape) -> Vec<Reading> {
        self.readings_of(Self::values(block))
    }

    /// Gives each value the name, unit and address of the register in its place.
    #[inline(never)]
    pub fn readings_of(&self, values: Vec<Value>) -> Vec<Reading> {
        self.registers.iter().zip(values).map(|(register, value)| register.reading(value)).collect()
    }

    /// The values of a block, in the order of its registers.
    #[inline(never)]
    pub fn values(block: &impl Shape) -> Vec<Value> {
        let mut values = Vec::new();
        block.give(&mut values);
        values
    }

    /// Builds a block from the values of its registers, in order.
    #[inline(never)]
    pub fn build<T: Shape>(values: Vec<Value>) -> Result<T> {
        fn source(values: Vec<Value>) -> impl FnMut() -> Result<Value> {
            let mut values = values.into_iter();
            move || Ok(values.next().unwrap_or_default())
        }
        T::take(&mut source(values))
    }
}

impl FromIterator<Layout> for Layout {
    fn from_iter<I: IntoIterator<Item = Self>>(layouts: I) -> Self {
        let mut registers = Vec::new();
        for mut layout in layouts {
            registers.append(&mut layout.registers);
        }
        Self::new(registers)
    }
}

impl FromIterator<Register> for Layout {
    fn from_iter<I: IntoIterator<Item = Register>>(registers: I) -> Self {
        Self::new(registers.into_iter().collect())
    }
}

/// Takes a function pointer, because each closure would compile its own copy of the sort.
fn sort(registers: &mut [&Register], order: fn(&Register, &Register) -> Ordering) {
    registers.sort_by(|one, other| order(one, other));
}
