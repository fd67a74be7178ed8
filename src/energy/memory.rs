//! The latest jump and the largest rise of a counter. Either may still turn out to have been a
//! false reading.

use super::{bounds::Bounds, entry::JumpCause, mark::Mark, state::state};

/// A move is remembered for this many hours.
const WEEK: f64 = 7.0 * 24.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Memory {
    /// Boxed, since few counters have one.
    last_jump: Option<Box<PastJump>>,
    largest_rise: Option<PastRise>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PastJump {
    pub from: Mark,
    pub size: f64,
    hours: f64,
}

#[derive(Debug, Clone, Copy, Default)]
struct PastRise {
    from: f64,
    size: f64,
    hours: f64,
}

state!(Memory: last_jump, largest_rise);
state!(PastJump: from, size, hours);
state!(PastRise: from, size, hours);

impl Memory {
    pub fn note_jump(&mut self, from: &Mark, to: &Mark, cause: JumpCause) {
        // A return to 0 is more likely a reset than the end of a false level.
        let may_be_undone = cause == JumpCause::Unknown && from.value != 0.0;
        let jump = PastJump { from: *from, size: to.value - from.value, hours: to.hours };
        *self = Self { last_jump: may_be_undone.then(|| jump.into()), largest_rise: None };
    }

    /// Remembers the largest rise of the last week. A rise that was held is more likely false, so
    /// it replaces a larger one that is over an hour old.
    pub fn note_rise(&mut self, from: &Mark, to: &Mark, was_held: bool) {
        let (size, kept_for) = (to.value - from.value, if was_held { 1.0 } else { WEEK });
        if self.largest_rise.is_none_or(|it| size > it.size || to.hours - it.hours > kept_for) {
            self.largest_rise = Some(PastRise { from: from.value, size, hours: to.hours });
        }
    }

    pub fn forget_rise(&mut self) {
        self.largest_rise = None;
    }

    /// The last jump, if `now` is back at the level before it.
    pub fn undone_jump(&self, trusted: &Mark, now: &Mark, bounds: &Bounds) -> Option<PastJump> {
        let jump = self.last_jump.as_deref().filter(|jump| now.hours - jump.hours < WEEK)?;
        let is_back =
            (trusted.value - now.value) / jump.size > 0.5 && bounds.is_possible(&jump.from, now);
        // A counter that was reset also reaches its old value by counting.
        let counted = trusted.value - jump.from.value - jump.size;
        let is_counting = counted > jump.size.abs() / 10.0 && bounds.is_possible(trusted, now);
        (is_back && !is_counting).then_some(*jump)
    }

    /// Whether the fall to `now` undoes the remembered rise. If that rise is over an hour old, the
    /// fall must undo more than half of it.
    pub fn takes_back_a_rise(&self, trusted: &Mark, now: &Mark, bounds: &Bounds) -> bool {
        let (fall, jitter) = (trusted.value - now.value, bounds.jitter(trusted));
        self.largest_rise.is_some_and(|rise| {
            let age = now.hours - rise.hours;
            let least = if age < 1.0 { 0.0 } else { rise.size / 2.0 };
            age < WEEK
                && now.value >= rise.from - jitter
                && (least..=rise.size + jitter).contains(&fall)
        })
    }
}
