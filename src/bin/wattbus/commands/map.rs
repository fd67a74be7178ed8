//! `wattbus map`.

use wattbus::{
    AnyModel,
    map::{Effect, Register, Table},
};

use crate::{
    failure::Outcome,
    models::{WithModelNames, model_named},
    output::{Format, FormatChoice, Rows, integer, text},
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
    /// The model, or a meter file
    #[arg(value_parser = WithModelNames(model_named))]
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
        let columns = if format == Format::Table { IN_A_TABLE } else { COLUMNS.len() };
        let mut rows = Rows::new(&COLUMNS[..columns]);
        for register in registers {
            let cells = [
                text(register.name()),
                format.address(register.span().address),
                text(register.encoding()),
                format.or_blank(register.scale()),
                format.or_blank(register.unit()),
                text(register.access()),
                format.or_blank(register.allowed()),
                text(table_name(register.table())),
                integer(register.span().count),
                format.or_blank(cost(register.effect())),
                text(register.description()),
            ];
            rows.push(cells.into_iter().take(columns));
        }
        rows.print(format)
    }
}

/// What a write costs, in words.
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
