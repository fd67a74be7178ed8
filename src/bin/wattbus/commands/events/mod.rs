//! `wattbus events`.

mod printer;
mod rings;

use std::time::Duration;

use wattbus::{
    Accura3500, AnyMeter, Client, Model,
    meters::{Streamed, accura_3500::Start},
};

use self::printer::{Event, Printer};
use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::{FormatChoice, note},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus events tcp://192.0.2.10 --meter accura-3500
  wattbus events rtu:///dev/ttyUSB0 --meter acuvim-ii@17 --follow --format json";

const PAUSE: Duration = Duration::from_secs(1);
const WAITING: &str = "waiting for events until Ctrl-C";

/// Print an Accura's events, or an Acuvim's alarm and SOE records, oldest first
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Events {
    #[command(flatten)]
    target: Target,

    /// Print new events as they happen, in place of the stored ones
    #[arg(long)]
    follow: bool,

    /// With --follow, print the stored ones first
    #[arg(long, requires = "follow")]
    stored: bool,

    #[command(flatten)]
    output: FormatChoice,
}

impl Events {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        match self.follow {
            true => interrupt.ends(self.print()).await,
            false => interrupt.fails(self.print()).await,
        }
    }

    async fn print(&self) -> Outcome {
        let (id, client, blocks) = self.target.open(rings::of).await?;
        let mut printer = Printer::new(id, self.output.format)?;
        if self.follow && id.model == Model::Accura3500 {
            return self.follow_accura(client, printer).await;
        }
        let meter = id.model.connect(client).await?;
        let (blocks, stored) = rings::read_those_present(&meter, &blocks).await?;
        if !self.follow || self.stored {
            stored.iter().try_for_each(|event| printer.print(event))?;
        }
        if self.follow {
            return follow_rings(&meter, &blocks, stored, printer).await;
        }
        if stored.is_empty() {
            note("the meter holds no events");
        }
        Ok(())
    }

    async fn follow_accura(&self, client: Client, mut printer: Printer) -> Outcome {
        let start = if self.stored { Start::Oldest } else { Start::Now };
        let mut events = Accura3500::connect(client).await?.follow_events(start).await?;
        note(WAITING);
        while let Some(item) = events.next().await {
            match item {
                Ok(Streamed::Item(event)) => {
                    printer.print(&Event::new("events", event.readings()))?
                }
                Ok(Streamed::Gap(gap)) => note(format_args!("warning: gap in the events: {gap}")),
                Err(error) => note(format_args!("warning: {error}")),
            }
        }
        Err(Failure::failed("the stream of events has ended"))
    }
}

/// An Acuvim numbers no records, so new ones are those that the last read did not have.
async fn follow_rings(
    meter: &AnyMeter,
    blocks: &[&'static str],
    mut known: Vec<Event>,
    mut printer: Printer,
) -> Outcome {
    note(WAITING);
    loop {
        tokio::time::sleep(PAUSE).await;
        let held = match rings::read(meter, blocks).await {
            Ok(held) => held,
            Err(error) => {
                note(format_args!("warning: {error}"));
                continue;
            }
        };
        for block in blocks.iter().filter(|block| rings::is_replaced(block, &known, &held)) {
            note(format_args!("warning: `{block}` has been overwritten, so some may be lost"));
        }
        rings::new_among(&held, &known).try_for_each(|event| printer.print(event))?;
        known = held;
    }
}
