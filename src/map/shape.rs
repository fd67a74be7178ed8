//! How a Rust type maps to registers.

use std::ops::Range;

use super::{
    Kind, Register, Spec, Value,
    kind::NO_ARRAY,
    spec::{Encoding, PAST_THE_END, Repeat},
    value::join,
};
use crate::error::{Error, Result};

/// A type that a field of a [`block!`](crate::block) can have.
///
/// These are the [unit types](crate::units), `f64`, integers, `bool`, `String`, `Duration`,
/// `Ipv4Addr`, jiff's times, [`codes!`](crate::codes) and [`flags!`](crate::flags) types, an
/// `Option` of any of those, other blocks, and arrays and groups such as [`Phases`](super::Phases).
/// For a type of your own that one register holds, implement [`Leaf`].
pub trait Shape: Sized {
    /// Appends its registers and returns its width, the default stride of an array.
    #[doc(hidden)]
    fn declare(site: Site, registers: &mut Vec<Register>) -> u16;

    /// Builds it from the values of its registers, in order.
    #[doc(hidden)]
    fn take(values: &mut Source<'_>) -> Result<Self>;

    /// The inverse of `take`.
    #[doc(hidden)]
    fn give(&self, values: &mut Vec<Value>);
}

/// The type of [`Shape::declare`].
pub type Declare = fn(Site, &mut Vec<Register>) -> u16;

/// Gives the next value each time it is called.
pub type Source<'a> = dyn FnMut() -> Result<Value> + 'a;

/// A type that one register holds. Implement it to give a field a type of your own.
pub trait Leaf: Sized {
    /// The kind of value that it is.
    const KIND: Kind;

    /// `None` if the value is of another kind, or does not fit.
    fn from_value(value: &Value) -> Option<Self>;

    /// The inverse of `from_value`.
    fn to_value(&self) -> Value;
}

// Thousands of fields call these, and inlining them all would only slow the build.
impl<T: Leaf> Shape for T {
    #[inline(never)]
    fn declare(site: Site, registers: &mut Vec<Register>) -> u16 {
        site.leaf(T::KIND, registers)
    }

    #[inline(never)]
    fn take(values: &mut Source<'_>) -> Result<Self> {
        let value = values()?;
        T::from_value(&value).ok_or_else(|| misfit(&value, std::any::type_name::<T>()))
    }

    #[inline(never)]
    fn give(&self, values: &mut Vec<Value>) {
        push(values, self.to_value());
    }
}

#[inline(never)]
fn push(values: &mut Vec<Value>, value: Value) {
    values.push(value);
}

#[cold]
fn misfit(value: &Value, type_name: &str) -> Error {
    Error::new(crate::ErrorKind::InvalidData, format!("`{value}` is no value of {type_name}"))
}

/// One line of a [`block!`](crate::block), except its [`Spec`], which cannot be a constant.
#[derive(Debug)]
pub struct Field {
    /// Its name.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    /// Its address within the block.
    pub offset: u16,
    /// Its type's [`Shape::declare`].
    pub declare: Declare,
}

/// Where a field is being declared.
#[derive(Debug, Clone)]
pub struct Site {
    pub(super) name: String,
    pub(super) doc: &'static str,
    pub(super) address: u16,
    pub(super) spec: Spec,
}

impl Site {
    pub(crate) fn root() -> Self {
        Self { name: String::new(), doc: "", address: 0, spec: Spec::block() }
    }

    /// The site of a field of the block that is declared here.
    #[inline(never)]
    pub(crate) fn field(&self, name: &str, doc: &'static str, offset: u16, spec: Spec) -> Self {
        let spec = if self.spec.read_only { spec.read_only() } else { spec };
        let (address, wraps) = self.address.overflowing_add(offset);
        let spec = Spec { flaw: self.spec.flaw.or(spec.flaw), ..spec.moved(self.address) };
        Self {
            name: join(&self.name, name),
            doc,
            address,
            spec: spec.flawed_if(wraps, PAST_THE_END),
        }
    }

