//! Guessing which of a snapshot's names a field was meant to have, for a warning.

use crate::units::Unit;

/// Words that say no more than the field's unit does.
const GENERAL: &str = "voltage volt volts u v current amp amps i power active real reactive \
    apparent p q s w kw var kvar kva factor pf frequency freq hz f energy e wh kwh varh kvarh vah \
    kvah phase ph line l ln ll n to rms grid total tot sum system sys";
const IMPORT: &str = "import imported imp in forward positive consumed consumption";
const EXPORT: &str = "export exported exp out reverse negative";

/// The snapshot's name for a field such as `voltage_l1` or `total_active_power`.
///
/// It is `None` if the name has any unknown word, as `voltage_max_l1` has.
pub(super) fn meant(name: &str, unit: Option<Unit>, is_single_phase: bool) -> Option<String> {
    let is_in = |list: &str, word: &str| list.split_whitespace().any(|known| known == word);
    let (words, mut phases, mut direction) = (words(name), String::new(), None);
    for &word in &words {
        match word {
            _ if is_in(GENERAL, word) || word == "va" && unit != Some(Unit::Volt) => {}
            _ if is_in(IMPORT, word) => direction = Some("import"),
            _ if is_in(EXPORT, word) => direction = Some("export"),
            _ => phases += &phases_in(word)?,
        }
    }
    let is_factor = words.contains(&"pf") || words.contains(&"factor");
    let quantity = match (unit, direction, phases.as_str()) {
        (Some(Unit::Hertz), None, "") => return Some("frequency".into()),
        (Some(Unit::VoltAmpereHour), None, "") => return Some("apparent".into()),
        (Some(Unit::WattHour), Some(direction), "") => return Some(format!("active_{direction}")),
        (Some(Unit::VarHour), Some(direction), "") => return Some(format!("reactive_{direction}")),
        (Some(Unit::Volt), None, "ab" | "bc" | "ca") => {
            return Some(format!("line_voltage.{phases}"));
        }
        (Some(Unit::Volt), None, "ac") => return Some("line_voltage.ca".into()),
        (Some(Unit::Volt), None, _) => "voltage",
        (Some(Unit::Ampere), None, _) => "current",
        (Some(Unit::Watt), None, _) => "active_power",
        (Some(Unit::Var), None, _) => "reactive_power",
        (Some(Unit::VoltAmpere), None, _) => "apparent_power",
        (None, None, _) if is_factor => "power_factor",
        _ => return None,
    };
    match phases.len() {
        1 => Some(format!("{quantity}.{phases}")),
        0 if quantity.contains("power") => Some(format!("{quantity}_total")),
        0 if is_single_phase => Some(format!("{quantity}.a")),
        _ => None,
    }
}

/// The runs of letters and the runs of digits in a name.
fn words(name: &str) -> Vec<&str> {
    let is_same_kind = |one: &u8, other: &u8| one.is_ascii_digit() == other.is_ascii_digit();
    let runs = name.split(['_', '.']).flat_map(|part| part.as_bytes().chunk_by(is_same_kind));
    runs.filter_map(|run| std::str::from_utf8(run).ok()).collect()
}

/// The phases that a word such as `2`, `31`, `b`, `an` or `uab` names, as letters.
fn phases_in(word: &str) -> Option<String> {
    let word = word.trim_start_matches(['u', 'v', 'i', 'p', 'q', 's']).trim_end_matches('n');
    let letter = |phase| match phase {
        'a' | '1' => Some('a'),
        'b' | '2' => Some('b'),
        'c' | '3' => Some('c'),
        _ => None,
    };
    word.chars().map(letter).collect::<Option<String>>().filter(|phases| !phases.is_empty())
}
