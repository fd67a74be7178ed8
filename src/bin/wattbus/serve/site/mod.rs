//! The site file: what to poll, and where the readings go.

mod names;
mod outputs;
mod secret;
mod table;

use std::{collections::HashMap, net::SocketAddr, path::PathBuf, time::Duration};

pub use names::address;
pub use outputs::{Http, Influx, Mqtt, Remote};
pub use secret::Surroundings;
pub use table::Mistake;
use table::{Parsed, Table};
use wattbus::{AnyModel, Endpoint, Error, MeterOptions, jiff::tz::TimeZone, protocol::Framing};

use crate::parse::duration;

const SECTIONS: [&str; 7] = ["site", "bus", "meter", "http", "history", "mqtt", "influx"];
const DAY: Duration = Duration::from_secs(86_400);
const MOST_METERS: usize = 10_000;

#[derive(Debug)]
pub struct Site {
    pub title: Option<String>,
    pub buses: Vec<BusEntry>,
    pub meters: Vec<MeterEntry>,
    pub history: Storage,
    pub http: Http,
    pub mqtt: Option<Mqtt>,
    pub influx: Option<Influx>,
}

#[derive(Debug)]
pub struct BusEntry {
    pub name: String,
    pub endpoint: Endpoint,
    pub gateway: Option<SocketAddr>,
    pub gateway_writes: bool,
}

#[derive(Debug)]
pub struct MeterEntry {
    pub name: String,
    pub title: String,
    /// Which of the site's buses.
    pub bus: usize,
    /// `None` for `auto`.
    pub model: Option<AnyModel>,
    pub unit: u8,
    pub every: Duration,
    pub options: MeterOptions,
}

/// Where the history is, how long it keeps samples, and the zone of its days.
#[derive(Debug, Clone)]
pub struct Storage {
    pub path: PathBuf,
    pub keep: Duration,
    pub zone: TimeZone,
}

impl Site {
    pub fn parse(text: &str, world: &dyn Surroundings) -> Parsed<Self> {
        let document = table::parse(text)?;
        let root = Table::root(&document).allow(&SECTIONS)?;
        let present = |name| root.table(name).map(|table| Some(table).filter(Table::is_present));
        let http = Http::read(root.table("http")?, world)?;
        let buses = buses(root.table("bus")?, http.listen)?;
        let meters = meters(root.table("meter")?, &buses, world)?;
        if meters.is_empty() && buses.iter().all(|bus| bus.gateway.is_none()) {
            let message = "there is nothing to serve; add a [bus.NAME] and a [meter.NAME], or let \
                           `wattbus scan URL --format toml` write them";
            return Err(root.mistake("", message));
        }
        Ok(Self {
            history: Storage::read(root)?,
            title: root.table("site")?.string("title")?,
            mqtt: present("mqtt")?.map(|table| Mqtt::read(table, world)).transpose()?,
            influx: present("influx")?.map(|table| Influx::read(table, world)).transpose()?,
            buses,
            meters,
            http,
        })
    }
}

impl Storage {
    pub const DEFAULT_KEEP: Duration = DAY.saturating_mul(7);

    /// Reads this much alone, so that the history can be read without the site's secrets.
    pub fn parse(text: &str) -> Parsed<Self> {
        Self::read(Table::root(&table::parse(text)?).allow(&SECTIONS)?)
    }

    fn read(root: Table) -> Parsed<Self> {
        let site = root.table("site")?.allow(&["title", "timezone"])?;
        let history = root.table("history")?.allow(&["path", "keep"])?;
        Ok(Self {
            path: history.string("path")?.unwrap_or("site.db".into()).into(),
            keep: history.text("keep", duration)?.unwrap_or(Self::DEFAULT_KEEP),
            zone: site.text("timezone", zone)?.unwrap_or_else(TimeZone::system),
        })
    }
}

fn zone(name: &str) -> Result<TimeZone, Error> {
    TimeZone::get(name).map_err(|_| {
        let known: Vec<_> = wattbus::jiff::tz::db().available().map(|it| it.to_string()).collect();
        let error = Error::unknown_name("time zone", name, known.iter().map(String::as_str));
        match error.hint() {
            Some(_) => error,
            None => error.with_hint("write a name such as Europe/Berlin"),
        }
    })
}

fn buses(tables: Table, http: SocketAddr) -> Parsed<Vec<BusEntry>> {
    let (mut buses, mut ports, mut addresses) = (Vec::new(), HashMap::new(), vec![http]);
    for table in tables.tables() {
        let table = table?.allow(&["url", "gateway", "gateway_writes"])?;
        let bus = BusEntry {
            name: names::name(table.name).map_err(|why| table.mistake("", why))?,
            endpoint: table.required("url", str::parse)?,
            gateway: table.text("gateway", address)?,
            gateway_writes: table.flag("gateway_writes")?.unwrap_or(false),
        };
        let url = bus.endpoint.to_string();
        let port = url.split_once("://").and_then(|(_, rest)| rest.split('?').next());
        let port = port.filter(|_| bus.endpoint.is_serial());
        if let Some(other) = port.and_then(|port| ports.insert(port.to_owned(), table.name)) {
            let message = format!("the bus `{other}` has this port too; put its meters on one bus");
            return Err(table.mistake("url", message));
        }
        match bus.gateway {
            Some(address) if address.port() != 0 && addresses.contains(&address) => {
                return Err(table.mistake("gateway", format!("{address} is given twice")));
            }
            None if bus.gateway_writes => {
                return Err(table.mistake("gateway_writes", "`gateway_writes` needs a `gateway`"));
            }
            gateway => addresses.extend(gateway),
        }
        buses.push(bus);
    }
    Ok(buses)
}

fn meters(tables: Table, buses: &[BusEntry], world: &dyn Surroundings) -> Parsed<Vec<MeterEntry>> {
    const KEYS: [&str; 8] =
        ["bus", "model", "unit", "every", "title", "max_read", "refresh", "accept_test_mode"];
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
        let unit = table.integer("unit", 0..=u8::MAX)?.unwrap_or(1);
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
        every if (Duration::from_millis(10)..=DAY).contains(&every) => Ok(every),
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
    Ok(options.accept_test_mode(table.flag("accept_test_mode")?.unwrap_or(false)))
}
