//! What a report needs of the site file: meters, `[group]`, `[tariff]` and `[[adjustment]]`.

mod adjustments;
mod tariffs;

use std::collections::{HashMap, HashSet};

use wattbus::{
    Error,
    energy::billing::{Adjustment, Groups, Tariff},
    jiff::tz::TimeZone,
};

use super::{
    names, spaces,
    table::{self, Parsed, Table},
};

const MOST_GROUPS: usize = 1000;

#[derive(Debug, Default)]
pub struct Billing {
    /// The meters and then the groups, in the order of the site file.
    pub rows: Vec<Row>,
    pub tariffs: Vec<Tariff>,
    pub groups: Groups,
    /// By the meter's name.
    adjustments: HashMap<String, Vec<Adjustment>>,
}

/// A meter or a group.
#[derive(Debug, Clone)]
pub struct Row {
    pub name: String,
    pub title: String,
    /// An index into the site's tariffs.
    pub tariff: Option<usize>,
    /// For a group, its members as in `incomer − chiller − offices`.
    pub formula: Option<String>,
}

impl Billing {
    /// Reads only this part of a site file, which needs no secrets and no meter files.
    pub fn parse(text: &str, zone: &TimeZone) -> Parsed<Self> {
        Self::read(Table::root(&table::parse(&spaces::normalize(text))?), zone)
    }

    pub(super) fn read(root: Table, zone: &TimeZone) -> Parsed<Self> {
        let (meters, groups, tariffs) =
            (root.table("meter")?, root.table("group")?, root.table("tariff")?);
        let mut billing = Self {
            tariffs: tariffs.tables().map(|table| tariffs::read(table?)).collect::<Parsed<_>>()?,
            adjustments: adjustments::read(root, meters, zone)?,
            ..Self::default()
        };
        for table in meters.tables() {
            billing.rows.push(Row::read(table?, tariffs)?);
        }
        if groups.keys().count() > MOST_GROUPS {
            return Err(groups.mistake("", format!("a site has {MOST_GROUPS} groups at most")));
        }
        for table in groups.tables() {
            let table = table?.allow(&["add", "subtract", "title", "tariff"])?;
            let [add, subtract] = members(table, meters, groups)?;
            billing.groups.insert(table.name, &add, &subtract);
            let subtracted: String = subtract.iter().flat_map(|name| [" − ", name]).collect();
            let formula = Some((add.join(" + ") + &subtracted).trim().into());
            billing.rows.push(Row { formula, ..Row::read(table, tariffs)? });
        }
        for name in groups.keys() {
            billing.groups.meters(name).map_err(|error| groups.mistake(name, error))?;
        }
        Ok(billing)
    }

    pub fn adjustments(&self, meter: &str) -> &[Adjustment] {
        self.adjustments.get(meter).map_or(&[], Vec::as_slice)
    }
}

impl Row {
    fn read(table: Table, tariffs: Table) -> Parsed<Self> {
        let name = names::name(table.name).map_err(|why| table.mistake("", why))?;
        let tariff = table.text("tariff", |name| {
            let unknown = || Error::unknown_name("tariff", name, tariffs.keys());
            tariffs.keys().position(|known| known == name).ok_or_else(unknown)
        })?;
        let title = table.string("title")?.unwrap_or_else(|| name.clone());
        Ok(Self { name, title, tariff, formula: None })
    }

    pub fn is_group(&self) -> bool {
        self.formula.is_some()
    }
}

/// The names that a group adds, and those that it subtracts.
fn members<'a>(group: Table<'a>, meters: Table, groups: Table) -> Parsed<[Vec<&'a str>; 2]> {
    if meters.item(group.name).is_some() {
        return Err(group.mistake("", "a meter has this name too; give the group another"));
    }
    let (mut lists, mut seen) = ([Vec::new(), Vec::new()], HashSet::new());
    for (key, list) in ["add", "subtract"].into_iter().zip(&mut lists) {
        for item in group.items(key, "[\"a\", \"b\"]")? {
            list.push(item.text(|name| match meters.item(name).or(groups.item(name)) {
                Some(_) if seen.insert(name) => Ok(name),
                Some(_) => Err(Error::invalid_input(format!("`{name}` is in this group twice"))),
                None => Err(Error::unknown_name("meter", name, meters.keys().chain(groups.keys()))),
            })?);
        }
    }
    match seen.is_empty() {
        true => Err(group.mistake("", "the group has no members; list them in `add`")),
        false => Ok(lists),
    }
}
