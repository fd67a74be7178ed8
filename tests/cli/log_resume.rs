//! `wattbus log --resume` on files that people or other programs have edited.

use std::{fs, time::Duration};

use wattbus::{
    AcuvimII, Model,
    jiff::civil::date,
    meters::{
        acuvim::Side,
        acuvim_ii::{Log, LogSettings},
    },
    sim::{Handle, Load},
    units::{Amperes, Degrees, Volts},
};

use crate::{log::*, support::*};

const HEADER: &str = "number,time,crc_ok,measurements.voltage.a (V),measurements.current.a (A)";

/// Log 2 holds five records of 230.5 V and this many amperes, from 18:21 on 5 December 2025.
async fn meter(amperes: f64, quantities: &[&str]) -> (Site, Handle) {
    let (site, device) = Site::of(Model::AcuvimII).await;
    device.set_load(Load::steady(Volts(230.5), Amperes(amperes), Degrees(0.0)));
    let meter = AcuvimII::connect(site.client().await).await.unwrap();
    meter.set_clock(date(2025, 12, 5).at(18, 20, 0, 0)).await.unwrap();
    let settings = LogSettings::new(quantities.iter().copied(), MINUTE, 2);
    meter.erase_and_configure_log(Log::Two, &settings).await.unwrap();
    device.fast_forward(5 * MINUTE);
    (site, device)
}

async fn usual_meter() -> Site {
    meter(100.0, &["voltage.a", "current.a"]).await.0
}

/// The file as it is downloaded, with this many records.
fn clean(records: u32) -> String {
    let line = |number| format!("{number},2025-12-05T18:2{number}:00,true,230.5,100\n");
    format!("{HEADER}\n{}", (1..=records).map(line).collect::<String>())
}

fn each_line(text: &str, change: impl Fn(Vec<&str>) -> String) -> String {
    text.lines().map(|line| change(line.split(',').collect()) + "\n").collect()
}

fn with_header(text: &str, change: impl Fn(&str) -> String) -> String {
    text.replace(HEADER, &change(HEADER))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").replace('\n', "\r\n").encode_utf16().flat_map(bytes).collect()
}

async fn resumed(site: &Site, name: &str, content: &[u8], options: &str) -> (Ended, Vec<u8>) {
    let file = new_file(name);
    fs::write(&file, content).unwrap();
    let ended = download(site, &file, &format!("--resume {options}")).await;
    (ended, fs::read(&file).unwrap())
}

#[tokio::test]
async fn a_file_is_carried_on_in_the_form_that_it_was_saved_in() {
    type Save = fn(&str) -> Vec<u8>;
    let forms: [(&str, Save); 15] = [
        ("clean", |text| text.into()),
        ("mark", |text| format!("\u{FEFF}{text}").into()),
        ("crlf", |text| text.replace('\n', "\r\n").into()),
        ("cr", |text| text.replace('\n', "\r").into()),
        ("utf-16le", |text| utf16(&text.replace(',', "\t"), u16::to_le_bytes)),
        ("utf-16be", |text| utf16(text, u16::to_be_bytes)),
        ("windows-1252", |text| [b"Z\xE4hler S\xFCd\n", text.as_bytes()].concat()),
        ("semicolons", |text| format!("sep=;\n{}", text.replace(',', ";")).into()),
        ("decimal comma", |text| text.replace(',', ";").replace("230.5", "230,5").into()),
        ("quotes", |text| each_line(text, |cells| format!("\"{}\"", cells.join("\",\""))).into()),
        ("blank lines", |text| text.replace("\n2,", "\n\n,,,,\n2,").into()),
        ("header", |text| with_header(text, |own| own.to_uppercase().replace(',', " , ")).into()),
        ("order", |text| each_line(text, |c| [c[4], c[1], c[3], c[0], c[2]].join(",")).into()),
        ("empty columns", |text| text.replace('\n', ",,\n").into()),
        ("spreadsheet", |text| text.replace("05T", "05 ").replace("true", "TRUE").into()),
    ];
    let site = usual_meter().await;
    for (form, save) in forms {
        let (ended, after) = resumed(&site, "saved.csv", &save(&clean(3)), "").await;
        ended.says(0, "records downloaded from log 2: 2");
        assert_eq!(after, save(&clean(5)), "{form}: {}", String::from_utf8_lossy(&after));
    }
}

#[tokio::test]
async fn a_file_that_stops_at_any_byte_is_completed() {
    let site = usual_meter().await;
    for format in ["--format csv", "--format json"] {
        let whole = site.run(&format!("log URL -m acuvim-ii --log 2 {format}")).await.stdout;
        let ends = whole.match_indices('\n').map(|(at, _)| at).take(3);
        for length in ends.flat_map(|end| [end - 20, end - 2, end, end + 1, end + 2]).chain([0, 3])
        {
            let (ended, after) = resumed(&site, "cut", &whole.as_bytes()[..length], format).await;
            ended.ok();
            assert_eq!(String::from_utf8(after).unwrap(), whole, "cut at {length}");
        }
    }
}

