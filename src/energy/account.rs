//! The rule for one counter. A reading is either believed at once, or held until later readings
//! show whether it was energy, a false reading or a jump. `docs/energy.md` gives the rule in words.

use std::mem;

use super::{
    book::Book,
    bounds::Bounds,
    counter::Counter,
    entry::{Entry, JumpCause, timestamp},
    mark::Mark,
    memory::{Memory, PastJump},
    state::state,
};

/// After a jump, the new level is believed once the counter has risen this often, or after this
/// many hours.
const RISES_TO_CONFIRM: usize = 3;
const HOURS_TO_CONFIRM: f64 = 24.0;
/// A reading that is ten times the last is nearly always false, and believing it would book ten
/// times the energy. So it needs more rises.
const RISES_TO_CONFIRM_TENFOLD: usize = 30;
/// A large rise that could be energy is believed after the next rise, or after this many readings.
const READINGS_TO_CONFIRM: usize = 3;
/// For this many hours (30 s), a first reading of 0 under load is taken for a meter that is
/// booting.
const BOOT: f64 = 30.0 / 3600.0;
/// Once this many readings are held, readings of the same value are merged even across a gap.
const MOST_HELD: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct Account {
    pub book: Book,
    bounds: Bounds,
    /// The last reading, and the last believed reading.
    seen: Option<Mark>,
    pub trusted: Option<Mark>,
    /// Readings that agree with each other, but not with `trusted`. They are booked at their own
    /// times once they are confirmed.
    pub held: Vec<Mark>,
    /// The first of the readings that were dropped since `trusted`.
    false_reading: Option<f64>,
    pub misses: i64,
    /// Set if the next reading is known not to continue the last.
    pub known_jump: Option<JumpCause>,
    memory: Memory,
    /// How often the counter has fallen under negative power since it last rose.
    backward_steps: u8,
    pub is_in_doubt: bool,
}

state!(Account: book, bounds, seen, trusted, held, false_reading, misses, known_jump, memory,
    backward_steps, is_in_doubt);

/// What the move from the trusted reading to the first held one is, if it is confirmed.
#[derive(Clone, Copy)]
enum Verdict {
    Energy,
    /// The counter has fallen back after a rise that was already booked. Later rises are not booked
    /// until they make up for the fall.
    Debt,
    Jump(JumpCause),
    /// It undoes this jump.
    Return(PastJump),
}

impl Default for Account {
    fn default() -> Self {
        Self::new(Counter::ActiveImport)
    }
}

impl Account {
    pub fn new(counter: Counter) -> Self {
        Self {
            book: Book::new(counter),
            bounds: Bounds::default(),
            seen: None,
            trusted: None,
            held: Vec::new(),
            false_reading: None,
            misses: 0,
            known_jump: None,
            memory: Memory::default(),
            backward_steps: 0,
            is_in_doubt: false,
        }
    }

    /// Judges a reading. If the reading confirms a jump, this returns the time of the jump, in the
    /// timeline's hours.
    pub fn read(&mut self, mut now: Mark, entries: &mut Vec<Entry>) -> Option<f64> {
        now.misses = self.misses;
        self.is_in_doubt = true;
        let trusted = self.trusted.or_else(|| self.open(now, entries))?;
        let has_fallen_back = self.observe(&trusted, now);

        if has_fallen_back && self.known_jump.is_none() {
            self.follow_down(trusted, now, entries);
            return None;
        }
        if let Some(last) = self.held.last().copied() {
            if self.continues(&trusted, &last, &now) {
                self.hold(now.after(&last));
                return self.settle_if_confirmed(entries);
            }
            self.misses += 1;
            now.misses = self.misses;
            // A false 0 must not cancel a new level that is being confirmed.
            if now.value == 0.0 && trusted.value != 0.0 && now.hours - last.hours < 1.0 {
                return None;
            }
            self.false_reading.get_or_insert(self.held[0].value);
            self.held.clear();
        }
        let may_continue = match self.known_jump {
            None => self.memory.undone_jump(&trusted, &now, &self.bounds).is_none(),
            // Some meters convert their counters when a ratio changes.
            Some(JumpCause::Rescaled) => now.joins(&trusted) && now.value >= trusted.value,
            Some(_) => false,
        };
        if may_continue && self.bounds.is_ordinary(&trusted, &now) {
            self.believe(trusted, now, false, entries);
            self.is_in_doubt = now.value < trusted.value;
            return None;
        }
        self.hold(now);
        self.settle_if_confirmed(entries)
    }

