//! Downloading a log, by record number.
//!
//! The meter addresses records by their offset from the oldest, which moves whenever it erases a
//! sector. So the download relies on the number in each record. If a window does not begin with
//! the expected number, the offset is calculated again.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{
    columns::{Columns, RawRecord},
    layout::{RECORD_OVERHEAD, RawLogSettings},
    logs::Log,
    status::{ONLY_IIR, status},
    window,
};
use crate::{
    Error, ErrorKind, Result, Revision,
    driver::{
        BoxFuture, Device, Feed, Gap, LogFeed, LogRecord, OrLacking, Outlet, Scaling, Session,
        Streamed,
    },
    map::{Layout, Scales},
    meters::acuvim_ii::io::IoSettings,
};

/// How often in a row a window may fail before the download gives up.
const ATTEMPTS: u32 = 5;
const BACKOFF: Duration = Duration::from_millis(250);

/// After a pause this long, the log may have been set up again and have filled with other records.
const LONG_PAUSE: Duration = Duration::from_secs(30);

type Item = Streamed<LogRecord>;

/// Begins a download. `None` if there is nothing to download. `quantities` names the addresses that
/// the log may list.
pub(crate) async fn start<S: Scaling>(
    device: &Device<S>,
    log: Log,
    from: Option<u32>,
    quantities: &'static Layout,
) -> Result<Option<Started>> {
    // Stale modes would scale every record wrongly, and no earlier value would show the mistake.
    device.forget_scaling();
    let start =
        |session: Session, _| async move { Download::start(&session, log, from, quantities).await };
    with_retries(device, start).await
}

/// Runs a download in a task of its own.
pub(crate) fn feed<S: Scaling>(device: Device<S>, started: Option<Started>) -> LogFeed {
    Feed::spawn(|outlet| async move {
        if let Some(started) = started {
            started.run(&device, &outlet).await;
        }
    })
}

struct Download {
    log: Log,
    settings: RawLogSettings,
    columns: Columns,
    scales: Scales,
    io: Option<IoSettings>,
}

/// How far a download has come.
#[derive(Clone, Copy)]
struct Position {
    /// The number of the next record to deliver.
    next: u32,
    /// The newest record when the download began.
    last: u32,
    /// `None` if it has to be looked up again.
    oldest: Option<Oldest>,
}

/// The number at offset 0, and when a window last confirmed it.
#[derive(Clone, Copy)]
struct Oldest {
    number: u32,
    revision: Revision,
    seen: Instant,
}

impl Oldest {
    fn new(number: u32, session: &Session) -> Self {
        Self { number, revision: session.client().revision(), seen: Instant::now() }
    }

    /// False if the log's settings may have changed, so that they must be read again. Record
    /// numbers alone cannot show that a log now records other quantities.
    fn is_current(&self, session: &Session) -> bool {
        self.revision == session.client().revision() && self.seen.elapsed() < LONG_PAUSE
    }
}

/// A download that has found its first and last record.
pub(crate) struct Started(Download, Position);

impl Download {
    /// `None` if there is nothing to download.
    async fn start(
        session: &Session,
        log: Log,
        from: Option<u32>,
        quantities: &'static Layout,
    ) -> Result<Option<Started>> {
        let settings: RawLogSettings =
            session.read_at(log.settings_base()).await.or_lacking(ONLY_IIR)?;
        let columns = Columns::new(settings.addresses(), quantities);
        let io = if columns.has_analog_outputs() { Some(session.read().await?) } else { None };
        let download = Self { log, settings, columns, scales: session.scales().clone(), io };
        let Some((oldest, last)) = download.bounds(session).await? else {
            return match from {
                Some(from @ 2..) => {
                    Err(download.restarted(&format!("is empty, so it has no record {from}")))
                }
                _ => Ok(None),
            };
        };
        // Numbers start at 1, so 0 stands for "the first" and not for a lost record.
        let next = from.map_or(oldest, |from| from.max(oldest.min(1)));
        if next > last.saturating_add(1) {
            return Err(
                download.restarted(&format!("ends at record {last}, so it has no record {next}"))
            );
        }
        let oldest = Some(Oldest::new(oldest, session));
        Ok(Some(Started(download, Position { next, last, oldest })))
    }

    fn record_words(&self) -> usize {
        self.settings.addresses().len() + RECORD_OVERHEAD
    }

