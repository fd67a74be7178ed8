//! `wattbus check`.

use serde_json::{Value, json};
use wattbus::{Model, check::Phase, sim::Load, units::Watts};

use crate::{cli::*, support::miswired};

#[tokio::test]
async fn a_finding_is_printed_and_fails_the_command() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(miswired("reversed-current:b"));
    let (table, json) = tokio::join!(
        site.run("check URL --meter auto"),
        site.run("check URL --meter acuvim-ii --format json")
    );
    table.says(1, "acuvim-ii@1 has 1 finding");
    let start = "acuvim-ii, unit 1: 1 finding\n\nreversed-current, phase b\n  phase b exports 2";
    assert!(table.stdout.starts_with(start), "{}", table.stdout);

    assert_eq!(json.status, Some(1));
    let report: Value = serde_json::from_str(&json.stdout).unwrap();
    let finding = &report["findings"][0];
    assert_eq!(
        json!([report["meter"], report["unit"], finding["kind"], finding["phase"]]),
        json!(["acuvim-ii", 1, "reversed-current", "b"])
    );
    assert!(finding["message"].as_str().unwrap().contains("while a and c import"));
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn generates_says_what_export_means() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(Load::home().with_solar_on(Phase::B, Watts(3000.0)));
    let (unstated, yes, no) = tokio::join!(
        site.run("check URL --meter acuvim-ii --format json"),
        site.run("check URL --meter acuvim-ii --generates yes --format json"),
        site.run("check URL --meter acuvim-ii --generates No")
    );
    assert!(unstated.json()["notes"][0].as_str().unwrap().contains("--generates"));
    assert!(yes.json()["notes"][0].as_str().unwrap().contains("ordinary on a site that generates"));
    no.says(1, "has 1 finding");
    assert!(no.stdout.contains("reversed-current, phase b"), "{}", no.stdout);
}

#[tokio::test]
async fn too_little_load_is_said_and_is_no_failure() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(Load::idle());
    let report = site.run("check URL --meter acuvim-ii --format json").await.json();
    assert_eq!(
        json!([report["findings"], report["conclusive"], report["notes"]]),
        json!([[], false, ["cannot tell the wiring: too little load"]])
    );
}

#[tokio::test]
async fn a_wrong_call_is_refused() {
    run("check tcp://127.0.0.1:1 --meter auto --for 2d").await.only_says(2, "24 hours at most");
    run("check tcp://127.0.0.1:1 --meter auto --format csv").await.only_says(2, "table, json");
}

#[tokio::test]
async fn a_replay_gives_the_same_report() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(miswired("swapped-currents:ab"));
    let path = new_file("check.rec");
    let mut live = site.command("check URL --meter acuvim-ii --format json --record");
    live.arg(&path);
    let live = Running::start(live).end().await;
    live.says(1, "has 1 finding");

    let mut replayed = command("check --meter acuvim-ii --format json");
    replayed.arg(format!("replay://{}", path.display()));
    let replayed = Running::start(replayed).end().await;
    let [live, replayed] = [live, replayed].map(|ended| {
        let report: Value = serde_json::from_str(&ended.stdout).expect(&ended.stderr);
        json!([ended.status, report["findings"], report["notes"], report["conclusive"]])
    });
    assert_eq!(live, replayed);
}
