//! One line of a block: what its registers hold, and how they may be written.

use std::collections::HashSet;

use super::{
    address::{Notation, TABLES},
    encoding::{Defaults, Type},
    node::{Keys, Mistake, Node, Parsed, plain, whole_number},
    sign,
    unit::{self, Scale},
};
use crate::{
    definition::declared::{Meaning, Row, Sign},
    map::{Spec, Table},
    units::Unit,
};

/// The most values that a file may declare.
pub const MAX_VALUES: usize = 20_000;

pub(super) const KEYS: [&str; 30] = [
    "at",
    "names",
    "sum",
    "only",
    "total_of",
    "description",
    "table",
    "type",
    "order",
    "bit",
    "bits",
    "registers",
    "codes",
    "unit",
    "scale",
    "offset",
    "ratio",
    "exponent",
    "sign",
    "reversed",
    "folded",
    "absent",
    "valid",
    "alone",
    "optional",
    "writable",
    "range",
    "one_of",
    "secret",
    "simulated",
];

const SCALING: [&str; 8] =
    ["unit", "scale", "offset", "ratio", "exponent", "sign", "reversed", "folded"];

/// What the head of the file says about every line.
pub(super) struct Context<'a> {
    pub notation: Notation,
    pub defaults: Defaults<'a>,
    pub ratios: Vec<String>,
}

/// A line, with the address of each of its registers and where the file gives that.
pub(super) struct Line {
    pub row: Row,
    pub table: Table,
    pub addresses: Vec<(u16, usize)>,
    /// One for each address, or none.
    pub signs: Vec<Sign>,
}

impl Context<'_> {
    /// `name` is the line's within its block.
    pub fn line(&self, name: &str, field: Node<'_>, keys: &Keys<'_>) -> Parsed<Line> {
        let at = keys.get("at").ok_or_else(|| {
            field.mistake(format!("{field} has no address")).hint("give it one, as in at = 0x4000")
        })?;
        let mut told = keys.read("table", |it| it.choice("table", &TABLES))?;
        if self.notation != Notation::Modicon {
            told = told.or(self.defaults.table);
        }
        let addresses = at.list(MAX_VALUES, |item| {
            let (table, address) = self.notation.address(item, told)?;
            told = table;
            Ok((address, item.position))
        })?;
        let table = told.ok_or_else(|| {
            field.mistake(format!("{field} has no `table`")).hint(
                "say \"holding\" for function 03 or \"input\" for 04, here or as in defaults = { table = \"holding\" }",
            )
        })?;
        let (mut row, of_type) = self.defaults.row(field, keys, table)?;
        let to_base = match (keys.get("codes"), &row.meaning) {
            (Some(codes), Meaning::Integer | Meaning::Bool | Meaning::Quantity(_)) => {
                keys.refuse(&SCALING, "a code")?;
                row.set_codes(codes, of_type)?;
                Scale::ONE
            }
            (_, Meaning::Integer | Meaning::Quantity(_)) => {
                self.scale(&mut row, name, keys, table)?
            }
            _ => {
                keys.refuse(
                    &[&SCALING[..], &["codes", "simulated"]].concat(),
                    "text or a single bit",
                )?;
                Scale::ONE
            }
        };
        row.limit(keys, to_base)?;
        let signs = keys.read("sign", |node| {
            keys.refuse(&["alone"], "a value that is read with its sign")?;
            sign::parse(node, self.notation, table, addresses.len())
        })?;
        Ok(Line { row, table, addresses, signs: signs.unwrap_or_default() })
    }

    /// Applies the keys about scale. Returns the factor from the file's unit to the base unit.
    fn scale(&self, row: &mut Row, name: &str, keys: &Keys<'_>, table: Table) -> Parsed<Scale> {
        let (unit, to_base) = match keys.read("unit", unit::parse)? {
            Some((Unit::Percent, _)) if name.starts_with("power_factor") => (None, Scale::PERCENT),
            Some((unit, to_base)) => (Some(unit), to_base),
            None => (None, Scale::ONE),
        };
        if SCALING.iter().any(|key| keys.get(key).is_some()) {
            row.meaning = Meaning::Quantity(unit);
        }
        let scale = keys.read("scale", Scale::parse)?.unwrap_or(Scale::ONE).and(to_base);
        let (times, per) = if keys.flag("reversed")? { scale.reversed() } else { scale }.fraction();
        row.resolution = (times / per).abs();
        row.spec =
            row.spec.times(times).per(per).plus(keys.read("offset", Node::number)?.unwrap_or(0.0));
        if let Some(exponent) = keys.get("exponent") {
            keys.refuse(&["alone"], "a value that is read with its exponent")?;
            row.spec = row.spec.by_power_of_ten(self.notation.address(exponent, Some(table))?.1);
        }
        if keys.flag("folded")? {
            row.spec = row.spec.folded();
        }
        row.ratios =
            keys.read("ratio", |it| it.list(2, |name| self.ratio(name)))?.unwrap_or_default();
        Ok(to_base)
    }

    fn ratio(&self, node: Node<'_>) -> Parsed<usize> {
        let name = plain(node.text()?);
        self.ratios.iter().position(|known| *known == name).ok_or_else(|| {
            let unknown = Mistake::unknown(
                node.position,
                "ratio",
                &name,
                self.ratios.iter().map(String::as_str),
            );
            if self.ratios.is_empty() { unknown.hint("declare it under [ratios]") } else { unknown }
        })
    }
}

