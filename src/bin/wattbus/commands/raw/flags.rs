//! The flags that may come before or after the name of the function.
//!
//! clap checks each side separately, and if a global flag is on both, it silently keeps the later
//! one. So these flags are parsed on each side, and compared here.

use clap::{ArgMatches, Args, Command, FromArgMatches, Subcommand};

use super::{
    function::Function,
    typed::{Kind, Order, Typed},
};
use crate::{
    failure::{Failure, Outcome},
    output::Format,
    parse,
};

#[derive(Debug, Clone, Copy, Args)]
pub struct Flags {
    /// The unit id, also called slave id [default: 1]
    #[arg(short, long, value_parser = parse::unit)]
    unit: Option<u8>,

    /// Send a write to every device of a serial line. None of them answers
    #[arg(long)]
    broadcast: bool,

    /// The type of the values. Counts are in values of this type; for text, in registers
    /// [default: u16]
    #[arg(long = "as", value_name = "TYPE", value_enum, ignore_case = true)]
    kind: Option<Kind>,

    /// The order of a value's bytes on the wire, A being the most significant [default: abcd]
    #[arg(long, value_enum, ignore_case = true)]
    order: Option<Order>,

    /// How to print the reply [default: table]
    #[arg(short, long, value_enum, ignore_case = true)]
    format: Option<Format>,
}

/// The flags of both sides, merged.
pub struct Choices {
    /// `None` for a broadcast.
    pub unit: Option<u8>,
    pub typed: Typed,
    pub format: Format,
}

impl Flags {
    pub fn and(self, other: Self) -> Outcome<Choices> {
        let unit = match (agreed("unit", self.unit, other.unit)?, self.broadcast || other.broadcast)
        {
            (Some(_), true) => {
                return Err(Failure::usage(
                    "the argument '--unit <UNIT>' cannot be used with '--broadcast'",
                ));
            }
            (None, true) => None,
            (unit, false) => unit.or(Some(1)),
        };
        let kind = agreed("as", self.kind, other.kind)?.unwrap_or(Kind::U16);
        let order = agreed("order", self.order, other.order)?.unwrap_or(Order::Abcd);
        let format = agreed("format", self.format, other.format)?.unwrap_or(Format::Table);
        Ok(Choices { unit, typed: Typed { kind, order }, format })
    }
}

fn agreed<T: PartialEq>(flag: &str, one: Option<T>, other: Option<T>) -> Outcome<Option<T>> {
    match (one, other) {
        (Some(one), Some(other)) if one != other => Err(Failure::usage(format!(
            "the argument '--{flag}' cannot be used twice with different values"
        ))),
        (one, other) => Ok(one.or(other)),
    }
}

/// A function, and the flags after its name.
#[derive(Debug)]
pub struct Call {
    pub function: Function,
    pub flags: Flags,
}

impl Subcommand for Call {
    fn augment_subcommands(command: Command) -> Command {
        Function::augment_subcommands(command).mut_subcommands(Flags::augment_args)
    }

    fn augment_subcommands_for_update(command: Command) -> Command {
        Self::augment_subcommands(command)
    }

    fn has_subcommand(name: &str) -> bool {
        Function::has_subcommand(name)
    }
}

impl FromArgMatches for Call {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let function = Function::from_arg_matches(matches)?;
        let behind = matches.subcommand().map_or(matches, |(_, behind)| behind);
        Ok(Self { function, flags: Flags::from_arg_matches(behind)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|call| *self = call)
    }
}
