//! The commands that need no meter: `map`, `ports`, `completions` and help.

use serde_json::json;
use wattbus::Model;

use crate::support::*;

const COMMANDS: &str = "ports scan read check poll get set log events waveform raw serve history models map sim completions";

#[tokio::test]
async fn map_lists_every_register_of_every_model_in_every_format() {
    for &model in Model::ALL {
        let count = model.map().registers().count();
        let json = run(&format!("map {model} --format json")).await.json();
        assert_eq!(json.as_array().unwrap().len(), count);
        assert_eq!(run(&format!("map {model}")).await.lines().len(), 1 + count);

        let csv = run(&format!("map {model} --format csv")).await;
        let mut reader = csv::Reader::from_reader(csv.ok().as_bytes());
        let records: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(records.len(), count);
        assert!(!records.iter().flatten().any(|cell| cell.starts_with(['=', '+', '-', '@'])));
    }
}

#[tokio::test]
async fn map_says_where_a_register_is_and_how_it_is_held() {
    let json = run("map ACUVIM-II --block settings --format json").await.json();
    let pt1 = json.as_array().unwrap().iter().find(|row| row["name"] == "settings.pt1").unwrap();
    let described =
        ["address", "count", "encoding", "scale", "unit", "access"].map(|key| &pt1[key]);
    assert_eq!(json!(described), json!([0x1005, 2, "u32", "÷ 10", "V", "RW"]));

    let table = run("map acuvim-ii --block settings").await;
    let row = table.lines().into_iter().find(|row| row.starts_with("settings.pt1")).unwrap();
    assert_eq!(row.find("0x1005"), table.stdout.find("ADDRESS"));
}

#[tokio::test]
async fn ports_lists_what_the_library_finds() {
    let json = run("ports --format json").await.json();
    let listed: Vec<_> = json.as_array().unwrap().iter().map(|port| port["port"].clone()).collect();
    let found: Vec<_> = wattbus::serial_ports().unwrap().into_iter().map(|port| port.0).collect();
    assert_eq!(listed, found);
}

#[tokio::test]
async fn completions_know_the_commands_and_the_models() {
    for shell in ["bash", "zsh", "fish"] {
        let ended = run(&format!("completions {shell}")).await;
        assert!(COMMANDS.split(' ').chain(["acuvim-l-v3"]).all(|word| ended.ok().contains(word)));
    }
}

#[tokio::test]
async fn every_command_has_examples_in_its_help_and_a_section_in_the_manual() {
    let manual = include_str!("../../docs/cli.md");
    for name in COMMANDS.split(' ') {
        let help = run(&format!("{name} --help")).await;
        assert!(help.ok().split_once("Examples:").unwrap().1.contains(&format!("wattbus {name}")));
        assert!(manual.contains(&format!("wattbus {name}")), "{name}");
    }
}
