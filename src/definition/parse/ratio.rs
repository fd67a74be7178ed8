//! The table `[ratios]`.

use super::{
    blocks::Blocks,
    node::{Node, Parsed, plain},
};
use crate::definition::declared::{Meaning, Rating, Ratio};

const ONE: Rating = Rating::Fixed(1.0);

impl Blocks<'_> {
    /// One line: `ct = 40`, `ct = "200/5"`, `ct = "ct_ratio"`, or a table such as
    /// `ct = { primary = "ct1", secondary = 5 }`.
    pub fn ratio(&self, node: Node<'_>) -> Parsed<Ratio> {
        let name = plain(node.key);
        if !node.value.is_table() {
            let (primary, secondary) = match fraction(node) {
                Some((primary, secondary)) => (fixed(node, primary)?, fixed(node, secondary)?),
                None => (self.primary(node)?, ONE),
            };
            return Ok(Ratio { name, primary, secondary, exponent: None, decimals: None });
        }
        let keys = node.keys(&["primary", "secondary", "exponent", "decimals"])?;
        let exponent = keys.read("exponent", |it| self.setting(it))?;
        let decimals = keys.read("decimals", |it| self.setting(it))?;
        let primary = keys.read("primary", |it| self.primary(it))?;
        let secondary = keys.read("secondary", |it| match it.number() {
            Ok(number) => fixed(it, number),
            Err(_) => self.setting(it).map(Rating::Field),
        })?;
        let is_power_alone = secondary.is_none() && exponent.or(decimals).is_some();
        let primary = primary
            .or(is_power_alone.then_some(ONE))
            .ok_or_else(|| node.mistake(format!("{node} has no `primary`")))?;
        Ok(Ratio { name, primary, secondary: secondary.unwrap_or(ONE), exponent, decimals })
    }

    /// A field comes first here, since a field's name may be all digits.
    fn primary(&self, node: Node<'_>) -> Parsed<Rating> {
        match (self.setting(node), node.number()) {
            (Err(_), Ok(number)) => fixed(node, number),
            (field, _) => field.map(Rating::Field),
        }
    }

    /// The field that `node` names.
    fn setting(&self, node: Node<'_>) -> Parsed<usize> {
        let name = node.text().map_err(|it| it.hint("give the name of a field of this file"))?;
        let field = self.find(name, node, 0..self.declared.blocks.len())?;
        let row = self.declared.row(field);
        let is_number = matches!(row.meaning, Meaning::Integer | Meaning::Quantity(_));
        match is_number && row.ratios.is_empty() && self.declared.fields[field].terms.is_empty() {
            true => Ok(field),
            false => Err(node.must_be("a number that is no sum and has no ratio itself")),
        }
    }
}

/// `"200/5"` or `"200:5"`.
fn fraction(node: Node<'_>) -> Option<(f64, f64)> {
    let (primary, secondary) = node.value.as_str()?.split_once(['/', ':'])?;
    primary.trim().parse().ok().zip(secondary.trim().parse().ok())
}

fn fixed(node: Node<'_>, number: f64) -> Parsed<Rating> {
    match number > 0.0 && number.is_finite() {
        true => Ok(Rating::Fixed(number)),
        false => Err(node.must_be("above 0")),
    }
}