    /// Takes the first reading. Returns the trusted one, if `now` is still to be judged against it.
    fn open(&mut self, now: Mark, entries: &mut Vec<Entry>) -> Option<Mark> {
        let is_active = matches!(self.book.counter, Counter::ActiveImport | Counter::ActiveExport);
        let zero = self.held.first().copied();
        let may_be_booting = match zero {
            Some(zero) => now.hours - zero.hours < BOOT,
            None => is_active && now.power.is_some_and(|power| power > 0.0),
        };
        if now.value == 0.0 && may_be_booting {
            self.held = vec![zero.unwrap_or(now)];
            return None;
        }
        let zero = zero.filter(|zero| self.bounds.is_possible(zero, &now));
        let first = zero.unwrap_or(now);
        self.book.open(&first, entries);
        self.held.clear();
        (self.seen, self.trusted, self.known_jump) = (Some(first), Some(first), None);
        self.is_in_doubt = zero.is_some();
        zero
    }

    /// Updates the bounds from any reading, believed or not. Returns whether the reading comes from
    /// a net counter that runs backward.
    fn observe(&mut self, trusted: &Mark, now: Mark) -> bool {
        let seen = self.seen.unwrap_or(now);
        // A reading that is ten times too high also rises ten times as fast. Learning that rate
        // would make the false reading look possible.
        if !self.bounds.is_tenfold(trusted, self.held.first().unwrap_or(&now)) {
            self.bounds.learn_pace(&seen, &now, now.value > trusted.value);
        }
        self.seen = Some(if now.value == seen.value { now.after(&seen) } else { now });
        if now.value != seen.value {
            // The first fall must start at the trusted reading, and not at a false one.
            let is_backward = now.value < seen.value
                && (self.backward_steps > 0 || seen.value == trusted.value)
                && self.bounds.is_running_backward(&seen, &now);
            self.backward_steps = if is_backward { (self.backward_steps + 1).min(2) } else { 0 };
        }
        self.backward_steps >= 2 && now.value < trusted.value
    }

    fn follow_down(&mut self, trusted: Mark, now: Mark, entries: &mut Vec<Entry>) {
        let mut last = trusted;
        for mark in mem::take(&mut self.held).into_iter().chain([now]) {
            last = self.believe(last, Mark { value: trusted.value, ..mark }, false, entries);
        }
        let debt = self.book.believed - trusted.value;
        self.book.jump(now.time, now.value + debt, JumpCause::Backward, entries);
        (self.trusted, self.is_in_doubt) = (Some(now), false);
    }

    /// Whether `now` goes on from the last held reading.
    fn continues(&self, trusted: &Mark, last: &Mark, now: &Mark) -> bool {
        let level = trusted.value - self.bounds.jitter(trusted);
        let is_back = self.known_jump.is_none() && last.value < level && level <= now.value;
        !is_back
            && match last.value == 0.0 {
                // A reading of 0 is often false, so accept only a small rise from it.
                true => self.bounds.is_ordinary(last, now),
                false => self.bounds.is_possible(last, now),
            }
    }

    fn hold(&mut self, now: Mark) {
        let is_full = self.held.len() >= MOST_HELD;
        if let [_, .., before, last] = &mut self.held[..] {
            let is_still = before.value == last.value && last.value == now.value;
            let is_unbroken = last.joins(before) && now.joins(last);
            if is_still && (is_unbroken || is_full) {
                // Give the merged reading a long interval, so that no gap appears before it.
                let span = now.time.zip(before.time).map_or(0, |(to, from)| to - from);
                *last = Mark { every: if is_unbroken { span } else { now.every }, ..now };
                return;
            }
        }
        self.held.push(now);
    }

