//! `wattbus get`.

use wattbus::{AnyModel, definition::SettingsFile, driver::Topic};

use crate::{
    failure::{Failure, Outcome},
    output::{Format, Report, print},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus get tcp://192.0.2.10 --meter auto pt1 pt2 ct1 ct2
  wattbus get tcp://192.0.2.10 --meter auto clock relays measurements.voltage
  wattbus get tcp://192.0.2.10 --meter auto --format toml > settings.toml

`wattbus map MODEL` lists the names.";

/// Read settings or values by name, or save all settings as a file
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Get {
    #[command(flatten)]
    target: Target,

    /// A register, a block or a part of one [default: the first block of settings; with
    /// --format toml, every setting that can be copied]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// Show passwords, even those that are not asked for by name
    #[arg(long)]
    show_passwords: bool,

    /// Tables round, and use prefixes such as kW; JSON and CSV are exact, in base units; TOML is a
    /// settings file for `wattbus set --from`
    #[arg(short, long, value_enum, ignore_case = true, default_value = "table")]
    format: GetFormat,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum GetFormat {
    Table,
    Json,
    Csv,
    Toml,
}

impl Get {
    pub async fn run(self) -> Outcome {
        let (id, meter, paths) = self.target.connect(|model| self.paths(model)).await?;
        let format = match self.format {
            GetFormat::Table => Format::Table,
            GetFormat::Json => Format::Json,
            GetFormat::Csv => Format::Csv,
            GetFormat::Toml => {
                let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
                return print(SettingsFile::from_meter(&meter, &names).await?.text());
            }
        };
        let names: Vec<&str> = paths.iter().map(String::as_str).collect();
        let mut readings = meter.get_all(&names).await?;
        for reading in &mut readings {
            reading.secret &= !self.show_passwords && !paths.contains(&reading.name);
        }
        let mut seen = std::collections::HashSet::new();
        readings.retain(|reading| seen.insert(reading.name.clone()));
        print(&Report::of_blocks(id, self.target.now(), readings).render(format)?)
    }

    fn paths(&self, model: &AnyModel) -> Outcome<Vec<String>> {
        let map = model.map();
        if self.names.is_empty() {
            let settings = map.blocks().iter().find(|block| block.topic() == Topic::Settings);
            return Ok(settings.iter().map(|block| block.name().into()).collect());
        }
        let path = |name: &String| {
            let path = map.path(name)?;
            match map.block(path.split('.').next().unwrap_or_default()) {
                Ok(_) => Ok(path),
                Err(_) => Err(Failure::usage(format!("`{path}` is a command; run it with `set`"))),
            }
        };
        self.names.iter().map(path).collect()
    }
}
