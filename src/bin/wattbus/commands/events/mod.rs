//! `wattbus events`.

mod printer;

use wattbus::{
    AnyMeter, AnyModel,
    driver::{Since, Streamed},
};

use self::printer::Printer;
use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::{FormatChoice, note},
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus events tcp://192.0.2.10 --meter auto
  wattbus events rtu:///dev/ttyUSB0 --meter auto@17 --follow --format json";

/// Print a meter's events, such as alarms and changes of its inputs, oldest first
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
        let (id, meter, ()) = self.target.connect(has_events).await?;
        let mut printer = Printer::new(id, self.output.format)?;
        if self.follow {
            return self.follow(&meter, printer).await;
        }
        let stored = meter.events().await?;
        if stored.is_empty() {
            note("the meter holds no events");
        }
        stored.iter().try_for_each(|event| printer.print(event))
    }

    async fn follow(&self, meter: &AnyMeter, mut printer: Printer) -> Outcome {
        let since = if self.stored { Since::Oldest } else { Since::Now };
        let mut events = meter.follow_events(since).await?;
        note("waiting for events until Ctrl-C");
        while let Some(item) = events.next().await {
            match item {
                Ok(Streamed::Item(event)) => printer.print(&event)?,
                Ok(Streamed::Gap(gap)) => note(format_args!("warning: gap in the events: {gap}")),
                Err(error) => note(format_args!("warning: {error}")),
            }
        }
        Err(Failure::failed("the stream of events has ended"))
    }
}

fn has_events(model: &AnyModel) -> Outcome {
    let block = model.map().event_blocks().next().map(drop);
    block.ok_or_else(|| model.map().cannot_read("events").into())
}
