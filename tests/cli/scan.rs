//! `wattbus scan`.

use serde_json::json;
use wattbus::{
    AnyModel, Model,
    sim::{Registers, Simulator},
};

use crate::support::*;

#[tokio::test]
async fn every_unit_is_listed_with_its_model() {
    let site = Site::new().await;
    let mut expected = Vec::new();
    for (unit, &model) in (1..).step_by(25).zip(Model::ALL) {
        site.simulator.add_model(unit, model);
        let name = AnyModel::from(model).recognition().map_or("unknown", |_| model.name());
        expected.push(json!({"unit": unit, "model": name, "url": site.url}));
    }
    site.simulator.add(247, Registers::new());
    expected.push(json!({"unit": 247, "model": "unknown", "url": site.url}));
    assert_eq!(site.run("scan URL --format json").await.json(), json!(expected));
}

#[tokio::test]
async fn on_a_serial_port_it_gives_the_url_of_the_settings_that_worked() {
    let server = Simulator::with(3, Model::Acm).serve_pseudo_terminal().unwrap();
    let url = server.endpoint();
    let ended = run(&format!("scan {url} --units 2-3,7 --baud 9600 --parity EVEN -t 100ms")).await;
    let found = format!("   3  acm    {url}?baud=9600&parity=even");
    assert_eq!(ended.lines(), ["UNIT  MODEL  URL", &found]);
}

#[tokio::test]
async fn finding_nothing_is_a_failure() {
    Site::new().await.run("scan URL --quick").await.only_says(1, "no unit answered");
}

#[tokio::test]
async fn an_interrupted_scan_still_lists_what_it_has_found() {
    let server = Simulator::with(1, Model::AcuvimII).serve_pseudo_terminal().unwrap();
    let mut scan = Running::start(command(&format!("scan {}?timeout=20s", server.endpoint())));
    scan.hear("found unit 1: acuvim-ii").await;
    scan.signal("INT").await;
    let ended = scan.end().await;
    ended.says(1, "interrupted");
    assert!(ended.stdout.contains("   1  acuvim-ii"));
}

#[tokio::test]
async fn toml_is_a_site_file_with_unknown_units_commented_out() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    site.simulator.add(2, Registers::new());
    let expected = format!(
        r#"[bus.main]
url = "{}"

[meter.unit-1]
bus = "main"
model = "{}"
unit = 1
every = "1s"

# Its model is unknown: name it, or a meter file.
# [meter.unit-2]
# bus = "main"
# model = "MODEL"
# unit = 2
"#,
        site.url,
        Model::AcuvimII
    );
    assert_eq!(site.run("scan URL --units 1-3 --format toml").await.ok(), expected);
}

#[tokio::test]
async fn a_meter_file_with_an_identity_is_looked_for() {
    let (site, _) = Site::with(Registers::new().with(0x7000, &[4711, 230])).await;
    let (path, start) = (
        new_file("scanned.toml"),
        "name = 'own'\naddresses = 'protocol'\ndefaults.table = 'holding'\n",
    );
    let scan = async |identity: &str| {
        let block = "[measurements]\nfrequency = { at = 0x7001, type = 'u16', unit = 'Hz' }";
        std::fs::write(&path, format!("{start}{identity}\n{block}")).unwrap();
        let mut command = site.command("scan URL --units 1 --format toml --meter-file");
        command.arg(&path);
        Running::start(command).end().await
    };
    scan("").await.only_says(2, "has no `identity`");
    let found = scan("identity = { at = 0x7000, type = 'u16', is = 4711 }").await;
    assert!(found.lines().contains(&&*format!("model = {}", json!(path))), "{found:?}");
}

#[tokio::test]
async fn a_recorded_scan_is_replayed() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    let path = new_file("scan.recording");
    site.run(&format!("scan URL --units 1-2 --record {}", path.display())).await.ok();
    let replayed = run(&format!("scan replay://{} --units 1-2 -f json", path.display())).await;
    assert_eq!(replayed.json()[0]["model"], Model::AcuvimII.name());
}
