//! Reading one interval, and never parts of two.
//!
//! In its default mode the meter fetches afresh whenever a register is read that is not above the
//! last one. So reads ascend, and none is repeated until that mode has been switched off.

use std::sync::{
    Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use super::header::Aggregation;
use crate::{
    Client, MeterOptions, Result,
    driver::{Session, is_refusal, read_span},
    map::{Table, Words, plan},
    meters::accura_3500::{
        access::select::{FIXED, NEWEST, TRIES, not_kept, select, singles},
        identity::PRODUCT,
        numbering::{reg, regs},
        test_mode::TEST_MODE,
    },
    protocol::{Framing, Span},
};

/// The aggregation, and then the mode.
const SELECTION: Span = regs(19901, 19902);
const SELECTED_INDEX: u16 = reg(19904);
/// Reading its first register fetches.
const HEAD: Span = regs(19911, 19939);
const FETCHED_INDEX: Span = regs(19913, 19913);
const INDEX_AND_TIMES: Span = regs(19913, 19919);

type SpansByHeader<'a> = &'a (dyn Fn(&Words) -> Result<Vec<Span>> + Sync);

/// What to fetch, and which of its registers to read.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub aggregation: Aggregation,
    /// `None` for the newest.
    pub index: Option<u16>,
    pub spans: &'a [Span],
    /// Further registers, which follow from the header.
    pub by_header: Option<SpansByHeader<'a>>,
    /// Whether to read the test mode too.
    pub test_mode: bool,
}

#[derive(Debug)]
pub(crate) struct Fetcher {
    multi_block: AtomicBool,
    /// False once function 65H has been refused with the test mode among its blocks.
    multi_block_has_test_mode: AtomicBool,
    /// What was selected last. It saves a request when it is right, and is always checked.
    selected: Mutex<Option<[u16; 2]>>,
}

enum Outcome {
    Fetched(Words),
    /// The meter has no such interval.
    Missing,
    /// The selection or the fetched data was not, or did not stay, ours.
    Disturbed,
}

impl Fetcher {
    pub async fn probe(client: &Client, options: &MeterOptions, limit: u16) -> Self {
        let multi_block = options.tries_multi_block()
            && limit >= 125
            && client.bus().endpoint().framing() == Framing::Tcp
            && client
                .read_blocks(&[regs(10001, 10001)])
                .await
                .is_ok_and(|blocks| blocks == [[PRODUCT]]);
        Self {
            multi_block: multi_block.into(),
            multi_block_has_test_mode: true.into(),
            selected: Some([Aggregation::Second.code(), NEWEST]).into(),
        }
    }

    /// Whether the link is known to end at the meter's Ethernet port, which alone has function 65H.
    pub fn is_on_ethernet(&self) -> bool {
        self.multi_block.load(Relaxed)
    }

    /// `None` if the meter does not have the interval.
    pub async fn fetch(&self, session: &Session, wanted: Wanted<'_>) -> Result<Option<Words>> {
        let (mut failures, mut disturbances) = (0, 0);
        let mut words = loop {
            match self.attempt(session, wanted, disturbances > 0).await {
                Ok(Outcome::Fetched(words)) => break words,
                Ok(Outcome::Missing) => return Ok(None),
                Ok(Outcome::Disturbed) => {
                    *self.selected() = None;
                    disturbances += 1;
                    if disturbances == TRIES {
                        return not_kept(session).await;
                    }
                }
                Err(error)
                    if session.may_retry(&error) && failures < session.client().retries() =>
                {
                    failures += 1
                }
                Err(error) => return Err(error),
            }
        };
        if wanted.test_mode && words.get(TEST_MODE).is_none() {
            match session.word(TEST_MODE.address).await {
                // Its firmware has no test mode, or a gateway hides the register.
                Err(error) if is_refusal(&error) => {}
                mode => words.insert(TEST_MODE.address, vec![mode?]),
            }
        }
        Ok(Some(words))
    }

    /// Writes the aggregation and the mode.
    pub async fn select(&self, session: &Session, selection: [u16; 2]) -> Result<()> {
        *self.selected() = None;
        select(session, SELECTION.address, &selection).await?;
        *self.selected() = Some(selection);
        Ok(())
    }

