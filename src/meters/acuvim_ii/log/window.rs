//! The retrieval window, through which records are read.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{layout::*, logs::Log};
use crate::{
    Error, ErrorKind, Result,
    codec::{self, ByteOrder},
    driver::{BoxFuture, Session},
    map::Words,
    protocol::Span,
};

const DEADLINE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(50);

/// The manual says to select a window again if it is not ready. That might make a slow meter start
/// again, so the first retry comes after this long, and the wait then doubles each time.
const ASK_AGAIN: Duration = Duration::from_secs(1);

/// The log, the record count with the status, and the offset. Any master can change them.
const HEADER: Span = Span::new(WINDOW_LOG, 4);
/// The header, and as many registers of the window as a real meter is known to give at once.
const FIRST_READ: Span = Span::new(WINDOW_LOG, HEADER.count + 120);

/// How many records of `record_words` registers to ask for at a time.
pub(super) fn capacity(record_words: usize) -> u32 {
    (usize::from(FIRST_READ.count - HEADER.count) / record_words).max(1) as u32
}

/// The words of exactly `count` records from `offset`. The rest of the window holds old records.
pub(super) fn read(
    session: &Session,
    log: Log,
    offset: u32,
    count: u32,
    record_words: usize,
) -> BoxFuture<'_, Vec<u16>> {
    Box::pin(async move {
        let (log_word, count_word) = ((log as u16) << 8, (count as u16) << 8);
        let offset_words = codec::encode(offset, ByteOrder::Abcd);
        let selection = [&[log_word, count_word], &offset_words[..]].concat();
        let is_ready = |words: &Words| match words.get(HEADER) {
            Some([log, count, offset @ ..]) => {
                // The low byte beside the log's number is reserved.
                log & 0xFF00 == log_word && *count == count_word | READY && *offset == offset_words
            }
            _ => false,
        };
        let records = Span::new(WINDOW.address, (count as usize * record_words) as u16);

        let deadline = Instant::now() + DEADLINE;
        let (mut next_ask, mut interval) = (Instant::now(), ASK_AGAIN);
        loop {
            if Instant::now() >= next_ask {
                session.client().for_selecting().write_registers(WINDOW_LOG, &selection).await?;
                (next_ask, interval) = (Instant::now() + interval, 2 * interval);
            }
            let words = fetch(session, records, &is_ready).await?;
            if is_ready(&words) {
                return Ok(words.get(records).unwrap_or_default().to_vec());
            }
            if Instant::now() >= deadline {
                let status = words.word(WINDOW_HEADER).unwrap_or(0) & 0xFF;
                let message = format!(
                    "the window of log {} at offset {offset} was not ready within {DEADLINE:?} (status {status:#04X})",
                    log.number()
                );
                return Err(Error::new(ErrorKind::Timeout, message)
                    .with_hint("check that no other master is reading a log"));
            }
            sleep(PAUSE).await;
        }
    })
}

/// Reads the header with the records. If that takes several requests, the header is read once more
/// after them, since another master may have moved the window in between.
async fn fetch(
    session: &Session,
    records: Span,
    is_ready: &(dyn Fn(&Words) -> bool + Sync),
) -> Result<Words> {
    let mut words = session.fetch_run(FIRST_READ).await?;
    let rest =
        Span::new(FIRST_READ.end() as u16, records.end().saturating_sub(FIRST_READ.end()) as u16);
    if is_ready(&words) && (rest.count > 0 || session.max_read() < FIRST_READ.count) {
        for span in [rest, HEADER].into_iter().filter(|span| span.count > 0) {
            let more = session.fetch_run(span).await?;
            words.insert(span.address, more.get(span).unwrap_or_default().to_vec());
        }
    }
    Ok(words)
}
