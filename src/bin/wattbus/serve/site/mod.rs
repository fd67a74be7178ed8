//! The site file: what to poll, and where the readings go.

mod billing;
mod buses;
mod meters;
mod names;
mod outputs;
mod secret;
mod spaces;
mod table;

use std::{path::PathBuf, sync::Arc, time::Duration};

pub use billing::{Billing, Row};
pub use buses::BusEntry;
pub use meters::{Features, MOST_METERS, MeterEntry};
pub use outputs::{Http, Influx, Mqtt, Remote};
pub use secret::Surroundings;
use spaces::duration;
pub use table::Mistake;
use table::{Parsed, Table};
use wattbus::{Error, jiff::tz::TimeZone};

const SECTIONS: [&str; 10] =
    ["site", "bus", "meter", "http", "history", "mqtt", "influx", "group", "tariff", "adjustment"];
const DAY: Duration = Duration::from_secs(86_400);

#[derive(Debug)]
pub struct Site {
    pub title: Option<String>,
    pub buses: Vec<BusEntry>,
    pub meters: Vec<MeterEntry>,
    pub billing: Arc<Billing>,
    pub history: Storage,
    pub http: Http,
    pub mqtt: Option<Mqtt>,
    pub influx: Option<Influx>,
}

/// Where the history is, how long it keeps samples, and the time zone of its days.
#[derive(Debug, Clone)]
pub struct Storage {
    pub path: PathBuf,
    pub keep: Duration,
    pub zone: TimeZone,
    /// How often samples are written to the disk, if the file says so.
    pub commit: Option<Duration>,
}

impl Site {
    pub fn parse(text: &str, world: &dyn Surroundings) -> Parsed<Self> {
        let text = spaces::normalize(text);
        let document = table::parse(&text)?;
        let root = Table::root(&document).allow(&SECTIONS)?;
        let present = |name| root.table(name).map(|table| Some(table).filter(Table::is_present));
        let http = Http::read(root.table("http")?, world)?;
        let buses = buses::read(root.table("bus")?, http.listen)?;
        let meters = meters::read(root.table("meter")?, &buses, world)?;
        if meters.is_empty() && buses.iter().all(|bus| bus.gateway.is_none()) {
            let message = "there is nothing to serve; add a [bus.NAME] and a [meter.NAME], or let \
                           `wattbus scan URL --format toml` write them";
            return Err(root.mistake("", message));
        }
        let history = Storage::read(root)?;
        Ok(Self {
            title: root.table("site")?.string("title")?,
            mqtt: present("mqtt")?.map(|table| Mqtt::read(table, world)).transpose()?,
            influx: present("influx")?.map(|table| Influx::read(table, world)).transpose()?,
            billing: Arc::new(Billing::read(root, &history.zone)?),
            history,
            buses,
            meters,
            http,
        })
    }
}

impl Storage {
    pub const DEFAULT_KEEP: Duration = DAY.saturating_mul(7);

    /// Reads only `[site]` and `[history]`, so that the history can be read without the site's secrets.
    pub fn parse(text: &str) -> Parsed<Self> {
        Self::read(Table::root(&table::parse(&spaces::normalize(text))?).allow(&SECTIONS)?)
    }

    fn read(root: Table) -> Parsed<Self> {
        let site = root.table("site")?.allow(&["title", "timezone"])?;
        let history = root.table("history")?.allow(&["path", "keep", "commit"])?;
        Ok(Self {
            path: history.string("path")?.unwrap_or("site.db".into()).into(),
            keep: history.text("keep", duration)?.unwrap_or(Self::DEFAULT_KEEP),
            zone: site.text("timezone", zone)?.unwrap_or_else(TimeZone::system),
            commit: history.text("commit", commit_interval)?,
        })
    }
}

fn commit_interval(text: &str) -> Result<Duration, String> {
    match duration(text)? {
        commit if commit <= Duration::from_secs(600) => Ok(commit),
        _ => Err("it must be at most 10min, since the samples wait in memory for so long".into()),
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
