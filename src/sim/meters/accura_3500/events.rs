//! The event log.

use std::collections::VecDeque;

use super::{
    buffer::{INDEXES, choose},
    intervals::added,
};
use crate::{
    codec::{ByteOrder::Abcd, encode},
    meters::accura_3500::{EventKind, EventState, numbering::reg},
    sim::{Context, Load, image::Image},
};

#[derive(Debug, Clone)]
pub(super) struct EventLog {
    kept: VecDeque<Entry>,
    oldest_index: u16,
    blackout_since: Option<i64>,
}

#[derive(Debug, Clone)]
struct Entry {
    /// In ms after the device was added.
    at: i64,
    kind: EventKind,
    state: EventState,
    details: Vec<u16>,
}

impl EventLog {
    pub fn starting_at(index: u16) -> Self {
        Self { kept: VecDeque::new(), oldest_index: index % INDEXES, blackout_since: None }
    }

    pub fn after_a_blackout() -> Self {
        let mut log = Self::starting_at(0);
        log.note_blackout(&Load::default(), &Load::dead(), -7_200_000);
        log.note_blackout(&Load::dead(), &Load::default(), -7_157_500);
        log
    }

    pub fn push(&mut self, kind: EventKind, state: EventState, details: &[u16], at: i64) {
        if self.kept.len() == 50 {
            self.kept.pop_front();
            self.oldest_index = (self.oldest_index + 1) % INDEXES;
        }
        let mut details = details.to_vec();
        details.resize(60, 0);
        self.kept.push_back(Entry { at, kind, state, details });
    }

    pub fn watch_for_blackout(&mut self, old: &Load, new: &Load, context: &Context) {
        self.note_blackout(old, new, context.elapsed.as_millis() as i64);
    }

    fn note_blackout(&mut self, old: &Load, new: &Load, at: i64) {
        let is_dead = new.voltage.into_iter().all(|voltage| voltage.0 == 0.0);
        match (is_dead, self.blackout_since) {
            (true, None) => {
                self.blackout_since = Some(at);
                self.push(
                    EventKind::Blackout,
                    EventState::Start,
                    &[floats(old), floats(new)].concat(),
                    at,
                );
            }
            (false, Some(since)) => {
                self.blackout_since = None;
                let duration = encode((at - since) as u32, Abcd);
                self.push(
                    EventKind::Blackout,
                    EventState::End,
                    &[duration, floats(new)].concat(),
                    at,
                );
            }
            _ => {}
        }
    }

    pub fn show_buffer(&self, image: &mut Image) {
        let count = self.kept.len() as u16;
        image.set_words(reg(50003), &[count]);
        image.set_words(
            reg(50005),
            &[self.oldest_index, (self.oldest_index + count.saturating_sub(1)) % INDEXES],
        );
    }

    pub fn fetch(&self, image: &mut Image, context: &Context) {
        let count = self.kept.len() as u16;
        let (place, selected) =
            choose(image.word(reg(50002)), image.word(reg(50004)), self.oldest_index, count, true);
        image.set_words(reg(50004), &[selected]);
        image.set_words(reg(50011), &[place.is_some().into()]);
        let Some((place, entry)) =
            place.and_then(|place| Some((place, self.kept.get(place.into())?)))
        else {
            return;
        };
        let (index, time) = ((self.oldest_index + place) % INDEXES, added(context) + entry.at);
        let device = if entry.kind == EventKind::Module { entry.details[0] } else { 0 };
        let crossing = u16::from(entry.kind == EventKind::Overtemperature);
        let (kind, state, milliseconds) =
            (entry.kind.code(), entry.state.code(), (time % 1000) as u16);
        image.set_words(reg(50012), &[count - 1 - place, index, index]);
        image.set_words(reg(50015), &encode((time / 1000) as u32, Abcd));
        image.set_words(reg(50017), &[milliseconds, device, kind, crossing, state, 0, 1]);
        image.set_words(reg(50024), &entry.details);
    }
}

fn floats(load: &Load) -> Vec<u16> {
    let numbers =
        load.voltage.map(|volts| volts.0).into_iter().chain(load.current.map(|amperes| amperes.0));
    numbers.flat_map(|number| encode(number as f32, Abcd)).collect()
}
