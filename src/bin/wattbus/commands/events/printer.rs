//! Events in each format, one at a time.

use wattbus::{
    driver::Event,
    map::{Reading, Value},
};

use crate::{
    failure::Outcome,
    output::{
        Format, csv, integer, json_line, note,
        number::{Digits, show},
        print, printable, text,
    },
    target::MeterId,
};

#[derive(serde::Serialize)]
struct JsonEvent<'a> {
    #[serde(flatten)]
    id: &'a MeterId,
    #[serde(flatten)]
    event: &'a Event,
}

pub struct Printer {
    id: MeterId,
    format: Format,
    /// What is still to be printed before the first event.
    header: String,
    count: u64,
}

impl Printer {
    pub fn new(id: MeterId, format: Format) -> Outcome<Self> {
        let header = match format {
            Format::Csv => csv::header(&["event", "time", "block", "name", "value", "unit"], &[])?,
            _ => String::new(),
        };
        Ok(Self { id, format, header, count: 0 })
    }

    pub fn print(&mut self, event: &Event) -> Outcome {
        self.count += 1;
        if event.time == Value::None {
            note(format_args!("warning: the time of event {} is no valid date", self.count));
        }
        let lines = match self.format {
            Format::Table => in_words(event),
            Format::Json => json_line(&JsonEvent { id: &self.id, event })?,
            // Events differ in their fields, so each field has a line.
            Format::Csv => {
                let origin = [integer(self.count), event.time.clone(), text(event.block)];
                let line =
                    |reading| csv::line(origin.clone().into_iter().chain(csv::cells(reading)));
                event.readings.iter().map(line).collect::<Outcome<_>>()?
            }
        };
        print(&(std::mem::take(&mut self.header) + &lines))
    }
}

fn in_words(event: &Event) -> String {
    let field = |reading: &Reading| {
        format!("{} {}", reading.name, show(&reading.value, reading.unit, Digits::Rounded))
    };
    let mut readings: Vec<&Reading> = event.readings.iter().collect();
    // What happened comes first, where a narrow terminal shows it.
    readings.sort_by_key(|reading| !matches!(reading.name.as_str(), "kind" | "state"));
    let fields: Vec<String> = readings.into_iter().map(field).collect();
    let time = show(&event.time, None, Digits::All);
    printable(&format!("{time:24}  {:13}  {}", event.block, fields.join(", "))) + "\n"
}