impl Row {
    pub(super) fn new(spec: Spec, meaning: Meaning, keys: &Keys<'_>) -> Parsed<Self> {
        Ok(Self {
            spec,
            meaning,
            description: keys.read("description", Node::string)?.unwrap_or_default(),
            resolution: 1.0,
            ratios: Vec::new(),
            one_of: Vec::new(),
            also_absent: Vec::new(),
            only: None,
            range: None,
            simulated: None,
            is_writable: false,
            is_alone: keys.flag("alone")?,
            is_optional: keys.flag("optional")?,
        })
    }

    /// Reads the keys that are about writing. Their numbers are in the written unit.
    fn limit(&mut self, keys: &Keys<'_>, to_base: Scale) -> Parsed<()> {
        type Access = fn(Spec) -> Spec;
        let access = keys.read("writable", |node| match node.value.as_bool() {
            Some(is_writable) => Ok(is_writable.then_some(Spec::rw as Access)),
            None => node
                .choice(
                    "kind of write",
                    &[("link", Spec::link as Access), ("erases", Spec::erases)],
                )
                .map(Some),
        })?;
        if let Some(access) = access.flatten() {
            (self.spec, self.is_writable) = (access(self.spec), true);
        }
        if let Some((least, most)) = keys.read("range", Node::bounds)? {
            let (least, most) = (to_base.apply(least), to_base.apply(most));
            (self.spec, self.range) = (self.spec.range(least, most), Some((least, most)));
        }
        let allowed = |node: Node<'_>| match to_base.apply(node.number()?) {
            number if f64::from(number as u32) == number => Ok(number as u32),
            _ => Err(node.must_be("whole numbers of the base unit, from 0")),
        };
        self.one_of = keys.read("one_of", |it| it.list(256, allowed))?.unwrap_or_default();
        self.simulated = keys.read("simulated", Node::number)?.map(|it| to_base.apply(it));
        match self.meaning {
            _ if !keys.flag("secret")? => {}
            Meaning::Integer => self.meaning = Meaning::Secret,
            _ => keys.refuse(&["secret"], "what is no plain integer")?,
        }
        Ok(())
    }

    /// From `{ 0 = "none", 1 = "even", -1 = "fault" }`.
    fn set_codes(&mut self, node: Node<'_>, of_type: Option<Type>) -> Parsed<()> {
        let entries = node.entries()?;
        let has_negative = entries.iter().any(|entry| entry.key.starts_with('-'));
        let range = match of_type {
            _ if !has_negative => 0..=0xFFFF,
            // In one register, -1 and 0xFFFF are the same word.
            Some(Type::U16 | Type::I16) => -0x8000..=0xFFFF,
            None | Some(Type::U32 | Type::U64) => {
                return Err(node.mistake("a negative code needs a signed `type`, such as \"i16\""));
            }
            Some(_) => {
                self.spec = self.spec.with_signed_codes();
                -0x8000..=0x7FFF
            }
        };
        let (mut numbers, mut names) = (HashSet::new(), HashSet::new());
        let code = |entry: Node<'_>| {
            let number = match entry.key.strip_prefix('-') {
                Some(digits) => whole_number(digits).map(|number| -number),
                None => whole_number(entry.key),
            };
            let number = number.filter(|number| range.contains(number)).ok_or_else(|| {
                let (least, most) = (range.start(), range.end());
                Mistake::new(
                    entry.key_position,
                    format!("{entry} is no code from {least} to {most}"),
                )
                .hint("put the number first, as in codes = { 0 = \"none\" }")
            })? as u16;
            let name = entry.text()?;
            if name.is_empty() || name.contains(char::is_control) {
                return Err(entry.must_be("a printable name"));
            } else if !numbers.insert(number) || !names.insert(plain(name)) {
                return Err(entry.mistake("another code has this number or this name"));
            }
            Ok((number, name.to_owned()))
        };
        self.meaning = Meaning::Codes(entries.into_iter().map(code).collect::<Parsed<_>>()?);
        Ok(())
    }
}