    /// The numbers of the oldest and the newest record, unless the log is empty.
    fn bounds<'a>(&'a self, session: &'a Session) -> BoxFuture<'a, Option<(u32, u32)>> {
        Box::pin(async move {
            // Try twice: the meter may erase a sector between our reads of the status and the window.
            for _ in 0..2 {
                let status = status(session, self.log).await?;
                // The manual says that an empty log reports 1 record.
                if status.used == 0 || (status.used == 1 && status.first.is_none()) {
                    return Ok(None);
                }
                if usize::from(status.record_size) != 2 * self.record_words() {
                    let (size, count) = (status.record_size, self.settings.register_count);
                    return Err(self.invalid(&format!(
                        "has records of {size} bytes, but lists {count} registers"
                    )));
                }
                let words = window::read(session, self.log, 0, 1, self.record_words()).await?;
                if let Some(oldest) =
                    RawRecord::new(&words).filter(|record| record.time() == status.first)
                {
                    return Ok(Some((
                        oldest.number,
                        oldest.number.saturating_add(status.used - 1),
                    )));
                }
            }
            Err(self.invalid("does not begin with the record that its status names").with_hint(
                "this firmware may select logs in another way, and be showing another log",
            ))
        })
    }

    /// Reads one window, and returns its records and the new position.
    fn step<'a>(
        &'a self,
        session: &'a Session,
        mut at: Position,
    ) -> BoxFuture<'a, (Vec<Item>, Position)> {
        Box::pin(async move {
            let was_looked_up = at.oldest.is_none();
            let oldest = match at.oldest {
                Some(oldest) => oldest.number,
                None => self.look_up_oldest(session, at).await?,
            };
            at.oldest = Some(Oldest::new(oldest, session));
            if at.next < oldest {
                let end = oldest.min(at.last.saturating_add(1));
                let gap = Gap::new(at.next, Some(end - at.next));
                return Ok((vec![Streamed::Gap(gap)], Position { next: end, ..at }));
            }

            let count =
                window::capacity(self.record_words()).min((at.last - at.next).saturating_add(1));
            let words =
                window::read(session, self.log, at.next - oldest, count, self.record_words())
                    .await?;
            let mut items = Vec::new();
            for raw in words.chunks_exact(self.record_words()).filter_map(RawRecord::new) {
                if raw.number != at.next {
                    if was_looked_up && items.is_empty() {
                        return Err(self.invalid(&format!(
                            "has record {} where {} is due",
                            raw.number, at.next
                        )));
                    }
                    at.oldest = None;
                    break;
                }
                let mut record = self.columns.record(&raw, &self.scales, self.io.as_ref())?;
                record.remaining = at.last - at.next;
                items.push(Streamed::Item(record));
                match at.next.checked_add(1) {
                    Some(next) => at.next = next,
                    None => at.last = 0,
                }
            }
            Ok((items, at))
        })
    }

    async fn look_up_oldest(&self, session: &Session, at: Position) -> Result<u32> {
        let settings: RawLogSettings = session.read_at(self.log.settings_base()).await?;
        let bounds = if settings == self.settings { self.bounds(session).await? } else { None };
        match bounds {
            Some((oldest, newest)) if newest >= at.last => Ok(oldest),
            _ => Err(self.restarted("has changed during the download")),
        }
    }

    fn invalid(&self, fault: &str) -> Error {
        Error::new(ErrorKind::InvalidData, format!("log {} {fault}", self.log.number()))
    }

    fn restarted(&self, fault: &str) -> Error {
        self.invalid(fault)
            .with_hint("it has probably been reconfigured or erased: download it from the start")
    }
}

impl Started {
    pub fn column_names(&self) -> Vec<String> {
        self.0.columns.names()
    }

    /// Decodes the records by other `quantities` than the download was started with.
    pub fn decode_by(&mut self, quantities: &'static Layout) {
        self.0.columns = Columns::new(self.0.settings.addresses(), quantities);
    }

    async fn run<S: Scaling>(self, device: &Device<S>, outlet: &Outlet<Result<Item>>) {
        let Self(download, mut at) = self;
        let download = &download;
        while at.next <= at.last {
            let step = |session: Session, is_retry: bool| async move {
                let oldest = at.oldest.filter(|oldest| !is_retry && oldest.is_current(&session));
                download.step(&session, Position { oldest, ..at }).await
            };
            let items = match with_retries(device, step).await {
                Ok((items, position)) => {
                    at = position;
                    items
                }
                Err(error) => return drop(outlet.send(Err(error)).await),
            };
            for item in items {
                if outlet.send(Ok(item)).await.is_err() {
                    return;
                }
            }
        }
    }
}

/// Runs `step` until it succeeds or has failed too often. Its second argument is true on a retry.
async fn with_retries<S: Scaling, T, F>(
    device: &Device<S>,
    step: impl Fn(Session, bool) -> F,
) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    let mut failures = 0;
    loop {
        let error = match device.writing(|session, _| step(session, failures > 0)).await {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        failures += 1;
        // Invalid data is retried too: it occurs if the meter erases a sector between two reads.
        let may_succeed_later =
            error.kind().is_transient() || error.kind() == ErrorKind::InvalidData;
        if !may_succeed_later || failures == ATTEMPTS {
            return Err(error);
        }
        sleep(BACKOFF * failures).await;
    }
}
