//! Telling a step of the load from a change of the rated current.
//!
//! Both make the raw currents and powers jump, but only a new rating changes their scal values.
//! Reading all of those again takes ten requests, and a load may switch all day. So after a jump,
//! only one scal is read and compared.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::measurements::{RAW, SCALED};
use crate::map::Words;

/// The indexes of the currents, and of the powers, among the quantities.
const CURRENTS: std::ops::Range<usize> = 6..10;
const POWERS: std::ops::Range<usize> = 10..SCALED;

/// A change by this factor or more is a jump.
const JUMP: u32 = 8;

/// Whether the load decides the quantity at this raw address.
pub(super) fn follows_load(address: u16) -> bool {
    (CURRENTS.start..POWERS.end).contains(&usize::from(address - RAW))
}

/// The last sum of the raw currents that was not 0. If no current is selected, the powers are summed.
#[derive(Debug, Default)]
pub(super) struct LoadLevel(AtomicU32);

impl LoadLevel {
    /// The index of the quantity whose scal must be checked before `words` are used, if any.
    pub fn scal_to_check(&self, words: &Words) -> Option<usize> {
        let (index, now) = level(words)?;
        let before = self.0.load(Relaxed);
        let has_jumped = now != 0 && before != 0 && now.max(before) >= JUMP * now.min(before);
        (has_jumped || is_blank(words)).then_some(index)
    }

    pub fn note(&self, words: &Words) {
        if let Some((_, now @ 1..)) = level(words) {
            self.0.store(now, Relaxed);
        }
    }
}

/// The index of the first quantity that is summed, and the sum.
fn level(words: &Words) -> Option<(usize, u32)> {
    let raw = |index: usize| Some((index, words.word(RAW + index as u16)?));
    let sum = |(first, sum): (usize, u32), (_, size)| (first, sum + size);
    let currents = CURRENTS.filter_map(raw).map(|(index, word)| (index, word.into()));
    let powers =
        POWERS.filter_map(raw).map(|(index, word)| (index, (word as i16).unsigned_abs().into()));
    currents.reduce(sum).or_else(|| powers.reduce(sum))
}

/// Whether every voltage, current and power reads 0, or every one FFFFH, as while a converter starts up.
fn is_blank(words: &Words) -> bool {
    let read = || (RAW..RAW + SCALED as u16).filter_map(|address| words.word(address));
    [0, u16::MAX].into_iter().any(|blank| read().all(|word| word == blank))
}
