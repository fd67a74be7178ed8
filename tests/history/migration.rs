//! Histories of each version, which every later release must open, and the migration between them.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tokio::io::AsyncReadExt;
use wattbus::jiff::Timestamp;

use crate::{cli, clock::FakeClock, disk::limited, meter::*, support::*};

const DAY: &str = "--meter incomer --per day --from 2026-12-19 --to 2026-12-20 --format json";

/// The history of the first release, and a site file for its meter at this URL.
fn version_1(url: &str) -> Folder {
    let folder = Folder::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/serve/fixtures/v1");
    for name in ["meter.toml", "site.db"] {
        fs::copy(fixtures.join(name), folder.path(name)).unwrap();
    }
    let meter = meter("incomer", 17).replace("acuvim-ii", "meter.toml");
    let rest = "[site]\ntimezone = 'Europe/Berlin'\n[history]\nkeep = '36500d'\n";
    folder.write("site.toml", format!("[bus.panel]\nurl = '{url}'\n{meter}{rest}"));
    folder
}

async fn serve_at(folder: &Folder, time: &str) -> Service {
    let (clock, mut command) =
        (FakeClock::new(folder), folder.command("serve", "--listen 127.0.0.1:0"));
    clock.shift(time.parse::<Timestamp>().unwrap().as_second() - Timestamp::now().as_second());
    clock.apply(&mut command);
    Service::start(command, &folder.path("log")).await
}

fn version(folder: &Folder) -> i32 {
    folder.database().query_row("PRAGMA user_version", [], |row| row.get(0)).unwrap()
}

async fn contents(folder: &Folder) -> (Value, Vec<Value>) {
    let samples = folder.run("history", "--meter incomer --format json").await.json_lines();
    (folder.run("history", DAY).await.json(), samples)
}

#[tokio::test]
async fn a_kill_or_a_full_disk_at_any_write_of_the_migration_loses_nothing() {
    let url = format!("tcp://127.0.0.1:{}", free_port());
    let before = contents(&version_1(&url)).await;
    let keys = ["active_import", "opening_active_import", "closing_active_import", "jumps"];
    assert_eq!(json!(keys.map(|key| &before.0[key])), json!([70.0, null, null, []]));

    let mut versions = Vec::new();
    for (blocks, survives) in
        [0, 70, 90, 110, 1000].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let folder = version_1(&url);
        let mut service = limited(&folder, blocks, survives).spawn().unwrap();
        let has_started = cli::in_time(service.stdout.take().unwrap().read_u8()).await.is_ok();
        assert!(has_started || !survives);
        let _ = service.kill().await;
        assert_eq!(contents(&folder).await, before);
        versions.push(version(&folder));

        folder.serve().await.stop().await;
        assert_eq!((version(&folder), contents(&folder).await), (2, before.clone()));
    }
    assert_eq!((versions[2], versions[3], versions[9]), (1, 1, 2));
}

#[tokio::test]
async fn the_ledger_carries_on_from_the_last_reading_of_version_1() {
    // 48,214 kWh, which is 220 Wh after the last stored reading.
    let registers = wattbus::sim::Registers::new().with(0, &[1; 16]).with(100, &[0x473C, 0x5600]);
    let link = cli::Site::new().await;
    link.simulator.add(17, registers);
    let folder = version_1(&link.url);
    let service = serve_at(&folder, "2026-12-19T22:21Z").await;
    service
        .until("/api/meters/incomer", |it| it["readings"]["booked.active_import"] == 48_214e3)
        .await;
    service.stop().await;

    let day = folder.run("history", DAY).await.json();
    let keys = ["active_import", "opening_active_import", "closing_active_import"];
    assert_eq!(json!(keys.map(|key| &day[key])), json!([290.0, null, 48_214e3]));
    let later =
        "--meter incomer --per 15min --from 2026-12-19T22:15Z --to 2026-12-19T22:30Z -f json";
    assert_eq!(energy(&folder.run("history", later).await.json_lines()), 220.0);

    let query = "SELECT total(energy_active_import), count(*) FROM days JOIN meters ON id = meter";
    assert_eq!(folder.database().query_row(query, [], |row| row.try_into()), Ok((290.0, 1)));
}

#[tokio::test]
async fn a_history_of_version_2_opens_whole_and_its_ledger_carries_on() {
    let site = Site::new("[site]\ntimezone = 'Europe/Berlin'\n[history]\nkeep = '36500d'\n").await;
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/serve/fixtures/v2/site.db");
    fs::copy(fixture, site.folder.path("site.db")).unwrap();
    let samples = site.folder.samples().await;
    assert!(samples.len() == 36 && cli::reading(&samples[0], "more.temperature")["value"] == 21.5);
    let day = &site.periods("day --to 2026-12-20").await[0];
    let keys = ["opening_active_import", "active_import", "closing_active_import", "more.phase_a"];
    assert_eq!(json!(keys.map(|key| &day[key])), json!([800_001.1, 3603.2, 1_703_604.4, 3603.1]));
    let time = "2026-12-19T11:05:03.088+01:00";
    let jump =
        json!({"time": time, "counter": "active_import", "from": 803_603.3, "to": 1_703_603.4});
    assert_eq!(day["jumps"][0], jump);

    // It ended on false zeros, after a jump of 900,000.1 Wh.
    site.meter.with(|meter| meter.shows = |_| 1_703_700.0);
    let service = serve_at(&site.folder, "2026-12-19T10:10Z").await;
    let booked = |it: &Value| it["readings"]["booked.active_import"].as_f64();
    let meter = service.until("/api/meters/main", |it| booked(it) > Some(803_610.0)).await;
    assert!((booked(&meter).unwrap() - 803_699.9).abs() < 1e-3, "{meter}");
}
