//! The key `absent`: the raw numbers that mean "no value".

use super::node::{Node, Parsed};
use crate::map::Spec;

const MAX_SENTINELS: usize = 8;

/// `spec` with the first sentinel that `node` lists, and the bits of the others.
pub(super) fn parse(spec: Spec, node: Node<'_>, is_float: bool) -> Parsed<(Spec, Vec<u64>)> {
    if node.value.as_bool() == Some(false) {
        return Ok((spec, Vec::new()));
    }
    let items = node.list(MAX_SENTINELS, Ok)?;
    let bits = |item: &Node<'_>| {
        let bits = with_sentinel(spec, *item, is_float)?.sentinel();
        bits.ok_or_else(|| item.mistake("this `absent` number does not fit the field's type"))
    };
    let others = items[1..].iter().map(bits).collect::<Parsed<_>>()?;
    Ok((with_sentinel(spec, items[0], is_float)?, others))
}

/// A hexadecimal sentinel is the number's bits, and so can be given for a float too.
fn with_sentinel(spec: Spec, node: Node<'_>, is_float: bool) -> Parsed<Spec> {
    const EXACT: i128 = 1 << 53;
    Ok(match node.integer() {
        _ if node.is_hex() => spec.absent_bits(node.integer_in(0, u64::MAX.into())?),
        Some(large) if !is_float && !(1 - EXACT..EXACT).contains(&large) => {
            spec.absent_bits(node.integer_in::<i128>(i64::MIN.into(), u64::MAX.into())? as u64)
        }
        Some(_) => spec.absent(node.number()?),
        None => match spec.absent(node.number()?) {
            spec if is_float || spec.sentinel().is_some() => spec,
            _ => {
                return Err(node.must_be("a whole number that the field's type can hold").hint(
                    "give the raw number before scaling, in full or in hexadecimal, as in absent = 0xFFFF",
                ));
            }
        },
    })
}
