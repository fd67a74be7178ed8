//! A sparse image of a device's registers.

use crate::protocol::Span;

/// Register contents by address, as read from a device or held by a simulated one.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Words {
    /// In address order, and never touching each other.
    runs: Vec<(u16, Vec<u16>)>,
    gaps_are_absent: bool,
}

impl Words {
    /// Consecutive words from `address`.
    pub fn from_run(address: u16, words: Vec<u16>) -> Self {
        let mut image = Self::default();
        image.insert(address, words);
        image
    }

    /// Sets consecutive words from `address`. Those beyond the last address are left out.
    pub fn insert(&mut self, address: u16, mut words: Vec<u16>) {
        words.truncate(0x1_0000 - usize::from(address));
        let span = Span::covering(address, &words);
        if let Some(held) = self.get_mut(span).filter(|held| held.len() == words.len()) {
            return held.copy_from_slice(&words);
        }
        let end_of = |(start, run): &(u16, Vec<u16>)| usize::from(*start) + run.len();
        let first = self.runs.partition_point(|run| end_of(run) < address.into());
        let end = usize::from(address) + words.len();
        let last = self.runs.partition_point(|run| usize::from(run.0) <= end);
        let mut merged = (address, words);
        for (start, mut run) in self.runs.drain(first..last) {
            let tail = run.split_off(run.len().min(end.saturating_sub(start.into())));
            if start < address {
                run.truncate(usize::from(address - start));
                run.append(&mut merged.1);
                merged = (start, run);
            }
            merged.1.extend(tail);
        }
        self.runs.insert(first, merged);
    }

    /// The words of `span`, if all of them are held.
    #[inline]
    pub fn get(&self, span: Span) -> Option<&[u16]> {
        let (start, run) = &self.runs[self.run_before(span.address)?];
        run.get(span.indices_from(*start)?)
    }

    /// The word at `address`, if it is held.
    pub fn word(&self, address: u16) -> Option<u16> {
        self.get(Span::new(address, 1))?.first().copied()
    }

    /// Like [`get`](Self::get), to change them.
    pub fn get_mut(&mut self, span: Span) -> Option<&mut [u16]> {
        let index = self.run_before(span.address)?;
        let (start, run) = &mut self.runs[index];
        run.get_mut(span.indices_from(*start)?)
    }

    /// The last run that starts at or before `address`.
    #[inline]
    fn run_before(&self, address: u16) -> Option<usize> {
        match self.runs[..] {
            [(start, _)] => (start <= address).then_some(0),
            _ => self.runs.partition_point(|run| run.0 <= address).checked_sub(1),
        }
    }

    /// Says that what is not held was refused by the device, and so decodes as absent.
    #[must_use]
    pub fn with_gaps_absent(self) -> Self {
        Self { gaps_are_absent: true, ..self }
    }

    pub(super) fn gaps_are_absent(&self) -> bool {
        self.gaps_are_absent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_touch_or_overlap_become_one() {
        let mut words = Words::from_run(10, vec![1, 2, 3]);
        words.insert(16, vec![7, 8]);
        assert_eq!(words.get(Span::new(10, 4)), None);
        words.insert(12, vec![30, 4, 5, 6, 70]);
        words.insert(9, vec![0]);
        words.insert(11, vec![20]);
        assert_eq!(words.runs, [(9, vec![0, 1, 20, 30, 4, 5, 6, 70, 8])]);
    }

    #[test]
    fn nothing_wraps_past_the_last_address() {
        let words = Words::from_run(0xFFFF, vec![1, 2]);
        assert_eq!((words.word(0xFFFF), words.word(0)), (Some(1), None));
    }
}
