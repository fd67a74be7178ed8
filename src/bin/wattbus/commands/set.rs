//! `wattbus set`.

use std::{
    io::{self, IsTerminal, Write},
    time::Duration,
};

use jiff::{Timestamp, Unit, tz::TimeZone};
use wattbus::{
    AnyMeter, AnyModel,
    map::{Access, Kind, Register, Value},
    meters::Change,
};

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

`wattbus map MODEL` lists the names, and what each allows.";

/// How long the bus is given to lock a meter again, after an interrupt in mid-write.
const CLEAN_UP: Duration = Duration::from_millis(1500);

/// Change settings, the clock or relays, or run a reset
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Set {
    #[command(flatten)]
    target: Target,

    /// A setting and its value in real units, or a command alone. A time may be `now`
    #[arg(value_name = "NAME[=VALUE]", required = true)]
    changes: Vec<String>,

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

/// One argument, with its name written out.
struct Wanted {
    register: &'static Register,
    /// `None` stands for the time of writing.
    text: Option<String>,
}

impl Wanted {
    fn new(model: &AnyModel, argument: &str) -> Outcome<Self> {
        let map = model.map();
        let (name, value) = argument.split_once('=').unwrap_or((argument, ""));
        // A block with one thing to set, such as `clock`, stands for that.
        let path = map.path(name).unwrap_or_default();
        let block = map.blocks().iter().filter(|block| block.name() == path);
        let writable = block.flat_map(|block| block.registers());
        let name = match writable.filter(|r| r.access() != Access::Read).collect::<Vec<_>>()[..] {
            [only] => only.name(),
            _ => name,
        };
        let clock =
            map.register(name).ok().filter(|it| it.is_time() && it.access() != Access::Read);
        if let Some(register) = clock.filter(|_| value.eq_ignore_ascii_case("now")) {
            return Ok(Self { register, text: None });
        }
        let change = map.parse_change(name, value);
        let takes_value = match &change {
            Ok(change) => change.new.is_some(),
            Err(_) => map.register(name).is_ok_and(|register| register.access() != Access::Read),
        };
        // A forgotten value must not pass for empty text.
        if takes_value && !argument.contains('=') {
            return Err(Failure::usage(format!("`{name}` needs a value, as in {name}=VALUE")));
        }
        Ok(Self { register: change?.register, text: Some(value.into()) })
    }

    fn text(&self) -> Outcome<String> {
        self.text.clone().map_or_else(|| now(self.register), Ok)
    }
}

/// The time as `clock` takes it: in UTC, or this machine's local time if it has no zone.
fn now(clock: &Register) -> Outcome<String> {
    let now = Timestamp::now();
    let now = now.round(Unit::Second).unwrap_or(now);
    if clock.kind() == Kind::Timestamp {
        return Ok(now.to_string());
    }
    let zone = TimeZone::try_system().map_err(|error| {
        Failure::usage(format!(
            "`{}` takes local time, and this machine's time zone cannot be resolved: {error}; \
             set TZ to a zone such as Europe/Berlin or UTC, or write the time out",
            clock.name()
        ))
    })?;
    Ok(zone.to_datetime(now).to_string())
}

impl Set {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        let agreed = interrupt.unless(self.agree()).await;
        let Some((meter, changes)) = agreed.unwrap_or_else(|| Err(unwritten("interrupted")))?
        else {
            note("dry run: nothing was written");
            return Ok(());
        };
        let Some(outcome) = interrupt.unless(meter.apply(&changes)).await else {
            tokio::time::sleep(CLEAN_UP).await;
            return Err(Failure::failed(
                "interrupted: the outcome of the write is unknown; check with `wattbus get`",
            ));
        };
        // Status 2 promises that nothing was written.
        let is_one_block = changes.windows(2).all(|pair| block_of(&pair[0]) == block_of(&pair[1]));
        outcome.map_err(|error| match is_one_block && error.changed().is_empty() {
            true => error.into(),
            false => Failure::failed(error.to_string()),
        })?;
        note("written");
        if changes.iter().any(Change::ends_link) {
            note("the link has changed: reach the meter by its new settings from now on");
        }
        Ok(())
    }

    /// Shows the changes, and returns them if they are to be made.
    async fn agree(&self) -> Outcome<Option<(AnyMeter, Vec<Change>)>> {
        let (id, meter, wanted) = self.target.connect(|model| self.wanted(model)).await?;
        let texts: Vec<String> = wanted.iter().map(Wanted::text).collect::<Outcome<_>>()?;
        let names = wanted.iter().map(|wanted| wanted.register.name());
        let mut changes = meter.prepare(names.zip(texts.iter().map(String::as_str))).await?;

        match self.show(&changes) {
            // Exit status 0 must mean that the changes were made, whether or not anyone looked.
            Ok(()) | Err(Failure::ClosedPipe) => {}
            Err(failure) => return Err(failure),
        }
        if self.dry_run {
            return Ok(None);
        }
        let risk = |change: &Change| {
            Some(format!("`{}` {}", change.register.name(), cost(change.effect())?))
        };
        let risks: Vec<String> = changes.iter().filter_map(risk).collect();
        if !risks.is_empty() && !self.yes {
            confirm(format!("on {id}, {}", risks.join(", and "))).await?;
        }
        // Time has passed while the question stood.
        for (change, wanted) in changes.iter_mut().zip(&wanted).filter(|pair| pair.1.text.is_none())
        {
            change.new = Some(wanted.register.parse(&wanted.text()?)?);
        }
        Ok(Some((meter, changes)))
    }

    fn wanted(&self, model: &AnyModel) -> Outcome<Vec<Wanted>> {
        let all: Vec<Wanted> = self
            .changes
            .iter()
            .map(|argument| Wanted::new(model, argument))
            .collect::<Outcome<_>>()?;
        let change = |it: &Wanted| Ok(model.map().parse_change(it.register.name(), &it.text()?)?);
        model.map().check_changes(&all.iter().map(change).collect::<Outcome<Vec<_>>>()?)?;
        Ok(all)
    }

    fn show(&self, changes: &[Change]) -> Outcome {
        let format = self.output.format;
        let mut rows = Rows::new(match format {
            Format::Table => &["name", "old", "new", "effect"],
            _ => &["name", "old", "new", "effect", "unit"],
        });
        for change in changes {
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
