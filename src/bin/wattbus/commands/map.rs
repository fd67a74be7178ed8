//! `wattbus map`.

use wattbus::{
    AnyModel,
    map::{Effect, Register, Table, Value},
};

use crate::{
    failure::Outcome,
    models::{WithModelNames, model_named},
    output::{Format, FormatChoice, csv, integer, json_line, print, printable, text},
};

const EXAMPLES: &str = "\
Examples:
  wattbus map MODEL --block settings
  wattbus map my-meter.toml --format csv > registers.csv";

const COLUMNS: [&str; 11] = [
    "name",
    "address",
    "encoding",
    "scale",
    "unit",
    "access",
    "allowed",
    "table",
    "count",
    "effect",
    "description",
];

/// How many of the columns fit a terminal.
const IN_A_TABLE: usize = 7;

/// List a model's registers and commands. Addresses count from 0
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Map {
    /// The model (see `wattbus models`), or a meter file
    #[arg(value_parser = WithModelNames(model_named), hide_possible_values = true)]
    model: AnyModel,

    /// List only this block; may be repeated
    #[arg(short, long, value_name = "NAME")]
    block: Vec<String>,

    #[command(flatten)]
    output: FormatChoice,
}

impl Map {
    pub fn run(self) -> Outcome {
        let (map, format) = (self.model.map(), self.output.format);
        let mut registers: Vec<&Register> = Vec::new();
        for name in &self.block {
            registers.extend(map.block(name)?.registers());
        }
        if self.block.is_empty() {
            registers.extend(map.registers());
        }
        // Rows are printed one by one. Many registers can share one long description or list of
        // codes, so the whole output can be far larger than the meter file.
        match format {
            Format::Table => print_table(&registers),
            Format::Json => print_json(&registers),
            Format::Csv => {
                print(&csv::line(COLUMNS.map(text))?)?;
                registers.iter().try_for_each(|it| print(&csv::line(cells(it, format))?))
            }
        }
    }
}

/// The cells of the first [`IN_A_TABLE`] columns.
fn main_cells(register: &Register, format: Format) -> [Value; IN_A_TABLE] {
    [
        text(register.name()),
        format.address(register.span().address),
        text(register.encoding()),
        format.or_blank(register.scale()),
        format.or_blank(register.unit()),
        text(register.access()),
        format.or_blank(register.allowed()),
    ]
}

fn cells(register: &Register, format: Format) -> impl Iterator<Item = Value> {
    main_cells(register, format).into_iter().chain([
        text(table_name(register.table())),
        integer(register.span().count),
        format.or_blank(cost(register.effect())),
        text(register.description()),
    ])
}

fn print_table(registers: &[&Register]) -> Outcome {
    let header = std::array::from_fn(|column| COLUMNS[column].to_uppercase());
    let row = |it: &&Register| main_cells(it, Format::Table).map(|cell| cell.to_string());
    let rows =
        || registers.first().map(|_| header.clone()).into_iter().chain(registers.iter().map(row));
    let mut widths = [0; IN_A_TABLE];
    for row in rows() {
        // The last column needs no padding.
        for (width, cell) in widths.iter_mut().zip(&row[..IN_A_TABLE - 1]) {
            *width = cell.chars().count().max(*width);
        }
    }
    rows().try_for_each(|row| {
        let padded = row.iter().zip(widths).map(|(cell, width)| format!("{cell:<width$}"));
        print(&(printable(padded.collect::<Vec<_>>().join("  ").trim_end()) + "\n"))
    })
}

fn print_json(registers: &[&Register]) -> Outcome {
    struct Object<'a>(&'a Register);

    impl serde::Serialize for Object<'_> {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(COLUMNS.iter().zip(cells(self.0, Format::Json)))
        }
    }

    print("[")?;
    for (index, register) in registers.iter().enumerate() {
        let comma = if index == 0 { "" } else { "," };
        print(&format!("{comma}{}", json_line(&Object(register))?.trim_end()))?;
    }
    print("]\n")
}

/// The side effect of a write, in words.
pub fn cost(effect: Effect) -> Option<&'static str> {
    match effect {
        Effect::None => None,
        Effect::ChangesLink => Some("changes the link"),
        Effect::ErasesData => Some("erases data"),
        _ => Some("has side effects"),
    }
}

fn table_name(table: Table) -> &'static str {
    match table {
        Table::Holding => "holding",
        Table::Input => "input",
        Table::Coil => "coil",
        Table::DiscreteInput => "discrete input",
    }
}
