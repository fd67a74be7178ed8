//! `wattbus read`.

use std::path::PathBuf;

use wattbus::{
    AnyModel,
    driver::{Intervals, Since, Streamed, Topic},
    map::{Reading, Value},
};

use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::{Format, FormatChoice, Report, note, print},
    plot::{self, Channel, Figure},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus read 'rtu:///dev/ttyUSB0?baud=9600' --meter auto@17
  wattbus read tcp://192.0.2.10 --meter auto --block energy --block harmonics
  wattbus read tcp://192.0.2.10 --meter auto --block harmonics --plot spectrum.svg
  wattbus read tcp://192.0.2.10 --meter auto --interval 1min --stored --format csv
  wattbus read tcp://192.0.2.10 --meter my-meter.toml --all --format json";

/// Read a meter once: its snapshot, some blocks, or all
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Read {
    #[command(flatten)]
    target: Target,

    /// Read this block in place of the snapshot; may be repeated
    #[arg(short, long, value_name = "NAME")]
    block: Vec<String>,

    /// Read every block of values and settings that this meter has
    #[arg(short, long)]
    all: bool,

    /// Read from the meter's own averaging intervals of this length, such as 5s, 1min, 5min, 1h or
    /// 6h. Without --block, it reads the measurements and the energy
    #[arg(long, value_name = "LENGTH", alias = "aggregation", conflicts_with_all = ["all", "plot"])]
    interval: Option<String>,

    /// With --interval, print every interval that the meter still holds, oldest first
    #[arg(long, requires = "interval")]
    stored: bool,

    /// With --interval, print each new interval until Ctrl-C
    #[arg(long, requires = "interval")]
    follow: bool,

    /// Show passwords too
    #[arg(long)]
    show_passwords: bool,

    /// Draw the harmonics that are read, in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    #[command(flatten)]
    output: FormatChoice,
}

impl Read {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        match &self.interval {
            Some(length) if self.follow => interrupt.ends(self.print_intervals(length)).await,
            Some(length) => interrupt.fails(self.print_intervals(length)).await,
            None => interrupt.fails(self.print_once()).await,
        }
    }

    async fn print_once(self) -> Outcome {
        let (id, meter, blocks) = self.target.connect(|model| self.named_blocks(model)).await?;
        let report = if self.all || !blocks.is_empty() {
            let mut readings = if self.all { meter.read_all().await? } else { Vec::new() };
            if !blocks.is_empty() {
                readings.extend(meter.read_blocks(&blocks).await?);
            }
            readings.iter_mut().for_each(|reading| reading.secret &= !self.show_passwords);
            Report::of_blocks(id, self.target.now(), readings)
        } else {
            Report::of_snapshot(id, &meter.snapshot().await?)
        };
        let drawn = self.plot.map_or(Ok(()), |path| {
            let is_harmonic =
                |reading: &&Reading| reading.name.split('.').next().is_some_and(holds_harmonics);
            let harmonics: Vec<_> = report.readings.iter().filter(is_harmonic).cloned().collect();
            let title = format!("Harmonics of {}", report.id);
            plot::save(&path, &plot::spectrum(Figure::file(&title), &Channel::all(&harmonics)))
        });
        let printed = print(&report.render(self.output.format)?);
        drawn?;
        printed
    }

    async fn print_intervals(&self, length: &str) -> Outcome {
        let check = |model: &AnyModel| {
            model.map().interval_length(length).map_err(Failure::from).and(self.named_blocks(model))
        };
        let (id, meter, blocks) = self.target.connect(check).await?;
        let which = match (self.follow, self.stored) {
            (true, true) => Intervals::Follow(Since::Oldest),
            (true, false) => Intervals::Follow(Since::Now),
            (false, true) => Intervals::Stored,
            (false, false) => Intervals::Newest,
        };
        let (mut intervals, mut is_first) = (meter.intervals(length, &blocks, which).await?, true);
        while let Some(item) = intervals.next().await {
            match item {
                Ok(Streamed::Item(readings)) => {
                    let time = match readings.iter().find(|it| it.name == "interval.end") {
                        Some(Reading { value: Value::Timestamp(end), .. }) => *end,
                        _ => self.target.now(),
                    };
                    let text =
                        Report::of_blocks(id.clone(), time, readings).render(self.output.format)?;
                    print(&continued(text, self.output.format, std::mem::take(&mut is_first)))?;
                }
                Ok(Streamed::Gap(gap)) => {
                    note(format_args!("warning: gap in the intervals: {gap}"))
                }
                Err(error) if self.follow => note(format_args!("warning: {error}")),
                Err(error) => return Err(error.into()),
            }
        }
        if self.follow { Err(Failure::failed("the stream of intervals has ended")) } else { Ok(()) }
    }

    /// Each block that was named, once, without those that `--all` covers.
    fn named_blocks(&self, model: &AnyModel) -> Outcome<Vec<&'static str>> {
        let mut names = Vec::new();
        for name in &self.block {
            let block = model.map().block(name)?;
            let is_listed = model.map().blocks().iter().any(|it| it.name() == block.name());
            let is_covered = self.all && is_listed && block.topic() != Topic::Records;
            if !is_covered && !names.contains(&block.name()) {
                names.push(block.name());
            }
        }
        if self.plot.is_some() {
            if !model.map().blocks().iter().any(|block| holds_harmonics(block.name())) {
                return Err(Failure::usage(format!("the {model} has no harmonics to plot")));
            }
            if !self.all && !names.iter().copied().any(holds_harmonics) {
                return Err(Failure::usage("--plot draws harmonics: add --block harmonics"));
            }
        }
        Ok(names)
    }
}

fn holds_harmonics(block: &str) -> bool {
    block.ends_with("harmonics")
}

/// A report as one of several: CSV has its header only once, and tables get a blank line between them.
fn continued(report: String, format: Format, is_first: bool) -> String {
    match format {
        Format::Csv if !is_first => report.split_once('\n').map_or("", |parts| parts.1).into(),
        Format::Table if !is_first => format!("\n{report}"),
        _ => report,
    }
}
