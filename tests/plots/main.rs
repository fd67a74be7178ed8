//! `--plot` on the commands that read a meter. The drawings themselves have unit tests.

#![cfg(feature = "cli")]

#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use support::*;
use wattbus::Model;

#[tokio::test]
async fn each_command_draws_and_still_prints() {
    let (site, _) = Site::of(Model::Accura3500).await;
    for (line, title, printed) in [
        ("waveform", "Waveform of accura-3500@1", "sample,voltage.a (V)"),
        ("read --block harmonics", "Harmonics of accura-3500@1", "[harmonics]"),
        ("check", "Phasors of accura-3500@1", "no findings"),
    ] {
        let path = new_file("drawing.svg");
        let mut command = site.command(&format!("{line} URL --meter accura-3500 --plot"));
        command.arg(&path);
        assert!(Running::start(command).end().await.ok().contains(printed), "{line}");
        let svg = std::fs::read_to_string(path).unwrap();
        assert!(svg.contains(title) && svg.contains("class=\"phase-c"), "{line}");
    }
}

#[tokio::test]
async fn a_plot_that_cannot_be_made_is_refused_before_the_meter_is_read() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    for (line, message) in [
        ("check URL -m acuvim-ii --plot a.png", "ends in .svg"),
        ("check URL -m acuvim-ii --plot nowhere/a.svg", "there is no folder nowhere"),
        ("read URL -m acuvim-ii --plot a.svg", "add --block harmonics"),
        ("read URL -m acm --all --plot a.svg", "the acm has no harmonics"),
    ] {
        site.run(line).await.only_says(2, message);
    }
    assert_eq!(device.take_requests(), []);
}
