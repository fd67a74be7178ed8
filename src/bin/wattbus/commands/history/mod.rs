//! `wattbus history`.

#[cfg(feature = "serve")]
mod draw;
#[cfg(feature = "serve")]
mod print;

use std::path::PathBuf;

use crate::{failure::Outcome, output::FormatChoice, plot};

const EXAMPLES: &str = "\
Examples:
  wattbus history site.toml --meter incomer --per day
  wattbus history site.toml --meter incomer --per 15min --from 2026-03-29 --to 2026-03-30
  wattbus history site.toml --meter incomer --from 1h --format csv

A time is a date or a time in the site's zone, a time with an offset, or a time ago such as 24h.";

/// Print what `wattbus serve` has stored. It works while the service runs
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct HistoryArgs {
    /// The site file
    #[arg(value_name = "SITE.toml")]
    site: PathBuf,

    /// The meter's name in the site file
    #[arg(short, long, value_name = "NAME")]
    meter: String,

    /// From this time on [default: the start of the history]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// Up to this time, not including it [default: now]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,

    /// Print the energy, power and coverage of each whole period, instead of the samples
    #[arg(long, ignore_case = true, value_parser = ["15min", "hour", "day", "week", "month", "year"])]
    per: Option<String>,

    /// Draw the power, or the periods, in this SVG file too
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    #[command(flatten)]
    output: FormatChoice,
}

#[cfg(not(feature = "serve"))]
impl HistoryArgs {
    pub fn run(self) -> Outcome {
        Err(super::serve::not_built())
    }
}

#[cfg(feature = "serve")]
impl HistoryArgs {
    pub fn run(self) -> Outcome {
        use wattbus::jiff::Timestamp;

        use crate::{
            failure::Failure,
            serve::{
                history::{Reader, calendar},
                load,
                readings::instant,
                service::history_failure,
            },
        };

        const MOST_PERIODS: usize = 200_000;
        const STEPS_DRAWN: usize = 800;

        let storage = load::storage(&self.site)?;
        let (zone, format) = (&storage.zone, self.output.format);
        let time = |text: &Option<String>| {
            text.as_ref().map(|text| calendar::time(text, zone).map_err(Failure::usage)).transpose()
        };
        let (from, to) = (time(&self.from)?, time(&self.to)?);
        let failed = |error| history_failure(&storage, error);
        let reader = Reader::open(&storage).map_err(failed)?;
        let meter = reader.meter(&self.meter).map_err(failed)?;

        if let Some(per) = &self.per {
            let (per, to) = (per.parse()?, to.unwrap_or_else(Timestamp::now));
            let from = match from {
                Some(from) => from,
                None => meter.start().map_err(failed)?.unwrap_or(to).min(to),
            };
            let periods = meter.periods(per, &(from..to), MOST_PERIODS).map_err(failed)?;
            if let Some(path) = &self.plot {
                plot::save(path, &draw::periods(&self.meter, per, &periods, zone))?;
            }
            return print::periods(&periods, format, zone);
        }

        let range = from.unwrap_or(Timestamp::MIN)..to.unwrap_or(Timestamp::MAX);
        let (mut first, mut last) = (None, 0);
        let samples = meter.samples(&range).map_err(failed)?.map(|sample| {
            let stored = sample.map_err(failed)?;
            (first, last) = (first.or(Some(stored.sample.time)), stored.sample.time);
            Ok(stored)
        });
        print::samples(samples, &meter.extra_columns(&range).map_err(failed)?, format, zone)?;
        let Some(path) = &self.plot else { return Ok(()) };
        let printed = instant(first.unwrap_or(last))..instant(last + 1);
        let curve = meter.curve(&printed, STEPS_DRAWN).map_err(failed)?;
        plot::save(path, &draw::power(&self.meter, &curve, zone))
    }
}
