//! `wattbus scan`.

use std::{collections::HashSet, ops::RangeInclusive, path::PathBuf, time::Duration};

use wattbus::{
    AnyModel, Endpoint, Parity, Registry,
    definition::MeterFile,
    scan::{self, Detection, Finding},
};

use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    link::URL_HELP,
    models::{REGISTRY, show_warnings},
    output::{Format, Rows, integer, note, print, progress_bar, text},
    parse,
    record::{RecordChoice, Recording},
};

const EXAMPLES: &str = "\
Examples:
  wattbus scan rtu:///dev/ttyUSB0
  wattbus scan rtu:///dev/ttyUSB0 --units 1-32 --baud 9600,19200 --parity none,even
  wattbus scan tcp://192.0.2.10 --units 1-10,17 --format json
  wattbus scan rtu:///dev/ttyUSB0 --format toml > site.toml";

/// The wait for each unit with `--quick`, on a serial port.
const SERIAL_TIMEOUT: Duration = Duration::from_millis(250);

/// Find the units on a bus, and detect their models. Nothing is written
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

    /// How long to wait for each unit [default: the URL's; if it has none, a serial port gets fast
    /// passes and then one of 250ms]
    #[arg(short, long, value_name = "TIME", value_parser = parse::duration)]
    timeout: Option<Duration>,

    /// Ask each unit only once. This can miss a meter that ignores addresses it does not have
    #[arg(short, long)]
    quick: bool,

    /// Read at most N registers in one request, for a gateway with small buffers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    max_read: Option<u16>,

    /// Look for the meter of this file too; may be repeated
    #[arg(long, value_name = "FILE.toml")]
    meter_file: Vec<PathBuf>,

    #[command(flatten)]
    record: RecordChoice,

    /// How to print the result. toml is a site file for `wattbus serve`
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
        let own_models = self.own_models()?;
        let mut steps = self.plan(&own_models)?.start()?;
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
                    Finding::Replied => {
                        bar.suspend(|| {
                            note(format_args!("unit {unit} answers; its model follows"))
                        });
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
            return Err(self.nothing_found());
        }
        // Print what was found, also after an interrupt or a lost port.
        found.sort_by_key(|(unit, ..)| *unit);
        let format = match self.format {
            FormatName::Table => Format::Table,
            FormatName::Json => Format::Json,
            FormatName::Csv => Format::Csv,
            FormatName::Toml => {
                return outcome.and(print(&site_file(&found, &own_models, self.max_read)));
            }
        };
        let mut rows = Rows::new(&["unit", "model", "url"]);
        for (unit, detection, endpoint) in found {
            rows.push([integer(unit), text(detection), text(endpoint)]);
        }
        outcome.and(rows.print(format))
    }

    fn nothing_found(&self) -> Failure {
        let advice = "check the wiring, and try other line settings or a longer --timeout";
        let is_serial = self.url.parse().is_ok_and(|endpoint: Endpoint| endpoint.is_serial());
        let slower = match is_serial || self.quick {
            true => "",
            false => "; if a slow gateway may have lost requests, add gap=1s to the URL",
        };
        Failure::failed(format!("no unit answered; {advice}{slower}"))
    }

    fn own_models(&self) -> Outcome<Vec<(AnyModel, PathBuf)>> {
        let read = |path: &PathBuf| {
            let model = MeterFile::read(path)?.into_model();
            show_warnings(path.display(), &model);
            if model.recognition().is_none() {
                let why = format!("{} has no `identity`, so a scan cannot name it", path.display());
                return Err(Failure::usage(why));
            }
            // The site file may be saved anywhere.
            Ok((model, std::path::absolute(path).unwrap_or(path.clone())))
        };
        self.meter_file.iter().map(read).collect()
    }

    fn plan(&self, own_models: &[(AnyModel, PathBuf)]) -> Outcome<scan::Scan> {
        let mut registry = Registry::empty();
        own_models.iter().try_for_each(|(model, _)| registry.add(model.clone()))?;
        for model in REGISTRY.models() {
            // This fails if an own file has the same name, and the own file then wins.
            let _ = registry.add(model.clone());
        }
        let (endpoint, recording) =
            Recording::start(self.record.path.as_deref(), &self.url.parse()?)?;
        self.units.iter().cloned().flatten().for_each(|unit| recording.hide_passwords(unit, None));
        let timeout = self.timeout.or(self.default_timeout(&endpoint));
        let parity = |name: &ParityName| match name {
            ParityName::None => Parity::None,
            ParityName::Even => Parity::Even,
            ParityName::Odd => Parity::Odd,
        };
        let mut scan = scan::Scan::new(endpoint)
            .units(self.units.iter().cloned().flatten())
            .bauds(self.baud.iter().copied())
            .parities(self.parity.iter().map(parity))
            .quick(self.quick)
            .registry(registry);
        if let Some(most) = self.max_read {
            scan = scan.max_read(most);
        }
        if let Some(timeout) = timeout {
            scan = scan.timeout(timeout);
        }
        Ok(scan)
    }

    /// A timeout in the URL counts like `--timeout`.
    fn default_timeout(&self, endpoint: &Endpoint) -> Option<Duration> {
        let timeout_in = |url: String| {
            url.split(['?', '&'])
                .find_map(|option| Some(option.strip_prefix("timeout=")?.to_owned()))
        };
        match timeout_in(self.url.to_lowercase()) {
            // The endpoint prints the value in a plain form, and leaves out the default.
            Some(_) => {
                parse::duration(&timeout_in(endpoint.to_string()).unwrap_or("1s".into())).ok()
            }
            None => (self.quick && endpoint.is_serial()).then_some(SERIAL_TIMEOUT),
        }
    }
}

/// A site file for the units found. A unit that the service could not read is commented out.
fn site_file(
    found: &[(u8, Detection, Endpoint)],
    own_models: &[(AnyModel, PathBuf)],
    max_read: Option<u16>,
) -> String {
    let urls: Vec<String> = found.iter().map(|(.., endpoint)| endpoint.to_string()).collect();
    // A port has one line setting at a time. Use the one at which most units answered.
    let count = |url: &&String| urls.iter().filter(|other| other == url).count();
    let Some(best) = urls.iter().rev().max_by_key(count) else { return String::new() };
    // A JSON string is a TOML string too.
    let mut file = format!("[bus.main]\nurl = {}\n", serde_json::json!(best));
    for ((unit, detection, _), url) in found.iter().zip(&urls) {
        let model = detection.any_model();
        let name = match own_models.iter().find(|(own, _)| Some(own) == model.as_ref()) {
            Some((_, path)) => serde_json::json!(path.to_string_lossy()),
            None => model.as_ref().map_or("MODEL", AnyModel::name).into(),
        };
        let mut section =
            format!("[meter.unit-{unit}]\nbus = \"main\"\nmodel = {name}\nunit = {unit}\n");
        section.extend(max_read.map(|most| format!("max_read = {most}\n")));
        let problem = match model {
            _ if url != best => format!("It answers at other line settings: {url}"),
            None => format!("Its model is {detection}: name it, or a meter file."),
            Some(_) => {
                file += &format!("\n{section}every = \"1s\"\n");
                continue;
            }
        };
        file += "\n";
        file.extend(problem.lines().chain(section.lines()).map(|line| format!("# {line}\n")));
    }
    file
}
