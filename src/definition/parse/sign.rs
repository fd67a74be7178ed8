//! The key `sign`, for values whose sign is kept in another register.

use super::{
    address::Notation,
    node::{Node, Parsed},
};
use crate::{definition::declared::Sign, map::Table};

/// A sign for each of a line's `count` addresses, from `sign = 0x101A` or
/// `sign = { at = 0x132, bit = [0, 1, 2] }`.
pub(super) fn parse(
    node: Node<'_>,
    notation: Notation,
    table: Table,
    count: usize,
) -> Parsed<Vec<Sign>> {
    let (at, bits) = match node.value.is_table() {
        true => {
            let keys = node.keys(&["at", "bit"])?;
            (keys.get("at").ok_or_else(|| node.mistake("the sign has no `at`"))?, keys.get("bit"))
        }
        false => (node, None),
    };
    let addresses = at.list(usize::MAX, |it| Ok(notation.address(it, Some(table))?.1))?;
    let bits = match bits {
        Some(bits) => bits.list(usize::MAX, |it| it.integer_in(0, 15).map(Some))?,
        None => vec![None],
    };
    let lengths = [addresses.len(), bits.len()];
    if !lengths.contains(&count) || lengths.iter().any(|length| ![1, count].contains(length)) {
        return Err(node
            .mistake("each address of the line needs its own sign")
            .hint("list them, as in sign = { at = 0x132, bit = [0, 1, 2] }"));
    }
    let pairs = addresses.into_iter().cycle().zip(bits.into_iter().cycle());
    Ok(pairs.take(count).map(|(address, bit)| Sign { address, bit }).collect())
}
