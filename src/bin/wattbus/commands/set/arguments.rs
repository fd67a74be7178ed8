//! The `NAME=VALUE` arguments of `wattbus set`.

use wattbus::{
    driver::RegisterMap,
    map::{Access, Kind},
    meters::Change,
    units::Unit,
};

use crate::failure::{Failure, Outcome};

pub fn parse(map: &'static RegisterMap, arguments: &[String]) -> Outcome<Vec<Change>> {
    let arguments = rejoin(map, arguments);
    let parse = |(index, argument): (usize, &String)| {
        let before = index.checked_sub(1).map(|index| &arguments[index]);
        parse_one(map, argument).map_err(|failure| match before {
            Some(before) if !argument.contains('=') && takes_text(map, before) => failure
                .with_advice(&format!("a value with a space needs quotes: '{before} {argument}'")),
            _ => failure,
        })
    };
    arguments.iter().enumerate().map(parse).collect()
}

/// Joins a value and its unit, or a date and its time, where the shell has split them for lack of
/// quotes, as in `ct1=800 A`.
fn rejoin(map: &'static RegisterMap, arguments: &[String]) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for argument in arguments {
        let ends_in_number =
            |it: &&mut String| it.contains('=') && it.ends_with(|c: char| c.is_ascii_digit());
        match joined.last_mut().filter(ends_in_number) {
            Some(last) if continues_value(argument) && !takes_text(map, last) => {
                *last = format!("{last} {argument}");
            }
            _ => joined.push(argument.clone()),
        }
    }
    joined
}

/// Whether `word` is a unit such as `A`, `kV` or `min`, or a time of day.
fn continues_value(word: &str) -> bool {
    let without_prefix = word.strip_prefix(['k', 'K', 'm', 'M', 'G']).unwrap_or(word);
    let symbols = Unit::ALL.iter().map(|unit| unit.symbol()).chain(["min", "h"]);
    let is_unit =
        |symbol: &str| [word, without_prefix].iter().any(|it| it.eq_ignore_ascii_case(symbol));
    let is_time = word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(':');
    is_time || symbols.into_iter().any(is_unit)
}

/// Whether `argument` gives a value to a setting that holds text.
fn takes_text(map: &'static RegisterMap, argument: &str) -> bool {
    let change =
        argument.split_once('=').and_then(|(name, value)| map.parse_change(name, value).ok());
    change.is_some_and(|change| change.register.kind() == Kind::Text)
}

fn parse_one(map: &'static RegisterMap, argument: &str) -> Outcome<Change> {
    if let Some((name, value)) = argument.split_once('=') {
        return Ok(map.parse_change(name, value)?);
    }
    let change = map.parse_change(argument, "");
    let is_writable = |name: &str| map.register(name).is_ok_and(|it| it.access() != Access::Read);
    let takes_value = match &change {
        Ok(change) => change.new.is_some(),
        Err(_) => is_writable(argument) || has_one_setting(map, argument),
    };
    // A forgotten value must not be taken for empty text.
    match takes_value {
        true => Err(Failure::usage(format!("`{argument}` needs a value, as in {argument}=VALUE"))),
        false => Ok(change?),
    }
}

/// Whether `name` is a block with only one thing to set, such as `clock`.
fn has_one_setting(map: &RegisterMap, name: &str) -> bool {
    let named = map.blocks().iter().filter(|block| block.name().eq_ignore_ascii_case(name));
    named.flat_map(|block| block.registers()).filter(|it| it.access() != Access::Read).count() == 1
}
