//! `wattbus poll`.

mod lines;

use std::{collections::VecDeque, num::NonZeroU64, pin::pin, str::FromStr, time::Duration};

use lines::Lines;
use tokio::time::{Instant, sleep_until};
use wattbus::{Bus, Error, ErrorKind, Exception, poll::Poller};

use crate::{
    failure::{Failure, Outcome},
    link::Link,
    models::WithModelNames,
    output::{FormatChoice, Report, note},
    parse,
    target::{MeterChoice, MeterId, Tuning, ensure_distinct},
};

const EXAMPLES: &str = "\
Examples:
  wattbus poll rtu:///dev/ttyUSB0 --meter auto@17 --meter my-meter.toml@2 --every 1s
  wattbus poll tcp://192.0.2.10 --meter auto --every 200ms --count 50 --format csv

A read that fails is reported on standard error, and polling carries on, even if a meter, the socket
or the adapter is not there at the start. With --count, the exit status is 1 if any meter was never
read.";

/// While other meters are polled, looking for an absent one takes one part in this many of the bus.
const PAUSE_PER_COST: u32 = 10;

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

/// A meter whose model is known.
struct Tally {
    id: MeterId,
    reads: u64,
    has_answered: bool,
}

/// A meter whose model may still have to be detected.
struct Sought<'a> {
    meter: &'a MeterChoice,
    /// Each failed detection counts as a read.
    reads: u64,
    next_try: Instant,
}

impl Poll {
    pub async fn run(self) -> Outcome {
        ensure_distinct(&self.meter)?;
        let bus = self.link.open_lazily()?;
        let (mut known, mut absent) = (Vec::new(), VecDeque::new());
        for meter in &self.meter {
            let mut sought = Sought { meter, reads: 0, next_try: Instant::now() };
            match self.look_for(&mut sought, &bus, !known.is_empty()).await? {
                Some(tally) => known.push(tally),
                None => absent.push_back(sought),
            }
        }

        let mut lines = Lines::new(self.output.format);
        loop {
            let found = {
                let mut search = pin!(self.find_one(&mut absent, &bus, !known.is_empty()));
                let mut polling = pin!(self.poll(&mut known, &bus, &mut lines));
                tokio::select! {
                    found = &mut search => match found? {
                        None => polling.await.map(|()| None)?,
                        found => found,
                    },
                    polled = &mut polling => {
                        polled?;
                        search.await?
                    }
                }
            };
            // A poller takes no meter once it has started, so a new one takes over.
            let Some(found) = found else { break };
            known.push(found);
        }

        let never_read =
            |meter: &MeterChoice| match known.iter().find(|tally| tally.id.unit == meter.unit) {
                Some(tally) => (!tally.has_answered).then(|| tally.id.to_string()),
                None => Some(format!("auto@{}", meter.unit)),
            };
        match &self.meter.iter().filter_map(never_read).collect::<Vec<_>>()[..] {
            [] => Ok(()),
            names => Err(Failure::failed(format!("no read of {} succeeded", names.join(" or ")))),
        }
    }

    fn wants_more_than(&self, reads: u64) -> bool {
        self.count.is_none_or(|count| reads < count.get())
    }

    /// Prints samples until each meter has had its count.
    async fn poll(&self, tallies: &mut [Tally], bus: &Bus, lines: &mut Lines) -> Outcome {
        let wants_more = |tally: &Tally| self.wants_more_than(tally.reads);
        let mut poller = Poller::new();
        for Tally { id, .. } in tallies.iter().filter(|tally| wants_more(tally)) {
            let (name, client) = (id.to_string(), bus.unit(id.unit));
            lines.make_room_for(&name);
            let options = self.tuning.options();
            poller = poller.add_any_model(name, id.model.clone(), client, self.every, options);
        }
        let mut samples = poller.start()?;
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
                    lines.print(Report::of_snapshot(tally.id.clone(), &snapshot))?;
                }
                Err(error) if error.kind() == ErrorKind::NotRecorded => return Err(error.into()),
                Err(error) => note(format_args!("warning: {}: {error}", tally.id)),
            }
        }
        Ok(())
    }

    /// Tries the absent meters in turn, until one answers or each has had its count.
    async fn find_one(
        &self,
        absent: &mut VecDeque<Sought<'_>>,
        bus: &Bus,
        is_shared: bool,
    ) -> Outcome<Option<Tally>> {
        while let Some(mut sought) = absent.pop_front() {
            if self.wants_more_than(sought.reads) {
                sleep_until(sought.next_try).await;
                match self.look_for(&mut sought, bus, is_shared).await? {
                    None => absent.push_back(sought),
                    found => return Ok(found),
                }
            }
        }
        Ok(None)
    }

    /// `None` if the meter or its link is not there yet.
    async fn look_for(
        &self,
        sought: &mut Sought<'_>,
        bus: &Bus,
        is_shared: bool,
    ) -> Outcome<Option<Tally>> {
        let began = Instant::now();
        match sought.meter.detect(&self.link, bus, &self.tuning).await {
            Err(error) if may_pass(&error) => {
                note(format_args!("warning: auto@{}: {error}", sought.meter.unit));
                let pause = began.elapsed() * if is_shared { PAUSE_PER_COST } else { 0 };
                sought.reads += 1;
                sought.next_try = Instant::now() + pause.max(self.every);
                Ok(None)
            }
            detection => {
                let id = sought.meter.identify(&self.link, &detection?)?;
                Ok(Some(Tally { id, reads: sought.reads, has_answered: false }))
            }
        }
    }
}

fn may_pass(error: &Error) -> bool {
    error.kind().is_transient() || error.exception() == Some(Exception::GatewayNoPath)
}
