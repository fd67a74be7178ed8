//! A meter with extra readings and events, for the tests of every output.

use wattbus::{
    protocol::Span,
    sim::{Handle, Registers},
};

use crate::{cli, support::*};

const METER_FILE: &str = r#"
name = "own"
addresses = "protocol"
defaults = { table = "holding", type = "u16" }
[measurements]
active_power_total = { at = 0, unit = "W" }
[energy]
active_import = { at = 1, unit = "kWh" }
[details]
current_thd.a = { at = 2, scale = 0.1, unit = "%" }
active_import.a = { at = 3, unit = "kWh" }
[cabinet]
temperature = { at = 100, scale = 0.5, unit = "degC" }
door = { at = 101, type = "bool" }
mode = { at = 102, codes = { 0 = "idle", 1 = "busy" } }
"#;

pub const ALL_EXTRAS: &str = "also = ['details', 'cabinet', 'energy']\n";

/// 3.6 kW and 8 MWh. Phase A has a THD of 4.5% and 3 MWh.
pub fn measurements() -> Registers {
    Registers::new().with(0, &[3600, 8000, 45, 3000])
}

pub struct OwnMeter {
    pub device: Handle<Registers>,
    pub folder: Folder,
    site: cli::Site,
}

impl OwnMeter {
    /// The meter is called `main`. `more` follows its keys in the site file.
    pub async fn new(more: &str) -> Self {
        let (site, device) = cli::Site::with(measurements().with(100, &[43, 1, 1])).await;
        let meter = Self { device, folder: Folder::new(), site };
        meter.folder.write("own.toml", METER_FILE);
        meter.write_site(more);
        meter
    }

    pub fn write_site(&self, more: &str) {
        let text = one_meter(&self.site.url).replace("acuvim-ii", "own.toml") + more;
        self.folder.write("site.toml", text);
    }

    pub fn set_counter(&self, kilowatt_hours: u16) {
        self.device.with(|words| words.set(1, &[kilowatt_hours]));
    }
}

/// An Acuvim II with no alarm and no SOE record.
pub async fn meter_with_event_logs() -> (cli::Site, Handle<Registers>) {
    let logs = cli::literal_acuvim()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439));
    cli::Site::with(logs).await
}

/// Records an alarm on voltage A, this many seconds after 08:00 on 2026-03-01.
pub fn raise_alarm(device: &Handle<Registers>, second: u16) {
    device.with(|words| {
        words.set(0x42A9 + 10 * second, &[1, 1, 700, 2026, 3, 1, 8, 0, second, 0]);
        // The slot of the newest record.
        words.set(0x1032, &[second]);
    });
}
