//! `wattbus check`.

use std::{path::PathBuf, time::Duration};

use jiff::Timestamp;
use wattbus::check::{self, Report};

use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::{json_line, note, print, printable},
    parse,
    plot::{self, Figure},
    target::{MeterId, Target},
};

const EXAMPLES: &str = "\
Examples:
  wattbus check 'rtu:///dev/ttyUSB0?baud=9600' --meter auto@17
  wattbus check tcp://192.0.2.10 --meter auto --for 2min --plot phasors.svg
  wattbus check tcp://192.0.2.10 --meter auto --generates no

It changes no setting or counter. The exit status is 1 if it has a finding.";

/// The width to which sentences are wrapped.
const WIDTH: usize = 88;

/// Check a meter's wiring, scales and clock from its readings
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Check {
    #[command(flatten)]
    target: Target,

    /// Watch for this long; from 30s on, the energy counters are checked too
    #[arg(long = "for", value_name = "TIME", value_parser = period, default_value = "2s")]
    period: Duration,

    /// Whether anything behind the meter feeds power back, such as solar panels or a battery. With
    /// no, a phase that exports is a finding. With yes, export alone never is
    #[arg(
        long,
        value_enum,
        ignore_case = true,
        value_name = "yes|no",
        hide_possible_values = true
    )]
    generates: Option<Answer>,

    /// Draw the phasors in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// Sentences to read, or one line of JSON
    #[arg(short, long, value_enum, ignore_case = true, default_value = "table")]
    format: Format,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Answer {
    #[value(alias = "true")]
    Yes,
    #[value(alias = "false")]
    No,
}

/// Other programs rely on its JSON form.
#[derive(Debug, serde::Serialize)]
struct Checked {
    #[serde(flatten)]
    id: MeterId,
    time: Option<Timestamp>,
    snapshots: usize,
    #[serde(flatten)]
    report: Report,
}

impl Check {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        interrupt.fails(self.check()).await
    }

    async fn check(&self) -> Outcome {
        let (id, meter, ()) = self.target.connect(|_| Ok(())).await?;
        if self.period >= Duration::from_secs(10) {
            note(format_args!("watching {id} for {} s", self.period.as_secs()));
        }
        let mut seen = match self.target.is_replay() {
            true => check::observe_recorded(&meter, self.period).await?,
            false => check::observe(&meter, self.period).await?,
        };
        seen.generates = self.generates.map(|answer| answer == Answer::Yes);
        let last = seen.snapshots.last().map(|snapshot| snapshot.time.as_millisecond());
        let time = last.and_then(|milliseconds| Timestamp::from_millisecond(milliseconds).ok());
        let checked =
            Checked { id, time, snapshots: seen.snapshots.len(), report: check::judge(&seen) };
        let printed = print(&match self.format {
            Format::Table => checked.table(),
            Format::Json => json_line(&checked)?,
        });
        if let Some((path, phasors)) = self.plot.as_ref().zip(check::phasors(&seen)) {
            let title = format!("Phasors of {}", checked.id);
            plot::save(path, &plot::phasors(Figure::file(&title), &phasors))?;
        }
        // A finding decides the exit status, even if nobody reads the output.
        match checked.report.findings.len() {
            0 => printed,
            count => Err(Failure::failed(format!("{} has {}", checked.id, findings(count)))),
        }
    }
}

impl Checked {
    fn table(&self) -> String {
        let Report { findings: found, notes, conclusive, .. } = &self.report;
        let summary = match found.len() {
            0 if *conclusive => "no findings".into(),
            0 => "no findings, but not all of the wiring could be judged".into(),
            count => findings(count),
        };
        let found = found.iter().map(|finding| {
            let phase = finding.phase.map_or(String::new(), |phase| format!(", phase {phase}"));
            format!("\n{}{phase}\n{}", finding.kind, wrapped(&finding.message))
        });
        let notes = notes.iter().map(|note| format!("\nnote\n{}", wrapped(note)));
        let heading = format!("{}, unit {}: {summary}\n", self.id.model, self.id.unit);
        [heading].into_iter().chain(found).chain(notes).collect()
    }
}

fn period(text: &str) -> Result<Duration, String> {
    Some(parse::duration(text)?)
        .filter(|period| *period <= check::LONGEST_PERIOD)
        .ok_or_else(|| "a check may last 24 hours at most".into())
}

fn findings(count: usize) -> String {
    format!("{count} finding{}", if count == 1 { "" } else { "s" })
}

/// Indented, and broken between words, but not between a number and its unit.
fn wrapped(sentences: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(sentences).split(' ') {
        let has_room = |line: &String| line.chars().count() + word.chars().count() < WIDTH;
        match lines.last_mut() {
            Some(line) if has_room(line) || line.ends_with(char::is_numeric) => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n") + "\n"
}
