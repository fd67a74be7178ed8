//! `wattbus get --format toml` and `wattbus set --from`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::json;
use wattbus::{
    Model,
    protocol::Request::{WriteRegister, WriteRegisters},
    sim::Registers,
};

use crate::support::*;

const VERSION_1: &str = include_str!("fixtures/settings-v1.toml");

fn saved(name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = new_file(name);
    fs::write(&path, bytes).unwrap();
    path
}

async fn set_from(site: &Site, path: &Path, options: &str) -> Ended {
    let mut set = site.command(&format!("set URL {options} --from"));
    set.arg(path);
    Running::start(set).end().await
}

#[tokio::test]
async fn a_file_of_version_1_writes_what_differs_and_then_nothing() {
    let (site, device) = Site::with(literal_acuvim()).await;
    let file = saved("version-1.toml", VERSION_1);
    let diff = set_from(&site, &file, "-m acuvim-ii --dry-run").await;
    assert_eq!(
        diff.lines(),
        [
            "NAME                         OLD    NEW      EFFECT",
            "settings.pt1                 11 kV  13.8 kV",
            "settings.ct1                 600 A  800 A",
            "settings.demand_window       900 s  300 s",
            "settings.current_reversed.b  off    on",
        ]
    );
    assert_eq!(writes(&device), []);

    set_from(&site, &file, "-m acuvim-ii").await.says(0, "written");
    let expected = [
        WriteRegisters(0x1005, vec![0x0002, 0x1B10]),
        WriteRegisters(0x1008, vec![800]),
        WriteRegisters(0x100D, vec![5]),
        WriteRegisters(0x1013, vec![1]),
    ];
    assert_eq!(writes(&device), expected);

    set_from(&site, &file, "-m acuvim-ii").await.only_says(0, "has these settings already");
    assert_eq!(set_from(&site, &file, "-m acuvim-ii -f json").await.json(), json!([]));
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn the_printed_file_copies_a_meter_and_leaves_out_what_must_not_be_copied() {
    for (model, change, line, left_out) in [
        (
            Model::AcuvimII,
            "ct1=800",
            "ct1 = \"800 A\"",
            &["password", "address", "baud", "[clock", "[energy", "[relays", "[log_"][..],
        ),
        (Model::Acm, "ct1=600", "ct1 = \"600 A\"", &["[line_settings"]),
        (
            Model::Accura3500,
            "ct1=800",
            "ct1 = \"800 A\"",
            &[
                "[ethernet",
                "[rs485",
                "[rstp",
                "[clock",
                "[test_mode]",
                "[phase_energy",
                "[map_",
                "[module_ids",
            ],
        ),
    ] {
        let [(source, _), (copy, device)] = [Site::of(model).await, Site::of(model).await];
        source.run(&format!("set URL -m {model} {change}")).await.ok();
        let text = source.run(&format!("get URL -m {model} --format toml")).await.ok().to_owned();
        assert!(
            text.contains(&format!("version = 1\nmodel = \"{model}\"\n")) && text.contains(line),
            "{text}"
        );
        assert!(text.contains("# Left out"), "{text}");
        for name in left_out {
            assert!(!text.lines().any(|line| line.starts_with(name)), "{model}: {name}");
        }

        let (file, options) = (saved(&format!("{model}.toml"), &text), format!("-m {model}"));
        set_from(&copy, &file, &options).await.says(0, "written");
        assert_eq!(copy.run(&format!("get URL -m {model} -f toml")).await.ok(), text);
        device.take_requests();
        set_from(&copy, &file, &options).await.only_says(0, "nothing was written");
        // An Accura has its settings selected for reading, by registers 16001 and 65532.
        assert!(model == Model::Accura3500 || writes(&device).is_empty(), "{model}");
    }
}

#[tokio::test]
async fn names_choose_what_is_printed() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("get URL -m acuvim-ii -f toml ct1 address").await;
    assert!(ended.ok().ends_with("[settings]\naddress = 1\nct1 = \"600 A\"\n"), "{ended:?}");
    assert!(!site.run("get URL -m acuvim-ii -f toml settings").await.ok().contains("4711"));
    site.run("get URL -m acuvim-ii -f toml frequency")
        .await
        .only_says(2, "no setting that can be copied");
    site.run("get URL -m acuvim-ii -f toml clock").await.only_says(2, "as in `clock.time`");
}

