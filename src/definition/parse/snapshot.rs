//! Which fields make up the snapshot, by their names.

use std::{collections::HashMap, sync::LazyLock};

use jiff::Timestamp;

use super::node::{Mistake, Parsed};
use crate::{
    definition::declared::{Declared, Meaning},
    driver::SnapshotMap,
    map::{Reading, Scales, Words},
};

/// The blocks in which a snapshot's names count.
pub(super) const BLOCKS: [&str; 2] = ["measurements", "energy"];

pub(super) const REMOVE_PHASES: &str = "remove `phases = 1`, or give only the address of phase a";

/// The readings of a snapshot, for their names and units.
static READINGS: LazyLock<Vec<Reading>> = LazyLock::new(|| {
    static EMPTY: LazyLock<SnapshotMap> = LazyLock::new(|| SnapshotMap::from_fn(|_| None));
    let snapshot = EMPTY.decode(&Words::default(), &Scales::default(), Timestamp::UNIX_EPOCH);
    snapshot.map(|snapshot| snapshot.readings()).unwrap_or_default()
});

fn field_name(reading: &Reading) -> &str {
    reading.name.strip_prefix("energy.").unwrap_or(&reading.name)
}

/// Whether a snapshot has `name` for each phase, or for each pair of them.
pub(super) fn has_phases(name: &str) -> bool {
    READINGS.iter().any(|it| field_name(it).split_once('.').is_some_and(|(of, _)| of == name))
}

impl Declared {
    /// Finds the snapshot's fields, and refuses names that are clearly mistyped.
    pub(super) fn find_snapshot(&mut self) -> Parsed<()> {
        let has_its_blocks = self.blocks.iter().any(|block| BLOCKS.contains(&block.as_str()));
        let mut found: HashMap<&str, usize> = HashMap::new();
        for index in 0..self.fields.len() {
            let field = &self.fields[index];
            let (name, block) = (&field.name, &self.blocks[field.block]);
            let mistake = |cause: String| Mistake::new(field.position, cause);
            let reading = READINGS.iter().find(|reading| field_name(reading) == name);
            match (reading, BLOCKS.contains(&block.as_str())) {
                (Some(reading), true) => {
                    if found.insert(field_name(reading), index).is_some() {
                        return Err(mistake(format!(
                            "`{name}` is in [measurements] and in [energy]"
                        )));
                    }
                    self.check_unit(index, reading)?;
                }
                (Some(_), false) if !has_its_blocks => {
                    return Err(mistake(format!(
                        "`{name}` is a snapshot's name, but [{block}] is not its block"
                    ))
                    .hint("call the block [measurements], or [energy] for counters"));
                }
                (None, true) => {
                    if let Some(meant) = meant(name) {
                        return Err(mistake(format!("`{name}` is nearly a snapshot's name")).hint(
                            format!(
                                "did you mean `{meant}`? If not, give it a name that is less alike"
                            ),
                        ));
                    }
                }
                _ => {}
            }
        }
        self.check_single_phase(&found)?;
        let source = |name: &str| {
            // With one phase, phase a and the total are the same.
            let twin = match name.strip_suffix("_total") {
                Some(quantity) => format!("{quantity}.a"),
                None => format!("{}_total", name.strip_suffix(".a").unwrap_or(name)),
            };
            found.get(name).or(found.get(twin.as_str()).filter(|_| self.is_single_phase)).copied()
        };
        let sources =
            READINGS.iter().filter_map(|it| Some((it.name.as_str(), source(field_name(it))?)));
        self.snapshot = sources.collect();
        Ok(())
    }

    /// With `phases = 1`, phase a is taken for the total. That is wrong if there are other phases.
    fn check_single_phase(&self, found: &HashMap<&str, usize>) -> Parsed<()> {
        let quantities = READINGS.iter().filter_map(|it| it.name.strip_suffix("_total"));
        for quantity in quantities.filter(|_| self.is_single_phase) {
            let find = |part: &str| found.get(format!("{quantity}{part}").as_str()).copied();
            let is_assumed = find(".a").is_some() != find("_total").is_some();
            if let Some(other) = find(".b").or(find(".c")).filter(|_| is_assumed) {
                let cause = format!(
                    "`{quantity}` has several phases, but `phases = 1` takes phase a for the total"
                );
                return Err(Mistake::new(self.fields[other].position, cause).hint(REMOVE_PHASES));
            }
        }
        Ok(())
    }

    fn check_unit(&self, field: usize, reading: &Reading) -> Parsed<()> {
        let field = &self.fields[field];
        let meaning = &self.rows[field.row].meaning;
        if *meaning == Meaning::Integer && reading.unit.is_none() {
            return Err(Mistake::new(field.position, format!("`{}` is an integer with no scale", field.name))
                .hint("a power factor runs from -1 to 1: give the value of one count, as in scale = 0.001"));
        }
        let has = match *meaning {
            Meaning::Quantity(unit) if unit == reading.unit => return Ok(()),
            Meaning::Quantity(Some(unit)) => format!("is in {unit}"),
            Meaning::Quantity(None) | Meaning::Integer => "has no unit".into(),
            _ => "is no number".into(),
        };
        let wanted = reading.unit.map_or("has no unit".into(), |unit| format!("is in {unit}"));
        Err(Mistake::new(
            field.position,
            format!("`{}` {has}, but in a snapshot it {wanted}", field.name),
        )
        .hint("give it such a unit, with the manual's prefix, or give it another name"))
    }
}

/// The snapshot's name that differs from `name` by one character, other than a number at its end.
fn meant(name: &str) -> Option<&'static str> {
    let (quantity, phase) = name.split_once('.').unwrap_or((name, ""));
    let is_numbered = quantity.ends_with(|last: char| last.is_ascii_digit());
    let is_near = |known: &&str| {
        let (of, its_phase) = known.split_once('.').unwrap_or((known, ""));
        let is_typo = |one: &str, other: &str| {
            one.len().abs_diff(other.len()) <= 1 && strsim::osa_distance(one, other) == 1
        };
        known.replace('.', "_") == name.replace('.', "_")
            || (of == quantity && its_phase.is_empty())
            || (!is_numbered && is_typo(of, quantity) && (phase.is_empty() || phase == its_phase))
    };
    READINGS.iter().map(field_name).find(is_near)
}
