//! The registers that select what is read next, and the values to restore in them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{
    ChangeKind, Changed, Error,
    meters::accura_3500::numbering::{reg, regs},
    protocol::Span,
};

/// A buffer mode: a fetch takes the selected index, so it can be repeated.
pub(crate) const FIXED: u16 = 0;
/// A buffer mode: a fetch takes the newest item.
pub(crate) const NEWEST: u16 = 1;
/// A buffer mode: a fetch takes the selected index, and then selects the next one.
pub(crate) const AUTO_INCREMENT: u16 = 2;

/// The mode of the event buffer. On a new connection it is auto-increment.
pub(crate) const EVENT_MODE: u16 = reg(50002);

/// Registers that together select one thing.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Selector {
    name: &'static str,
    /// The registers that only masters change. For a buffer, the last one is its mode.
    pub choice: Span,
    /// The register with a buffer's selected index, which a fetch may change too.
    pub index: Option<u16>,
    /// What is read before the first write. No other request reads exactly these registers, so a
    /// recording that lacks this read can still be replayed.
    pub saved: Span,
    /// Whether 0 means that nothing is selected. The meter may refuse to have that written back.
    pub starts_empty: bool,
}

pub(super) static INTERVAL: Selector = Selector::buffer("aggregation", regs(19901, 19902));

static SELECTORS: [&Selector; 5] = [
    &INTERVAL,
    &Selector::buffer("event_index", regs(50002, 50002)),
    &Selector { starts_empty: false, ..Selector::single("module", regs(16001, 16003)) },
    &Selector::single("sensor_module", regs(10301, 10302)),
    &Selector::single("port", regs(65532, 65534)),
];

impl Selector {
    /// The choice is followed by the count of items, and then by the index.
    const fn buffer(name: &'static str, choice: Span) -> Self {
        let saved = Span::new(choice.address, choice.count + 2);
        let index = Some(saved.address + saved.count - 1);
        Self { name, choice, index, saved, starts_empty: false }
    }

    const fn single(name: &'static str, saved: Span) -> Self {
        Self { name, choice: Span::new(saved.address, 1), index: None, saved, starts_empty: true }
    }

    pub fn at(address: u16) -> Option<&'static Self> {
        SELECTORS.into_iter().find(|selector| selector.saved.contains(Span::new(address, 1)))
    }
}

/// What one selector held before the driver changed it.
#[derive(Debug, Clone)]
pub(super) struct Saved {
    pub selector: &'static Selector,
    pub choice: Vec<u16>,
    pub index: Option<u16>,
    /// Each choice that the driver may have left in the meter: there are several if a write was not
    /// confirmed. Any other choice comes from another master, and must be kept.
    pub ours: Vec<Vec<u16>>,
}

/// What a driver and its clones know about the meter's selections.
#[derive(Debug)]
pub(crate) struct Selections(Mutex<State>);

#[derive(Debug)]
pub(super) struct State {
    /// The selections that are still to be restored. They are kept after a failure to restore
    /// them, or the next call would take the driver's own choice for another master's.
    pub saved: Vec<Saved>,
    /// Whether a selection has been changed since the last attempt to restore them.
    pub has_changed: bool,
    /// The aggregation and mode that the meter probably holds. Every fetch checks them.
    pub interval: Option<Vec<u16>>,
}

impl Selections {
    /// Assumes the selection of a new connection: the newest interval of one second.
    pub fn new() -> Self {
        Self(Mutex::new(State {
            saved: Vec::new(),
            has_changed: false,
            interval: Some(vec![1, NEWEST]),
        }))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds to `error` each selection that has not been restored.
    pub fn report(&self, mut error: Error) -> Error {
        let mut changed = Vec::new();
        for Saved { selector, choice, .. } in &self.state().saved {
            changed.push(Changed::new(selector.name, ChangeKind::LeftSelected));
            let values: Vec<String> = choice.iter().map(u16::to_string).collect();
            error = error.with_further_hint(format_args!(
                "other masters may read the wrong data until {} is written to register {}",
                values.join(", "),
                selector.choice.address + 1
            ));
        }
        error.with_changed(changed)
    }
}

impl State {
    pub fn saved(&mut self, selector: &Selector) -> Option<&mut Saved> {
        self.saved.iter_mut().find(|saved| saved.selector == selector)
    }

    /// Saves what `selector` holds now, unless the driver itself has put that there.
    pub fn save(&mut self, selector: &'static Selector, choice: &[u16], index: Option<u16>) {
        self.has_changed = true;
        if !self.saved(selector).is_some_and(|saved| saved.is_ours(choice)) {
            self.forget(selector);
            let (choice, ours) = (choice.to_vec(), vec![choice.to_vec()]);
            self.saved.push(Saved { selector, choice, index, ours });
        }
    }

    pub fn forget(&mut self, selector: &Selector) {
        self.saved.retain(|saved| saved.selector != selector);
    }

    /// Notes what `selector` is known to hold, or that this is unknown.
    pub fn note_choice(&mut self, selector: &Selector, choice: Option<&[u16]>) {
        if *selector == INTERVAL {
            self.interval = choice.map(<[u16]>::to_vec);
        }
    }
}

impl Saved {
    pub fn is_ours(&self, choice: &[u16]) -> bool {
        self.ours.iter().any(|ours| ours == choice)
    }
}
