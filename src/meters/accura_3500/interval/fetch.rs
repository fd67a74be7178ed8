//! Reading one interval, and never parts of two.
//!
//! In its default mode, the meter fetches a new interval whenever a read starts at or below the
//! last register that was read. So the driver reads in ascending order, and switches to fixed mode
//! before it repeats a request.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::header::Aggregation;
use crate::{
    Client, MeterOptions, Result,
    driver::{BoxFuture, is_refusal, read_span},
    map::{Table, Words, plan},
    meters::accura_3500::{
        access::{
            selections::{FIXED, NEWEST},
            session::{AccuraSession, TRIES, not_kept, singles},
        },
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
}

enum Outcome {
    Fetched(Words),
    /// The meter has no such interval.
    Missing,
    /// Another master or a reconnect changed the selection or the fetched data.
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
        Self { multi_block: multi_block.into(), multi_block_has_test_mode: true.into() }
    }

    /// Whether the link ends at the meter's Ethernet port. Only that port has function 65H.
    pub fn is_on_ethernet(&self) -> bool {
        self.multi_block.load(Relaxed)
    }

    /// `None` if the meter does not have the interval.
    pub fn fetch<'a>(
        &'a self,
        session: &'a AccuraSession,
        wanted: Wanted<'a>,
    ) -> BoxFuture<'a, Option<Words>> {
        Box::pin(async move {
            let (mut failures, mut disturbances) = (0, 0);
            let mut words = loop {
                match self.attempt(session, wanted, disturbances > 0).await {
                    Ok(Outcome::Fetched(words)) => break words,
                    Ok(Outcome::Missing) => return Ok(None),
                    Ok(Outcome::Disturbed) => {
                        session.expect_interval(None);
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
        })
    }

    async fn attempt(
        &self,
        session: &AccuraSession,
        wanted: Wanted<'_>,
        was_disturbed: bool,
    ) -> Result<Outcome> {
        let Wanted { aggregation, index, .. } = wanted;
        let selection = [aggregation.code(), if index.is_some() { FIXED } else { NEWEST }];
        if session.expected_interval() != Some(selection) {
            select_interval(session, selection).await?;
        }
        if let Some(index) = index {
            session.select(SELECTED_INDEX, &[index]).await?;
        }
        let failure = |words: &Words| failure_of(session, words, selection, index);

        let mut words = Words::default();
        if wanted.by_header.is_none() {
            let mut all = [&[SELECTION, HEAD], wanted.spans].concat();
            all.extend(wanted.test_mode.then_some(TEST_MODE));
            if self.read_at_once(session, &all, &mut words).await? {
                return Ok(failure(&words).unwrap_or(Outcome::Fetched(words)));
            }
        }

        // After a disturbed try, set fixed mode before reading any register that could fetch again.
        let freezes_early = was_disturbed && index.is_none();
        let head = singles(HEAD);
        let (first, header) =
            head.split_at(head.partition_point(|span| !freezes_early || *span <= FETCHED_INDEX));
        self.read(session, &[&[SELECTION], first].concat(), None, &mut words).await?;
        if let Some(outcome) = failure(&words) {
            return Ok(outcome);
        }
        // A changed index normally reveals a second fetch. That fails for the values since the
        // reset, which have no index, and for index 0, which a new connection shows too. In those
        // cases the times are compared, which needs fixed mode.
        let index_shows_refetch =
            aggregation != Aggregation::SinceReset && words.get(FETCHED_INDEX) != Some(&[0]);
        if freezes_early {
            freeze(session, aggregation).await?;
            self.read(session, header, Some(aggregation), &mut words).await?;
        } else if index.is_none() && !index_shows_refetch {
            // Check first. If another master changed the selection before the fetch, our write
            // would hide that.
            if !self.is_unchanged(session, &words).await? {
                return Ok(Outcome::Disturbed);
            }
            select_interval(session, [aggregation.code(), FIXED]).await?;
        }
        let more = wanted.by_header.map(|spans| spans(&words)).transpose()?.unwrap_or_default();
        self.read(session, &[wanted.spans, &more].concat(), Some(aggregation), &mut words).await?;
        Ok(match self.is_unchanged(session, &words).await? {
            true => Outcome::Fetched(words),
            false => Outcome::Disturbed,
        })
    }

    /// Whether the selection and the fetched interval still match `words`. They change if a gateway
    /// repeats a request or reconnects, or if another master fetches.
    fn is_unchanged<'a>(
        &'a self,
        session: &'a AccuraSession,
        words: &'a Words,
    ) -> BoxFuture<'a, bool> {
        Box::pin(async move {
            let Some(selection) = session.expected_interval() else {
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
        })
    }

    /// Reads in ascending order. Once an interval has been `fetched`, a lost request is repeated in
    /// fixed mode.
    fn read<'a>(
        &'a self,
        session: &'a AccuraSession,
        spans: &'a [Span],
        fetched: Option<Aggregation>,
        words: &'a mut Words,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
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
                        freeze(session, aggregation).await?;
                        client = session.client().clone();
                        read_span(&client, Table::Holding, request).await
                    }
                    (read, _) => read,
                };
                words.insert(request.address, read?);
            }
            Ok(())
        })
    }

    /// Reads by function 65H, and says whether it could.
    fn read_at_once<'a>(
        &'a self,
        session: &'a AccuraSession,
        spans: &'a [Span],
        words: &'a mut Words,
    ) -> BoxFuture<'a, bool> {
        Box::pin(async move {
            while self.multi_block.load(Relaxed) {
                let mut blocks = plan(spans, &[], u16::MAX)?;
                blocks.retain(|span| {
                    *span != TEST_MODE || self.multi_block_has_test_mode.load(Relaxed)
                });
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
        })
    }
}

/// Writes the aggregation and the mode.
pub(crate) async fn select_interval(session: &AccuraSession, selection: [u16; 2]) -> Result<()> {
    session.select(SELECTION.address, &selection).await?;
    session.expect_interval(Some(selection));
    Ok(())
}

/// Sets fixed mode, in which the fetched interval stays, in whatever order it is read.
async fn freeze(session: &AccuraSession, aggregation: Aggregation) -> Result<()> {
    session.select(SELECTION.address + 1, &[FIXED]).await?;
    session.expect_interval(Some([aggregation.code(), FIXED]));
    Ok(())
}

/// `None` if `words` show a successful fetch of `index` under `selection`.
fn failure_of(
    session: &AccuraSession,
    words: &Words,
    selection: [u16; 2],
    index: Option<u16>,
) -> Option<Outcome> {
    let found = words.get(SELECTION).unwrap_or_default();
    let fetched = words.word(FETCHED_INDEX.address).filter(|_| words.word(HEAD.address) == Some(1));
    if found != selection {
        fetched.into_iter().for_each(|index| session.note_foreign_fetch(found, index));
        return Some(Outcome::Disturbed);
    }
    match (fetched, index) {
        (None, _) => Some(Outcome::Missing),
        (Some(fetched), Some(wanted)) if fetched != wanted => Some(Outcome::Disturbed),
        _ => None,
    }
}
