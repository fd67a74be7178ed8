//! Addresses, as manuals print them.

use super::node::{Mistake, Node, Parsed};
use crate::{map::Table, protocol::Span};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Notation {
    /// As on the wire, from 0.
    Protocol,
    /// One more than on the wire.
    OneBased,
    /// From 1, behind a digit for the table: 30001 is input register 0.
    Modicon,
}

pub(super) const NOTATIONS: [(&str, Notation); 6] = [
    ("protocol", Notation::Protocol),
    ("zero-based", Notation::Protocol),
    ("one-based", Notation::OneBased),
    ("modicon", Notation::Modicon),
    ("3xxxx", Notation::Modicon),
    ("4xxxx", Notation::Modicon),
];

pub(super) const TABLES: [(&str, Table); 4] = [
    ("holding", Table::Holding),
    ("input", Table::Input),
    ("coil", Table::Coil),
    ("discrete-input", Table::DiscreteInput),
];

pub(super) fn table_name(table: Table) -> &'static str {
    TABLES.iter().find(|(_, of)| *of == table).map_or("", |(name, _)| name)
}

impl Notation {
    /// The address on the wire, and the table if the address or `stated` tells it.
    pub fn address(self, node: Node<'_>, stated: Option<Table>) -> Parsed<(Option<Table>, u16)> {
        let number = node.integer().ok_or_else(|| {
            node.must_be("an address, such as 16384, 0x4000 or \"4000H\"").hint(
                match node.value.as_str() {
                    Some(text) if text.trim().starts_with('0') => {
                        "end a hexadecimal one with H, and leave the zeros off a decimal one"
                    }
                    _ => "a hexadecimal one needs its 0x or its H",
                },
            )
        })?;
        self.locate(node, number, stated)
    }

    /// A range of addresses, such as `"0x00-0x51"`.
    pub fn range(self, node: Node<'_>, stated: Option<Table>) -> Parsed<(Option<Table>, Span)> {
        let (first, last) = node.run()?;
        let (table, first) = self.locate(node, first, stated)?;
        match self.locate(node, last, table)? {
            (_, last) if last < first => Err(node.mistake("the range ends before it begins")),
            (_, last) => Ok((table, Span::inclusive(first, last))),
        }
    }

    fn locate(
        self,
        node: Node<'_>,
        number: i128,
        stated: Option<Table>,
    ) -> Parsed<(Option<Table>, u16)> {
        let (table, first) = match (self, number) {
            (Self::Protocol, _) => (stated, 0),
            (Self::OneBased, _) => (stated, 1),
            _ if node.is_hex() => return Err(self.outside(node, number)),
            (_, 1..=9_999) if stated == Some(Table::Coil) => (stated, 1),
            (_, 10_001..=19_999) => (Some(Table::DiscreteInput), 10_001),
            (_, 30_001..=39_999) => (Some(Table::Input), 30_001),
            (_, 40_001..=49_999) => (Some(Table::Holding), 40_001),
            (_, 100_001..=165_536) => (Some(Table::DiscreteInput), 100_001),
            (_, 300_001..=365_536) => (Some(Table::Input), 300_001),
            (_, 400_001..=465_536) => (Some(Table::Holding), 400_001),
            _ => return Err(self.outside(node, number)),
        };
        if let Some((told, stated)) = table.zip(stated).filter(|(told, stated)| told != stated) {
            let (told, stated) = (table_name(told), table_name(stated));
            return Err(
                node.mistake(format!("{number} is in the {told} table, not the {stated} table"))
            );
        }
        let address =
            number.saturating_sub(first).try_into().map_err(|_| self.outside(node, number))?;
        Ok((table, address))
    }

    fn outside(self, node: Node<'_>, number: i128) -> Mistake {
        let (name, addresses) = match self {
            Self::Protocol => ("protocol", "0 to 65535"),
            Self::OneBased => ("one-based", "1 to 65536"),
            Self::Modicon => (
                "modicon",
                "decimal: 30001 to 39999 and 40001 to 49999, or with six digits from 300001 and 400001",
            ),
        };
        node.mistake(format!("address {number} is outside the {name} notation"))
            .hint(format!("its addresses are {addresses}"))
    }
}
