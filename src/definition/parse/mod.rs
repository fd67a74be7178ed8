//! Parses the text of a meter file. The result is what it declares, or its first mistake.

mod address;
mod blocks;
mod check;
mod encoding;
mod head;
mod misnamed;
mod node;
mod ratio;
mod row;
mod sentinel;
mod sign;
mod snapshot;
mod sum;
mod unit;
mod warnings;

use address::NOTATIONS;
use blocks::{Blocks, name_from};
use encoding::Defaults;
pub(super) use node::Mistake;
use node::{Node, Parsed, plain};
use row::Context;
pub use row::MAX_VALUES;
use toml::de::{DeTable, DeValue};

use super::declared::Declared;

const VERSION: i128 = 1;
const MAX_RATIOS: usize = 16;

/// Any other table is a block.
const KEYS: [&str; 15] = [
    "version",
    "name",
    "maker",
    "description",
    "evidence",
    "sources",
    "unconfirmed",
    "line",
    "addresses",
    "phases",
    "defaults",
    "absent",
    "requests",
    "ratios",
    "identity",
];

/// Also returns the warnings, in the order of the file.
pub(super) fn parse(text: &str) -> Parsed<(Declared, Vec<Mistake>)> {
    let table = DeTable::parse(text).map_err(|error| syntax(text, &error))?;
    let value = DeValue::Table(table.into_inner());
    let entries = Node { key: "", key_position: 0, position: 0, value: &value }.entries()?;
    // First of all, since a later version may have keys that this one does not know.
    let version = entries.iter().find(|entry| plain(entry.key) == "version");
    if let Some(version) = version.filter(|version| version.integer() != Some(VERSION)) {
        return Err(version
            .must_be(&VERSION.to_string())
            .hint("a later format needs a later wattbus"));
    }
    let (tables, head): (Vec<_>, Vec<_>) = entries.into_iter().partition(is_block);
    let keys = Node::among(head, &KEYS)?;
    tables.iter().try_for_each(check_block)?;

    let notation = keys.read("addresses", |it| it.choice("notation", &NOTATIONS))?.ok_or_else(|| {
        Mistake::new(0, "the file does not say how its `addresses` count").hint(
            "add addresses = \"protocol\" (from 0, as on the wire), \"one-based\" or \"modicon\" (30001, 40001)",
        )
    })?;
    let ratios = keys.read("ratios", Node::entries)?.unwrap_or_default();
    let context =
        Context { notation, defaults: Defaults::parse(&keys)?, ratios: ratio_names(&ratios)? };
    let mut blocks = Blocks::new(head::parse(&keys, &context)?, context);
    if tables.is_empty() {
        return Err(Mistake::new(text.len(), "the file has no registers")
            .hint("list them under [measurements]"));
    }
    tables.into_iter().try_for_each(|block| blocks.add_block(block))?;
    keys.read("identity", |identity| head::add_identity(identity, &mut blocks))?;

    blocks.link(&ratios)?;
    let (mut declared, context) = (blocks.declared, blocks.context);
    declared.check()?;
    declared.find_snapshot()?;
    let mut warnings = declared.warnings();
    warnings.extend(warnings::ignored_default_table(&context, &declared));
    warnings.sort_by_key(|warning| warning.position);
    Ok((declared, warnings))
}

fn is_block(entry: &Node<'_>) -> bool {
    entry.value.is_table() && !KEYS.contains(&plain(entry.key).as_str())
}

/// Refuses a table that is a misspelt key, or a field that stands in no block.
fn check_block(table: &Node<'_>) -> Parsed<()> {
    let name = plain(node::shortened(table.key));
    let entries = table.entries()?;
    let has_fields = entries.iter().any(|entry| entry.value.is_table());
    let is_near = |known: &&str| strsim::osa_distance(known, &name) <= known.len() / 4;
    let mut known = snapshot::BLOCKS.into_iter().chain(KEYS.into_iter().filter(|_| !has_fields));
    let cause = |what| Mistake::new(table.key_position, format!("unknown {what} {table}"));
    match known.find(is_near) {
        // A second circuit's block, such as `energy2`, is not a typing mistake.
        Some(near) if near != name && !name.ends_with(|last: char| last.is_ascii_digit()) => {
            Err(cause(if has_fields { "block" } else { "key" })
                .hint(format!("did you mean `{near}`?")))
        }
        _ if entries.iter().any(|entry| entry.key == "at" && !entry.value.is_table()) => {
            Err(cause("key").hint("a field belongs in a block, such as [measurements]"))
        }
        _ => Ok(()),
    }
}

fn ratio_names(ratios: &[Node<'_>]) -> Parsed<Vec<String>> {
    let mut names = Vec::new();
    for ratio in ratios {
        let name = name_from(ratio.key, ratio.key_position)?;
        if names.contains(&name) {
            return Err(Mistake::new(ratio.key_position, format!("{ratio} is given twice")));
        } else if names.len() == MAX_RATIOS {
            return Err(Mistake::new(
                ratio.key_position,
                format!("the limit is {MAX_RATIOS} ratios"),
            ));
        }
        names.push(name);
    }
    Ok(names)
}

fn syntax(text: &str, error: &toml::de::Error) -> Mistake {
    let position = error.span().map_or(0, |span| span.start);
    let mistake = Mistake::new(position, error.message().replace(char::is_control, " "));
    let (line, _) = mistake.place(text);
    let line = text.lines().nth(line - 1).unwrap_or_default().split('#').next().unwrap_or_default();
    let mut words = line.split(|it: char| !it.is_alphanumeric() && it != '"');
    let is_bare_hex = |word: &str| word.ends_with(['H', 'h']) && node::whole_number(word).is_some();
    let has_decimal_comma = |it: &[u8]| matches!(it, [b' ' | b'=', b'0', b',', b'0'..=b'9']);
    if line.trim_start().starts_with("```") {
        mistake.hint("leave out the ``` lines around the example")
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        mistake.hint("use straight quotes: \"")
    } else if words.any(is_bare_hex) {
        mistake.hint("an address that ends in H needs quotes, as in \"4000H\"")
    } else if line.as_bytes().windows(4).any(has_decimal_comma) {
        mistake.hint("write decimals with a point, as in 0.1")
    } else {
        mistake
    }
}
