//! A log's status and settings.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{
    columns::{Columns, quantity},
    layout::*,
    logs::{Log, LogSettings, LogStatus},
    status::{ONLY_IIR, status},
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    codec::TimeLayout,
    driver::{OrLacking, Session},
    map::{Block, Reading, Value},
    meters::acuvim_ii::driver::AcuvimII,
    protocol::Span,
};

const ERASE_DEADLINE: Duration = Duration::from_secs(120);
const ERASE_PAUSE: Duration = Duration::from_millis(200);

impl AcuvimII {
    /// Reads how full a log is. On a plain Acuvim II this is [`ErrorKind::Unsupported`].
    pub async fn log_status(&self, log: Log) -> Result<LogStatus> {
        self.device.reading(|session, _| async move { status(&session, log).await }).await
    }

    /// Reads what a log records.
    pub async fn log_settings(&self, log: Log) -> Result<LogSettings> {
        let raw = self.raw_log_settings(log).await?;
        Ok(LogSettings {
            quantities: Columns::new(raw.addresses()).names(),
            interval: raw.interval,
            sectors: raw.sectors,
            timer: raw.timer_start.zip(raw.timer_end).filter(|_| raw.timer_enabled),
        })
    }

    /// Erases a log and sets what it records from now on. Returns once the meter has finished.
    pub async fn erase_and_configure_log(&self, log: Log, settings: &LogSettings) -> Result<()> {
        let words = encode(settings)?;
        let start = SETTINGS.address + log.settings_base();
        let procedure = |session: Session, _| async move {
            status(&session, log).await?;
            check_sectors(&session, log, settings.sectors).await.or_lacking(ONLY_IIR)?;
            // The header goes last, as in the manual's example: it is what starts the log.
            let (header, body) = words.split_at(2);
            let (list, rest) = body.split_at(MAX_REGISTERS);
            let name = format!("log_settings.{}", log.number());
            for (address, part, kind) in [
                (start + 2, list, ChangeKind::PartlyWritten),
                (start + 2 + MAX_REGISTERS as u16, rest, ChangeKind::PartlyWritten),
                (start, header, ChangeKind::Written),
            ] {
                // Each of the writes erases the log.
                let erased = Changed::new("erase_and_configure_log", ChangeKind::Cleared);
                session.write_as(address, part, &[erased, Changed::new(&name, kind)]).await?;
                await_erasing(&session).await?;
            }
            let span = Span::covering(start, &words);
            if session.fetch_run(span).await?.get(span) != Some(&words) {
                let message =
                    format!("the settings of log {} do not read back as written", log.number());
                return Err(Error::new(ErrorKind::NotApplied, message));
            }
            Ok(())
        };
        self.device.writing(procedure).await
    }

    async fn raw_log_settings(&self, log: Log) -> Result<RawLogSettings> {
        let procedure = |session: Session, _| async move {
            let settings: RawLogSettings = session.read_at(log.settings_base()).await?;
            if settings.register_count == 0 {
                // Zeros are also what a plain II may answer.
                status(&session, log).await?;
            }
            Ok(settings)
        };
        self.device.reading(procedure).await.or_lacking(ONLY_IIR)
    }

    pub(in crate::meters::acuvim_ii) async fn list_log_status(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for log in Log::ALL {
            let layout = LogStatus::layout().placed(&log.number().to_string(), log.status_base());
            readings.extend(layout.readings(&self.log_status(log).await?));
        }
        Ok(readings)
    }

    /// Lists the settings with the names of the quantities in place of their addresses.
    pub(in crate::meters::acuvim_ii) async fn list_log_settings(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for log in Log::ALL {
            let (number, raw) = (log.number(), self.raw_log_settings(log).await?);
            let all = RawLogSettings::layout()
                .placed(&number.to_string(), log.settings_base())
                .readings(&raw);
            readings.extend(all.into_iter().filter(|reading| !reading.name.contains(".register.")));
            let names = Columns::new(raw.addresses()).names().into_iter().zip(1..);
            readings.extend(names.map(|(name, n)| {
                Reading::derived(format!("{number}.quantity.{n}"), Value::Text(name))
            }));
        }
        Ok(readings)
    }
}

/// The words from the start of a log's settings to the end of its timer.
fn encode(settings: &LogSettings) -> Result<Vec<u16>> {
    let refuse = |why: String| Err(Error::invalid_input(format!("a log cannot {why}")));
    let spans: Vec<Span> =
        settings.quantities.iter().map(|name| Ok(quantity(name)?.span())).collect::<Result<_>>()?;
    let addresses: Vec<u16> = spans.iter().flat_map(|span| span.addresses()).collect();
    let (interval, minutes) = (settings.interval, settings.interval.as_secs() / 60);
    if addresses.len() > MAX_REGISTERS {
        return refuse(format!("hold {} registers: the most is {MAX_REGISTERS}", addresses.len()));
    } else if minutes > 1440 || interval != Duration::from_secs(60 * minutes) {
        return refuse(format!("record every {interval:?}: it takes whole minutes, up to a day"));
    } else if u16::from(settings.sectors) > SECTORS {
        return refuse(format!("have {} sectors: the meter has {SECTORS}", settings.sectors));
    } else if addresses.is_empty() && minutes > 0 && settings.sectors > 0 {
        return refuse("run with no quantity to record".into());
    }

    let mut words =
        vec![(addresses.len() as u16) << 8 | u16::from(settings.sectors), minutes as u16];
    words.extend(addresses);
    words.resize((DESCRIPTORS - SETTINGS.address).into(), 0);
    words.extend(
        spans.chunks(2).map(|pair| pair[0].count << 8 | pair.get(1).map_or(0, |span| span.count)),
    );
    words.resize(usize::from(SETTINGS.count) - 7, 0);
    match settings.timer {
        Some((start, end)) if start >= end => {
            return refuse(format!("start at {start} and end at {end}"));
        }
        Some((start, end)) => {
            words.extend(
                [vec![1], TimeLayout::Bytes.encode(start)?, TimeLayout::Bytes.encode(end)?]
                    .concat(),
            );
        }
        None => words.extend([0; 7]),
    }
    Ok(words)
}

async fn check_sectors(session: &Session, log: Log, wanted: u8) -> Result<()> {
    let mut taken = 0;
    for other in Log::ALL.into_iter().filter(|other| *other != log) {
        taken += session.word(SETTINGS.address + other.settings_base()).await? & 0xFF;
    }
    if taken + u16::from(wanted) > SECTORS {
        let message =
            format!("a log cannot have {wanted} sectors: the other logs hold {taken} of {SECTORS}");
        return Err(Error::invalid_input(message));
    }
    Ok(())
}

async fn await_erasing(session: &Session) -> Result<()> {
    let deadline = Instant::now() + ERASE_DEADLINE;
    while session.word(WINDOW_HEADER).await? & 0xFF == ERASING {
        if Instant::now() >= deadline {
            let message = format!("the meter was still erasing the log after {ERASE_DEADLINE:?}");
            return Err(Error::new(ErrorKind::Timeout, message));
        }
        sleep(ERASE_PAUSE).await;
    }
    Ok(())
}
