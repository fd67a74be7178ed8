//! `wattbus waveform`.

use std::path::PathBuf;

use wattbus::{AnyModel, map::Reading};

use crate::{
    failure::{Outcome, explain_read_only},
    output::{csv, integer, print},
    plot::{self, Channel, Figure},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus waveform tcp://192.0.2.10 --meter auto > waveform.csv
  wattbus waveform rtu:///dev/ttyUSB0 --meter auto@3
  wattbus waveform tcp://192.0.2.10 --meter auto --plot waveform.svg > waveform.csv";

/// Capture the waveforms of a meter that has some, as CSV with a line for each sample
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Waveform {
    #[command(flatten)]
    target: Target,

    /// Draw them too, in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
}

impl Waveform {
    pub async fn run(self) -> Outcome {
        let (id, meter, block) = self.target.connect(waveform_block).await?;
        let readings = meter.read_block(block).await.map_err(explain_read_only)?;
        let drawn = self.plot.map_or(Ok(()), |path| {
            let title = format!("Waveform of {id}");
            plot::save(&path, &plot::waveform(Figure::file(&title), &Channel::all(&readings)))
        });
        let samples: Vec<Reading> = readings.into_iter().filter_map(named_by_channel).collect();
        let channels: Vec<&[Reading]> = samples.chunk_by(|a, b| a.name == b.name).collect();

        let firsts: Vec<Reading> = channels.iter().map(|channel| channel[0].clone()).collect();
        let mut text = csv::header(&["sample"], &firsts)?;
        let length = channels.iter().map(|channel| channel.len()).max().unwrap_or(0);
        for (index, number) in (0..length).zip(1_u32..) {
            let value = |channel: &&[Reading]| {
                channel.get(index).map(|sample| sample.value.clone()).unwrap_or_default()
            };
            text += &csv::line([integer(number)].into_iter().chain(channels.iter().map(value)))?;
        }
        let printed = print(&text);
        drawn?;
        printed
    }
}

fn waveform_block(model: &AnyModel) -> Outcome<&'static str> {
    let block = model.map().waveform().map(|block| block.name());
    block.ok_or_else(|| model.map().cannot_read("waveforms").into())
}

/// Renames `waveform.voltage.a.17` to `voltage.a`, and drops whatever is no sample.
fn named_by_channel(mut reading: Reading) -> Option<Reading> {
    let (channel, number) = reading.name.split_once('.')?.1.rsplit_once('.')?;
    number.parse::<u32>().ok()?;
    reading.name = channel.into();
    Some(reading)
}
