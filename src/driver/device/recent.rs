//! Comparing values with those read before, to tell when the scaling must be read again.
//!
//! Values are summed by family before they are compared. A change of mode scales a whole family, but one
//! small value, such as the reactive power of a heater, can jump from read to read by noise alone.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::time::Instant;

use super::scaling::Factors;
use crate::{
    Error, ErrorKind, Result,
    driver::session::Watch,
    map::{Register, Scales, Table, Words},
    units::Unit,
};

/// A meter is assumed to start up within this time.
const START_UP: Duration = Duration::from_secs(60);

/// The values that a meter gave last.
#[derive(Debug, Default)]
pub(super) struct RecentValues {
    /// The last number of each register that belongs to a [`Family`], sorted by table and address.
    numbers: Vec<(Place, f64)>,
    /// Each block that has been read, and since when it has been blank, if it is.
    blocks: Vec<(BlockId, Option<Instant>)>,
}

type Place = (u8, u16);
/// A block's first place, and how many registers it has.
type BlockId = (Place, usize);

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Voltage,
    Current,
    Power,
    Counter,
}

/// One value that has just been read.
struct Seen<'a> {
    register: &'a Register,
    family: Family,
    now: f64,
    before: Option<f64>,
}

/// Compares the values of one run of a procedure with the [`RecentValues`].
#[derive(Debug)]
pub(super) struct Comparison {
    recent: Arc<Mutex<RecentValues>>,
    factors: Arc<Factors>,
    /// Whether the scaling has just been read again, because of a doubt.
    is_confirming: bool,
    found_doubt: AtomicBool,
}

impl Comparison {
    pub fn new(
        recent: Arc<Mutex<RecentValues>>,
        factors: Arc<Factors>,
        is_confirming: bool,
    ) -> Self {
        Self { recent, factors, is_confirming, found_doubt: AtomicBool::new(false) }
    }

    pub fn found_doubt(&self) -> bool {
        self.found_doubt.load(Relaxed)
    }

