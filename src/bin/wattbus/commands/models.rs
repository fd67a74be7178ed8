//! `wattbus models`.

use wattbus::{AnyModel, definition::MeterFile};

use crate::{
    failure::{Failure, Outcome},
    models::{REGISTRY, WithModelNames, model_named},
    output::{Format, FormatChoice, Rows, print, printable, text},
};

const EXAMPLES: &str = "\
Examples:
  wattbus models
  wattbus models MODEL > my-meter.toml";

const COLUMNS: [&str; 8] =
    ["name", "maker", "kind", "rests_on", "detected", "line", "description", "unconfirmed"];

/// How many of the columns fit a terminal.
const IN_A_TABLE: usize = 6;

/// List the models and what each rests on, or print a bundled meter file
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Models {
    /// Print this model's meter file, as a start for your own
    #[arg(value_parser = WithModelNames(model_named), conflicts_with = "format")]
    model: Option<AnyModel>,

    #[command(flatten)]
    output: FormatChoice,
}

impl Models {
    pub fn run(self) -> Outcome {
        match &self.model {
            Some(model) => print_file(model),
            None => list(self.output.format),
        }
    }
}

fn print_file(model: &AnyModel) -> Outcome {
    let file = MeterFile::of(model).ok_or_else(|| {
        Failure::usage(format!(
            "{model} is a driver, and has no meter file; `wattbus map {model}` lists its registers"
        ))
    })?;
    let line = |line: &str| printable(&line.replace('\t', " ")) + "\n";
    print(&file.text().lines().map(line).collect::<String>())
}

fn list(format: Format) -> Outcome {
    let columns = if format == Format::Table { IN_A_TABLE } else { COLUMNS.len() };
    let mut rows = Rows::new(&COLUMNS[..columns]);
    for model in REGISTRY.models() {
        let file = MeterFile::of(model);
        let evidence: Vec<_> = model.evidence().iter().map(ToString::to_string).collect();
        let cells = [
            text(model),
            format.or_blank(model.maker()),
            text(if file.is_some() { "file" } else { "driver" }),
            text(evidence.join(", ")),
            text(if model.recognition().is_some() { "yes" } else { "no" }),
            format.or_blank(file.and_then(MeterFile::line)),
            format.or_blank(file.and_then(MeterFile::description)),
            format.or_blank(file.map(|file| file.unconfirmed().join(" "))),
        ];
        rows.push(cells.into_iter().take(columns));
    }
    rows.print(format)
}
