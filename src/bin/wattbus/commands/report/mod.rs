//! `wattbus report`.

#[cfg(feature = "serve")]
mod table;

use std::path::PathBuf;

use crate::{failure::Outcome, output::FormatChoice};

const EXAMPLES: &str = "\
Examples:
  wattbus report site.toml
  wattbus report site.toml --from 2026-03-15 --to 2026-04-15 --format csv
  wattbus report site.toml --from 2026-01-01 --per month --meter offices

A time is a date or a time in the site's zone, or a time with an offset. It must be on a quarter hour.";

/// Print the energy, peak demand and cost of every meter and group of a site
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// The site file
    #[arg(value_name = "SITE.toml")]
    site: PathBuf,

    /// From this time on [default: a month before the end]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// Up to this time [default: the start of this month, or with --from the last quarter hour]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,

    /// Split the range into these periods
    #[arg(long, value_name = "PERIOD", ignore_case = true)]
    #[arg(value_parser = ["15min", "hour", "day", "week", "month", "year"])]
    per: Option<String>,

    /// Only this meter or group; repeat it for several [default: all]
    #[arg(short, long, value_name = "NAME")]
    meter: Vec<String>,

    #[command(flatten)]
    output: FormatChoice,
}

#[cfg(not(feature = "serve"))]
impl Report {
    pub fn run(self) -> Outcome {
        Err(super::serve::not_built())
    }
}

#[cfg(feature = "serve")]
impl Report {
    pub fn run(self) -> Outcome {
        use crate::{
            failure::Failure,
            output::{Format, json_line, print},
            serve::{
                history::{Reader, calendar},
                load,
                report::{Plan, Request, csv::Csv},
                service::history_failure,
            },
        };

        /// A table is held in memory until its widths are known. JSON and CSV are not.
        const MOST_TABLE_LINES: usize = 50_000;

        let (storage, billing) = load::billing(&self.site)?;
        let (zone, format) = (&storage.zone, self.output.format);
        let time = |text: Option<String>| {
            text.map(|text| calendar::time(&text, zone)).transpose().map_err(Failure::usage)
        };
        let request = Request {
            from: time(self.from)?,
            to: time(self.to)?,
            per: self.per.map(|per| per.parse()).transpose()?,
            names: self.meter,
        };
        let most_lines = if format == Format::Table { MOST_TABLE_LINES } else { usize::MAX };
        let plan = Plan::new(&request, &billing, zone)?.limit(most_lines)?;

        let failed = |error| history_failure(&storage, error);
        let reader = Reader::open(&storage).map_err(failed)?;
        let mut lines = plan.lines(&reader).map_err(failed)?.map(|line| line.map_err(failed));
        let mut csv = Csv::new(&plan);
        match format {
            Format::Json => lines.try_for_each(|line| print(&json_line(&line?)?)),
            Format::Csv => lines.try_for_each(|line| print(&csv.row(&line?)?)),
            Format::Table => print(&table::render(&plan, lines)?),
        }
    }
}
