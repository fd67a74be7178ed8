//! What belongs to one connection, and which part of the meter each address leads to.

use super::{Accura3500, values::Fetched};
use crate::{
    Exception,
    meters::accura_3500::{internals::*, reg, regs},
    protocol::Span,
    sim::{Context, image::Image},
};

/// Where a read that is not above the last one fetches again, in newest mode.
const FETCHED_DATA: Span = regs(19914, 48000);

#[derive(Debug, Clone)]
pub(super) struct Connection {
    /// Its selections, and whatever has been fetched for it.
    pub image: Image,
    pub fetched: Option<Fetched>,
    last_read: Option<u16>,
    /// How much of its key each lock has been given. With all four values, it is open.
    keys: [usize; 2],
}

impl Connection {
    pub fn new(mut image: Image) -> Self {
        image.set_words(SELECTION.address, &[1, NEWEST]);
        image.set_words(EVENT_MODE, &[AUTO_INCREMENT]);
        Self { image, fetched: None, last_read: None, keys: [0; 2] }
    }

    pub fn is_unlocked(&self) -> bool {
        self.keys.contains(&4)
    }

    pub fn require(&self, lock: Lock) -> Result<(), Exception> {
        (self.keys[usize::from(lock == Lock::CONTROL)] == 4)
            .then_some(())
            .ok_or(Exception::IllegalFunction)
    }

    fn turn_key(&mut self, lock: Lock, value: u16) {
        let given = &mut self.keys[usize::from(lock == Lock::CONTROL)];
        *given = if lock.key.get(*given) == Some(&value) { *given + 1 } else { 0 };
    }
}

pub(super) const AUTO_INCREMENT: u16 = 2;

impl Accura3500 {
    pub(super) fn read(
        &mut self,
        connection: &mut Connection,
        span: Span,
        context: &Context,
    ) -> Vec<u16> {
        let touches = |address| span.contains(Span::new(address, 1));
        let is_newest = connection.image.word(SELECTION.address + 1) == NEWEST;
        let goes_back = FETCHED_DATA.overlaps(span)
            && connection.last_read.is_none_or(|last| span.address <= last);
        if touches(HEAD.address) || is_newest && goes_back {
            self.fetch_interval(connection, context);
            connection.last_read = Some(HEAD.address);
        }
        if FETCHED_DATA.overlaps(span) {
            connection.last_read = span.addresses().last();
            if let Some(fetched) = &connection.fetched {
                fetched.fill(&mut connection.image, span);
            }
        }
        if touches(EVENT.address) {
            self.events.fetch(&mut connection.image, context);
        }
        match span.address + 1 {
            10001..=10362 => self.show_modules(&mut connection.image),
            12901..=12902 => connection
                .image
                .set_words(reg(12901), &connection.keys.map(|given| (given < 4).into())),
            19901..=19906 => self.intervals.show_buffer(&mut connection.image, context),
            50001..=50006 => self.events.show_buffer(&mut connection.image),
            54101..=54163 => self.show_hold_times(&mut connection.image, context),
            _ => self.stage(connection, span, context),
        }
        connection.image.words().get(span).unwrap_or_default().to_vec()
    }

    pub(super) fn write(
        &mut self,
        connection: &mut Connection,
        address: u16,
        value: u16,
        context: &Context,
    ) -> Result<(), Exception> {
        let is_allowed = match address.wrapping_add(1) {
            number @ (12901 | 12902) => {
                connection
                    .turn_key(if number == 12901 { Lock::SETUP } else { Lock::CONTROL }, value);
                return Ok(());
            }
            19901 => value <= 6 || value == 255,
            19902 | 50002 => value <= AUTO_INCREMENT,
            19904 | 50004 => value < INDEXES,
            10301 | 16001 | 16301 => value <= 9,
            65532 => PORTS.iter().any(|port| port.code() == value),
            _ => return self.write_protected(connection, address, value, context),
        };
        is_allowed
            .then(|| connection.image.set_words(address, &[value]))
            .ok_or(Exception::IllegalValue)
    }
}

/// The place in a buffer of `count` items from `oldest` that a mode and a selection lead to, and
/// the selection afterwards.
pub(super) fn choose(
    mode: u16,
    selected: u16,
    oldest: u16,
    count: u16,
    catches_up: bool,
) -> (Option<u16>, u16) {
    let index = |place: u16| (oldest + place) % INDEXES;
    let place = match (selected + INDEXES - oldest) % INDEXES {
        _ if count == 0 => return (None, selected),
        _ if mode == NEWEST => count - 1,
        place if place < count => place,
        _ if !catches_up => return (None, selected),
        place if place < INDEXES / 2 => return (None, index(count)),
        _ => 0,
    };
    (Some(place), index(place + u16::from(mode == AUTO_INCREMENT)))
}
