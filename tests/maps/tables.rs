//! A model's registers as Markdown, with repeating structure folded into one row.

use std::fmt::Write;

use wattbus::{
    Model,
    map::{Effect, Register},
};

const LEGEND: &str = "\
Addresses are zero-based protocol addresses. A name in braces repeats: the address is that of the
first, and each `+n` is the step for one pair of braces. Scales lead to the unit shown. `wattbus map`
lists every register on a line of its own.
";

pub fn page(model: Model) -> String {
    let map = model.map();
    let mut page = format!("# Registers of `{model}`\n\n");
    writeln!(page, "Made from the declarations by `UPDATE_DOCS=1 cargo test --test maps`. See also [the driver](../meters/{model}.md).\n").unwrap();
    page += LEGEND;
    if model.name().starts_with("accura") {
        page += "\nThe manual's register number, in parentheses, is the address plus 1.\n";
    }
    for block in map.blocks() {
        writeln!(
            page,
            "\n## {}\n\n| Name | Address | Encoding | Scale | Unit | Access | Values | Meaning |",
            block.name()
        )
        .unwrap();
        page += "| --- | --- | --- | --- | --- | --- | --- | --- |\n";
        for row in fold(block.registers()) {
            let steps: String = row.steps.iter().map(|step| format!(" {step:+}")).collect();
            writeln!(
                page,
                "| `{}` | {}{steps} | {} |",
                row.name.join("."),
                address(model, row.address),
                row.columns
            )
            .unwrap();
        }
    }
    if map.commands().next().is_some() {
        page += "\n## Commands\n\n| Name | Address | Value | Effect |\n| --- | --- | --- | --- |\n";
    }
    for command in map.commands() {
        let effect = effect(command.effect).trim_start_matches(", ");
        writeln!(
            page,
            "| `{}` | {} | {:#06X} | {effect} |",
            command.name,
            address(model, command.address),
            command.value
        )
        .unwrap();
    }
    page
}

fn address(model: Model, address: u16) -> String {
    match model {
        Model::Accura3500 | Model::Accura3500Old => {
            format!("{address:#06X} ({})", u32::from(address) + 1)
        }
        Model::Acm => format!("{address:#06X} ({address})"),
        _ => format!("{address:#06X}"),
    }
}

fn effect(effect: Effect) -> &'static str {
    match effect {
        Effect::ErasesData => ", erases data",
        Effect::ChangesLink => ", changes the link",
        _ => "",
    }
}

struct Row {
    name: Vec<String>,
    address: u16,
    steps: Vec<i32>,
    columns: String,
}

fn fold(registers: &[Register]) -> Vec<Row> {
    let mut rows: Vec<Row> = registers.iter().map(row).collect();
    for depth in (0..rows.iter().map(|row| row.name.len()).max().unwrap_or(0)).rev() {
        let mut groups: Vec<Vec<Row>> = Vec::new();
        for row in rows {
            match groups.iter_mut().rev().take(400).find(|group| continues(group, &row, depth)) {
                Some(group) => group.push(row),
                None => groups.push(vec![row]),
            }
        }
        rows = groups.into_iter().map(|group| merge(group, depth)).collect();
    }
    rows
}

fn row(register: &Register) -> Row {
    let columns = [
        register.encoding(),
        register.scale().unwrap_or_default(),
        register.unit().map(|unit| unit.to_string()).unwrap_or_default(),
        format!("{}{}", register.access(), effect(register.effect())),
        register.allowed().map(shortened).unwrap_or_default(),
        register.description().replace('|', "\\|"),
    ];
    let name = register.name().split('.').skip(1).map(String::from).collect();
    Row { name, address: register.span().address, steps: Vec::new(), columns: columns.join(" | ") }
}

fn shortened(allowed: String) -> String {
    let items: Vec<&str> = allowed.split(", ").collect();
    match items.len() {
        ..=12 => allowed,
        count => format!("{} and {} more", items[..6].join(", "), count - 6),
    }
}

/// Whether `next` differs from the group only in one part of its name, and lies one step on.
fn continues(group: &[Row], next: &Row, depth: usize) -> bool {
    let (first, last) = (&group[0], &group[group.len() - 1]);
    let step = |from: &Row, to: &Row| i32::from(to.address) - i32::from(from.address);
    let is_alike = depth < next.name.len()
        && (first.name.len(), &first.columns, &first.steps)
            == (next.name.len(), &next.columns, &next.steps)
        && first
            .name
            .iter()
            .zip(&next.name)
            .enumerate()
            .all(|(place, (a, b))| place == depth || a == b);
    // The types of an Accura's modules share addresses, and are no series.
    let is_module_type = depth == 1 && next.name[0].parse::<u8>().is_ok() && next.name.len() > 2;
    is_alike
        && !is_module_type
        && last.name[depth].parse::<u32>().ok().map(|number| number + 1)
            == next.name[depth].parse().ok()
        && group.get(1).is_none_or(|second| step(first, second) == step(last, next))
}

fn merge(mut group: Vec<Row>, depth: usize) -> Row {
    if let [first, second, ..] = &group[..] {
        let labels: Vec<&str> = group.iter().map(|row| &*row.name[depth]).collect();
        let label = match labels[0].parse::<u32>() {
            Ok(_) => format!("{{{}..{}}}", labels[0], labels[labels.len() - 1]),
            Err(_) => format!("{{{}}}", labels.join(",")),
        };
        let step = i32::from(second.address) - i32::from(first.address);
        group[0].name[depth] = label;
        group[0].steps.insert(0, step);
    }
    group.swap_remove(0)
}
