//! `wattbus set`.

mod arguments;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    time::Duration,
};

use wattbus::{AnyMeter, AnyModel, definition::SettingsFile, map::Value, meters::Change};

use super::map::cost;
use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::{
        Format, FormatChoice, HIDDEN, Rows, note,
        number::{Digits, show},
        text,
    },
    target::Target,
};

const EXAMPLES: &str = "\
Examples:
  wattbus set tcp://192.0.2.10 --meter MODEL pt1=11kV pt2=110 ct1=600 --dry-run
  wattbus set tcp://192.0.2.10 --meter MODEL clock=now relay.1=on
  wattbus set tcp://192.0.2.10 --meter MODEL clear_energy --yes
  wattbus set tcp://192.0.2.10 --meter MODEL --from settings.toml --dry-run

`wattbus map MODEL` lists the names, and what each allows.";

/// How long the bus gets to lock a meter again, if a write is interrupted.
const CLEAN_UP: Duration = Duration::from_millis(1500);

/// Change settings, the clock or relays, or run a reset
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Set {
    #[command(flatten)]
    target: Target,

    /// A setting and its value in real units, or a command alone. A time may be `now`
    #[arg(value_name = "NAME[=VALUE]", required_unless_present = "from")]
    changes: Vec<String>,

    /// Write those settings of this file that differ from the meter's. `wattbus get --format toml`
    /// makes such a file. A NAME=VALUE overrides the file's value
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,

    /// Show the old and new values, and write nothing
    #[arg(short = 'n', long)]
    dry_run: bool,

    /// Do not ask before erasing data or changing the link
    #[arg(short, long)]
    yes: bool,

    /// Show old and new passwords
    #[arg(long)]
    show_passwords: bool,

    #[command(flatten)]
    output: FormatChoice,
}

impl Set {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        let prepared = interrupt.unless(self.prepare()).await;
        let (meter, changes) = prepared.unwrap_or_else(|| Err(unwritten("interrupted")))?;
        if changes.is_empty() {
            note("the meter has these settings already: nothing was written");
            return Ok(());
        } else if self.dry_run {
            note("dry run: nothing was written");
            return Ok(());
        }
        let Some(outcome) = interrupt.unless(meter.apply(&changes)).await else {
            tokio::time::sleep(CLEAN_UP).await;
            return Err(Failure::failed(
                "interrupted: the outcome of the write is unknown; check with `wattbus get`",
            ));
        };
        // Status 2 promises that nothing was written.
        let is_one_block = changes.windows(2).all(|pair| block_of(&pair[0]) == block_of(&pair[1]));
        let has_reset = meter.map().commands().any(|command| command.name == "reset");
        outcome.map_err(|error| match is_one_block && error.changed().is_empty() {
            true => error.into(),
            false if self.from.is_some() && has_reset => Failure::failed(error.to_string()).with_advice(
                "--from skips settings that are already written, so afterwards run the command `reset` too",
            ),
            false => Failure::failed(error.to_string()),
        })?;
        note("written");
        if changes.iter().any(Change::ends_link) {
            note("the link has changed: reach the meter by its new settings from now on");
        }
        Ok(())
    }

    /// Checks and shows the changes, and asks for confirmation if they need it.
    async fn prepare(&self) -> Outcome<(AnyMeter, Vec<Change>)> {
        let file = self.from.as_ref().map(SettingsFile::read).transpose()?;
        let (id, meter, wanted) =
            self.target.connect(|model| self.wanted(model, file.as_ref())).await?;
        let mut changes = match file {
            Some(_) => meter.prepare_differences(wanted).await?,
            None => meter.prepare_changes(wanted).await?,
        };
        changes.iter_mut().for_each(|change| change.refresh_time(self.target.now()));

        match self.show(&changes) {
            // Exit status 0 must mean that the changes were made, even if nobody reads the output.
            Ok(()) | Err(Failure::ClosedPipe) => {}
            Err(failure) => return Err(failure),
        }
        let risk = |change: &Change| {
            Some(format!("`{}` {}", change.register.name(), cost(change.effect())?))
        };
        let risks: Vec<String> = changes.iter().filter_map(risk).collect();
        if !(risks.is_empty() || self.yes || self.dry_run) {
            confirm(format!("on {id}, {}", risks.join(", and "))).await?;
        }
        Ok((meter, changes))
    }

    /// The changes of the file and of the arguments, checked without the meter.
    fn wanted(&self, model: &AnyModel, file: Option<&SettingsFile>) -> Outcome<Vec<Change>> {
        let mut changes =
            file.map(|file| file.changes(model.map())).transpose()?.unwrap_or_default();
        let given = arguments::parse(model.map(), &self.changes)?;
        changes
            .retain(|change| !given.iter().any(|it| it.register.name() == change.register.name()));
        changes.extend(given);
        model.map().check_changes(&changes)?;
        Ok(changes)
    }

    fn show(&self, changes: &[Change]) -> Outcome {
        let format = self.output.format;
        let mut rows = Rows::new(match format {
            Format::Table => &["name", "old", "new", "effect"],
            _ => &["name", "old", "new", "effect", "unit"],
        });
        for change in changes.iter().filter(|change| self.from.is_none() || change.is_new()) {
            let register = change.register;
            let cell = |value: &Option<Value>| match value {
                None => format.or_blank(None::<&str>),
                Some(_) if register.is_secret() && !self.show_passwords => text(HIDDEN),
                Some(value) if format == Format::Table => {
                    text(show(value, register.unit(), Digits::All))
                }
                Some(value) => value.clone(),
            };
            let effect = format.or_blank(cost(change.effect()));
            let unit = (format != Format::Table).then(|| format.or_blank(register.unit()));
            let cells = [text(register.name()), cell(&change.old), cell(&change.new), effect];
            rows.push(cells.into_iter().chain(unit));
        }
        rows.print(format)
    }
}

async fn confirm(risks: String) -> Outcome {
    if !io::stdin().is_terminal() {
        return Err(Failure::usage(format!(
            "{risks}, and there is no terminal to ask on; nothing was written; add --yes to go ahead"
        )));
    }
    let ask = move || {
        write!(io::stderr(), "Careful: {risks}. Go ahead? [y/N] ")?;
        let mut answer = String::new();
        io::stdin().read_line(&mut answer).map(|_| answer.trim().to_lowercase())
    };
    match tokio::task::spawn_blocking(ask).await {
        Ok(Ok(answer)) if answer == "y" || answer == "yes" => Ok(()),
        _ => Err(unwritten("not confirmed")),
    }
}

fn block_of(change: &Change) -> Option<&str> {
    change.register.name().split('.').next()
}

fn unwritten(why: &str) -> Failure {
    Failure::failed(format!("{why}: nothing was written"))
}
