//! The files that have become models, and so live as long as the program.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{
    declared::{Declared, Meaning, covering},
    registers::Texts,
    selection::Selection,
};
use crate::{
    Result,
    driver::SnapshotMap,
    map::{Access, Factor, Profile, Register, Scales, Table, Value},
    protocol::Span,
};

/// A file's declarations, as the planner and the decoder take them.
#[derive(Debug)]
pub(crate) struct Loaded {
    pub declared: &'static Declared,
    /// One for each field, in the same order.
    pub registers: Vec<Register>,
    pub profile: Profile,
    pub(super) snapshot: SnapshotMap,
    pub(super) snapshot_fields: Selection,
    pub(super) ratio_fields: Selection,
    factors: Vec<Factor>,
}

fn all() -> MutexGuard<'static, Vec<&'static Loaded>> {
    static ALL: Mutex<Vec<&'static Loaded>> = Mutex::new(Vec::new());
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Loaded {
    pub(super) fn leak(declared: &'static Declared) -> &'static Self {
        let factors = declared.factors(Texts::Leaked);
        let registers = declared.registers(&factors, Texts::Leaked);
        let source = |name: &str| declared.snapshot.iter().find(|it| it.0 == name).map(|it| it.1);
        let ratio_fields = declared.ratios.iter().flat_map(|ratio| ratio.fields());
        let loaded = Box::leak(Box::new(Self {
            declared,
            profile: profile(declared, &registers),
            snapshot: SnapshotMap::from_fn(|name| source(name).map(|it| registers[it].clone())),
            snapshot_fields: Selection::new(
                declared,
                &registers,
                declared.snapshot.iter().map(|it| it.1).chain(sign_of_life(declared)),
            ),
            ratio_fields: Selection::new(declared, &registers, ratio_fields),
            registers,
            factors,
        }));
        all().push(loaded);
        loaded
    }

    /// The file that `profile` belongs to.
    pub fn with_profile(profile: &Profile) -> Option<&'static Self> {
        all().iter().copied().find(|loaded| std::ptr::eq(&loaded.profile, profile))
    }

    /// The factors that follow from the ratios, given the value of any register.
    pub fn scales(&self, value_of: impl Fn(&Register) -> Result<Value>) -> Result<Scales> {
        self.declared.scales(&self.factors, |field| value_of(&self.registers[field]))
    }
}

/// The field that a snapshot reads if the file has none of a snapshot's names. Without a request,
/// a meter that is switched off would give a snapshot too.
fn sign_of_life(declared: &Declared) -> Option<usize> {
    let cost = |field: &usize| {
        let row = declared.row(*field);
        (row.is_optional, row.is_writable, row.meaning == Meaning::Secret)
    };
    (0..declared.fields.len()).min_by_key(cost).filter(|_| declared.snapshot.is_empty())
}

/// A profile has one list of ranges for all tables, so it is told never to cross a gap.
fn profile(declared: &Declared, registers: &[Register]) -> Profile {
    let mut functions = Vec::new();
    for register in registers {
        let is_writable = register.access() != Access::Read;
        functions.extend(
            match register.table() {
                Table::Coil => [Some(0x01), is_writable.then_some(0x05)],
                Table::DiscreteInput => [Some(0x02), None],
                Table::Holding => {
                    [Some(0x03), is_writable.then_some(declared.rules.write_function)]
                }
                Table::Input => [Some(0x04), None],
            }
            .into_iter()
            .flatten(),
        );
    }
    functions.sort_unstable();
    functions.dedup();
    let stated = declared.rules.readable.iter().copied();
    let ranges = stated.chain(registers.iter().map(|it| (it.table(), it.unbroken_span())));
    let ranges = joined(ranges.filter(|(table, _)| !table.holds_bits()).map(|it| it.1).collect());
    Profile::new(functions.leak(), ranges.leak()).with_max_read(declared.rules.most).without_gaps()
}

fn joined(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let joins = u32::from(next.address) <= kept.end()
            && next.end() - u32::from(kept.address) < 0x1_0000;
        if joins {
            *kept = covering(*kept, *next);
        }
        joins
    });
    spans
}
