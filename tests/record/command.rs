//! `--record` and `replay://` on the command line.

use std::{fs, path::PathBuf};

use serde_json::Value;
use wattbus::Model;

use crate::support::*;

/// Runs a command against the site and then against its recording.
async fn twice(site: &Site, name: &str, line: &str) -> (Ended, Ended, PathBuf) {
    let file = new_file(name);
    let live = site.run(&format!("{line} --record {}", file.display())).await;
    (live, run(&line.replace("URL", &format!("replay://{}", file.display()))).await, file)
}

fn without_times(ended: &Ended) -> Vec<Value> {
    let mut lines = ended.json_lines();
    lines.iter_mut().filter_map(Value::as_object_mut).for_each(|line| drop(line.remove("time")));
    lines
}

#[tokio::test]
async fn the_same_command_gives_the_same_output_with_no_meter() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    site.simulator.add_model(2, Model::Accura3500);
    for line in [
        "read URL -m auto",
        "read URL -m acuvim-ii --all",
        "read URL -m auto@2 --block measurements",
        "get URL -m acuvim-ii ct1 clock",
        "set URL -m acuvim-ii ct1=800",
        "poll URL -m acuvim-ii -m accura-3500@2 --every 20ms --count 3",
        "check URL -m acuvim-ii",
        "raw URL read-holding 0x4000 6",
    ] {
        let (live, replayed, _) = twice(&site, "same", &format!("{line} --format json")).await;
        let [mut live, mut replayed] = [&live, &replayed].map(without_times);
        for lines in [&mut live, &mut replayed] {
            lines.sort_by_key(|line| line["unit"].as_u64());
        }
        assert!(!live.is_empty() && live == replayed, "{line}");
    }
}

#[tokio::test]
async fn passwords_are_left_out_unless_the_recording_is_raw() {
    // 4711 is 1267H, and 1234 is 04D2H.
    for line in
        ["get URL -m acuvim-ii password", "read URL -m auto", "set URL -m auto password=1234 -y"]
    {
        let (site, _) = Site::with(literal_acuvim()).await;
        let (live, _, file) = twice(&site, "secret", line).await;
        live.ok();
        let text = fs::read_to_string(file).unwrap();
        let words: Vec<_> = text.split_whitespace().collect();
        assert!(!words.contains(&"1267") && !words.contains(&"04D2"), "{text}");
        assert!(words.contains(&"ADB0"), "{text}");
    }
    let (site, _) = Site::with(literal_acuvim()).await;
    let (live, replayed, _) = twice(&site, "raw", "raw URL read-holding 0x1000").await;
    live.says(0, "a raw recording can hold passwords");
    assert!(replayed.ok().contains("4711"));
}

#[tokio::test]
async fn a_replay_ends_where_the_recording_does() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let (_, _, file) = twice(&site, "short", "poll URL -m acuvim-ii -e 10ms -c 2").await;
    let url = format!("replay://{}", file.display());
    let ended = run(&format!("poll {url} -m acuvim-ii -e 10ms -f json")).await;
    ended.says(1, "the recording has no more replies");
    assert!(ended.stdout.lines().count() >= 2);
    let other = run(&format!("read {url} -m acuvim-ii --all")).await;
    other.only_says(1, "the recording does not have that request");
}

#[tokio::test]
async fn no_file_is_overwritten_and_a_recording_that_fails_fails_the_command() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let file = new_file("precious");
    fs::write(&file, "precious").unwrap();
    let ended = site.run(&format!("read URL -m acuvim-ii --record {}", file.display())).await;
    ended.only_says(2, "exists already");
    assert_eq!(fs::read_to_string(file).unwrap(), "precious");
    if cfg!(target_os = "linux") {
        site.run("read URL -m acuvim-ii --record /dev/full").await.says(1, "cannot record to");
    }
}

#[tokio::test]
async fn two_replays_print_the_very_same() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    for line in ["get URL -m acuvim-ii ct1 -f json", "read URL -m acuvim-ii -b energy -f json"] {
        let (_, replayed, file) = twice(&site, "again", line).await;
        let again = run(&line.replace("URL", &format!("replay://{}", file.display()))).await;
        assert_eq!(again.ok(), replayed.ok());
    }
}
