//! Fields that are the sum of other fields: computed by `sum`, or checked by `total_of`.

use std::collections::HashSet;

use super::{
    blocks::Blocks,
    node::{Node, Parsed},
};
use crate::definition::declared::{Field, Meaning, Total};

const MAX_TERMS: usize = 16;
const MAX_TOTALS: usize = 16;

impl Blocks<'_> {
    /// Finds the terms of each sum, and gives the sum their table and unit.
    pub fn link_sums(&mut self) -> Parsed<()> {
        let sums: HashSet<usize> = self.sums.iter().map(|(sum, _)| *sum).collect();
        for (sum, names) in std::mem::take(&mut self.sums) {
            let (mut terms, mut subtracted) = (Vec::new(), Vec::new());
            for name in names.list(MAX_TERMS, Ok)? {
                let (term, is_subtracted) = self.term(name, self.declared.fields[sum].block)?;
                let row = &mut self.declared.rows[self.declared.fields[term].row];
                if sums.contains(&term) || terms.contains(&term) || row.is_alone {
                    return Err(
                        name.mistake("a term cannot be a sum, be read alone, or come twice")
                    );
                } else if row.meaning == Meaning::Integer {
                    row.meaning = Meaning::Quantity(None);
                }
                terms.push(term);
                subtracted.extend(is_subtracted.then_some(term));
            }
            let Field { row, table, address, .. } = self.declared.fields[terms[0]];
            if let Meaning::Quantity(unit) = self.declared.rows[row].meaning {
                self.declared.rows[self.declared.fields[sum].row].meaning = Meaning::Quantity(unit);
            }
            let field = &mut self.declared.fields[sum];
            (field.table, field.address) = (table, address);
            (field.terms, field.subtracted) = (terms, subtracted);
        }
        Ok(())
    }

    /// Finds the parts of each total.
    pub fn link_totals(&mut self) -> Parsed<()> {
        for (field, names) in std::mem::take(&mut self.totals) {
            if self.declared.totals.len() == MAX_TOTALS {
                return Err(names.mistake(format!("the limit is {MAX_TOTALS} totals")));
            }
            let (declared, block) = (&self.declared, self.declared.fields[field].block);
            let parts = names.list(MAX_TERMS, |name| {
                let part = self.find(name.text()?, name, block..block + 1)?;
                let row = declared.row(part);
                let is_plain = row.ratios.is_empty() && declared.fields[part].terms.is_empty();
                let is_alike = matches!(row.meaning, Meaning::Quantity(_))
                    && row.meaning == declared.row(field).meaning;
                match is_plain && is_alike && part != field {
                    true => Ok(part),
                    false => Err(name.must_be("fields with the total's unit, and no ratio or sum")),
                }
            })?;
            self.declared.totals.push(Total { field, parts });
        }
        Ok(())
    }

    /// The field that `node` names, and whether a minus sign comes before the name.
    fn term(&self, node: Node<'_>, block: usize) -> Parsed<(usize, bool)> {
        let find = |name| self.find(name, node, block..block + 1);
        let name = node.text()?;
        match (find(name), name.strip_prefix('-')) {
            (Err(_), Some(rest)) => Ok((find(rest)?, true)),
            (found, _) => Ok((found?, false)),
        }
    }
}
