//! `wattbus read`.

use wattbus::{AnyModel, driver::Topic};

use crate::{
    failure::Outcome,
    output::{FormatChoice, Report, print},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus read 'rtu:///dev/ttyUSB0?baud=9600' --meter acuvim-ii@17
  wattbus read tcp://192.0.2.10 --meter auto --block energy --block harmonics
  wattbus read tcp://192.0.2.10 --meter accura-3500 --all --format json";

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
            Report::of_blocks(id, readings)
        } else {
            Report::of_snapshot(id, &meter.snapshot().await?)
        };
        print(&report.render(self.output.format)?)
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
        Ok(names)
    }
}
