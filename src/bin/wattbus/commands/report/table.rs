//! A report as a table, with its notes below.

use wattbus::{energy::billing::Money, jiff::Timestamp, units::WattHours};

use crate::{
    failure::Outcome,
    output::{
        NULL,
        grid::{self, Align},
        printable,
    },
    serve::report::{Line, Plan},
};

const HEADER: [&str; 11] = [
    "METER",
    "OPENING",
    "CLOSING",
    "IMPORT",
    "EXPORT",
    "UNPLACED",
    "COVERAGE",
    "PEAK",
    "PEAK START",
    "COST",
    "",
];

pub fn render<'a>(plan: &Plan, lines: impl Iterator<Item = Outcome<Line<'a>>>) -> Outcome<String> {
    let local = |time: &Timestamp| {
        time.to_zoned_datetime(plan.zone.clone()).strftime("%F %R %Z").to_string()
    };
    let (mut rows, mut notes) = (vec![HEADER.map(String::from).to_vec()], String::new());
    for line in lines {
        let line = line?;
        let label = match plan.bounds.len() {
            2 => line.row.name.clone(),
            _ => format!("{} {}", line.row.name, local(&line.period.start)),
        };
        notes.extend(line.notes().iter().map(|note| printable(&format!("{label}: {note}")) + "\n"));
        rows.push(main_row(label, &line));
        rows.extend(detail_rows(&line));
    }
    let [from, to] =
        [plan.bounds.first(), plan.bounds.last()].map(|it| it.map(local).unwrap_or_default());
    let align = |column| if (1..10).contains(&column) { Align::Right } else { Align::Left };
    let (table, gap) = (grid::render(&rows, align), if notes.is_empty() { "" } else { "\n" });
    Ok(format!("From {from} to {to}. Energy is in kWh, and demand in kW.\n\n{table}{gap}{notes}"))
}

fn main_row(label: String, line: &Line) -> Vec<String> {
    let (period, statement) = (&line.period, &line.statement);
    let reading = |value| if line.row.is_group() { String::new() } else { kilo(value) };
    let mark = match (statement.is_complete, line.is_cost_incomplete()) {
        (false, _) => "incomplete",
        (true, true) => "cost incomplete",
        (true, false) => "",
    };
    vec![
        label,
        reading(period.opening[0]),
        reading(period.closing[0]),
        kilo(period.energy[0]),
        kilo(period.energy[1]),
        unless_zero(period.unplaced[0]),
        // Rounded down, so that only a whole period shows 100.
        format!("{:.1} %", (period.coverage * 1000.0).floor() / 10.0),
        kilo(statement.peak.map(|peak| peak.demand.0)),
        statement.peak.map(|peak| line.short_time(peak.start)).unwrap_or_default(),
        money(statement.cost, line),
        mark.into(),
    ]
}

/// The export counter if it has moved, and the bands.
fn detail_rows(line: &Line) -> Vec<Vec<String>> {
    let (period, statement) = (&line.period, &line.statement);
    let row = |label: &str, cells: &[(usize, String)]| {
        let mut row = vec![String::new(); HEADER.len()];
        row[0] = format!("  {label}");
        cells.iter().for_each(|(column, cell)| row[*column].clone_from(cell));
        row
    };
    let energy = |energy: Option<WattHours>| kilo(energy.map(|it| it.0));
    let mut rows = Vec::new();
    if period.opening[1] != period.closing[1] {
        let (opening, closing) = (kilo(period.opening[1]), kilo(period.closing[1]));
        rows.push(row(
            "export counter",
            &[(1, opening), (2, closing), (5, unless_zero(period.unplaced[1]))],
        ));
    }
    for band in statement.bands.iter().filter(|band| band.cost.is_some()) {
        let (import, export) = (energy(band.active_import), energy(band.active_export));
        rows.push(row(&band.name, &[(3, import), (4, export), (9, money(band.cost, line))]));
    }
    if let Some((import, export)) = statement.no_band {
        let (import, export) = (energy(Some(import)), energy(Some(export)));
        rows.push(row("no band", &[(3, import), (4, export), (9, "not priced".into())]));
    }
    rows
}

fn kilo(value: Option<f64>) -> String {
    value.map_or(NULL.into(), |value| format!("{:.3}", value.round() / 1e3 + 0.0))
}

fn unless_zero(value: Option<f64>) -> String {
    value.filter(|value| *value != 0.0).map(|value| kilo(Some(value))).unwrap_or_default()
}

fn money(cost: Option<Money>, line: &Line) -> String {
    let with_currency = |cost| format!("{cost} {}", line.currency.unwrap_or_default());
    cost.map(with_currency).unwrap_or_default().trim_end().into()
}
