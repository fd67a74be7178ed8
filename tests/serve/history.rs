//! `wattbus history`.

use serde_json::{Value, json};
use wattbus::jiff::Timestamp;

use crate::{cli, support::*};

/// A history of samples each five minutes, with a gap wherever `counter` has none. It gets the
/// minutes since `start`. The power is 6 kW.
async fn past(start: &str, hours: i64, counter: impl Fn(i64) -> Option<f64>) -> Folder {
    let more = "[site]\ntimezone = 'Europe/Berlin'\n";
    let folder = Folder::with_meter(&format!("tcp://127.0.0.1:{}", free_port()), more);
    folder.serve().await.stop().await;
    let (db, start) = (folder.database(), start.parse::<Timestamp>().unwrap().as_millisecond());
    db.execute_batch("BEGIN; INSERT INTO sources VALUES (1, 1, 'acm', 1, 300000, '[]')").unwrap();
    for minute in (0..=hours * 60).step_by(5) {
        let insert = "INSERT INTO samples (source, time, interrupted, active_power_total,
                      energy_active_import) VALUES (1, ?, 0, 6000, ?)";
        if let Some(counter) = counter(minute) {
            db.execute(insert, (start + minute * 60_000, counter)).unwrap();
        }
    }
    db.execute_batch("COMMIT").unwrap();
    folder
}

/// These keys of each period. They must be the same before and after the samples are rolled up.
async fn periods(folder: &Folder, arguments: &str, keys: &[&str]) -> Value {
    let arguments = format!("--meter main --format json {arguments}");
    let before = folder.run("history", &arguments).await.json_lines();
    folder.serve().await.stop().await;
    assert_eq!(folder.run("history", &arguments).await.json_lines(), before);
    before.iter().map(|it| keys.iter().map(|key| it[key].clone()).collect::<Value>()).collect()
}

fn steady(minute: i64) -> Option<f64> {
    Some(5e6 + 100.0 * minute as f64)
}

#[tokio::test]
async fn days_are_the_sites_across_daylight_saving() {
    let folder = past("2025-10-24T00:00Z", 120, steady).await;
    let keys = ["start", "active_import", "mean_power", "peak_power", "coverage"];
    assert_eq!(
        periods(&folder, "--per day --from 2025-10-25 --to 2025-10-28", &keys).await,
        json!([
            ["2025-10-25T00:00:00+02:00", 144_000.0, 6000.0, 6000.0, 1.0],
            ["2025-10-26T00:00:00+02:00", 150_000.0, 6000.0, 6000.0, 1.0],
            ["2025-10-27T00:00:00+01:00", 144_000.0, 6000.0, 6000.0, 1.0],
        ])
    );
    let hours = periods(&folder, "--per hour --from 2025-10-26 --to 2025-10-27", &keys[1..2]).await;
    assert_eq!(hours, json!(vec![[6000.0]; 25]));

    let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    folder.write("site.toml", site.replace("Europe/Berlin", "Asia/Kathmandu"));
    assert_eq!(
        periods(&folder, "--per day --from 2025-10-26 --to 2025-10-27", &keys[..2]).await,
        json!([["2025-10-26T00:00:00+05:45", 144_000.0]])
    );
}

#[tokio::test]
async fn a_gap_stays_a_gap_and_its_energy_is_not_lost() {
    let has_samples = |minute| !(91..210).contains(&minute);
    let folder =
        past("2025-01-10T00:00+01:00", 4, |it| steady(it).filter(|_| has_samples(it))).await;
    let keys = ["active_import", "unplaced_active_import", "mean_power", "coverage"];
    assert_eq!(
        periods(&folder, "--per hour --to 2025-01-10T04:00", &keys).await,
        json!([
            [6000.0, null, 6000.0, 1.0],
            [3000.0, null, 6000.0, 0.5],
            [null, null, null, 0.0],
            [3000.0, 12_000.0, 6000.0, 0.5],
        ])
    );
    let month = periods(&folder, "--per month --to 2025-02-01", &keys[..2]).await;
    assert_eq!(month, json!([[24_000.0, null]]));

    let table =
        folder.run("history", "-m main --per hour --from 2025-01-10T02:00 --to 2025-01-10T04:00");
    assert_eq!(
        table.await.lines(),
        [
            "START                 IMPORT  EXPORT       MEAN       PEAK  COVERAGE",
            "2025-01-10 02:00 CET    null    null       null       null     0.0 %",
            "2025-01-10 03:00 CET   3 kWh    null  6.0000 kW  6.0000 kW    50.0 %  \
             12 kWh more was imported in the gap before",
        ]
    );
}

