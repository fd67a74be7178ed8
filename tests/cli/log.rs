//! `wattbus log`.

use std::{fs, path::Path, time::Duration};

use wattbus::{
    AcuvimII, Model,
    meters::acuvim_ii::{Log, LogSettings},
    sim::{self, Handle, Load},
    units::{Amperes, Degrees, Volts},
};

use crate::support::*;

pub const MINUTE: Duration = Duration::from_secs(60);

/// Erases log 2, and gives it two sectors and a record a minute.
pub async fn configure(site: &Site, quantity: &str) {
    let meter = AcuvimII::connect(site.client().await).await.unwrap();
    let settings = LogSettings::new([quantity], MINUTE, 2);
    meter.erase_and_configure_log(Log::Two, &settings).await.unwrap();
}

/// A meter that exports 69 kW, and has logged that for this many minutes.
pub async fn logging(minutes: u32) -> (Site, Handle) {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(180.0)));
    configure(&site, "active_power_total").await;
    device.fast_forward(minutes * MINUTE);
    (site, device)
}

pub fn start(site: &Site, file: &Path, options: &str) -> Running {
    let mut log = site.command(&format!("log URL --meter acuvim-ii --log 2 {options} --output"));
    log.arg(file);
    Running::start(log)
}

pub async fn download(site: &Site, file: &Path, options: &str) -> Ended {
    start(site, file, options).end().await
}

/// The record numbers in a file of either format.
pub fn numbers(file: &Path) -> Vec<u64> {
    let number = |line: &str| match serde_json::from_str::<serde_json::Value>(line) {
        Ok(json) => json["number"].as_u64().unwrap(),
        Err(_) => line.split(',').next().unwrap().parse().unwrap(),
    };
    let text = fs::read_to_string(file).unwrap();
    text.lines().skip(text.starts_with("number,").into()).map(number).collect()
}

pub fn up_to(last: u64) -> Vec<u64> {
    (1..=last).collect()
}

#[tokio::test]
async fn records_come_as_csv_or_json_lines() {
    let (site, _) = logging(3).await;
    let csv = site.run("log URL --meter acuvim-ii --log 2").await;
    assert_eq!(csv.lines()[0], "number,time,crc_ok,measurements.active_power_total (W)");
    assert!(csv.lines()[3].starts_with("3,20") && csv.lines()[3].ends_with(",true,-69000"));
    csv.says(0, "records downloaded from log 2: 3");

    let json = site.run("log URL --meter acuvim-ii --log 2 --from 2 --format json").await;
    let records = json.json_lines();
    assert_eq!(records.iter().map(|record| &record["number"]).collect::<Vec<_>>(), [2, 3]);
    assert_eq!(reading(&records[0], "measurements.active_power_total")["value"], -69_000.0);
}

#[tokio::test]
async fn a_file_that_exists_is_never_overwritten() {
    let (site, _) = logging(3).await;
    let file = new_file("precious.csv");
    for (content, options, cause) in [
        ("precious\n", "", "exists already"),
        ("precious\n", "--resume", "no log record in this format"),
        ("number,time\n1,2026-01-01T00:0", "--resume", "cut short"),
    ] {
        fs::write(&file, content).unwrap();
        download(&site, &file, options).await.only_says(2, cause);
        assert_eq!(fs::read_to_string(&file).unwrap(), content);
    }
}

#[tokio::test]
async fn resuming_adds_each_new_record_once() {
    for format in ["csv", "json"] {
        let (site, device) = logging(3).await;
        let (file, options) =
            (new_file(&format!("resumed.{format}")), format!("--resume -f {format}"));
        for (minutes, held) in [(0, 3), (0, 3), (40, 43)] {
            device.fast_forward(minutes * MINUTE);
            assert_eq!(download(&site, &file, &options).await.ok(), "");
            assert_eq!(numbers(&file), up_to(held));
        }
    }
}

