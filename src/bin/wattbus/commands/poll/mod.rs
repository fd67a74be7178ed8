//! `wattbus poll`.

mod lines;
mod tally;

use std::{num::NonZeroU64, str::FromStr, sync::Arc, time::Duration};

use lines::Lines;
use tally::Tally;
use wattbus::{
    Bus, ErrorKind,
    poll::{PolledMeter, Poller},
};

use crate::{
    failure::{Failure, Outcome},
    link::LinkArgs,
    models::WithModelNames,
    output::FormatChoice,
    parse,
    target::{MeterChoice, MeterId, Tuning, ensure_distinct},
};

const EXAMPLES: &str = "\
Examples:
  wattbus poll rtu:///dev/ttyUSB0 --meter auto@17 --meter my-meter.toml@2 --every 1s
  wattbus poll tcp://192.0.2.10 --meter auto --every 200ms --count 50 --format csv
  wattbus poll tcp://192.0.2.10 --meter auto --also details --also relays --format json

A read that fails is reported on standard error, and polling continues, even if a meter, the socket
or the adapter is not there at the start. With --count, the exit status is 1 if any meter was never
read.";

/// Read the snapshots of one or more meters at an interval
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Poll {
    #[command(flatten)]
    link: LinkArgs,

    /// A model, a meter file (*.toml) or `auto`, and the unit id, by default 1; may be repeated
    #[arg(short, long, value_name = "MODEL[@UNIT]", required = true)]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str), hide_possible_values = true)]
    meter: Vec<MeterChoice>,

    /// The interval, as in 200ms, 1s or 15min
    #[arg(short, long, value_name = "TIME", value_parser = parse::duration, default_value = "1s")]
    every: Duration,

    /// Read this too: `details`, or any block or name that `get` takes; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    also: Vec<String>,

    /// Stop after this many reads of each meter [default: until Ctrl-C]
    #[arg(short, long, value_name = "N")]
    count: Option<NonZeroU64>,

    #[command(flatten)]
    tuning: Tuning,

    #[command(flatten)]
    output: FormatChoice,
}

impl Poll {
    pub async fn run(self) -> Outcome {
        ensure_distinct(&self.meter)?;
        let mut lines = Lines::new(self.output.format, &self.also);
        let mut tallies = Vec::new();
        for choice in &self.meter {
            let id = choice.model.clone().map(|model| MeterId { model, unit: choice.unit });
            id.iter().try_for_each(|id| lines.add_meter(id))?;
            tallies.push(Tally { choice, id, reads: 0, has_answered: false, is_finished: false });
        }

        let link = Arc::new(self.link);
        let (bus, mut poller) = (link.open_lazily()?, Poller::new());
        for choice in &self.meter {
            let meter = polled_meter(choice, &link, &bus, self.every);
            poller = poller.add_meter(meter.options(self.tuning.options()).also(&self.also));
        }
        let (mut samples, poller) = poller.start_with_handle()?;

        // A replay runs out of replies for one meter at a time.
        let mut end_of_replay = None;
        while tallies.iter().any(|tally| !tally.is_finished) {
            let sample =
                samples.next().await.ok_or_else(|| Failure::failed("polling has ended"))?;
            let is_its = |it: &&mut Tally| it.choice.unit == sample.unit && !it.is_finished;
            let Some(tally) = tallies.iter_mut().find(is_its) else { continue };
            tally.reads += 1;
            tally.is_finished = self.count.is_some_and(|count| tally.reads >= count.get());
            match &sample.snapshot {
                Err(error) if error.kind() == ErrorKind::NotRecorded => {
                    tally.is_finished = true;
                    end_of_replay = Some(error.clone());
                }
                _ => tally.take(&sample, &link, &mut lines)?,
            }
            if tally.is_finished {
                poller.remove(&sample.name);
            }
            // The header depends on the models, so it waits for the first try at each detection.
            if tallies.iter().all(|tally| tally.id.is_some() || tally.reads > 0) {
                lines.flush()?;
            }
        }
        if let Some(error) = end_of_replay {
            return Err(error.into());
        }
        let never_read = tallies.iter().filter(|tally| !tally.has_answered).map(Tally::name);
        match &never_read.collect::<Vec<_>>()[..] {
            [] => Ok(()),
            names => Err(Failure::failed(format!("no read of {} succeeded", names.join(" or ")))),
        }
    }
}

fn polled_meter(
    choice: &MeterChoice,
    link: &Arc<LinkArgs>,
    bus: &Bus,
    every: Duration,
) -> PolledMeter {
    let (unit, link) = (choice.unit, link.clone());
    link.hide_passwords(unit, choice.model.as_ref());
    match choice.model.clone() {
        Some(model) => PolledMeter::new(format!("{model}@{unit}"), model, bus.unit(unit), every),
        None => PolledMeter::auto(format!("auto@{unit}"), bus.unit(unit), every)
            .on_model(move |model| link.hide_passwords(unit, model)),
    }
}
