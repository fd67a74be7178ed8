//! Likely mistakes that do not stop a file from loading, because they give no wrong value.

use std::collections::HashSet;

use super::{
    address::{Notation, table_name},
    misnamed,
    node::Mistake,
    row::Context,
    snapshot::{self, REMOVE_PHASES},
};
use crate::{
    definition::declared::{Declared, Field, Meaning},
    driver::Details,
    units::Unit,
};

pub(super) const DETAILS: &str = "details";

const LEFT_OUT: &str = "so `read`, `poll` and the service leave it out";

/// A Modicon address names its own table, and wins over the table in `defaults`.
pub(super) fn ignored_default_table(context: &Context<'_>, declared: &Declared) -> Option<Mistake> {
    let default = context.defaults.table.filter(|_| context.notation == Notation::Modicon)?;
    let identity = declared.identity.as_ref().map(|identity| identity.field);
    let fields = (0..declared.fields.len()).filter(|field| Some(*field) != identity);
    let tables: Vec<_> = fields.map(|field| declared.fields[field].table).collect();
    let used = table_name(*tables.first().filter(|_| !tables.contains(&default))?);
    let cause = format!(
        "the default `table` \"{}\" is ignored: the Modicon addresses name the {used} table",
        table_name(default)
    );
    Some(Mistake::new(context.defaults.table_position, cause).hint(
        "remove it, or change the addresses: 3xxxx is input (function 04), 4xxxx is holding (function 03)",
    ))
}

impl Declared {
    pub(super) fn warnings(&self) -> Vec<Mistake> {
        let mut warnings = self.misnamed_fields();
        warnings.extend(self.empty_snapshot());
        warnings.extend(self.extra_phases());
        warnings.extend(self.unusable_details());
        warnings
    }

    fn unit_of(&self, field: &Field) -> Option<Unit> {
        match self.rows[field.row].meaning {
            Meaning::Quantity(unit) => unit,
            _ => None,
        }
    }

    /// Fields that seem to hold a value that the snapshot lacks. There is one warning for each line.
    fn misnamed_fields(&self) -> Vec<Mistake> {
        let names = self.snapshot.iter().map(|(name, _)| name.trim_start_matches("energy."));
        let mut taken: HashSet<String> = names.map(String::from).collect();
        let terms = self.fields.iter().flat_map(|field| &field.terms).copied();
        let used: HashSet<usize> = terms.chain(self.snapshot.iter().map(|it| it.1)).collect();
        let (mut warnings, mut first) = (Vec::new(), 0);
        for line in self.fields.chunk_by(|one, other| one.row == other.row) {
            let (field, row) = (&line[0], &self.rows[line[0].row]);
            let is_candidate = !row.is_writable
                && !used.contains(&first)
                && self.blocks[field.block] != DETAILS
                && matches!(row.meaning, Meaning::Quantity(_));
            first += line.len();
            let meant = match field.name.split_once('.') {
                _ if !is_candidate => None,
                Some((quantity, _)) if line.len() > 1 && snapshot::has_phases(quantity) => Some(
                    format!("{quantity}.{}", if quantity == "line_voltage" { "ab" } else { "a" }),
                ),
                _ => misnamed::meant(&field.name, self.unit_of(field), self.is_single_phase),
            };
            if let Some(meant) = meant.filter(|meant| taken.insert(meant.clone())) {
                warnings.push(self.misnamed(line, &meant));
            }
        }
        warnings
    }

    fn misnamed(&self, line: &[Field], meant: &str) -> Mistake {
        let (Field { name, position, .. }, block) = (&line[0], &self.blocks[line[0].block]);
        let is_counter = meant.ends_with("port") || meant == "apparent";
        let home = snapshot::BLOCKS[usize::from(is_counter)];
        if name == meant {
            return Mistake::new(*position, format!("`{name}` is in [{block}], {LEFT_OUT}"))
                .hint(format!("move it to [{home}]"));
        }
        let rename = match meant.split_once('.') {
            Some((quantity, _)) if line.len() > 1 => {
                format!("call the line `{quantity}`, with no `names`, to get `{meant}` and so on")
            }
            _ => format!("call it `{meant}`"),
        };
        let is_at_home = snapshot::BLOCKS.contains(&block.as_str());
        Mistake::new(*position, format!("`{name}` is not a snapshot's name, {LEFT_OUT}"))
            .hint(if is_at_home { rename } else { format!("{rename}, and move it to [{home}]") })
    }

    /// A meter of water, gas or pressure has no snapshot on purpose.
    fn empty_snapshot(&self) -> Option<Mistake> {
        use Unit::*;
        let has = |wanted: &[Unit]| {
            self.fields.iter().filter_map(|it| self.unit_of(it)).any(|unit| wanted.contains(&unit))
        };
        let is_electrical = has(&[Volt, Ampere, Watt, WattHour])
            || !has(&[
                CubicMetre, Litre, Bar, Millibar, Kilopascal, Gigajoule, Megajoule, Kilogram,
            ]);
        let first = self.fields.first().filter(|_| self.snapshot.is_empty() && is_electrical)?;
        let cause = "no field has a snapshot's name, so `read`, `poll` and `check` show no values";
        Some(Mistake::new(first.position, cause).hint(
            "use names such as `voltage` and `active_power_total` under [measurements], and `active_import` under [energy]",
        ))
    }

    fn extra_phases(&self) -> Option<Mistake> {
        let is_extra = |name: &str| name.ends_with(".b") || name.ends_with(".c");
        let (name, field) =
            self.snapshot.iter().find(|it| self.is_single_phase && is_extra(it.0))?;
        let cause = format!("`{name}` is a second phase, but the file says `phases = 1`");
        Some(Mistake::new(self.fields[*field].position, cause).hint(REMOVE_PHASES))
    }

    /// Fields of `[details]` that are kept as they are, but do not fill the detail of their name.
    fn unusable_details(&self) -> impl Iterator<Item = Mistake> {
        let details = self.fields.iter().filter(|field| self.blocks[field.block] == DETAILS);
        details.filter_map(|field| {
            let (name, phase_a) = (&field.name, format!("{}.a", field.name));
            let fix = Details::FIELDS.iter().find_map(|&(known, unit)| match known {
                _ if known == name && self.unit_of(field) != Some(unit) => {
                    Some(format!("give it a unit such as \"{unit}\""))
                }
                _ if known == phase_a && self.is_single_phase => Some(format!("call it `{known}`")),
                _ => None,
            })?;
            let cause = format!("`details.{name}` does not match the standard detail of that name");
            Some(Mistake::new(field.position, cause).hint(fix))
        })
    }
}