    async fn attempt(
        &self,
        session: &Session,
        wanted: Wanted<'_>,
        was_disturbed: bool,
    ) -> Result<Outcome> {
        let Wanted { aggregation, index, .. } = wanted;
        let selection = [aggregation.code(), if index.is_some() { FIXED } else { NEWEST }];
        if *self.selected() != Some(selection) {
            self.select(session, selection).await?;
        }
        if let Some(index) = index {
            select(session, SELECTED_INDEX, &[index]).await?;
        }
        let failure = |words: &Words| match (words.word(HEAD.address), index) {
            _ if words.get(SELECTION) != Some(&selection[..]) => Some(Outcome::Disturbed),
            (Some(1), Some(index)) if words.get(FETCHED_INDEX) != Some(&[index]) => {
                Some(Outcome::Disturbed)
            }
            (Some(1), _) => None,
            _ => Some(Outcome::Missing),
        };

        let mut words = Words::default();
        if wanted.by_header.is_none() {
            let mut all = [&[SELECTION, HEAD], wanted.spans].concat();
            all.extend(wanted.test_mode.then_some(TEST_MODE));
            if self.read_at_once(session, &all, &mut words).await? {
                return Ok(failure(&words).unwrap_or(Outcome::Fetched(words)));
            }
        }

        // After a disturbance, nothing that could fetch again is read until the mode is fixed.
        let pins_early = was_disturbed && index.is_none();
        let head = singles(HEAD);
        let (first, header) =
            head.split_at(head.partition_point(|span| !pins_early || *span <= FETCHED_INDEX));
        self.read(session, &[&[SELECTION], first].concat(), None, &mut words).await?;
        if let Some(outcome) = failure(&words) {
            return Ok(outcome);
        }
        // The index cannot show a second fetch of the values since the reset, which have no
        // buffer. Nor can an index of 0 show a new connection. The times can, in fixed mode.
        let index_tells =
            aggregation != Aggregation::SinceReset && words.get(FETCHED_INDEX) != Some(&[0]);
        if pins_early {
            self.pin(session, aggregation).await?;
            self.read(session, header, Some(aggregation), &mut words).await?;
        } else if index.is_none() && !index_tells {
            // Writing the selection would hide a change to it just before the fetch.
            if !self.has_kept(session, &words).await? {
                return Ok(Outcome::Disturbed);
            }
            self.select(session, [aggregation.code(), FIXED]).await?;
        }
        let more = wanted.by_header.map(|spans| spans(&words)).transpose()?.unwrap_or_default();
        self.read(session, &[wanted.spans, &more].concat(), Some(aggregation), &mut words).await?;
        Ok(match self.has_kept(session, &words).await? {
            true => Outcome::Fetched(words),
            false => Outcome::Disturbed,
        })
    }

    /// Whether the selection and the fetched interval are still those of `words`. A gateway may
    /// have repeated a request or dialled again, and another master behind it may have fetched.
    async fn has_kept(&self, session: &Session, words: &Words) -> Result<bool> {
        let Some(selection) = *self.selected() else {
            return Ok(false);
        };
        // Unless the mode is fixed, reading the times would itself fetch.
        let mark = if selection[1] == FIXED { INDEX_AND_TIMES } else { FETCHED_INDEX };
        let spans = [vec![SELECTION], singles(mark)].concat();
        let mut now = Words::default();
        if !self.read_at_once(session, &spans, &mut now).await? {
            now = session.fetch_spans(&spans).await?;
        }
        Ok(now.get(SELECTION) == Some(&selection[..]) && now.get(mark) == words.get(mark))
    }

    /// Sets fixed mode, which keeps what has been fetched in whatever order it is read.
    async fn pin(&self, session: &Session, aggregation: Aggregation) -> Result<()> {
        *self.selected() = None;
        select(session, SELECTION.address + 1, &[FIXED]).await?;
        *self.selected() = Some([aggregation.code(), FIXED]);
        Ok(())
    }

    /// Reads in ascending order. Once an interval has been `fetched`, a lost request is repeated in
    /// fixed mode.
    async fn read(
        &self,
        session: &Session,
        spans: &[Span],
        fetched: Option<Aggregation>,
        words: &mut Words,
    ) -> Result<()> {
        if spans.is_empty() || self.read_at_once(session, spans, words).await? {
            return Ok(());
        }
        let mut client = session.client().with_retries(0);
        for request in session.plan(spans)? {
            let read = match (read_span(&client, Table::Holding, request).await, fetched) {
                (Err(error), Some(aggregation))
                    if client.retries() < session.client().retries()
                        && session.may_retry(&error) =>
                {
                    self.pin(session, aggregation).await?;
                    client = session.client().clone();
                    read_span(&client, Table::Holding, request).await
                }
                (read, _) => read,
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
        while self.multi_block.load(Relaxed) {
            let mut blocks = plan(spans, &[], u16::MAX)?;
            blocks
                .retain(|span| *span != TEST_MODE || self.multi_block_has_test_mode.load(Relaxed));
            match session.client().with_retries(0).read_blocks(&blocks).await {
                Ok(read) => {
                    for (block, read) in blocks.iter().zip(read) {
                        words.insert(block.address, read);
                    }
                    return Ok(true);
                }
                Err(error) if !is_refusal(&error) => return Err(error),
                Err(_) if blocks.contains(&TEST_MODE) => {
                    self.multi_block_has_test_mode.store(false, Relaxed)
                }
                Err(_) => self.multi_block.store(false, Relaxed),
            }
        }
        Ok(false)
    }

    fn selected(&self) -> MutexGuard<'_, Option<[u16; 2]>> {
        self.selected.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