    /// Declares the fields of a block, and returns how far their registers reach.
    #[inline(never)]
    pub fn declare_fields(
        mut self,
        fields: &[Field],
        specs: &[Spec],
        registers: &mut Vec<Register>,
    ) -> u16 {
        let Spec { encoding, repeat, .. } = self.spec;
        self.spec = self
            .spec
            .flawed_if(
                !matches!(encoding, Encoding::Block),
                "is in a block that is not declared as `block`",
            )
            .flawed_if(
                self.spec.has_value_modifiers(),
                "is in a block with a modifier that belongs on its fields",
            )
            .flawed_if(Repeat { whole: false, ..repeat } != Repeat::default(), NO_ARRAY);
        let start = registers.len();
        for (Field { name, doc, offset, declare }, spec) in fields.iter().zip(specs) {
            declare(self.field(name, doc, *offset, *spec), registers);
        }
        if repeat.whole {
            keep_together(&mut registers[start..]);
        }
        let end = registers[start..].iter().map(|register| register.span.end()).max().unwrap_or(0);
        end.saturating_sub(self.address.into()) as u16
    }

    /// Like [`repeat`](Self::repeat), for elements that go by name.
    #[inline(never)]
    pub fn repeat_named(
        self,
        names: &[&str],
        declare: Declare,
        registers: &mut Vec<Register>,
    ) -> u16 {
        self.repeat(&mut names.iter().map(|name| name.to_string()), declare, registers)
    }

    /// Like [`repeat`](Self::repeat), for elements that go by number.
    #[inline(never)]
    pub(super) fn repeat_numbered(
        self,
        numbers: Range<usize>,
        declare: Declare,
        registers: &mut Vec<Register>,
    ) -> u16 {
        self.repeat(&mut numbers.map(|number| number.to_string()), declare, registers)
    }

    #[inline(never)]
    fn leaf(self, kind: Kind, registers: &mut Vec<Register>) -> u16 {
        registers.push(Register::new(self.name, self.doc, self.address, kind, self.spec));
        self.spec.encoding.width()
    }

    /// Declares one element after another, and returns the distance that they cover.
    fn repeat(
        self,
        labels: &mut dyn Iterator<Item = String>,
        declare: Declare,
        registers: &mut Vec<Register>,
    ) -> u16 {
        let Repeat { stride, whole, resume, first } = self.spec.repeat;
        let spec = Spec { repeat: Repeat::default(), ..self.spec }.flawed_if(
            first.is_some(),
            "has `first`, but its elements have names or numbers of their own",
        );
        // Where the next element lies: its address, and how many bits up if it is part of a word.
        let (mut address, mut bits_up) = (u32::from(self.address), 0);
        for (done, label) in labels.enumerate() {
            if let Some((_, resumed)) = resume.filter(|(count, _)| *count == done) {
                (address, bits_up) = (resumed.into(), 0);
            }
            let mut spec = spec.with_later_sign(done).flawed_if(address > 0xFFFF, PAST_THE_END);
            if let Encoding::Bits { shift, count } = spec.encoding {
                let lowest = (usize::from(shift) + bits_up).try_into().unwrap_or(u8::MAX);
                let Spec { encoding, flaw, .. } = Spec::bits(lowest, count);
                spec = Spec { encoding, flaw: spec.flaw.or(flaw), ..spec };
            }
            let start = registers.len();
            let name = join(&self.name, &label);
            let width =
                declare(Site { name, doc: self.doc, address: address as u16, spec }, registers);
            if whole {
                keep_together(&mut registers[start..]);
            }
            if registers.len() - start > 1 {
                let is_ambiguous = spec.sign.is_some();
                let first = &mut registers[start];
                first.spec = first.spec.flawed_if(is_ambiguous, "has one sign for nested arrays");
            }
            match (spec.encoding, stride) {
                (Encoding::Bits { count, .. }, None) => {
                    bits_up += usize::from(count) * (registers.len() - start);
                }
                _ => address = address.saturating_add(stride.unwrap_or(width).into()),
            }
        }
        (address as u16).wrapping_sub(self.address).max(1)
    }
}

pub(super) fn keep_together(registers: &mut [Register]) {
    if let Some(all) = registers.iter().map(|register| register.unbroken).reduce(|a, b| a.union(b))
    {
        registers.iter_mut().for_each(|register| register.unbroken = all);
    }
}