#[tokio::test]
async fn a_log_that_has_been_erased_is_not_added_to_the_old_file() {
    for format in ["csv", "json"] {
        let (site, device) = logging(3).await;
        let (file, options) =
            (new_file(&format!("stale.{format}")), format!("--resume -f {format}"));
        download(&site, &file, &options).await.ok();
        for (quantity, minutes, cause) in [
            ("active_power_total", 2, "erased since"),
            ("active_power_total", 9, "erased since"),
            ("frequency", 9, "other quantities"),
        ] {
            configure(&site, quantity).await;
            device.fast_forward(minutes * MINUTE);
            download(&site, &file, &options).await.says(1, cause);
            assert_eq!(numbers(&file), up_to(3));
        }
    }
}

#[tokio::test]
async fn records_that_the_meter_has_erased_are_reported_as_a_gap() {
    let (site, device) = logging(3).await;
    let file = new_file("gap.csv");
    download(&site, &file, "").await.ok();
    // A sector holds 4096 records of 16 bytes, so the first sector goes.
    device.fast_forward(8200 * MINUTE);
    let ended = download(&site, &file, "--resume").await;
    ended.says(1, "gap in the log: 4093 lost, from number 4");
    assert_eq!(numbers(&file), (1..=3).chain(4097..=8203).collect::<Vec<_>>());
}

#[tokio::test]
async fn an_interrupted_download_keeps_whole_records_and_can_be_resumed() {
    let (site, _) = logging(600).await;
    let file = new_file("interrupted.csv");
    site.simulator.set_latency(Duration::from_millis(100));
    let log = start(&site, &file, "");
    until(|| fs::metadata(&file).is_ok_and(|file| file.len() > 0)).await;
    log.signal("INT").await;
    log.end().await.says(1, "interrupted; carry on with --resume");
    assert!(numbers(&file).len() < 600);

    site.simulator.set_latency(Duration::ZERO);
    download(&site, &file, "--resume").await.ok();
    assert_eq!(numbers(&file), up_to(600));
}

#[tokio::test]
async fn a_plain_acuvim_ii_says_why_it_has_no_log_and_leaves_no_file() {
    let (site, _) = Site::with(sim::AcuvimII::new().without_logs()).await;
    let file = new_file("none.csv");
    download(&site, &file, "").await.only_says(1, "only the Acuvim IIR has data logs");
    assert!(!file.exists());
}

#[tokio::test]
async fn the_records_can_be_drawn() {
    let (site, _) = logging(30).await;
    let picture = new_file("log.svg");
    let ended = site.run(&format!("log URL -m acuvim-ii -l 2 --plot {}", picture.display())).await;
    assert_eq!(ended.lines().len(), 31);
    let svg = fs::read_to_string(picture).unwrap();
    assert!(["<svg", "Log 2", "kW"].iter().all(|part| svg.contains(part)), "{svg}");
}

#[tokio::test]
async fn a_log_with_no_records_says_whether_it_is_set_up() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    let file = new_file("no-records.csv");
    let not_created = format!("so {} was not created", file.display());
    let ended =
        site.run(&format!("log URL -m acuvim-ii --log 3 --resume -o {}", file.display())).await;
    ended.says(1, &format!("log 3 is not set up, {not_created}"));

    let meter = AcuvimII::connect(site.client().await).await.unwrap();
    // Its first record is due long after the test has ended.
    let settings = LogSettings::new(["frequency"], 24 * 60 * MINUTE, 2);
    meter.erase_and_configure_log(Log::Two, &settings).await.unwrap();
    let ended = download(&site, &file, "--resume").await;
    ended.says(0, &format!("log 2 holds no records yet, {not_created}"));
    assert!(!file.exists());
}

#[tokio::test]
async fn through_a_read_only_gateway_it_says_why_it_fails() {
    use wattbus::server::{Gateway, GatewayOptions};
    let (site, _) = logging(5).await;
    site.simulator.add_model(2, Model::Accura3500);
    let (bus, options) = (site.simulator.connect().await.unwrap(), GatewayOptions::default());
    let gateway =
        Gateway::listen(([127, 0, 0, 1], 0).into(), bus, options.writes(false)).await.unwrap();
    for command in
        ["log -m acuvim-ii --log 2", "waveform -m accura-3500@2", "events -m accura-3500@2"]
    {
        let ended = run(&format!("{command} tcp://{}?timeout=20s", gateway.address())).await;
        ended.only_says(1, "a read-only gateway refuses that");
    }
}
