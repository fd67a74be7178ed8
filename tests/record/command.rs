//! `--record` and `replay://` on the command line.

use std::{fs, path::PathBuf};

use serde_json::Value;
use wattbus::{
    Model,
    map::{Access, Register},
    sim::Fault,
};

use crate::support::*;

/// Runs a command against the site and then against its recording.
async fn twice(site: &Site, name: &str, line: &str) -> (Ended, Ended, PathBuf) {
    let file = new_file(name);
    let live = site.run(&format!("{line} --record {}", file.display())).await;
    (live, run(&line.replace("URL", &format!("replay://{}", file.display()))).await, file)
}

fn without_times(ended: &Ended) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    let mut lines: Vec<Value> = ended.stdout.lines().map(parse).collect();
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
        assert_eq!([live.status, replayed.status], [Some(0); 2], "{live:?} {replayed:?}");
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

/// The warnings without the name of the bus, which is the file's name in a replay.
fn warnings(ended: &Ended) -> Vec<String> {
    let without_bus = |line: &str| {
        let (before, rest) = line.split_once(" on ").unwrap_or((line, ": "));
        format!("{before}: {}", rest.split_once(": ").unwrap().1)
    };
    let mut lines: Vec<_> = ended.stderr.lines().map(without_bus).collect();
    lines.sort();
    lines
}

#[tokio::test]
async fn a_poll_that_met_faults_replays_with_the_same_samples_and_errors() {
    use Fault::*;
    let runs =
        [(1, &[Disconnect][..]), (0, &[Disconnect, LostReply, Corrupt]), (1, &[LostReply; 4])];
    for (retries, faults) in runs {
        let (site, _) = Site::of(Model::AcuvimII).await;
        site.simulator.add_model(2, Model::Acm);
        site.simulator.add_model(3, Model::Accura3500);
        for (index, fault) in faults.iter().enumerate() {
            site.simulator.inject_after(if index == 0 { 40 } else { 0 }, *fault);
        }
        let options = format!("?timeout=300ms&retries={retries}");
        let poll = "-m acuvim-ii -m acm@2 -m accura-3500@3 -e 20ms -c 15 --refresh 100ms -f json";
        let (file, url) = (new_file("faults"), site.url.split('?').next().unwrap());
        let live = run(&format!("poll {url}{options} {poll} --record {}", file.display())).await;
        let replayed = run(&format!("poll replay://{}{options} {poll}", file.display())).await;
        assert!(site.simulator.faults_injected() > 0, "{live:?}");
        let [mut samples, mut again] = [&live, &replayed].map(without_times);
        for lines in [&mut samples, &mut again] {
            lines.sort_by_key(|line| line["unit"].as_u64());
        }
        let text = fs::read_to_string(&file).unwrap();
        assert_eq!(replayed.status, live.status);
        assert_eq!(warnings(&replayed).len(), warnings(&live).len(), "{replayed:?}\n{text}");
        assert!(!samples.is_empty() && samples == again, "{replayed:?}\n{text}");
        if !faults.contains(&Corrupt) {
            assert_eq!(warnings(&replayed), warnings(&live));
        }
    }
}

#[tokio::test]
async fn setting_a_password_or_the_time_replays_for_every_model_in_any_time_zone() {
    let mut replayed_changes = 0;
    for &model in Model::ALL {
        let is_writable = |register: &&Register| register.access() != Access::Read;
        let writable = || model.map().registers().filter(is_writable);
        let password = writable().find(|register| register.is_secret());
        let clock = writable().find(|it| it.is_time() && it.name().starts_with("clock"));
        for (register, value) in
            password.zip(Some("4321")).into_iter().chain(clock.zip(Some("now")))
        {
            let (site, _) = Site::of(model).await;
            let (file, set) =
                (new_file("set"), format!("-m {model} {}={value} -y", register.name()));
            site.run(&format!("set URL {set} --record {}", file.display())).await.ok();
            let text = fs::read_to_string(&file).unwrap();
            assert!(
                value == "now" || !text.split_whitespace().any(|word| word == "10E1"),
                "{text}"
            );

            let mut replay = command(&format!("set replay://{} {set}", file.display()));
            replay.env("TZ", "XYZ-5:45");
            Running::start(replay).end().await.says(0, "written");
            replayed_changes += 1;
        }
    }
    assert!(replayed_changes >= 8, "{replayed_changes}");
}
