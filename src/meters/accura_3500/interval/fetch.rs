//! Reading one interval, and never parts of two.
//!
//! In its default mode the meter fetches afresh whenever a register is read that is not above the
//! last one. So reads ascend, and none is repeated until that mode has been switched off.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use super::Aggregation;
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result,
    driver::{Session, is_refusal, read_span},
    map::{Table, Words, plan},
    meters::accura_3500::{
        driver::PRODUCT,
        reg, regs,
        setup::access::{may_retry, select},
    },
    protocol::{Framing, Span},
};

/// The aggregation, and then the mode.
pub(crate) const SELECTION: Span = regs(19901, 19902);
pub(crate) const SELECTED_INDEX: u16 = reg(19904);
/// Reading its first register fetches.
pub(crate) const HEAD: Span = regs(19911, 19939);
pub(crate) const FETCHED_INDEX: u16 = reg(19913);

pub(crate) const FIXED: u16 = 0;
pub(crate) const NEWEST: u16 = 1;

/// The registers to read once the interval is fetched.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    Known(&'a [Span]),
    /// They follow from the header.
    ByHeader(&'a (dyn Fn(&Words) -> Result<Vec<Span>> + Sync)),
}

#[derive(Debug)]
pub(crate) struct Fetcher {
    multi_block: AtomicBool,
    /// What was selected last. It saves a request when it is right, and is always checked.
    selected: AtomicU32,
}

enum Outcome {
    Fetched(Words),
    /// The meter has no such interval.
    Missing,
    /// The selection or the fetched data was not, or did not stay, ours.
    Disturbed,
}

impl Fetcher {
    pub async fn probe(client: &Client, options: &MeterOptions) -> Self {
        let multi_block = options.multi_block
            && options.max_read >= MeterOptions::default().max_read
            && client.bus().endpoint().framing() == Framing::Tcp
            && client
                .read_blocks(&[regs(10001, 10001)])
                .await
                .is_ok_and(|blocks| blocks == [[PRODUCT]]);
        Self { multi_block: multi_block.into(), selected: packed([1, NEWEST]).into() }
    }

    pub async fn newest(
        &self,
        session: &Session,
        aggregation: Aggregation,
        wanted: Wanted<'_>,
    ) -> Result<Words> {
        self.fetch(session, aggregation, None, wanted).await?.ok_or_else(|| none_yet(aggregation))
    }

