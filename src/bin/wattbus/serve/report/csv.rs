//! A report as CSV: one row for each line, with three columns for each band.

use wattbus::{
    energy::billing::Money,
    map::{Reading, Value},
    units::{Unit, WattHours},
};

use super::{line::Line, plan::Plan};
use crate::{
    failure::Outcome,
    output::{csv, text},
    serve::{history::Period, readings::number},
};

pub struct Csv<'a> {
    /// The bands of all of the report's tariffs.
    bands: Vec<&'a str>,
    has_header: bool,
}

impl<'a> Csv<'a> {
    pub fn new(plan: &Plan<'a>) -> Self {
        let mut bands = Vec::new();
        for name in plan.tariffs().flat_map(|tariff| tariff.band_names()) {
            if !bands.contains(&name) {
                bands.push(name);
            }
        }
        Self { bands, has_header: false }
    }

    /// The row of a line. The header comes before the first.
    pub fn row(&mut self, line: &Line) -> Outcome<String> {
        let columns = self.columns(line);
        let header = match std::mem::replace(&mut self.has_header, true) {
            true => String::new(),
            false => csv::header(&[], &columns)?,
        };
        Ok(header + &csv::line(columns.into_iter().map(|column| column.value))?)
    }

    fn columns(&self, line: &Line) -> Vec<Reading> {
        let statement = &line.statement;
        let words = |name: &str, words: Option<&str>| {
            Reading::derived(name, words.map_or(Value::None, text))
        };
        let flag = |name: &str, is_set: bool| Reading::derived(name, Value::Bool(is_set));
        let cost = |name: &str, cost: Option<Money>| number(name, cost.map(Money::to_f64), None);
        let flows = |prefix: &str, both: [Option<WattHours>; 2]| {
            [("import", both[0]), ("export", both[1])].map(|(way, energy)| {
                let name = format!("{prefix}.active_{way}");
                number(&name, energy.map(|it| it.0), Some(Unit::WattHour))
            })
        };

        let mut columns = vec![words("meter", Some(&line.row.name))];
        // Every row needs the same columns, so the counters of a meter's `also` are left out.
        let period = Period { extra_counters: Vec::new(), ..line.period.clone() };
        columns.extend(period.columns(line.zone));
        let peak_start = statement.peak.map(|peak| line.exact_time(peak.start));
        columns.push(number("peak_demand", statement.peak.map(|it| it.demand.0), Some(Unit::Watt)));
        columns.push(words("peak_demand_start", peak_start.as_deref()));
        for name in &self.bands {
            let band = statement.bands.iter().find(|band| band.name == *name);
            let both = band.map_or([None; 2], |band| [band.active_import, band.active_export]);
            columns.extend(flows(&format!("band.{name}"), both));
            columns.push(cost(&format!("band.{name}.cost"), band.and_then(|band| band.cost)));
        }
        let (import, export) = statement.no_band.unzip();
        columns.extend(flows("no_band", [import, export]));
        let adjusted = statement.adjustments.iter().map(|it| (it.active_import, it.active_export));
        let (import, export) = adjusted.reduce(|a, b| (a.0 + b.0, a.1 + b.1)).unzip();
        columns.extend(flows("adjustments", [import, export]));
        columns.extend([
            cost("cost", statement.cost),
            words("currency", line.currency),
            flag("incomplete", !statement.is_complete),
            flag("cost_incomplete", line.is_cost_incomplete()),
            words("title", Some(&line.row.title)),
            words("notes", Some(&line.notes().join(" | "))),
        ]);
        columns
    }
}
