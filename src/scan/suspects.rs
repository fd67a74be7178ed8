//! Deciding which units to ask again, after a request that did not wait for the whole timeout.
//!
//! A late reply names its unit. Garbage does not: it may be a late reply that collided with a later
//! request. So garbage points to every unit that was asked shortly before it.

use std::{
    collections::{HashMap, VecDeque},
    time::Duration,
};

use tokio::time::Instant;

use super::plan::{Pass, Plan};

/// After garbage on this many requests in a row, the line is noisy, and garbage points to nobody.
const NOISY_AFTER: u32 = 6;

/// A unit to ask again.
#[derive(Debug, Clone, Copy)]
pub(super) struct Suspect {
    pub unit: u8,
    pub pass: Pass,
    pub reason: Reason,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// A late reply had its unit id.
    LateReply,
    /// The request to the unit may have been lost, or the unit has replied and has no model yet.
    Unfinished,
    /// The garbage may have been this unit's reply.
    Likely,
    /// Like `Likely`, but it is dropped when another unit explains the garbage.
    Unlikely,
}

#[derive(Default)]
pub(super) struct Suspects {
    /// For each unit, the requests that found nothing, the latest last.
    asked: HashMap<u8, Vec<Pass>>,
    /// The requests whose reply could still come, and when each stopped waiting.
    open: VecDeque<(u8, Pass, Instant)>,
    queue: VecDeque<Suspect>,
    garbage_in_a_row: u32,
}

impl Suspects {
    /// Whether `unit` has been asked for these registers, with at least this wait.
    pub fn has_asked(&self, unit: u8, pass: Pass) -> bool {
        let mut asked = self.asked.get(&unit).into_iter().flatten();
        asked.any(|earlier| earlier.registers == pass.registers && earlier.wait >= pass.wait)
    }

    /// Whether `unit` may still send a reply to one of the scan's requests.
    pub fn was_unanswered(&self, unit: u8) -> bool {
        self.asked.contains_key(&unit)
    }

    pub fn note_found(&mut self, unit: u8) {
        self.asked.remove(&unit);
    }

    /// Notes a request that has just ended without finding a device.
    pub fn note_unanswered(&mut self, plan: &Plan, unit: u8, pass: Pass, now: Instant) {
        self.asked.entry(unit).or_default().push(pass);
        if pass.wait < plan.timeout {
            self.open.push_back((unit, pass, now));
        }
    }

    pub fn note_late_reply(&mut self, plan: &Plan, unit: u8) {
        for asked in self.asked.get(&unit).into_iter().flatten() {
            let pass = Pass { wait: plan.timeout, ..*asked };
            self.queue.push_front(Suspect { unit, pass, reason: Reason::LateReply });
        }
    }

    /// Notes whether garbage has arrived since the time `since`.
    pub fn note_input(&mut self, plan: &Plan, is_garbage: bool, since: Instant) {
        // Whether a reply that takes up to `time` could have arrived after `since`.
        let fits = |time, pass: &Pass, ended: &Instant| *ended + time >= since + pass.wait;
        self.open.retain(|(_, pass, ended)| fits(plan.timeout, pass, ended));
        self.garbage_in_a_row =
            if is_garbage { self.garbage_in_a_row.saturating_add(1) } else { 0 };
        if !is_garbage || self.is_noisy() {
            return;
        }
        for (number, (unit, pass, ended)) in (1..).zip(&self.open) {
            let is_recent = fits(plan.second_wait, pass, ended);
            let reason = match is_recent && !plan.is_read_thoroughly(pass.registers) {
                // The collision has destroyed the latest request too.
                _ if number == self.open.len() => Reason::Unfinished,
                true => Reason::Likely,
                false => Reason::Unlikely,
            };
            let wait = if pass.wait < plan.second_wait { plan.second_wait } else { plan.timeout };
            self.queue.push_front(Suspect { unit: *unit, pass: Pass { wait, ..*pass }, reason });
        }
    }

    /// Notes that the source of the garbage has been found.
    pub fn note_explained(&mut self) {
        self.queue.retain(|suspect| suspect.reason != Reason::Unlikely);
    }

    pub fn add(&mut self, suspect: Suspect) {
        self.queue.push_back(suspect);
    }

    pub fn take_next(&mut self) -> Option<Suspect> {
        self.queue.pop_front()
    }

    pub fn is_noisy(&self) -> bool {
        self.garbage_in_a_row >= NOISY_AFTER
    }

    /// How long the reply to the latest request can still take.
    pub fn time_left(&self, plan: &Plan, now: Instant) -> Duration {
        let end = |(_, pass, ended): &(u8, Pass, Instant)| *ended + (plan.timeout - pass.wait);
        self.open
            .iter()
            .map(end)
            .max()
            .map_or(Duration::ZERO, |end| end.saturating_duration_since(now))
    }
}
