//! The sections `[meter.NAME]`.

use std::{collections::HashMap, time::Duration};

use wattbus::{AnyModel, Error, MeterOptions, poll::Extras, protocol::Framing};

use super::{
    buses::BusEntry,
    names,
    secret::Surroundings,
    spaces::duration,
    table::{Parsed, Table},
};

pub const MOST_METERS: usize = 10_000;
/// `tariff` is read with the billing sections.
const KEYS: [&str; 16] = [
    "bus",
    "model",
    "unit",
    "every",
    "title",
    "max_read",
    "refresh",
    "accept_test_mode",
    "function_04",
    "also",
    "also_every",
    "events",
    "generates",
    "backfill",
    "set_clock",
    "tariff",
];

#[derive(Debug)]
pub struct MeterEntry {
    pub name: String,
    pub title: String,
    /// The index of its bus in the site.
    pub bus: usize,
    /// `None` for `auto`.
    pub model: Option<AnyModel>,
    pub unit: u8,
    pub every: Duration,
    pub options: MeterOptions,
    pub features: Features,
}

/// What the service does for a meter beside reading its snapshot.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Features {
    /// The blocks and registers to read too.
    pub also: Vec<String>,
    /// `None` for each round.
    pub also_every: Option<Duration>,
    pub events: bool,
    /// Whether anything behind the meter feeds power back, if the file says so.
    pub generates: Option<bool>,
    pub backfill: bool,
    pub set_clock: bool,
}

impl Features {
    fn read(table: &Table, model: Option<&AnyModel>) -> Parsed<Self> {
        let features = Self {
            also: table.strings("also")?,
            also_every: table.text("also_every", interval)?,
            events: table.flag("events")?.unwrap_or(false),
            generates: table.flag("generates")?,
            backfill: table.flag("backfill")?.unwrap_or(false),
            set_clock: table.flag("set_clock")?.unwrap_or(false),
        };
        if features.also_every.is_some() && features.also.is_empty() {
            return Err(table.mistake("also_every", "`also_every` needs an `also`"));
        }
        let Some(model) = model else { return Ok(features) };
        for name in &features.also {
            let wrong = |error| table.mistake("also", format!("`also`: {error}"));
            Extras::full_name(model.map(), name).map_err(wrong)?;
        }
        if features.events && model.map().event_blocks().next().is_none() {
            return Err(table.mistake("events", format!("the {model} keeps no events")));
        }
        Ok(features)
    }

    /// Whether anything depends on the meter's own clock.
    pub fn needs_clock(&self) -> bool {
        self.events || self.backfill || self.set_clock
    }
}

pub fn read(
    tables: Table,
    buses: &[BusEntry],
    world: &dyn Surroundings,
) -> Parsed<Vec<MeterEntry>> {
    if tables.keys().count() > MOST_METERS {
        return Err(tables.mistake("", format!("a site has {MOST_METERS} meters at most")));
    }
    let bus_index: HashMap<&str, usize> = buses.iter().map(|bus| &*bus.name).zip(0..).collect();
    let bus_named = |name: &str| {
        let unknown = || Error::unknown_name("bus", name, buses.iter().map(|bus| &*bus.name));
        bus_index.get(name).copied().ok_or_else(unknown)
    };
    // A meter file is read once, however many meters it is for.
    let mut models: HashMap<&str, AnyModel> = HashMap::new();
    let (mut meters, mut places) = (Vec::new(), HashMap::new());
    for table in tables.tables() {
        let table = table?.allow(&KEYS)?;
        let name = names::name(table.name).map_err(|why| table.mistake("", why))?;
        let bus = table.required("bus", bus_named)?;
        let model = table.required("model", |name| match models.get(name) {
            _ if name.eq_ignore_ascii_case("auto") => Ok(None),
            Some(model) => Ok(Some(model.clone())),
            None => world.model(name).map(|it| Some(models.entry(name).or_insert(it).clone())),
        })?;
        let unit = unit(&table)?;
        if unit == 0 && buses[bus].endpoint.framing() != Framing::Tcp {
            return Err(table.mistake("unit", "unit 0 is the broadcast address, and never answers"));
        }
        if let Some(other) = places.insert((bus, unit), table.name) {
            let message = format!("`{other}` is unit {unit} of this bus too; give each its `unit`");
            return Err(table.mistake("unit", message));
        }
        meters.push(MeterEntry {
            title: table.string("title")?.unwrap_or_else(|| name.clone()),
            every: table.text("every", interval)?.unwrap_or(Duration::from_secs(1)),
            options: options(&table)?,
            features: Features::read(&table, model.as_ref())?,
            name,
            bus,
            model,
            unit,
        });
    }
    Ok(meters)
}

fn interval(text: &str) -> Result<Duration, String> {
    match duration(text)? {
        every if (Duration::from_millis(10)..=Duration::from_secs(86_400)).contains(&every) => {
            Ok(every)
        }
        _ => Err("it must be from 10ms to 1d".into()),
    }
}

fn options(table: &Table) -> Parsed<MeterOptions> {
    let mut options = MeterOptions::default();
    if let Some(most) = table.integer("max_read", 1..=u16::MAX)? {
        options = options.max_read(most);
    }
    if let Some(after) = table.text("refresh", duration)? {
        options = options.refresh(after);
    }
    options = options.function_04(table.flag("function_04")?.unwrap_or(false));
    Ok(options.accept_test_mode(table.flag("accept_test_mode")?.unwrap_or(false)))
}

/// The unit id, with or without quotes.
fn unit(table: &Table) -> Parsed<u8> {
    let quoted = table.text("unit", crate::parse::unit);
    Ok(quoted.or_else(|_| table.integer("unit", 0..=u8::MAX))?.unwrap_or(1))
}
