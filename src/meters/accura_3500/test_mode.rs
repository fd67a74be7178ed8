//! Test mode, in which the meter gives simulated values without marking them.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::numbering::reg;
use crate::{Error, ErrorKind, MeterOptions, Result, map::Words, protocol::Span};

pub(super) const TEST_MODE: Span = Span::new(reg(18051), 1);

crate::block! {
    pub(super) struct Testing {
        /// Whether the meter shows made-up values.
        mode: TestMode = u16 at TEST_MODE.address, governs;
    }
}

crate::codes! {
    /// Whether the meter shows made-up values in place of what it measures.
    pub enum TestMode {
        /// It measures.
        Off = 0 "off",
        /// It shows a balanced load.
        Balanced = 1 "balanced",
        /// It shows an unbalanced load.
        Unbalanced = 2 "unbalanced",
    }
}

/// Refuses the values of test mode, unless the caller has asked for them.
#[derive(Debug)]
pub(super) struct TestModeGuard {
    accepts_any: bool,
    /// The mode that this driver set, until the meter is seen in another.
    own_mode: AtomicU16,
}

impl TestModeGuard {
    pub fn new(options: &MeterOptions) -> Self {
        Self { accepts_any: options.accepts_test_mode(), own_mode: TestMode::Off.code().into() }
    }

    /// Whether the mode has to be read with the values.
    pub fn is_needed(&self) -> bool {
        !self.accepts_any
    }

    pub fn note_own(&self, mode: TestMode) {
        self.own_mode.store(mode.code(), Relaxed);
    }

    /// Checks the mode among `words`, if they have it.
    pub fn check(&self, words: &Words) -> Result<()> {
        let is_foreign = |code: &u16| *code != self.own_mode.load(Relaxed);
        let Some(mode) = words.word(TEST_MODE.address).filter(is_foreign).map(TestMode::from_code)
        else {
            return Ok(());
        };
        self.note_own(TestMode::Off);
        match mode {
            TestMode::Off => Ok(()),
            _ => Err(made_up(format_args!("the meter is in test mode `{mode}`"))),
        }
    }
}

pub(super) fn made_up(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidData, format!("{why}, so its values are made up")).with_hint(
        "set `test_mode.mode=off`, or take them with `--accept-test-mode` \
         (`MeterOptions::accept_test_mode`)",
    )
}
