//! From a meter to the text of its settings file.

use std::collections::HashMap;

use super::parse::VERSION;
use crate::{
    AnyMeter, Error, ErrorKind, Result,
    driver::RegisterMap,
    map::{Access, Reading, Register, Value},
};

const HEAD: &str = "\
# A meter's settings, in real units. To copy them to another meter of this model:
#   wattbus set URL --meter MODEL --from FILE
#
# Left out, unless they were asked for by name: the link's settings, passwords, clocks, counters,
# outputs, and anything that erases data. You may add them; `wattbus map MODEL` lists the names.
# `set` then asks before it erases data or changes the link.
";

pub(super) async fn text_of(meter: &AnyMeter, names: &[&str]) -> Result<String> {
    let map = meter.map();
    let chosen = choose(map, names)?;
    let mut text = format!("{HEAD}\nversion = {VERSION}\nmodel = {}\n", quoted(map.name()));
    for registers in chosen.chunk_by(|a, b| block_of(a) == block_of(b)) {
        let block = block_of(registers[0]);
        let readings = match meter.read_block(block).await {
            Err(error) if error.kind() == ErrorKind::Unsupported && names.is_empty() => Vec::new(),
            readings => readings?,
        };
        text += &match lines_of(registers, &readings) {
            lines if lines.is_empty() => format!("\n# This meter has no [{block}].\n"),
            lines => format!("\n[{}]\n{lines}", key(block)),
        };
    }
    Ok(text)
}

/// The registers that belong in the file, in the order of the map.
fn choose(map: &'static RegisterMap, names: &[&str]) -> Result<Vec<&'static Register>> {
    let settings = || map.registers().filter(|it| it.access() == Access::ReadWrite);
    if names.is_empty() {
        let all: Vec<_> = settings().filter(|it| map.is_copyable(it)).collect();
        let message = format!("wattbus cannot copy the settings of this model ({})", map.name());
        return if all.is_empty() { Err(Error::invalid_input(message)) } else { Ok(all) };
    }
    let mut chosen = std::collections::HashSet::new();
    for name in names {
        let path = map.path(name)?;
        let prefix = format!("{path}.");
        let is_wanted = |it: &&Register| {
            it.name() == path || (it.name().starts_with(&prefix) && map.is_copyable(it))
        };
        let named: Vec<&str> = settings().filter(is_wanted).map(Register::name).collect();
        if named.is_empty() {
            let error = Error::invalid_input(format!("`{path}` has no setting that can be copied"));
            return Err(match settings().find(|it| it.name().starts_with(&prefix)) {
                Some(it) => error
                    .with_hint(format!("to include one, name it in full, as in `{}`", it.name())),
                None => error,
            });
        }
        chosen.extend(named);
    }
    Ok(settings().filter(|it| chosen.contains(it.name())).collect())
}

/// A line for each of `registers` that this meter has.
fn lines_of(registers: &[&Register], readings: &[Reading]) -> String {
    let values: HashMap<&str, &Value> =
        readings.iter().map(|it| (it.name.as_str(), &it.value)).collect();
    let line = |register: &&Register| {
        let value = values.get(register.name())?;
        let field = key(register.name().split_once('.')?.1);
        Some(match register.parse(&value.to_string()).is_ok_and(|parsed| parsed == **value) {
            true => format!("{field} = {}\n", literal(value)),
            false if **value == Value::None => format!("# {field} is not set\n"),
            false => format!("# {field} is {}, which cannot be written\n", literal(value)),
        })
    };
    registers.iter().filter_map(line).collect()
}

fn block_of(register: &Register) -> &str {
    register.name().split('.').next().unwrap_or_default()
}

/// A dotted key. A part needs quotes if it has anything but ASCII letters, digits and `_`.
fn key(name: &str) -> String {
    let is_bare = |part: &str| part.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
    let part = |part: &str| if is_bare(part) { part.to_owned() } else { quoted(part) };
    name.split('.').map(part).collect::<Vec<_>>().join(".")
}

fn literal(value: &Value) -> String {
    match value {
        Value::Bool(on) => on.to_string(),
        // TOML has no integers beyond 64 bits.
        Value::Integer(integer) if i64::try_from(*integer).is_ok() => integer.to_string(),
        Value::Quantity(it) if it.unit.is_none() && it.value.abs() < 1e15 => it.value.to_string(),
        other => quoted(&other.to_string()),
    }
}

fn quoted(text: &str) -> String {
    let escaped = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_control() => format!("\\u{:04X}", u32::from(character)),
        _ => character.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
