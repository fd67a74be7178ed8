//! Setting up a log.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{
    layout::*,
    logs::{Log, LogSettings},
    quantities,
    status::{ONLY_IIR, status},
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    codec::TimeLayout,
    driver::{OrLacking, Session},
    meters::acuvim_ii::{driver::AcuvimII, firmware::Firmware},
    protocol::Span,
};

const ERASE_DEADLINE: Duration = Duration::from_secs(120);
const ERASE_PAUSE: Duration = Duration::from_millis(200);

impl AcuvimII {
    /// Erases a log and sets what it records from now on. Returns once the meter has finished.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// use std::time::Duration;
    /// use wattbus::meters::acuvim_ii::{AcuvimII, Log, LogSettings};
    ///
    /// let meter = AcuvimII::connect(bus.unit(1)).await?;
    /// let settings = LogSettings::new(["energy.active_import"], Duration::from_secs(900), 10);
    /// meter.erase_and_configure_log(Log::Two, &settings).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Nothing is erased if the meter cannot hold the settings ([`ErrorKind::InvalidInput`]), or if
    /// they have a timer and the meter has later firmware ([`ErrorKind::Unsupported`]).
    pub async fn erase_and_configure_log(&self, log: Log, settings: &LogSettings) -> Result<()> {
        let words = encode(settings)?;
        if settings.timer.is_some() {
            let client = self.device.client();
            Firmware::read(client).await?.check_timer(settings).map_err(|it| client.locate(it))?;
        }
        let start = SETTINGS.address + log.settings_base();
        let procedure = |session: Session, _| async move {
            status(&session, log).await?;
            check_sectors(&session, log, settings.sectors).await.or_lacking(ONLY_IIR)?;
            // The header goes last, as in the manual's example: it is what starts the log.
            let (header, body) = words.split_at(2);
            let (list, rest) = body.split_at(MAX_REGISTERS);
            let [erased, written] = changes_of(log);
            for (address, part, kind) in [
                (start + 2, list, ChangeKind::PartlyWritten),
                (start + 2 + MAX_REGISTERS as u16, rest, ChangeKind::PartlyWritten),
                (start, header, ChangeKind::Written),
            ] {
                // Each of the writes erases the log.
                let changed = [erased.clone(), Changed::new(&written.name, kind)];
                session.write_as(address, part, &changed).await?;
                wait_until_erased(&session).await?;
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
}

impl Firmware {
    /// Refuses a log with a timer, except on the early firmware.
    pub(super) fn check_timer(self, settings: &LogSettings) -> Result<()> {
        match settings.timer.is_some() && self != Self::Early {
            true => Err(self.refusal("a log cannot have a timer", "its registers may differ")),
            false => Ok(()),
        }
    }
}

/// How an error lists a log that has been erased and set up.
pub(super) fn changes_of(log: Log) -> [Changed; 2] {
    [
        Changed::new("erase_and_configure_log", ChangeKind::Cleared),
        Changed::new(format!("log_settings.{}", log.number()), ChangeKind::Written),
    ]
}

/// The words from the start of a log's settings to the end of its timer.
pub(super) fn encode(settings: &LogSettings) -> Result<Vec<u16>> {
    let refuse = |why: String| Err(Error::invalid_input(format!("a log cannot {why}")));
    let spans: Vec<Span> = settings
        .quantities
        .iter()
        .map(|name| Ok(quantities::find(name)?.span()))
        .collect::<Result<_>>()?;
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

async fn wait_until_erased(session: &Session) -> Result<()> {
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