#[tokio::test]
async fn a_last_line_that_an_editor_left_without_its_end_gets_one() {
    let saved = |records| clean(records).replace(',', ", ");
    let (ended, after) =
        resumed(&usual_meter().await, "open.csv", saved(4).trim().as_ref(), "").await;
    ended.says(0, "log 2: 1");
    assert_eq!(after, (saved(4) + "5,2025-12-05T18:25:00,true,230.5,100\n").as_bytes());
}

#[tokio::test]
async fn json_lines_are_carried_on_in_their_own_encoding() {
    let site = usual_meter().await;
    let whole = site.run("log URL -m acuvim-ii --log 2 --format json").await.stdout;
    let part: String = whole.split_inclusive('\n').take(2).collect();
    let saved = |text: &str| utf16(&format!("\n{text}"), u16::to_le_bytes);
    let (ended, after) = resumed(&site, "saved.json", &saved(&part), "--format json").await;
    ended.ok();
    assert_eq!(after, saved(&whole));
}

#[tokio::test]
async fn a_file_that_is_in_doubt_is_left_alone_with_the_true_cause() {
    let three = clean(3);
    let newest_first: Vec<_> = three.lines().take(1).chain(three.lines().rev().take(3)).collect();
    let site = usual_meter().await;
    for (content, options, status, cause) in [
        (three.replace("2025-12-05T", "05/12/2025 "), "", 2, "line 2: its time `05/12/2025 18:21"),
        (newest_first.join("\n") + "\n", "", 2, "number 3, is not its last; sort it"),
        (three.replace("230.5", "\"1,230.5\""), "", 2, "separators between its thousands"),
        (three.clone() + "total,,,,300\n", "", 2, "line 5: `total` is no record number"),
        (
            three.replace("230.5,100\n3", "230.5\n3"),
            "",
            2,
            "line 3: the header has 5 cells, and it has 4",
        ),
        (three.clone(), "--format json", 2, "check --format"),
        (three.replace('\n', ",note\n"), "", 1, "the log has no `note`"),
        (three.clone() + "4,2025-12-06", "", 1, "remove that line"),
    ] {
        let (ended, after) = resumed(&site, "doubt.csv", content.as_ref(), options).await;
        ended.only_says(status, cause);
        assert_eq!(after, content.as_bytes());
    }
}

#[tokio::test]
async fn another_meter_whose_log_began_in_the_same_minute_is_refused() {
    let (first, (second, _)) =
        (usual_meter().await, meter(90.0, &["voltage.a", "current.a"]).await);
    for format in ["--format csv", "--format json"] {
        let whole = first.run(&format!("log URL -m acuvim-ii --log 2 {format}")).await.stdout;
        let part: String = whole.split_inclusive('\n').take(3).collect();
        let (ended, after) = resumed(&second, "other", part.as_ref(), format).await;
        ended.says(1, "in the meter; this is another meter");
        assert_eq!(after, part.as_bytes());
    }
}

#[tokio::test]
async fn records_that_would_be_scaled_otherwise_are_refused() {
    let (site, device) = meter(100.0, &["energy.active_import"]).await;
    let file = new_file("rescaled.csv");
    download(&site, &file, "").await.ok();
    let meter = AcuvimII::connect(site.client().await).await.unwrap();
    let flip = |side| if side == Side::Primary { Side::Secondary } else { Side::Primary };
    meter
        .update_settings(|settings| settings.energy_side = flip(settings.energy_side))
        .await
        .unwrap();
    device.fast_forward(2 * MINUTE);
    download(&site, &file, "--resume").await.says(1, "its ratios or modes have changed");
    assert_eq!(numbers(&file), up_to(5));
}

#[tokio::test]
async fn a_second_download_to_the_same_file_is_refused() {
    let (site, _) = logging(50).await;
    let file = new_file("shared.csv");
    site.simulator.set_latency(Duration::from_millis(300));
    let first = start(&site, &file, "--resume");
    until(|| fs::metadata(&file).is_ok_and(|file| file.len() > 0)).await;
    first.signal("STOP").await;
    download(&site, &file, "--resume").await.only_says(1, "another download is writing to it");
    first.signal("CONT").await;
    first.end().await.ok();
    assert_eq!(numbers(&file), up_to(50));
}

#[tokio::test]
async fn a_full_disk_leaves_whole_lines_to_carry_on_from() {
    let (site, _) = logging(50).await;
    let file = new_file("full.csv");
    let limited = "trap '' XFSZ; ulimit -f 1; exec \"$0\" log \"$1\" -m acuvim-ii -l 2 -o \"$2\"";
    let mut shell = tokio::process::Command::new("sh");
    shell.args(["-c", limited, env!("CARGO_BIN_EXE_wattbus"), &site.url]).arg(&file);
    shell.stderr(std::process::Stdio::piped());
    Running::start(shell).end().await.says(1, "carry on with --resume");
    assert!(fs::read_to_string(&file).unwrap().ends_with("-69000\n"));

    download(&site, &file, "--resume").await.ok();
    assert_eq!(numbers(&file), up_to(50));
}