    fn settle_if_confirmed(&mut self, entries: &mut Vec<Entry>) -> Option<f64> {
        let (trusted, first, last) = (self.trusted?, *self.held.first()?, self.held.last()?);
        let rises = self.held.windows(2).filter(|pair| pair[1].value > pair[0].value).count();
        let is_repeated = self.held.len() >= READINGS_TO_CONFIRM;
        let verdict = self.verdict(&trusted, &first);
        let rises_needed = match self.bounds.is_tenfold(&trusted, &first) {
            true if !matches!(verdict, Verdict::Return(_)) => RISES_TO_CONFIRM_TENFOLD,
            _ => RISES_TO_CONFIRM,
        };
        let is_confirmed = match verdict {
            Verdict::Energy => rises > 0 || is_repeated,
            _ if self.known_jump.is_some() && last.value != 0.0 => true,
            _ => {
                rises >= rises_needed || is_repeated && last.hours - first.hours >= HOURS_TO_CONFIRM
            }
        };
        if !is_confirmed {
            return None;
        }
        self.settle(entries);
        matches!(verdict, Verdict::Jump(_) | Verdict::Return(_)).then_some(first.hours)
    }

    /// Believes the held readings.
    pub fn settle(&mut self, entries: &mut Vec<Entry>) {
        let (Some(trusted), Some(&first)) = (self.trusted, self.held.first()) else { return };
        let (believed, mut last) = (self.book.believed, first);
        match self.verdict(&trusted, &first) {
            Verdict::Energy => last = self.believe(trusted, first, true, entries),
            Verdict::Debt => {
                self.book.rise(&trusted, &first, &self.bounds, entries);
                self.memory.forget_rise();
            }
            Verdict::Jump(cause) => {
                let debt = believed - trusted.value;
                self.book.jump(first.time, first.value + debt, cause, entries);
                self.memory.note_jump(&trusted, &first, cause);
            }
            // Energy that was booked while the counter was at the false level is subtracted from
            // the true rise.
            Verdict::Return(jump) => {
                self.book.jump(first.time, believed - jump.size, JumpCause::Returned, entries);
                self.book.entered_at = jump.from.time;
                // A reading with no time is always followed by a gap, so the rest of the true rise
                // is unplaced.
                let from = Mark { time: None, ..jump.from };
                self.book.rise(&from, &first, &self.bounds, entries);
                self.memory = Memory::default();
            }
        }
        (self.trusted, self.false_reading, self.known_jump) = (Some(last), None, None);
        for mark in mem::take(&mut self.held).into_iter().skip(1) {
            last = self.believe(last, mark, false, entries);
        }
        self.is_in_doubt = self.seen.is_some_and(|seen| seen.value < last.value);
    }

    fn verdict(&self, trusted: &Mark, first: &Mark) -> Verdict {
        if let Some(cause) = self.known_jump {
            Verdict::Jump(cause)
        } else if let Some(jump) = self.memory.undone_jump(trusted, first, &self.bounds) {
            Verdict::Return(jump)
        } else if self.bounds.is_possible(trusted, first) {
            Verdict::Energy
        } else if self.memory.takes_back_a_rise(trusted, first, &self.bounds) {
            Verdict::Debt
        } else {
            Verdict::Jump(JumpCause::Unknown)
        }
    }

    /// Books the move from one believed reading to the next, and returns the new trusted reading.
    fn believe(&mut self, from: Mark, to: Mark, was_held: bool, entries: &mut Vec<Entry>) -> Mark {
        let to = to.after(&from);
        self.book.rise(&from, &to, &self.bounds, entries);
        let size = to.value - from.value;
        if size > 0.0 {
            self.bounds.learn_step(size);
            self.memory.note_rise(&from, &to, was_held);
        }
        if let Some((reading, time)) = self.false_reading.take().zip(to.time.map(timestamp)) {
            entries.push(Entry::FalseReading { counter: self.book.counter.clone(), time, reading });
        }
        (self.trusted, self.known_jump) = (Some(to), None);
        to
    }
}
