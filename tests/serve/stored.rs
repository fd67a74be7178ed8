//! A meter file, a site file and a history of version 1, which every later release must open.

use std::{fs, path::Path};

use serde_json::{Value, json};
use wattbus::{definition::MeterFile, sim::Registers};

use crate::{cli, support::*};

fn copy() -> Folder {
    let (folder, fixtures) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    for name in ["meter.toml", "site.toml", "site.db"] {
        folder.write(name, fs::read(fixtures.join("tests/serve/fixtures/v1").join(name)).unwrap());
    }
    folder
}

async fn the_day(folder: &Folder) -> Value {
    let day = "--meter incomer --per day --from 2026-12-19 --to 2026-12-20 --format json";
    let day = folder.run("history", day).await.json();
    json!([day["active_import"], day["least_power"], day["peak_power"]])
}

#[tokio::test]
async fn the_meter_file_gives_its_values() {
    let model = MeterFile::read(copy().path("meter.toml")).unwrap().into_model();
    let words = [0, 2301, 0, 2302, 0, 2303, 0, 1500, 0, 0, 0, 0, 0xFF9C, 0xFFFF, 0, 5001];
    let registers = Registers::new().with(0, &words).with(100, &[0x4248, 0]);
    let (site, _) = cli::Site::with(registers).await;
    let snapshot = model.connect(site.client().await).await.unwrap().snapshot().await.unwrap();
    let read = json!([snapshot.voltage.c, snapshot.current.a, snapshot.active_power_total]);
    assert_eq!(read, json!([230.3, 1.5, -1000.0]));
    assert_eq!(json!([snapshot.frequency, snapshot.energy.active_import]), json!([50.01, 5e4]));
}

#[tokio::test]
async fn the_site_file_is_valid_and_its_history_opens_whole() {
    let folder = copy();
    assert!(folder.run("serve", "--check").await.ok().starts_with("ok: 1 meter"));
    let samples = folder.run("history", "--meter incomer --format json").await.json_lines();
    let volts: Value =
        samples.iter().map(|it| cli::reading(it, "voltage.a")["value"].clone()).collect();
    assert_eq!(volts, json!([230.4, 230.3, 230.2, 230.1]));
    assert_eq!(the_day(&folder).await, json!([70.0, 80_930.0, 81_850.0]));

    // The service carries it on, with no outputs and a link that is down.
    let site = fs::read_to_string(folder.path("site.toml")).unwrap();
    let site = site.split("[mqtt]").next().unwrap().replace("gateway", "# gateway");
    folder.write("site.toml", site.replace("5020", &free_port().to_string()));
    folder.serve().await.stop().await;
    assert_eq!(the_day(&folder).await, json!([70.0, 80_930.0, 81_850.0]));
}
