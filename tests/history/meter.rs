//! A site of one meter with a load of 3.6 kW, whose counter a test can falsify.

use serde_json::Value;
use wattbus::{
    protocol::Request,
    sim::{Answer, Context, Handle, Registers, SimulatedDevice},
};

use crate::{cli, support::*};

const METER_FILE: &str = r#"
version = 1
name = "test-meter"
addresses = "modicon"

[measurements]
frequency          = { at = 30001, type = "uint16", unit = "Hz" }
active_power_total = { at = 30002, type = "uint32", unit = "W" }

[energy]
active_import = { at = 30004, type = "uint32", scale = 0.1, unit = "Wh" }

[more]
phase_a     = { at = 30007, type = "uint32", scale = 0.1, unit = "Wh" }
temperature = { at = 30006, type = "uint16", scale = 0.1 }
"#;

pub struct Meter {
    /// Gives the reading from the true counter, which starts at 800 kWh.
    pub shows: fn(f64) -> f64,
}

impl SimulatedDevice for Meter {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let tenths = ((self.shows)(800e3 + context.elapsed.as_secs_f64()) * 10.0) as u32;
        let (high, low) = ((tenths >> 16) as u16, tenths as u16);
        let words = [50, 0, 3600, high, low, 215, high, low];
        Registers::new().with(0, &words).answer(request, context)
    }
}

pub struct Site {
    pub folder: Folder,
    pub meter: Handle<Meter>,
    _link: cli::Site,
}

impl Site {
    /// `more` follows the meter's keys in the site file.
    pub async fn new(more: &str) -> Self {
        let (link, meter) = cli::Site::with(Meter { shows: |it| it }).await;
        let folder = Folder::new();
        folder.write("meter.toml", METER_FILE);
        folder.write("site.toml", one_meter(&link.url).replace("acuvim-ii", "meter.toml") + more);
        Self { folder, meter, _link: link }
    }

    /// Changes what the counter shows, and waits until this many polls of that have been stored.
    pub async fn show(&self, service: &Service, polls: i64, shows: fn(f64) -> f64) {
        let count = || {
            let query = "SELECT coalesce(max(id), 0) FROM samples";
            self.folder.database().query_row(query, [], |row| row.get::<_, i64>(0)).unwrap()
        };
        self.meter.with(|meter| meter.shows = shows);
        // The samples from before the change may not have been committed yet.
        service.until_delivered("history", 1).await;
        service.until_delivered("history", 1).await;
        let before = count();
        eventually(async || (count() >= before + polls).then_some(())).await;
    }

    pub async fn periods(&self, per: &str) -> Vec<Value> {
        let arguments = format!("--meter main --format json --per {per}");
        self.folder.run("history", &arguments).await.json_lines()
    }
}

/// The sum of a column. Each period must add up, and begin where the one before it ended.
pub fn sum(periods: &[Value], column: &str) -> f64 {
    let number = |value: &Value| value.as_f64().unwrap_or(0.0);
    for pair in periods.windows(2) {
        assert_eq!(pair[0]["closing_active_import"], pair[1]["opening_active_import"]);
    }
    for it in periods {
        let jumps = it["jumps"].as_array().unwrap().iter();
        let jumped: f64 = jumps
            .filter(|jump| jump["counter"] == "active_import")
            .map(|jump| number(&jump["to"]) - number(&jump["from"]))
            .sum();
        let counted = number(&it["closing_active_import"]) - number(&it["opening_active_import"]);
        let booked = number(&it["active_import"]) + number(&it["unplaced_active_import"]);
        assert!((counted - booked - jumped).abs() < 0.01, "{it}");
    }
    periods.iter().map(|period| number(&period[column])).sum()
}

/// The energy of the periods, placed or not.
pub fn energy(periods: &[Value]) -> f64 {
    sum(periods, "active_import") + sum(periods, "unplaced_active_import")
}

/// No test runs for longer than this many seconds, which is as many Wh.
pub const A_LITTLE: f64 = 300.0;
