//! Events: the header, and fetching them one at a time.

mod details;

pub use details::*;
use jiff::Timestamp;

use super::{
    Accura3500,
    follow::Ring,
    formats::MILLISECONDS,
    interval::fetch::{FIXED, not_kept},
    reg, regs,
    setup::{access::select, temperature_scales},
};
use crate::{
    Result,
    driver::Session,
    map::{Block, Reading, Scales},
    protocol::Span,
};

/// How many the meter keeps.
pub(crate) const KEPT: u16 = 50;

pub(crate) const EVENT_MODE: u16 = reg(50002);
pub(crate) const EVENT_INDEX: u16 = reg(50004);
/// Reading its first register fetches.
pub(crate) const EVENT: Span = regs(50011, 50083);
pub(crate) const EVENT_DATA: Span = regs(50024, 50083);

crate::block! {
    /// What every event has.
    pub struct EventHeader {
        /// Its place in the meter's buffer. After 9999 comes 0.
        index: u16 = u16 at reg(50013);
        /// Its number on the device that raised it.
        number: u16 = u16 at reg(50014);
        /// When it happened.
        time: Option<Timestamp> = format(&MILLISECONDS) at reg(50015);
        /// 0 for the meter, or the id of a module.
        device: u16 = u16 at reg(50018);
        /// What happened.
        kind: EventKind = u16 at reg(50019);
        /// Which way a limit was crossed.
        crossing: Crossing = u16 at reg(50020);
        /// Whether it began or ended.
        state: EventState = u16 at reg(50021);
        /// Whether its details are valid.
        valid: bool = u16 at reg(50023), on(1);
    }
}

crate::codes! {
    /// What an event is about.
    pub enum EventKind {
        /// Current flows in a phase that has no voltage.
        FuseFail = 200 "fuse-fail",
        /// A phase has neither voltage nor current.
        PhaseOpen = 201 "phase-open",
        /// All phases are lost.
        Blackout = 202 "blackout",
        /// The meter is too hot.
        Overtemperature = 203 "overtemperature",
        /// An I/O module reports something.
        Module = 300 "module",
    }

    /// Which way a limit was crossed.
    pub enum Crossing {
        /// The event has no limit.
        None = 0 "none",
        /// Upwards.
        Over = 1 "over",
        /// Downwards.
        Under = 2 "under",
    }

    /// The stage that an event has reached.
    pub enum EventState {
        /// Watching it stopped while it lasted.
        Off = 0 "off",
        /// It began.
        Start = 1 "start",
        /// It ended.
        End = 2 "end",
        /// It was first noticed.
        PickUp = 3 "pick-up",
    }
}

/// One entry of the meter's event log.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Event {
    /// What happened, and when.
    pub header: EventHeader,
    /// `None` if they are not valid, or the manual has no layout for this kind and state.
    pub details: Option<EventDetails>,
    /// The 60 registers that the details come from.
    pub words: Vec<u16>,
}

impl Event {
    /// The header and the details by name.
    pub fn readings(&self) -> Vec<Reading> {
        let header =
            self.header.readings().into_iter().map(|reading| Reading { address: None, ..reading });
        header.chain(self.details.iter().flat_map(EventDetails::readings)).collect()
    }
}

impl Accura3500 {
    /// Reads the events that the meter has kept, oldest first.
    pub async fn events(&self) -> Result<Vec<Event>> {
        self.device
            .reading(|session, _| async move {
                let mut events = Vec::new();
                for index in ring(&session).await?.indexes().take(2 * usize::from(KEPT)) {
                    events.extend(fetch(&session, index).await?);
                }
                Ok(events)
            })
            .await
    }
}

/// Also sets fixed mode, in which a fetch can be repeated without skipping an event.
pub(super) async fn ring(session: &Session) -> Result<Ring> {
    let span = regs(50002, 50006);
    for _ in 0..2 {
        match session.fetch_run(span).await?.get(span).unwrap_or_default() {
            [FIXED, indexes @ ..] => return Ring::decode(indexes),
            _ => select(session, EVENT_MODE, &[FIXED]).await?,
        }
    }
    Err(not_kept())
}

/// `None` if the meter no longer has it. [`ring`] must have been read in this session.
pub(super) async fn fetch(session: &Session, index: u16) -> Result<Option<Event>> {
    select(session, EVENT_INDEX, &[index]).await?;
    let words = session.fetch_run(EVENT).await?;
    let header = EventHeader::decode(&words, session.scales())?;
    if words.word(EVENT.address) != Some(1) || header.index != index {
        return Ok(None);
    }
    let scales = match header.kind {
        EventKind::Overtemperature => temperature_scales(session).await?,
        _ => Scales::default(),
    };
    let details = match header.valid {
        true => {
            EventDetails::decode((header.kind, header.state), &words, EVENT_DATA.address, &scales)?
        }
        false => None,
    };
    Ok(Some(Event { header, details, words: words.get(EVENT_DATA).unwrap_or_default().to_vec() }))
}
