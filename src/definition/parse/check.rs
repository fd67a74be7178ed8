//! Checks across fields: overlaps, and values that do not fit one request.

use std::collections::HashMap;

use super::{
    node::{Mistake, Parsed},
    warnings::DETAILS,
};
use crate::{
    definition::{
        declared::{Declared, covering},
        registers::Texts,
    },
    map::{Register, Table},
    protocol::Span,
};

const MAX_ALONE: usize = 256;

impl Declared {
    pub(super) fn check(&mut self) -> Parsed<()> {
        let registers = self.registers(&self.factors(Texts::Omitted), Texts::Omitted);
        for (register, field) in registers.iter().zip(&self.fields) {
            register
                .check_declaration()
                .map_err(|error| Mistake { position: field.position, error })?;
        }
        let held = registers.iter().enumerate().filter(|(_, it)| it.terms().is_empty());
        let (alone, mut others): (Vec<_>, Vec<_>) =
            held.partition(|(it, _)| self.row(*it).is_alone);
        if let Some((field, _)) = alone.get(MAX_ALONE) {
            return Err(self.mistake(
                *field,
                &format!("is past the limit of {MAX_ALONE} that are read alone"),
            ));
        }
        self.check_overlaps(&alone)?;
        self.check_overlaps(&self.without_repeats(&others))?;
        // In a longer read, its address may be part of another value, but not all of one.
        let places: HashMap<_, _> =
            alone.iter().map(|(field, it)| ((it.table(), it.span()), *field)).collect();
        for (field, register) in &others {
            if let Some(other) = places.get(&(register.table(), register.span())) {
                return Err(self.overlap(*field, *other));
            }
        }
        alone.iter().try_for_each(|one| self.check_requests(&[*one]))?;
        others.sort_by_key(|(_, it)| (it.table() as u8, it.unbroken_span()));
        self.check_requests(&others)?;
        alone.iter().for_each(|(_, it)| self.keep_out_of_gaps(it.table(), it.span()));
        Ok(())
    }

    /// Leaves out each field of `[details]` that another block declares too, in the same way.
    fn without_repeats<'a>(&self, fields: &[(usize, &'a Register)]) -> Vec<(usize, &'a Register)> {
        let is_detail = |field: usize| self.blocks[self.fields[field].block] == DETAILS;
        let key = |it: &'a Register| (it.name(), it.table(), it.span());
        let originals: HashMap<_, _> =
            fields.iter().filter(|it| !is_detail(it.0)).map(|it| (key(it.1), it.1)).collect();
        let is_repeat = |field: usize, register: &'a Register| {
            let original = originals.get(&key(register)).filter(|_| is_detail(field));
            original.is_some_and(|it| {
                (it.encoding(), it.scale()) == (register.encoding(), register.scale())
            })
        };
        fields.iter().copied().filter(|(field, it)| !is_repeat(*field, it)).collect()
    }

    fn check_overlaps(&self, fields: &[(usize, &Register)]) -> Parsed<()> {
        let mut taken: HashMap<(Table, u16), Vec<(usize, &Register)>> = HashMap::new();
        for &(field, register) in fields {
            for address in register.span().addresses() {
                // At most 16 fields share a word.
                let earlier = taken.entry((register.table(), address)).or_default();
                if let Some((other, _)) = earlier.iter().find(|(_, it)| it.overlaps(register)) {
                    return Err(self.overlap(field, *other));
                }
                earlier.push((field, register));
            }
        }
        Ok(())
    }

    /// Checks that what must be read together fits a request. `fields` are in address order.
    fn check_requests(&self, fields: &[(usize, &Register)]) -> Parsed<()> {
        let mut last: Option<(Table, Span)> = None;
        for (field, register) in fields {
            let (table, span) = (register.table(), register.unbroken_span());
            let request = match last {
                Some((of, request)) if of == table && request.overlaps(span) => {
                    covering(request, span)
                }
                _ => span,
            };
            let most = self.rules.most_in(table);
            if request.count > most {
                let cause = format!(
                    "needs a request of {} registers, and the most is {most}",
                    request.count
                );
                return Err(self
                    .mistake(*field, &cause)
                    .hint("a value is read in one request with its exponent and its sign; declare an exponent that is a setting under [ratios]"));
            }
            last = Some((table, request));
        }
        Ok(())
    }

    /// Removes a register that is read alone from the ranges that a request may cross.
    fn keep_out_of_gaps(&mut self, table: Table, alone: Span) {
        let around = |&(of, range): &(Table, Span)| {
            if of != table || !range.overlaps(alone) {
                return [Some((of, range)), None];
            }
            let before = Span::new(range.address, alone.address.saturating_sub(range.address));
            let after =
                Span::new(alone.end() as u16, range.end().saturating_sub(alone.end()) as u16);
            [before, after].map(|part| (part.count > 0).then_some((of, part)))
        };
        self.rules.readable = self.rules.readable.iter().flat_map(around).flatten().collect();
    }

    fn overlap(&self, field: usize, other: usize) -> Mistake {
        self.mistake(field, &format!("overlaps `{}`", self.full_name(other)))
            .hint("check both addresses and types: 32 bits fill two registers, and 64 bits four")
    }

    fn mistake(&self, field: usize, cause: &str) -> Mistake {
        Mistake::new(self.fields[field].position, format!("`{}` {cause}", self.full_name(field)))
    }
}