    /// Whether a family has jumped in a way that a change of scale, or a restart, could explain.
    fn has_jumped(&self, family: Family, seen: &[Seen<'_>], words: &Words) -> bool {
        let members = || seen.iter().filter(|seen| seen.family == family && seen.is_comparable());
        let before: f64 = members().filter_map(|seen| seen.before).map(f64::abs).sum();
        let now: f64 = members().map(|seen| seen.now.abs()).sum();
        if now == before || now == 0.0 {
            // No scale turns a value into 0, and a load may stop. But voltages seldom drop to 0.
            return now != before && family == Family::Voltage;
        }
        let sum_by = |scales: &Scales| -> Result<f64> {
            members().map(|seen| Ok(seen.register.number(words, scales)?.abs())).sum()
        };
        // After a sum of 0 the ratio is infinite: the mode may have changed unseen while nothing flowed.
        let ratio = |sum: f64| (sum / before).max(before / sum);
        if self.factors.other_modes.is_empty() {
            let least = if family == Family::Voltage { 1.5 } else { 8.0 };
            return before > 0.0 && ratio(now) >= least && sum_by(&Scales::default()).is_err();
        }
        // A meter may keep a separate counter for each mode, so a counter can jump by any amount.
        let is_open = before == 0.0 || (family == Family::Counter && ratio(now) > 2.0);
        let mut others = self.factors.other_modes.iter().filter_map(|scales| sum_by(scales).ok());
        others
            .any(|other| (other / now - 1.0).abs() > 1e-9 && (is_open || ratio(other) < ratio(now)))
    }
}

impl Watch for Comparison {
    fn observe(&self, registers: &[Register], words: &Words, scales: &Scales) -> Result<()> {
        let Some(first) = registers.first().filter(|first| holds_words(first)) else {
            return Ok(());
        };
        let mut recent = lock(&self.recent);
        let seen: Vec<Seen<'_>> =
            registers.iter().filter_map(|register| recent.see(register, words, scales)).collect();
        let has = |family| seen.iter().any(|seen| seen.family == family && seen.now.is_finite());
        let block = (place(first), registers.len());
        let blank = blank_word(registers, words);

        let has_turned_blank = blank.is_some()
            && match recent.blocks.iter().find(|(id, _)| *id == block) {
                Some((_, blank_since)) => blank_since.is_none(),
                None => !seen.is_empty(),
            };
        let is_doubtful = || {
            let families = [Family::Voltage, Family::Current, Family::Power, Family::Counter];
            has_turned_blank
                || seen.iter().any(Seen::has_fallen)
                || families.into_iter().any(|family| self.has_jumped(family, &seen, words))
        };
        if !self.is_confirming && self.factors.proves_running && is_doubtful() {
            self.found_doubt.store(true, Relaxed);
            return Err(Error::new(ErrorKind::InvalidData, "the scaling may have changed"));
        }

        let blank_for = recent.note_block(block, blank.is_some());
        let would_mislead = has(Family::Counter)
            && (has(Family::Voltage) || seen.iter().any(|seen| seen.before > Some(0.0)));
        match blank {
            Some(word) if !self.factors.proves_running && would_mislead && blank_for < START_UP => {
                Err(Error::new(ErrorKind::InvalidData, format!("every register reads {word:#06X}"))
                    .with_hint("the meter may be starting up"))
            }
            _ => {
                seen.iter().for_each(|seen| recent.note_number(seen));
                Ok(())
            }
        }
    }
}

impl RecentValues {
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// `None` if the register belongs to no family, or was not read.
    fn see<'a>(&self, register: &'a Register, words: &Words, scales: &Scales) -> Option<Seen<'a>> {
        let family = Family::of(register)?;
        words.get(register.span())?;
        let before = self.index_of(register).ok().map(|index| self.numbers[index].1);
        Some(Seen { register, family, now: register.number(words, scales).ok()?, before })
    }

    fn index_of(&self, register: &Register) -> Result<usize, usize> {
        self.numbers.binary_search_by_key(&place(register), |(place, _)| *place)
    }

    fn note_number(&mut self, seen: &Seen<'_>) {
        match self.index_of(seen.register) {
            _ if !seen.now.is_finite() => {}
            Ok(index) => self.numbers[index].1 = seen.now,
            Err(index) => self.numbers.insert(index, (place(seen.register), seen.now)),
        }
    }

    /// Returns for how long the block has been blank.
    fn note_block(&mut self, block: BlockId, is_blank: bool) -> Duration {
        let index = self.blocks.iter().position(|(id, _)| *id == block);
        let earlier = index.and_then(|index| self.blocks.swap_remove(index).1);
        let since = is_blank.then(|| earlier.unwrap_or_else(Instant::now));
        self.blocks.push((block, since));
        since.map_or(Duration::ZERO, |since| since.elapsed())
    }
}

impl Family {
    fn of(register: &Register) -> Option<Self> {
        match register.unit()? {
            Unit::Volt => Some(Self::Voltage),
            Unit::Ampere => Some(Self::Current),
            Unit::Watt | Unit::Var | Unit::VoltAmpere => Some(Self::Power),
            // Net energy runs both ways.
            _ if register.name().split(['.', '_']).any(|part| part == "net") => None,
            Unit::WattHour | Unit::VarHour | Unit::VoltAmpereHour => Some(Self::Counter),
            _ => None,
        }
    }
}

impl Seen<'_> {
    fn is_comparable(&self) -> bool {
        self.before.is_some() && self.now.is_finite()
    }

    fn has_fallen(&self) -> bool {
        self.family == Family::Counter && self.before.is_some_and(|before| self.now.abs() < before)
    }
}

pub(super) fn lock(recent: &Mutex<RecentValues>) -> MutexGuard<'_, RecentValues> {
    recent.lock().unwrap_or_else(PoisonError::into_inner)
}

fn place(register: &Register) -> Place {
    (register.table() as u8, register.span().address)
}

fn holds_words(register: &Register) -> bool {
    matches!(register.table(), Table::Holding | Table::Input)
}

/// The word that all the registers hold, if that is 0 or FFFFH.
fn blank_word(registers: &[Register], words: &Words) -> Option<u16> {
    let mut held = registers.iter().filter_map(|register| words.get(register.span())).flatten();
    let first = *held.next()?;
    (matches!(first, 0 | u16::MAX) && held.all(|word| *word == first)).then_some(first)
}
