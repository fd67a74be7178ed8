//! `wattbus read`.

use std::path::PathBuf;

use wattbus::{AnyModel, driver::Topic, map::Reading};

use crate::{
    failure::{Failure, Outcome},
    output::{FormatChoice, Report, print},
    plot::{self, Channel, Figure},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus read 'rtu:///dev/ttyUSB0?baud=9600' --meter auto@17
  wattbus read tcp://192.0.2.10 --meter auto --block energy --block harmonics
  wattbus read tcp://192.0.2.10 --meter auto --block harmonics --plot spectrum.svg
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
    pub async fn run(self) -> Outcome {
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

    /// Each block that was named, once, less those that `--all` covers.
    fn named_blocks(&self, model: &AnyModel) -> Outcome<Vec<&'static str>> {
        let mut names = Vec::new();
        for name in &self.block {
            let block = model.map().block(name)?;
            let is_covered = self.all && block.topic() != Topic::Records;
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
