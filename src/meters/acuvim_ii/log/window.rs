//! The retrieval window, through which records are read.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Log, layout::*};
use crate::{Error, ErrorKind, Result, driver::Session, protocol::Span};

const DEADLINE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(50);

/// The manual has a window that is not ready asked for again. That might set a slow meter back, so
/// it is done after this long, and then at intervals that double.
const ASK_AGAIN: Duration = Duration::from_secs(1);

/// The header and 120 registers of the window: what a real meter is known to give in one request.
const FIRST_READ: u16 = 123;

/// How many records of `record_words` registers to ask for at a time.
pub(super) fn capacity(record_words: usize) -> u32 {
    (usize::from(FIRST_READ - 3) / record_words).max(1) as u32
}

/// The words of exactly `count` records from `offset`. What follows them in the window is stale.
pub(super) async fn read(
    session: &Session,
    log: Log,
    offset: u32,
    count: u32,
    record_words: usize,
) -> Result<Vec<u16>> {
    let selection = [(log as u16) << 8, (count as u16) << 8, (offset >> 16) as u16, offset as u16];
    let header_when_ready = [selection[1] | READY, selection[2], selection[3]];
    let records = Span::new(WINDOW.address, (count as usize * record_words) as u16);
    let first_read = Span::new(WINDOW_HEADER, FIRST_READ);

    let deadline = Instant::now() + DEADLINE;
    let (mut next_ask, mut interval) = (Instant::now(), ASK_AGAIN);
    loop {
        if Instant::now() >= next_ask {
            session.client().for_selecting().write_registers(WINDOW_LOG, &selection).await?;
            (next_ask, interval) = (Instant::now() + interval, 2 * interval);
        }
        let mut words = session.fetch_run(first_read).await?;
        if words.get(Span::new(WINDOW_HEADER, 3)) == Some(&header_when_ready) {
            if let Some(more) = records.end().checked_sub(first_read.end()).filter(|more| *more > 0)
            {
                let rest = first_read.end() as u16;
                words.insert(
                    rest,
                    session.client().read_holding_registers(rest, more as u16).await?,
                );
            }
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
}
