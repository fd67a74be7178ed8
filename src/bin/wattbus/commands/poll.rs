//! `wattbus poll`.

use std::{num::NonZeroU64, str::FromStr, time::Duration};

use jiff::tz::TimeZone;
use wattbus::{Bus, ErrorKind, map::Value, poll::Poller};

use crate::{
    failure::{Failure, Outcome},
    link::Link,
    models::WithModelNames,
    output::{
        Format, FormatChoice, Report, csv, note,
        number::{Digits, show},
        print,
    },
    parse,
    target::{MeterChoice, MeterId, Tuning, ensure_distinct},
};

const EXAMPLES: &str = "\
Examples:
  wattbus poll rtu:///dev/ttyUSB0 --meter auto@17 --meter my-meter.toml@2 --every 1s
  wattbus poll tcp://192.0.2.10 --meter auto --every 200ms --count 50 --format csv

A read that fails is reported on standard error, and polling carries on, even if the socket or the
adapter is not there at the start. With --count, the exit status is 1 if any meter was never read.";

/// A heading, the name of its reading, and its width.
type Column = (&'static str, &'static str, usize);

/// The part of a snapshot that fits a line.
const COLUMNS: [Column; 10] = [
    ("VOLTAGE A", "voltage.a", 9),
    ("B", "voltage.b", 9),
    ("C", "voltage.c", 9),
    ("CURRENT A", "current.a", 9),
    ("B", "current.b", 9),
    ("C", "current.c", 9),
    ("POWER", "active_power_total", 10),
    ("PF", "power_factor_total", 7),
    ("FREQUENCY", "frequency", 9),
    ("IMPORT", "energy.active_import", 15),
];

/// Read the snapshots of one or more meters at an interval
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Poll {
    #[command(flatten)]
    link: Link,

    /// A model, a meter file (*.toml) or `auto`, and the unit id, by default 1; may be repeated
    #[arg(short, long, value_name = "MODEL[@UNIT]", required = true)]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str))]
    meter: Vec<MeterChoice>,

    /// The interval, as in 200ms, 1s or 15min
    #[arg(short, long, value_name = "TIME", value_parser = parse::duration, default_value = "1s")]
    every: Duration,

    /// Stop after so many reads of each meter [default: at Ctrl-C]
    #[arg(short, long, value_name = "N")]
    count: Option<NonZeroU64>,

    #[command(flatten)]
    tuning: Tuning,

    #[command(flatten)]
    output: FormatChoice,
}

struct Tally {
    id: MeterId,
    reads: u64,
    has_answered: bool,
}

impl Poll {
    pub async fn run(self) -> Outcome {
        ensure_distinct(&self.meter)?;
        let bus = self.link.open_lazily()?;
        let (mut poller, mut tallies) = (Poller::new(), Vec::new());
        for meter in &self.meter {
            let id = self.resolve(meter, &bus).await?;
            let (client, options) = (bus.unit(id.unit), self.tuning.options());
            poller =
                poller.add_model(id.to_string(), id.model.clone(), client, self.every, options);
            tallies.push(Tally { id, reads: 0, has_answered: false });
        }
        let name_width = tallies.iter().map(|tally| tally.id.to_string().len()).max().unwrap_or(0);
        let wants_more = |tally: &Tally| self.count.is_none_or(|count| tally.reads < count.get());

        let (mut samples, mut is_first) = (poller.start()?, true);
        while tallies.iter().any(wants_more) {
            let sample =
                samples.next().await.ok_or_else(|| Failure::failed("polling has ended"))?;
            let is_its = |tally: &&mut Tally| tally.id.unit == sample.unit && wants_more(tally);
            let Some(tally) = tallies.iter_mut().find(is_its) else {
                continue;
            };
            tally.reads += 1;
            match sample.snapshot {
                Ok(snapshot) => {
                    tally.has_answered = true;
                    let report = Report::of_snapshot(tally.id.clone(), &snapshot);
                    print(&self.render(report, std::mem::take(&mut is_first), name_width)?)?;
                }
                Err(error) if error.kind() == ErrorKind::NotRecorded => return Err(error.into()),
                Err(error) => note(format_args!("warning: {}: {error}", tally.id)),
            }
        }
        let silent = tallies.iter().filter(|tally| !tally.has_answered);
        match &silent.map(|tally| tally.id.to_string()).collect::<Vec<_>>()[..] {
            [] => Ok(()),
            names => Err(Failure::failed(format!("no read of {} succeeded", names.join(" or ")))),
        }
    }

    /// For `auto`, it waits for a link that is not there yet.
    async fn resolve(&self, meter: &MeterChoice, bus: &Bus) -> Outcome<MeterId> {
        let mut tries_left = self.count.map_or(u64::MAX, NonZeroU64::get);
        loop {
            tries_left -= 1;
            match meter.detect(&self.link, bus, &self.tuning).await {
                Err(error) if error.kind() == ErrorKind::Connect && tries_left > 0 => {
                    note(format_args!("warning: auto@{}: {error}", meter.unit));
                    tokio::time::sleep(self.every).await;
                }
                detection => return meter.identify(&self.link, detection?),
            }
        }
    }

    fn render(&self, report: Report, with_header: bool, name_width: usize) -> Outcome<String> {
        let (header, line) = match self.output.format {
            Format::Json => return report.render(Format::Json),
            Format::Csv => {
                let values = report.readings.iter().map(|reading| reading.value.clone());
                let header = csv::header(&["time", "meter", "unit_id"], &report.readings)?;
                (header, csv::line(report.origin().into_iter().chain(values))?)
            }
            Format::Table => {
                let time = report.time.to_zoned_datetime(TimeZone::system()).strftime("%T%.3f");
                let value = |(_, name, _): Column| {
                    let reading = report.readings.iter().find(|reading| reading.name == name);
                    let value = reading.map_or(&Value::None, |reading| &reading.value);
                    show(value, None, Digits::Rounded).to_string()
                };
                let line = |time: &str, name: &str, cells: [String; COLUMNS.len()]| {
                    let pad = |(cell, (_, _, width)): (String, Column)| format!("  {cell:>width$}");
                    let cells: Vec<String> = cells.into_iter().zip(COLUMNS).map(pad).collect();
                    format!("{time:12}  {name:name_width$}{}\n", cells.concat())
                };
                (
                    line("TIME", "METER", COLUMNS.map(|column| column.0.into())),
                    line(&time.to_string(), &report.id.to_string(), COLUMNS.map(value)),
                )
            }
        };
        Ok(if with_header { header + &line } else { line })
    }
}
