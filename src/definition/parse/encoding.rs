//! A field's type, byte order and sentinel, and the file's defaults for them.

use super::{
    address::TABLES,
    node::{Keys, Mistake, Node, Parsed},
};
use crate::{
    codec::ByteOrder,
    definition::declared::Meaning,
    map::{Spec, Table},
};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Type {
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
    Bool,
    Text,
}

const TYPES: [(&str, Type); 22] = [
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
];

const ORDERS: [(&str, ByteOrder); 6] = [
    ("abcd", ByteOrder::Abcd),
    ("cdab", ByteOrder::Cdab),
    ("badc", ByteOrder::Badc),
    ("dcba", ByteOrder::Dcba),
    ("high word first", ByteOrder::Abcd),
    ("low word first", ByteOrder::Cdab),
];

/// What holds for every field that does not say otherwise.
#[derive(Default)]
pub(super) struct Defaults<'a> {
    pub table: Option<Table>,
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
            let found = TYPES.iter().find(|(name, _)| name.eq_ignore_ascii_case(entry.key));
            let &(_, of_type) = found.ok_or_else(|| {
                Mistake::unknown(entry.key_position, "type", entry.key, TYPES.map(|it| it.0))
            })?;
            if sentinels.iter().any(|(earlier, _)| *earlier == of_type) {
                return Err(Mistake::new(entry.key_position, format!("{entry} is given twice")));
            }
            sentinels.push((of_type, entry));
        }
        Ok(Self {
            table: keys.read("table", |it| it.choice("table", &TABLES))?,
            of_type: keys.read("type", |it| it.choice("type", &TYPES))?,
            order: keys.read("order", |it| it.choice("order", &ORDERS))?.unwrap_or_default(),
            sentinels,
        })
    }

    /// How the field with these keys lies in `table`, and what it is unless other keys say more.
    pub fn encoding(
        &self,
        field: Node<'_>,
        keys: &Keys<'_>,
        table: Table,
    ) -> Parsed<(Spec, Meaning)> {
        let stated = keys.read("type", |it| it.choice("type", &TYPES))?;
        if table.holds_bits() {
            keys.refuse(
                &["order", "bit", "bits", "registers", "absent", "valid"],
                "a coil or a discrete input",
            )?;
            if stated.is_some_and(|stated| stated != Type::Bool) {
                keys.refuse(&["type"], "a coil or a discrete input")?;
            }
            let spec = if table == Table::Coil { Spec::coil() } else { Spec::discrete_input() };
            return Ok((spec, Meaning::Bool));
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
        let mut spec =
            match keys.read("order", |it| it.choice("order", &ORDERS))?.unwrap_or(self.order) {
                // The order of words is that of a number's. Text still runs from its first register.
                ByteOrder::Cdab if meaning == Meaning::Text => spec,
                order => spec.order(order),
            };
        let shared = self.sentinels.iter().find(|(of, _)| Some(*of) == of_type).map(|it| it.1);
        if let Some(sentinel) = keys.get("absent").or(shared) {
            spec = with_sentinel(spec, sentinel, matches!(of_type, Some(Type::F32 | Type::F64)))?;
        }
        if let Some((least, most)) = keys.read("valid", Node::bounds)? {
            spec = spec.valid(least, most);
        }
        Ok((if table == Table::Input { spec.input() } else { spec }, meaning))
    }
}

impl Type {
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

/// A hexadecimal sentinel is the number's bits, and so can be given for a float.
fn with_sentinel(spec: Spec, node: Node<'_>, is_float: bool) -> Parsed<Spec> {
    const EXACT: i128 = 1 << 53;
    Ok(match node.integer() {
        _ if node.value.as_bool() == Some(false) => spec,
        _ if node.is_hex() => spec.absent_bits(node.integer_in(0, u64::MAX.into())?),
        Some(large) if !is_float && !(1 - EXACT..EXACT).contains(&large) => {
            spec.absent_bits(node.integer_in::<i128>(i64::MIN.into(), u64::MAX.into())? as u64)
        }
        _ => spec.absent(node.number()?),
    })
}