#[tokio::test]
async fn what_is_added_by_hand_is_asked_for_and_an_argument_overrides_the_file() {
    let (site, device) = Site::with(literal_acuvim()).await;
    for (added, risk) in [
        ("clear_energy = true", "`clear_energy` erases data"),
        ("settings.baud = 9600", "`settings.baud` changes the link"),
    ] {
        let file = saved("by-hand.toml", format!("model = 'acuvim-ii'\nclock = 'now'\n{added}"));
        set_from(&site, &file, "-m acuvim-ii").await.says(2, risk);
        assert_eq!(writes(&device), []);
    }
    let file =
        saved("by-hand.toml", "model = 'acuvim-ii'\nclear_energy = false\nct1 = 800\naddress = 1");
    set_from(&site, &file, "-m acuvim-ii ct1=1000").await.ok();
    assert_eq!(writes(&device), [WriteRegisters(0x1008, vec![1000])]);
}

#[tokio::test]
async fn a_mistake_gets_its_line_before_any_write() {
    let (site, device) = Site::of(Model::Accura3500).await;
    let head = "model = \"accura-3500\"\n[locale]\nutc_offset_minutes = 60\n[settings]\n";
    for (text, status, message) in [
        (
            VERSION_1.into(),
            2,
            ":4:1: the file is for the model `acuvim-ii`, and this meter is `accura-3500`",
        ),
        (format!("version = 2\n{head}x = [1]"), 2, ":1:1: `version` must be 1; a later format"),
        ("[settings]\nct1 = 5".into(), 2, ":1:1: the file does not say which `model`"),
        (
            format!("{head}ct11 = 800"),
            2,
            ":5:1: unknown setting or command `settings.ct11`; did you mean",
        ),
        (format!("{head}ct1 = 0"), 2, ":5:1: `settings.ct1` cannot be 0 A"),
        (format!("{head}ct1 = 800 A"), 2, "needs quotes, as in \"800 A\""),
        (format!("```toml\n{head}```"), 2, "leave out the ``` lines"),
        (format!("{head}ct1 = 1,200"), 2, "no commas"),
        (format!("{head}ct1 = [1, 2]"), 2, ":5:1: `settings.ct1` must be one value"),
        (format!("{head}ct1 = 800\nCT1 = 900"), 2, ":6:1: `settings.ct1` is given twice"),
        (
            format!("{head}pt1 = 400\nct1 = 600.5"),
            2,
            ":6:1: `settings.ct1` cannot be 600.5 A; it goes in steps",
        ),
        (format!("{head}pt1 = 800\nct1 = 4"), 2, ":6:1: `ct2`, 5 A, cannot be above `ct1`"),
        (
            format!("{head}[module_settings]\n4.di.input.1.reversed = true"),
            1,
            ":6:14: this meter has no",
        ),
    ] {
        let file = saved("mistake.toml", text);
        set_from(&site, &file, "-m accura-3500").await.only_says(status, message);
        assert!(!writes(&device).contains(&WriteRegister(12900, 2300)), "{message}");
    }
    let offset = site.run("get URL -m accura-3500 utc_offset_minutes -f json").await.json();
    assert_eq!(offset["readings"][0]["value"], 540);
}

#[tokio::test]
async fn a_file_that_windows_has_saved_reads_the_same() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let diff = async |bytes: Vec<u8>| {
        set_from(&site, &saved("windows.toml", bytes), "-m acuvim-ii -n").await.ok().to_owned()
    };
    let windows =
        format!("\u{FEFF}{}", VERSION_1.replace('\n', "\r\n").replace("800 A", "800\u{A0}A"));
    let clean = diff(VERSION_1.into()).await;
    assert_eq!(diff(windows.clone().into()).await, clean);
    assert_eq!(diff(windows.encode_utf16().flat_map(u16::to_le_bytes).collect()).await, clean);
    assert_eq!(diff([b"# Z\xE4hler\n", VERSION_1.as_bytes()].concat()).await, clean);
}

#[tokio::test]
async fn the_settings_of_a_meter_file_are_copied_too() {
    let meter = saved(
        "own-meter.toml",
        r#"
        name = "own-meter"
        addresses = "protocol"
        defaults = { table = "holding", type = "u16" }
        measurements.frequency = { at = 0, scale = 0.01, unit = "Hz" }
        [settings]
        ct1 = { at = 1, unit = "A", writable = true }
        address = { at = 2, writable = "link" }
        hours = { at = 3, writable = "erases" }
        "#,
    );
    let (source, _) = Site::with(Registers::new().with(0, &[5000, 800, 7, 99])).await;
    let (copy, device) = Site::with(Registers::new().with(0, &[5000, 5, 1, 0])).await;
    let option = format!("-m {}", meter.display());
    let text = source.run(&format!("get URL {option} -f toml")).await.ok().to_owned();
    assert!(text.ends_with("model = \"own-meter\"\n\n[settings]\nct1 = \"800 A\"\n"), "{text}");
    set_from(&copy, &saved("own-settings.toml", text), &option).await.ok();
    assert_eq!(writes(&device), [WriteRegisters(1, vec![800])]);
}
