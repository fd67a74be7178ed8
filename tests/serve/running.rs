//! Starting, faults of meters and disks, and ending.

use std::fs;

use serde_json::Value;
use tokio::process::Command;
use wattbus::{Endpoint, Model, sim::Simulator};

use crate::{cli, support::*};

#[tokio::test]
async fn with_no_site_file_it_serves_a_simulated_site_with_a_past() {
    let folder = Folder::new();
    let mut command = cli::command("serve --listen 127.0.0.1:0");
    fs::create_dir(folder.path("temp")).unwrap();
    command.env("TMPDIR", folder.path("temp"));
    let service = Service::start(command, &folder.path("log")).await;
    assert!(service.log().contains("simulated site"));
    service.until("/api/status", |it| it["simulated"] == true && it["meters_up"] == 5).await;
    let days = service.get("/api/meters/incomer/history?per=day&from=20d&to=10d").await.json();
    for day in days.as_array().unwrap() {
        let [energy, power] = ["active_import", "mean_power"].map(|key| day[key].as_f64().unwrap());
        assert!(day["coverage"] == 1.0 && (energy / 24.0 / power - 1.0).abs() < 0.01, "{day}");
    }
    service.stop().await;
    assert_eq!(fs::read_dir(folder.path("temp")).unwrap().count(), 0);
}

#[tokio::test]
async fn it_starts_with_the_link_down_and_picks_each_meter_up() {
    let port = free_port();
    let auto = meter("other", 2).replace("acuvim-ii", "auto");
    let folder = Folder::with_meter(&format!("tcp://127.0.0.1:{port}?timeout=20s"), &auto);
    let service = folder.serve().await;
    for name in ["main", "other"] {
        let meter = service.until_up(name, false).await;
        assert!(meter["error"].as_str().unwrap().contains("connect"), "{meter}");
    }
    let simulator = Simulator::with(1, Model::AcuvimII);
    simulator.add_model(2, Model::Acm);
    let _server = simulator.serve(&Endpoint::tcp("127.0.0.1", port)).await.unwrap();
    service.until_up("main", true).await;
    assert_eq!(service.until_up("other", true).await["model"], "acm");
}

#[tokio::test]
async fn a_meter_that_is_down_has_no_readings_and_the_rest_carry_on() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    site.simulator.add_model(2, Model::AcuvimII);
    let folder = Folder::with_meter(&site.url, &meter("other", 2));
    let service = folder.serve().await;
    let before = service.until_up("other", true).await;

    site.simulator.remove(2);
    let down = service.until_up("other", false).await;
    assert!(down["readings"].is_null() && down["since"] != before["since"], "{down}");
    service.until_delivered("history", 5).await;
    let metrics = service.get("/metrics").await.body;
    assert!(metrics.contains("wattbus_meter_up{meter=\"other\"} 0\n"));
    assert!(metrics.contains("wattbus_voltage_volts{meter=\"main\",phase=\"a\"}"));
    assert!(
        !metrics.contains("volts{meter=\"other\"")
            && !metrics.contains("hours_total{meter=\"other\"")
    );

    site.simulator.add_model(2, Model::AcuvimII);
    service.until_up("other", true).await;
    cli::until(|| service.log().contains("other answers again")).await;
    assert_eq!(service.log().matches("other is down").count(), 1);
    assert_eq!(cli::writes(&device), []);
}

#[tokio::test]
async fn after_each_kill_the_history_has_all_that_was_stored_and_counts_it_once() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    let folder = Folder::with_meter(&site.url, "");
    let mut stored = 0;
    for round in 1..=4 {
        let service = folder.serve().await;
        stored += service.until_delivered("history", round).await;
        device.fast_forward(std::time::Duration::from_secs(600));
        service.kill().await;
        assert!(folder.samples().await.len() as u64 >= stored);
    }
    let samples = folder.samples().await;
    let counter = |it: &Value| cli::reading(it, "energy.active_import")["value"].as_f64().unwrap();
    let counted = counter(samples.last().unwrap()) - counter(&samples[0]);
    let months = folder.run("history", "--meter main --per month --format json").await.json_lines();
    let parts = months.iter().flat_map(|it| [&it["active_import"], &it["unplaced_active_import"]]);
    assert!(counted > 10_000.0);
    assert!((parts.filter_map(Value::as_f64).sum::<f64>() - counted).abs() < 0.01);
    let check = folder.database().query_row("PRAGMA integrity_check", [], |row| row.get(0));
    assert_eq!(check, Ok("ok".to_owned()));
}

#[tokio::test]
async fn a_second_instance_is_refused() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    let second = folder.run("serve", "--listen 127.0.0.1:0").await;
    second.only_says(1, "another `wattbus serve` is using it");
    service.until_delivered("history", 1).await;
    service.stop().await;
    folder.serve().await.stop().await;
}

#[tokio::test]
async fn a_newer_or_a_foreign_database_is_refused_untouched() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    folder.serve().await.stop().await;
    let refuses = async |cause| {
        let before = fs::read(folder.path("site.db")).unwrap();
        folder.run("serve", "--listen 127.0.0.1:0").await.only_says(1, cause);
        folder.run("history", "--meter main").await.only_says(1, cause);
        assert!(fs::read(folder.path("site.db")).unwrap() == before);
    };
    folder.database().execute_batch("PRAGMA user_version = 3").unwrap();
    refuses("a newer wattbus wrote it").await;
    folder.database().execute_batch("PRAGMA application_id = 0").unwrap();
    refuses("another program's database").await;
    folder.write("site.db", "some notes, ".repeat(100));
    refuses("not a database").await;
}

#[tokio::test]
async fn a_full_disk_stops_only_the_history_and_the_loss_is_logged() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    // Writes past this size fail, as they do on a full disk.
    let script = r#"trap '' XFSZ; ulimit -f 400; exec "$0" serve "$1" --listen 127.0.0.1:0"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_wattbus")]).arg(folder.path("site.toml"));
    command.stdout(std::process::Stdio::piped()).kill_on_drop(true);
    let service = Service::start(command, &folder.path("log")).await;

    let history = service.until_output("history", |it| it["up"] == false).await;
    let before = service.until_up("main", true).await;
    service
        .until("/api/meters/main", |it| it["readings"]["time"] != before["readings"]["time"])
        .await;
    service.stop().await;
    let log = fs::read_to_string(folder.path("log")).unwrap();
    assert!(log.contains("warning: history: dropped"), "{log}");
    assert!(folder.samples().await.len() as u64 >= history["delivered"].as_u64().unwrap());
}

#[tokio::test]
async fn each_bus_is_recorded_in_a_file_that_can_be_served() {
    let site = known_meter().await;
    let other = format!("[bus.'a/b']\nurl = '{}'\n", site.url);
    let folder = Folder::with_meter(&site.url, &other);
    let mut command = folder.command("serve", "--listen 127.0.0.1:0 --record");
    command.arg(folder.path("saved.txt"));
    let service = Service::start(command, &folder.path("log")).await;
    service.until_delivered("history", 3).await;
    service.stop().await;
    assert!(folder.path("saved.a%2Fb.txt").exists());

    drop(site);
    folder.write("site.toml", one_meter("replay://saved.panel.txt") + "[history]\npath = 'new.db'");
    let service = folder.serve().await;
    service.until_output("history", |history| history["delivered"] != 0).await;
    assert_eq!(cli::reading(&folder.samples().await[0], "voltage.a")["value"], 6350.0);
}