#[tokio::test]
async fn a_reset_or_a_false_zero_gives_no_negative_or_doubled_energy() {
    let counter = |minute| match minute {
        20 => Some(0.0),
        ..90 => steady(minute),
        _ => Some(100.0 * (minute - 90) as f64),
    };
    let folder = past("2025-01-10T00:00+01:00", 3, counter).await;
    assert_eq!(
        periods(&folder, "--per hour --to 2025-01-10T03:00", &["active_import", "counter_jumps"])
            .await,
        json!([[6000.0, 1], [5500.0, 1], [6000.0, 0]])
    );
}

#[tokio::test]
async fn old_samples_go_and_their_totals_stay() {
    let folder = past("2025-01-10T00:00+01:00", 24, steady).await;
    assert_eq!(folder.samples().await.len(), 289);
    let half =
        folder.run("history", "-m main --from 2025-01-10T06:00 --to 2025-01-10T18:00 -f csv");
    assert_eq!(half.await.lines().len(), 1 + 144);
    let _service = folder.serve().await;
    eventually(async || folder.samples().await.is_empty().then_some(())).await;
    let day = folder.run("history", "--meter main --per day --to 2025-01-11 --format csv").await;
    assert!(
        day.lines()[1].starts_with("2025-01-10T00:00:00+01:00,2025-01-11T00:00:00+01:00,144000,")
    );
}

#[tokio::test]
async fn while_it_runs_a_sample_reads_as_poll_prints_it() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    service.until_delivered("history", 1).await;

    let mut polled = site.run("poll URL --meter acuvim-ii --count 1 --format json").await.json();
    let stored = folder.samples().await.remove(0);
    polled["time"] = stored["time"].clone();
    assert_eq!(stored, polled);
    assert_eq!(cli::reading(&stored, "voltage.a")["value"], 6350.0);

    let polled = site.run("poll URL --meter acuvim-ii --count 1 --format csv").await;
    let stored = folder.run("history", "--meter main --format csv").await;
    for (stored, polled) in stored.lines().into_iter().zip(polled.lines()) {
        assert_eq!(stored.split_once(',').unwrap().1, polled.split_once(',').unwrap().1);
    }
}

#[tokio::test]
async fn a_wrong_question_is_refused_with_its_cause() {
    let unserved = Folder::with_meter("tcp://127.0.0.1:1", "");
    unserved.run("history", "--meter main").await.only_says(1, "there is no history yet");
    assert!(!unserved.path("site.db").exists());

    let folder = past("2025-01-10T00:00Z", 1, steady).await;
    for (arguments, cause) in [
        ("--meter mian", "did you mean `main`?"),
        ("--meter main --from 10/01/2025", "is no time"),
        ("--meter main --from 2025-01-11 --to 2025-01-10", "ends before it begins"),
        ("--meter main --per 15min --from 1990-01-01", "over 200000 periods"),
    ] {
        folder.run("history", arguments).await.only_says(2, cause);
    }
}

#[tokio::test]
async fn samples_and_periods_can_be_drawn() {
    let folder = past("2025-01-10T00:00Z", 3, steady).await;
    for (per, title, unit) in [
        ("", "power<", "kW"),
        ("--per hour", "power and", "kWh"),
        ("--per day", "energy by", "kWh"),
    ] {
        let mut command =
            folder.command("history", &format!("-m main --to 2025-01-11 {per} --plot"));
        command.arg(folder.path("plot.svg"));
        cli::Running::start(command).end().await.ok();
        let svg = std::fs::read_to_string(folder.path("plot.svg")).unwrap();
        assert!(svg.contains(&format!("main: {title}")) && svg.contains(unit), "{svg}");
    }
}
