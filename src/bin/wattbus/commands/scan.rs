//! `wattbus scan`.

use std::{collections::HashSet, ops::RangeInclusive, time::Duration};

use wattbus::{
    Endpoint, Parity,
    scan::{self, Detection, Finding},
};

use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    link::URL_HELP,
    output::{Format, Rows, integer, note, print, progress_bar, text},
    parse,
};

const EXAMPLES: &str = "\
Examples:
  wattbus scan rtu:///dev/ttyUSB0
  wattbus scan rtu:///dev/ttyUSB0 --units 1-32 --baud 9600,19200 --parity none,even
  wattbus scan tcp://192.0.2.10 --units 1-10,17 --format json
  wattbus scan rtu:///dev/ttyUSB0 --format toml > site.toml";

const SERIAL_TIMEOUT: Duration = Duration::from_millis(250);

/// Find the units on a bus, and name their models. Nothing is written
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Scan {
    #[arg(help = URL_HELP)]
    url: String,

    /// The unit ids to ask, as in 1-10,17
    #[arg(short, long, value_delimiter = ',', value_parser = range, default_value = "1-247")]
    units: Vec<RangeInclusive<u8>>,

    /// The baud rates to try, as in 9600,19200 [default: the URL's]
    #[arg(short, long, value_delimiter = ',')]
    baud: Vec<u32>,

    /// The parities to try at each baud rate [default: the URL's]
    #[arg(short, long, value_delimiter = ',', value_enum, ignore_case = true)]
    parity: Vec<ParityName>,

    /// How long to wait for each unit [default: the URL's; if it has none, 250ms on a serial port]
    #[arg(short, long, value_name = "TIME", value_parser = parse::duration)]
    timeout: Option<Duration>,

    /// Ask each unit once, not five times. It can miss a meter that ignores addresses it lacks
    #[arg(short, long)]
    quick: bool,

    /// TOML is a site file for `wattbus serve`
    #[arg(short, long, value_enum, ignore_case = true, default_value = "table")]
    format: FormatName,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum FormatName {
    Table,
    Json,
    Csv,
    Toml,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum ParityName {
    None,
    Even,
    Odd,
}

fn range(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = parse::unit(first)?..=parse::unit(last)?;
    if range.is_empty() { Err("the lower unit id comes first".into()) } else { Ok(range) }
}

impl Scan {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        let mut steps = self.plan()?.start()?;
        let (mut found, mut unclear) = (Vec::new(), HashSet::new());
        let bar = progress_bar();
        let sweep = async {
            while let Some(step) = steps.next().await {
                let scan::Step { endpoint, unit, finding, done, total, .. } = step?;
                bar.set_length(total as u64);
                bar.set_position(done as u64);
                bar.set_message(format!("unit {unit} on {endpoint}"));
                match finding {
                    Finding::Device(detection) => {
                        bar.suspend(|| note(format_args!("found unit {unit}: {detection}")));
                        found.push((unit, detection, endpoint));
                    }
                    Finding::Unclear(error) if unclear.insert((unit, endpoint.to_string())) => {
                        bar.suspend(|| note(format_args!("warning: {error}")));
                    }
                    _ => {}
                }
            }
            Ok(())
        };
        let outcome = interrupt.fails(sweep).await;
        bar.finish_and_clear();

        if found.is_empty() {
            outcome?;
            return Err(Failure::failed(
                "no unit answered; check the wiring, and try other line settings or a longer \
                 --timeout",
            ));
        }
        // What was found before an interrupt or a lost port is still worth having.
        found.sort_by_key(|(unit, ..)| *unit);
        let format = match self.format {
            FormatName::Table => Format::Table,
            FormatName::Json => Format::Json,
            FormatName::Csv => Format::Csv,
            FormatName::Toml => return outcome.and(print(&site_file(&found))),
        };
        let mut rows = Rows::new(&["unit", "model", "url"]);
        for (unit, detection, endpoint) in found {
            rows.push([integer(unit), text(detection), text(endpoint)]);
        }
        outcome.and(rows.print(format))
    }

    fn plan(&self) -> Outcome<scan::Scan> {
        let endpoint: Endpoint = self.url.parse()?;
        let url = self.url.to_lowercase();
        let has_own_timeout = url.split(['?', '&']).any(|option| option.starts_with("timeout="));
        // A gateway needs the full time: it queues requests behind its own wait for a silent unit.
        let short = (endpoint.is_serial() && !has_own_timeout).then_some(SERIAL_TIMEOUT);
        let parity = |name: &ParityName| match name {
            ParityName::None => Parity::None,
            ParityName::Even => Parity::Even,
            ParityName::Odd => Parity::Odd,
        };
        let scan = scan::Scan::new(endpoint)
            .units(self.units.iter().cloned().flatten())
            .bauds(self.baud.iter().copied())
            .parities(self.parity.iter().map(parity))
            .quick(self.quick);
        Ok(match self.timeout.or(short) {
            Some(timeout) => scan.timeout(timeout),
            None => scan,
        })
    }
}

/// A site file of what was found. What could not be served as it stands is commented out.
fn site_file(found: &[(u8, Detection, Endpoint)]) -> String {
    let urls: Vec<String> = found.iter().map(|(.., endpoint)| endpoint.to_string()).collect();
    // A port has one line setting at a time: that at which most units answered.
    let count = |url: &&String| urls.iter().filter(|other| other == url).count();
    let Some(best) = urls.iter().rev().max_by_key(count) else { return String::new() };
    // A JSON string is a TOML string too.
    let mut file = format!("[bus.main]\nurl = {}\n", serde_json::json!(best));
    for ((unit, detection, _), url) in found.iter().zip(&urls) {
        let model = detection.any_model();
        let name = model.as_ref().map_or("MODEL", |model| model.name());
        let section =
            format!("[meter.unit-{unit}]\nbus = \"main\"\nmodel = \"{name}\"\nunit = {unit}\n");
        let obstacle = match model {
            _ if url != best => format!("It answers at other line settings: {url}"),
            None => format!("Its model is {detection}: name it, or a meter file."),
            Some(_) => {
                file += &format!("\n{section}every = \"1s\"\n");
                continue;
            }
        };
        file += "\n";
        file.extend(obstacle.lines().chain(section.lines()).map(|line| format!("# {line}\n")));
    }
    file
}
