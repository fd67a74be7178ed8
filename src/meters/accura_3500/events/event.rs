//! One event, and fetching it.

use super::{
    details::EventDetails,
    header::{EventHeader, EventKind},
};
use crate::{
    driver::BoxFuture,
    map::{Block, Reading, Scales, Value},
    meters::accura_3500::{
        access::{
            selections::{EVENT_MODE, FIXED},
            session::{AccuraSession, singles},
        },
        numbering::{reg, regs},
        setup::groups::temperature_scales,
    },
    protocol::Span,
};

const SELECTED_INDEX: u16 = reg(50004);
/// Reading its first register fetches.
const EVENT: Span = regs(50011, 50083);
const FETCHED_INDEX: u16 = reg(50013);
const DETAILS: Span = regs(50024, 50083);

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
    /// The header and the details by name. Where there are no details, the raw words take their
    /// place, as `words.1` to `words.60`.
    pub fn readings(&self) -> Vec<Reading> {
        let header = self.header.readings().into_iter().map(|reading| reading.at(None));
        let raw = |(word, number): (&u16, u8)| {
            Reading::derived(format!("words.{number}"), Value::Integer((*word).into()))
        };
        match &self.details {
            Some(details) => header.chain(details.readings()).collect(),
            None => header.chain(self.words.iter().zip(1..).map(raw)).collect(),
        }
    }

    /// `None` if the fetch fails or brings another. The event buffer must be in fixed mode.
    pub(crate) fn fetch(session: &AccuraSession, index: u16) -> BoxFuture<'_, Option<Self>> {
        Box::pin(async move {
            session.select(SELECTED_INDEX, &[index]).await?;
            let words = session.fetch_run(EVENT).await?;
            let header = EventHeader::decode(&words, session.scales())?;
            if words.word(EVENT.address) != Some(1) || header.index != index {
                return Ok(None);
            }
            let may_be_torn = session.plan(&singles(EVENT))?.len() > 1;
            if may_be_torn
                && (session.word(FETCHED_INDEX).await?, session.word(EVENT_MODE).await?)
                    != (index, FIXED)
            {
                return Ok(None);
            }
            let scales = match header.kind {
                EventKind::Overtemperature => temperature_scales(session).await?,
                _ => Scales::default(),
            };
            let details = match header.valid {
                true => EventDetails::decode(
                    (header.kind, header.state),
                    &words,
                    DETAILS.address,
                    &scales,
                )?,
                false => None,
            };
            Ok(Some(Self {
                header,
                details,
                words: words.get(DETAILS).unwrap_or_default().to_vec(),
            }))
        })
    }
}
