//! `wattbus log`.

mod appender;
mod curves;
mod file;
mod line;
mod saved;

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use indicatif::ProgressBar;
use wattbus::{
    AnyMeter,
    driver::{Gap, Streamed},
    map::Reading,
};

use self::{curves::Curves, file::LogFile, line::LogFormat};
use crate::{
    failure::{Failure, Outcome, explain_read_only},
    interrupt::Interrupt,
    output::{note, print, progress_bar},
    plot,
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus log tcp://192.0.2.10 --meter auto --log 2 --output log2.csv
  wattbus log tcp://192.0.2.10 --meter auto --log 2 --output log2.csv --resume
  wattbus log tcp://192.0.2.10 --meter auto --from 4382 --format json

`wattbus get ... log_status log_settings` shows what the logs hold. If the meter has erased records
that were asked for, the rest are downloaded and the exit status is 1.

To set up a log, which erases it:
  wattbus set URL --meter MODEL log_settings.2.quantities=voltage.a,energy.active_import \\
    log_settings.2.interval=15min log_settings.2.sectors=10";

/// A log is off if one of these settings is 0.
const NEEDED_TO_LOG: [&str; 3] = [".interval", ".sectors", ".register_count"];

/// Download a data log from a meter that keeps some
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Log {
    #[command(flatten)]
    target: Target,

    /// Which log, from 1
    #[arg(short, long, default_value = "1")]
    log: u8,

    /// The number of the first record [default: the oldest]
    #[arg(long, value_name = "NUMBER")]
    from: Option<u32>,

    /// Write to this file, which must be new unless --resume is given
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Add to the file what has been logged since its last record
    #[arg(long, requires = "output", conflicts_with = "from")]
    resume: bool,

    /// CSV, or a line of JSON for each record
    #[arg(short, long, value_enum, ignore_case = true, default_value = "csv")]
    format: LogFormat,

    /// Draw the records that are downloaded too, in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
}

/// What a download has done so far.
#[derive(Default)]
struct Tally {
    records: u64,
    last: Option<u32>,
    gaps: u32,
    bad_crcs: u64,
    curves: Curves,
}

impl Log {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        let open = |path| LogFile::open(path, self.format, self.resume);
        let mut file = self.output.as_deref().map(open).transpose()?;
        let (mut tally, bar) = (Tally::default(), progress_bar());
        let outcome = interrupt.fails(self.download(file.as_mut(), &mut tally, &bar)).await;
        bar.finish_and_clear();
        let saved = file.as_ref().map_or(Ok(()), LogFile::save);

        if !matches!(outcome, Err(Failure::ClosedPipe)) && (outcome.is_ok() || tally.records > 0) {
            note(format_args!("records downloaded from log {}: {}", self.log, tally.records));
        }
        if tally.bad_crcs > 0 {
            note(format_args!(
                "warning: records with a wrong CRC of their own: {}",
                tally.bad_crcs
            ));
        }
        outcome.and(saved).map_err(|failure| match (tally.last, &file) {
            (None, _) => failure,
            (Some(_), Some(_)) => failure.with_advice("carry on with --resume"),
            (Some(last), None) => {
                failure.with_advice(&format!("carry on with --from {}", u64::from(last) + 1))
            }
        })?;
        if let Some(path) = &self.plot {
            tally.curves.save(path, &format!("Log {}", self.log))?;
        }
        match tally.gaps {
            0 => Ok(()),
            _ => Err(Failure::failed("the download has a gap: the meter had erased some records")),
        }
    }

    async fn download(
        &self,
        mut file: Option<&mut LogFile>,
        tally: &mut Tally,
        bar: &ProgressBar,
    ) -> Outcome {
        let (id, meter, ()) =
            self.target.connect(|model| Ok(model.map().check_log(self.log)?)).await?;
        // The file's last record is fetched again, to see that the log is still the same one.
        let resumed = file.as_ref().and_then(|file| file.resumes_at());
        let records = meter.download_log(self.log, resumed.or(self.from)).await;
        let mut records = records.map_err(explain_read_only)?;
        let (mut is_first, to_terminal) = (true, io::stdout().is_terminal());
        while let Some(item) = records.next().await {
            let record = match item.map_err(explain_read_only)? {
                Streamed::Item(record) => record,
                Streamed::Gap(gap) => {
                    if let Some(gap) = beyond(gap, resumed) {
                        tally.gaps += 1;
                        bar.suspend(|| note(format_args!("warning: gap in the log: {gap}")));
                    }
                    continue;
                }
            };
            let entry = self.format.entry(&id, self.log, &record)?;
            let wants_header = std::mem::take(&mut is_first) && !entry.header.is_empty();
            if let Some(file) = &mut file {
                if !file.add(&entry)? {
                    continue;
                }
            } else {
                let header = if wants_header { entry.header + "\n" } else { String::new() };
                let text = header + &entry.line + "\n";
                if to_terminal { bar.suspend(|| print(&text)) } else { print(&text) }?;
            }
            if self.plot.is_some() {
                tally.curves.add(&record);
            }
            tally.records += 1;
            tally.last = Some(record.number);
            tally.bad_crcs += u64::from(!record.crc_ok);
            bar.set_length(tally.records + u64::from(record.remaining));
            bar.set_position(tally.records);
        }
        match resumed {
            Some(number) if is_first && tally.gaps == 0 => Err(Failure::failed(format!(
                "the log ends before the file's record {number}, so it has been erased since; \
                 download it to a new file"
            ))),
            None if is_first && tally.gaps == 0 && self.from.is_none() => {
                self.explain_empty(&meter).await
            }
            _ => Ok(()),
        }
    }

    /// A log without records is a failure if it is not set up, because it will never have any.
    async fn explain_empty(&self, meter: &AnyMeter) -> Outcome {
        let log = self.log;
        let new_file = self.output.as_ref().filter(|path| !path.exists());
        let no_file = new_file.map(|path| format!(", so {} was not created", path.display()));
        let no_file = no_file.unwrap_or_default();
        let settings = meter.get(&format!("log_settings.{log}")).await.unwrap_or_default();
        let switches_off = |it: &Reading| {
            let is_needed = NEEDED_TO_LOG.iter().any(|name| it.name.ends_with(name));
            is_needed && it.value.as_f64() == Some(0.0)
        };
        if settings.iter().any(switches_off) {
            let how = match meter.map().parse_change(&format!("log_settings.{log}.sectors"), "1") {
                Ok(_) => "`wattbus log --help` shows how to set it up",
                Err(_) => "set it up with the maker's software",
            };
            return Err(Failure::failed(format!("log {log} is not set up{no_file}; {how}")));
        }
        note(format_args!("log {log} holds no records yet{no_file}"));
        Ok(())
    }
}

/// The part of a gap that the file does not hold already.
fn beyond(mut gap: Gap, held: Option<u32>) -> Option<Gap> {
    if held == Some(gap.first) {
        gap.first = gap.first.saturating_add(1);
        gap.count = gap.count.map(|count| count.saturating_sub(1));
    }
    (gap.count != Some(0)).then_some(gap)
}
