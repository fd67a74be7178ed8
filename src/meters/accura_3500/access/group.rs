//! Access registers: reading one copies some of the meter's settings into the buffer behind it.

use super::{
    lock::Lock,
    selections::{EVENT_MODE, FIXED},
    session::{AccuraSession, TRIES, not_kept, singles},
};
use crate::{
    Error, ErrorKind, Result,
    driver::BoxFuture,
    map::{Layout, Words},
    meters::accura_3500::numbering::reg,
    protocol::Span,
};

/// The hint for registers that are refused.
pub(crate) const LACKING: &str = "its firmware lacks these registers, or a gateway hides them";

/// Set in an access register when the settings behind it have been fetched.
const FETCHED: u16 = 0x8000;

/// Settings behind one access register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Group {
    /// The module or port to select. It is written to the register before the access register.
    pub selection: Option<u16>,
    pub access: u16,
    pub lock: Lock,
}

/// The meter's own measurement setup, which is that of device 0.
pub(crate) const MEASUREMENT: Group = Group::module_setup(0);

/// A copy of a group's settings, checked to be complete.
pub(crate) struct Fetched {
    /// The type that the access register shows.
    pub shown: u16,
    /// From the first register behind the access register to the last one that was wanted.
    pub buffer: Span,
    pub words: Words,
}

/// Gives the registers to read for the type that is shown, which is `None` if the fetch failed.
pub(crate) type ExtentOf<'a> = &'a (dyn Fn(Option<u16>) -> Result<Span> + Sync);

impl Group {
    pub const fn at(number: u16) -> Self {
        Self { selection: None, access: reg(number), lock: Lock::SETUP }
    }

    pub const fn module_setup(id: u8) -> Self {
        Self { selection: Some(id as u16), ..Self::at(16002) }
    }

    pub const fn selector(self) -> u16 {
        self.access - 1
    }

    /// The id of the I/O module whose settings these are.
    pub fn module(self) -> Option<u16> {
        self.selection.filter(|id| self.access == MEASUREMENT.access && *id != 0)
    }

    /// The [`ExtentOf`] a group that has one layout only.
    pub fn always(self, layout: &Layout) -> impl Fn(Option<u16>) -> Result<Span> + Sync {
        move |shown| match shown {
            Some(shown) if self != MEASUREMENT || shown == 0 => Ok(extent(layout)),
            _ => {
                let number = self.access + 1;
                let message =
                    format!("the meter could not fetch the settings behind register {number}");
                Err(Error::new(ErrorKind::InvalidData, message))
            }
        }
    }

    pub async fn fetch(self, session: &AccuraSession, layout: &Layout) -> Result<Fetched> {
        self.fetch_by_type(session, &self.always(layout)).await
    }

    pub fn fetch_by_type<'a>(
        self,
        session: &'a AccuraSession,
        extent: ExtentOf<'a>,
    ) -> BoxFuture<'a, Fetched> {
        Box::pin(async move {
            for _ in 0..TRIES {
                if let Some(selection) = self.selection {
                    session.select(self.selector(), &[selection]).await?;
                }
                if let Some(fetched) = self.fetch_selected(session, extent).await? {
                    return Ok(fetched);
                }
            }
            not_kept(session).await
        })
    }

    /// `None` if another master or a reconnect changed the selection or the buffer meanwhile.
    pub fn fetch_selected<'a>(
        self,
        session: &'a AccuraSession,
        extent: ExtentOf<'a>,
    ) -> BoxFuture<'a, Option<Fetched>> {
        Box::pin(async move {
            let head = match self.selection {
                Some(_) => Span::new(self.selector(), 2),
                None => Span::new(self.access, 1),
            };
            let first = session.fetch_run(head).await?;
            if first.word(self.selector()) != self.selection {
                return Ok(None);
            }
            let status =
                first.word(self.access).filter(|word| word & FETCHED != 0 && *word != 0xFFFF);
            let shown = status.map(|word| word & !FETCHED);
            let buffer = Span::new(self.access + 1, 1).union(extent(shown)?);

            // A single request that starts at the access register fetches and reads in one step. If it
            // takes several requests, a gateway may reconnect between them, and the buffer is then
            // empty. A reconnect also resets the selected module, which is how it is detected. If no
            // module is selected, the event mode is changed and checked for the same purpose.
            let is_split = session.plan(&singles(head.union(buffer)))?.len() > 1;
            let checks_event_mode = is_split && self.module().is_none();
            if checks_event_mode {
                session.select(EVENT_MODE, &[FIXED]).await?;
            }
            let words = session.fetch_run(head.union(buffer)).await?;
            let is_whole = words.get(head) == first.get(head)
                && (!is_split || self.is_selected(session).await?)
                && (!checks_event_mode || session.word(EVENT_MODE).await? == FIXED);
            Ok(shown.filter(|_| is_whole).map(|shown| Fetched { shown, buffer, words }))
        })
    }

    pub async fn is_selected(self, session: &AccuraSession) -> Result<bool> {
        match self.selection {
            Some(selection) => Ok(session.word(self.selector()).await? == selection),
            None => Ok(true),
        }
    }
}

/// From a layout's first register to its last.
pub(crate) fn extent(layout: &Layout) -> Span {
    layout.spans().iter().copied().reduce(Span::union).unwrap_or(Span::new(0, 0))
}