    /// The interval with this index, or the newest. `None` if the meter does not have it.
    pub async fn fetch(
        &self,
        session: &Session,
        aggregation: Aggregation,
        index: Option<u16>,
        wanted: Wanted<'_>,
    ) -> Result<Option<Words>> {
        let selection = [aggregation.code(), if index.is_some() { FIXED } else { NEWEST }];
        let connection = session.client.revision().connection;
        let (mut failures, mut disturbances) = (0, 0);
        loop {
            match self.attempt(session, selection, index, wanted, disturbances > 0).await {
                Ok(Outcome::Fetched(words)) => return Ok(Some(words)),
                Ok(Outcome::Missing) => return Ok(None),
                Ok(Outcome::Disturbed) if disturbances == 3 => return Err(not_kept()),
                Ok(Outcome::Disturbed) => {
                    self.selected.store(u32::MAX, Relaxed);
                    disturbances += 1;
                }
                Err(error)
                    if may_retry(session, &error, connection)
                        && failures < session.client.retries() =>
                {
                    failures += 1
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Makes the index registers show this aggregation.
    pub async fn select(&self, session: &Session, selection: [u16; 2]) -> Result<()> {
        self.selected.store(u32::MAX, Relaxed);
        select(session, SELECTION.address, &selection).await?;
        self.selected.store(packed(selection), Relaxed);
        Ok(())
    }

    async fn attempt(
        &self,
        session: &Session,
        selection: [u16; 2],
        index: Option<u16>,
        wanted: Wanted<'_>,
        was_disturbed: bool,
    ) -> Result<Outcome> {
        if self.selected.load(Relaxed) != packed(selection) {
            self.select(session, selection).await?;
        }
        if let Some(index) = index {
            select(session, SELECTED_INDEX, &[index]).await?;
        }
        let judge = |words: &Words| match (words.get(SELECTION), words.word(HEAD.address)) {
            (selected, _) if selected != Some(&selection[..]) => Some(Outcome::Disturbed),
            (_, Some(1)) if index.is_none_or(|index| words.word(FETCHED_INDEX) == Some(index)) => {
                None
            }
            _ => Some(Outcome::Missing),
        };

        let mut words = Words::default();
        if let Wanted::Known(spans) = wanted {
            if self.read_at_once(session, &[&[SELECTION, HEAD], spans].concat(), &mut words).await?
            {
                return Ok(judge(&words).unwrap_or(Outcome::Fetched(words)));
            }
        }
        let head: Vec<Span> = HEAD.addresses().map(|address| Span::new(address, 1)).collect();
        // After a disturbance, nothing that could fetch again is read until the mode is fixed.
        let pins = was_disturbed && index.is_none();
        let (first, header) =
            head.split_at(head.partition_point(|span| !pins || span.address <= FETCHED_INDEX));
        self.read(session, &[&[SELECTION], first].concat(), false, &mut words).await?;
        if let Some(outcome) = judge(&words) {
            return Ok(outcome);
        }
        if pins {
            self.pin(session).await?;
            self.read(session, header, true, &mut words).await?;
        }
        match wanted {
            Wanted::Known(spans) => self.read(session, spans, true, &mut words).await?,
            Wanted::ByHeader(spans) => {
                self.read(session, &spans(&words)?, true, &mut words).await?
            }
        }
        // A gateway that repeats a request, or another master behind it, may have fetched again.
        match Some(session.word(FETCHED_INDEX).await?) == words.word(FETCHED_INDEX) {
            true => Ok(Outcome::Fetched(words)),
            false => Ok(Outcome::Disturbed),
        }
    }

    /// Keeps what has been fetched, in whatever order it is read.
    async fn pin(&self, session: &Session) -> Result<()> {
        self.selected.store(u32::MAX, Relaxed);
        select(session, SELECTION.address + 1, &[FIXED]).await
    }

    /// Reads in ascending order. With `is_fetched`, a lost request is repeated in fixed mode.
    async fn read(
        &self,
        session: &Session,
        spans: &[Span],
        is_fetched: bool,
        words: &mut Words,
    ) -> Result<()> {
        if spans.is_empty() || self.read_at_once(session, spans, words).await? {
            return Ok(());
        }
        let connection = session.client.revision().connection;
        let mut client = session.client.with_retries(0);
        for request in session.plan(spans)? {
            let read = match read_span(&client, Table::Holding, request).await {
                Err(error)
                    if is_fetched
                        && client.retries() < session.client.retries()
                        && may_retry(session, &error, connection) =>
                {
                    self.pin(session).await?;
                    client = session.client.clone();
                    read_span(&client, Table::Holding, request).await
                }
                read => read,
            };
            words.insert(request.address, read?);
        }
        Ok(())
    }

    /// Reads by function 65H, and says whether it could.
    async fn read_at_once(
        &self,
        session: &Session,
        spans: &[Span],
        words: &mut Words,
    ) -> Result<bool> {
        if !self.multi_block.load(Relaxed) {
            return Ok(false);
        }
        let blocks = plan(spans, &[], u16::MAX)?;
        match session.client.with_retries(0).read_blocks(&blocks).await {
            Ok(read) => {
                blocks.iter().zip(read).for_each(|(block, read)| words.insert(block.address, read));
                Ok(true)
            }
            Err(error) if is_refusal(&error) => {
                self.multi_block.store(false, Relaxed);
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }
}

pub(super) fn none_yet(aggregation: Aggregation) -> Error {
    Error::new(
        ErrorKind::InvalidData,
        format!("the meter has no interval of aggregation `{aggregation}`"),
    )
    .with_hint("none has ended since it started")
}

pub(crate) fn not_kept() -> Error {
    Error::new(ErrorKind::InvalidData, "the meter does not keep what is selected")
        .with_hint("check that no other master reads it through the same gateway")
}

fn packed([aggregation, mode]: [u16; 2]) -> u32 {
    u32::from(aggregation) << 16 | u32::from(mode)
}
