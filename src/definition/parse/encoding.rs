//! A field's type, byte order and sentinel, and the file's defaults for them.

use super::{
    address::TABLES,
    node::{Keys, Mistake, Node, Parsed, plain},
    sentinel,
};
use crate::{
    codec::ByteOrder,
    definition::declared::{Meaning, Row},
    map::{Spec, Table},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Type {
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
    DecadeU24,
    DecadeI24,
    SignMagnitude16,
    SignMagnitude32,
    PowerFactor32,
    Bool,
    Text,
}

const TYPES: [(&str, Type); 36] = [
    ("u16", Type::U16),
    ("i16", Type::I16),
    ("u32", Type::U32),
    ("i32", Type::I32),
    ("u64", Type::U64),
    ("i64", Type::I64),
    ("f32", Type::F32),
    ("f64", Type::F64),
    ("bool", Type::Bool),
    ("text", Type::Text),
    ("uint16", Type::U16),
    ("int16", Type::I16),
    ("uint32", Type::U32),
    ("int32", Type::I32),
    ("uint64", Type::U64),
    ("int64", Type::I64),
    ("float32", Type::F32),
    ("float64", Type::F64),
    ("float", Type::F32),
    ("double", Type::F64),
    ("string", Type::Text),
    ("ascii", Type::Text),
    ("s16", Type::I16),
    ("s32", Type::I32),
    ("s64", Type::I64),
    ("sint16", Type::I16),
    ("sint32", Type::I32),
    ("sint64", Type::I64),
    ("decade_u24", Type::DecadeU24),
    ("decade_i24", Type::DecadeI24),
    ("sign_magnitude16", Type::SignMagnitude16),
    ("sign_magnitude32", Type::SignMagnitude32),
    ("power_factor32", Type::PowerFactor32),
    // As the manuals of Iskra and Finder call them.
    ("t5", Type::DecadeU24),
    ("t6", Type::DecadeI24),
    ("t7", Type::PowerFactor32),
];

const ORDERS: [(&str, ByteOrder); 6] = [
    ("abcd", ByteOrder::Abcd),
    ("cdab", ByteOrder::Cdab),
    ("badc", ByteOrder::Badc),
    ("dcba", ByteOrder::Dcba),
    ("high word first", ByteOrder::Abcd),
    ("low word first", ByteOrder::Cdab),
];

/// The table, type, order and sentinels of every field that does not give its own.
#[derive(Default)]
pub(super) struct Defaults<'a> {
    pub table: Option<Table>,
    /// Where the file gives `table`, in bytes.
    pub table_position: usize,
    of_type: Option<Type>,
    order: ByteOrder,
    sentinels: Vec<(Type, Node<'a>)>,
}

impl<'a> Defaults<'a> {
    /// From the file's `defaults` and `absent`.
    pub fn parse(file: &Keys<'a>) -> Parsed<Self> {
        let keys =
            file.read("defaults", |it| it.keys(&["table", "type", "order"]))?.unwrap_or_default();
        let mut sentinels = Vec::new();
        for entry in file.read("absent", Node::entries)?.unwrap_or_default() {
            let of_type = Type::named(entry.key, entry.key_position)?;
            if sentinels.iter().any(|(earlier, _)| *earlier == of_type) {
                return Err(Mistake::new(entry.key_position, format!("{entry} is given twice")));
            }
            sentinels.push((of_type, entry));
        }
        Ok(Self {
            table: keys.read("table", |it| it.choice("table", &TABLES))?,
            table_position: keys.get("table").map_or(0, |table| table.key_position),
            of_type: keys.read("type", Type::parse)?,
            order: keys.read("order", |it| it.choice("order", &ORDERS))?.unwrap_or_default(),
            sentinels,
        })
    }

    /// A row with the encoding that these keys give, and its type unless it is made of bits.
    pub fn row(
        &self,
        field: Node<'_>,
        keys: &Keys<'_>,
        table: Table,
    ) -> Parsed<(Row, Option<Type>)> {
        let stated = keys.read("type", Type::parse)?;
        if table.holds_bits() {
            keys.refuse(
                &["order", "bit", "bits", "registers", "absent", "valid"],
                "a coil or a discrete input",
            )?;
            if stated.is_some_and(|stated| stated != Type::Bool) {
                keys.refuse(&["type"], "a coil or a discrete input")?;
            }
            let spec = if table == Table::Coil { Spec::coil() } else { Spec::discrete_input() };
            return Ok((Row::new(spec, Meaning::Bool, keys)?, None));
        }
        let (spec, meaning, of_type) = match (bits(keys)?, stated, self.of_type) {
            (Some((lowest, 1)), None | Some(Type::U16 | Type::Bool), _) => {
                (Spec::bit(lowest), Meaning::Bool, None)
            }
            (Some((lowest, count)), None | Some(Type::U16), _) => {
                (Spec::bits(lowest, count), Meaning::Integer, None)
            }
            (Some(_), ..) => {
                return Err(field
                    .mistake("bits are taken from one register")
                    .hint("leave `type` out"));
            }
            (None, stated, default) => {
                let of_type = stated.or(default).ok_or_else(|| {
                    field.mistake(format!("{field} has no `type`")).hint(
                        "give it one, or give all a default, as in defaults = { type = \"u16\" }",
                    )
                })?;
                let (spec, meaning) = of_type.spec(field, keys)?;
                (spec, meaning, Some(of_type))
            }
        };
        if meaning != Meaning::Text {
            keys.refuse(&["registers"], "what is no text")?;
        }
        let is_number = !matches!(of_type, None | Some(Type::Text));
        let mut spec = match keys.read("order", |it| it.choice("order", &ORDERS))? {
            // Text always begins in its first register, whatever the word order of numbers.
            Some(ByteOrder::Cdab) if meaning == Meaning::Text => spec,
            Some(order) => spec.order(order),
            None if is_number || self.order == ByteOrder::Cdab && of_type.is_none() => {
                spec.order(self.order)
            }
            None => spec,
        };
        let shared = self.sentinels.iter().find(|(of, _)| Some(*of) == of_type).map(|it| it.1);
        let mut also_absent = Vec::new();
        if let Some(absent) = keys.get("absent").or(shared) {
            let is_float = matches!(of_type, Some(Type::F32 | Type::F64));
            (spec, also_absent) = sentinel::parse(spec, absent, is_float)?;
        }
        if let Some((least, most)) = keys.read("valid", Node::bounds)? {
            spec = spec.valid(least, most);
        }
        let spec = if table == Table::Input { spec.input() } else { spec };
        Ok((Row { also_absent, ..Row::new(spec, meaning, keys)? }, of_type))
    }
}

impl Type {
    fn parse(node: Node<'_>) -> Parsed<Self> {
        Self::named(node.text()?, node.position)
    }

    fn named(word: &str, position: usize) -> Parsed<Self> {
        let wanted = plain(word);
        if let Some((_, found)) = TYPES.iter().find(|(name, _)| *name == wanted) {
            return Ok(*found);
        }
        // Suggesting an unsigned type for a signed one would lose the sign, and the reverse is as bad.
        let is_unsigned = |name: &str| name.starts_with('u');
        let alike =
            TYPES.iter().map(|it| it.0).filter(|it| is_unsigned(it) == is_unsigned(&wanted));
        let mistake = Mistake::unknown(position, "type", word, alike);
        Err(match mistake.error.hint() {
            Some(hint) if hint.starts_with("did you mean") => mistake,
            _ => mistake.hint(
                "choose from u16, u32, u64 (unsigned), i16, i32, i64 (signed), f32, f64, bool, text",
            ),
        })
    }

    fn spec(self, field: Node<'_>, keys: &Keys<'_>) -> Parsed<(Spec, Meaning)> {
        Ok(match self {
            Self::U16 => (Spec::u16(), Meaning::Integer),
            Self::I16 => (Spec::i16(), Meaning::Integer),
            Self::U32 => (Spec::u32(), Meaning::Integer),
            Self::I32 => (Spec::i32(), Meaning::Integer),
            Self::U64 => (Spec::u64(), Meaning::Integer),
            Self::I64 => (Spec::i64(), Meaning::Integer),
            Self::F32 => (Spec::f32(), Meaning::Quantity(None)),
            Self::F64 => (Spec::f64(), Meaning::Quantity(None)),
            Self::DecadeU24 => (Spec::decade_u24(), Meaning::Quantity(None)),
            Self::DecadeI24 => (Spec::decade_i24(), Meaning::Quantity(None)),
            Self::SignMagnitude16 => (Spec::sign_magnitude16(), Meaning::Integer),
            Self::SignMagnitude32 => (Spec::sign_magnitude32(), Meaning::Integer),
            Self::PowerFactor32 => (Spec::power_factor32(), Meaning::Quantity(None)),
            Self::Bool => (Spec::u16(), Meaning::Bool),
            Self::Text => {
                let registers = keys.read("registers", |it| it.integer_in(1, 125))?;
                let lacking = || field.mistake("text needs its length, as in registers = 8");
                (Spec::text(registers.ok_or_else(lacking)?), Meaning::Text)
            }
        })
    }
}

/// The lowest bit, and how many.
fn bits(keys: &Keys<'_>) -> Parsed<Option<(u8, u8)>> {
    if let Some(bit) = keys.read("bit", |it| it.integer_in(0, 15))? {
        keys.refuse(&["bits"], "a field that has `bit`")?;
        return Ok(Some((bit, 1)));
    }
    keys.read("bits", |node| match node.run() {
        Ok((first @ 0.., last @ ..=15)) if node.value.is_str() => {
            Ok((first as u8, (last - first) as u8 + 1))
        }
        _ => Err(node.must_be("the lowest and the highest bit, from 0 to 15, as in \"4-7\"")),
    })
}
