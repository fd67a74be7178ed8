//! Ctrl-C, and pipes that close or fill.

use std::time::Duration;

use wattbus::{Model, protocol::Request};

use crate::support::*;

#[tokio::test]
async fn a_signal_is_the_normal_end_of_polling() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    for signal in ["INT", "TERM"] {
        let mut poll = site.start("poll URL --meter acuvim-ii --every 20ms --format json");
        poll.line().await;
        poll.signal(signal).await;
        let ended = poll.end().await;
        assert!(ended.json_lines().iter().all(|report| report["unit"] == 1));
        assert_eq!(ended.stderr, "");
    }
}

#[tokio::test]
async fn an_interrupted_read_is_a_failure() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    site.simulator.set_latency(Duration::from_secs(3600));
    let read = site.start("read URL --meter acuvim-ii");
    until(|| !device.take_requests().is_empty()).await;
    read.signal("INT").await;
    read.end().await.only_says(1, "interrupted");
}

#[tokio::test]
async fn an_interrupted_write_says_that_its_outcome_is_unknown() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    for (line, reads_before) in
        [("raw URL 10 0x1008 700", 0), ("set URL -m acuvim-ii clear_demand -y", 1)]
    {
        site.simulator.inject_after(reads_before, wattbus::sim::Fault::LostReply);
        let write = site.start(line);
        until(|| device.take_requests().iter().any(Request::is_write)).await;
        write.signal("INT").await;
        write.end().await.says(1, "the outcome of the write is unknown");
    }
}

#[tokio::test]
async fn a_closed_pipe_ends_a_command_quietly() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    for line in [
        "poll URL --meter acuvim-ii --every 10ms",
        "read URL --meter acuvim-ii --all",
        "log URL --meter acuvim-ii",
        "map acuvim-ii",
        "completions bash",
    ] {
        let mut running = site.start(line);
        running.close_stdout();
        let ended = running.end().await;
        assert_eq!((ended.status, ended.stderr.as_str()), (Some(0), ""), "{line}");
    }
}

#[tokio::test]
async fn a_closed_standard_error_changes_no_exit_status() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    for (line, status) in [("read URL -v --meter auto", 0), ("read URL --meter acm", 1)] {
        let mut running = site.start(line);
        running.close_stderr();
        assert_eq!(running.end().await.status, Some(status));
    }
}

#[tokio::test]
async fn ctrl_c_works_while_the_pipe_is_full() {
    let mut map = Running::start(command("map acuvim-l-v3 --format csv"));
    map.line().await;
    map.signal("INT").await;
    assert_eq!(map.status().await, Some(1));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_is_a_failure() {
    let mut map = command("map acm");
    map.stdout(std::fs::File::options().write(true).open("/dev/full").unwrap());
    Running::start(map).end().await.says(1, "cannot write the output");
}
