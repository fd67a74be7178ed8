//! Site files, right and wrong.

use wattbus::{Model, protocol::Request, sim::Registers};

use crate::{cli, support::*};

/// Nothing is sent there: these tests end before anything opens.
const URL: &str = "tcp://127.0.0.1:1";

#[tokio::test]
async fn a_mistake_gets_its_line_its_cause_and_the_nearest_word() {
    // The site has seven lines before these.
    let cases = [
        ("titel = 'x'", 8, "did you mean `title`?"),
        ("[htpp]", 8, "did you mean `http`?"),
        ("[meter.b]\nbus = 'pannel'", 9, "did you mean `panel`?"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'acuvim-2'", 10, "did you mean `acuvim-ii`?"),
        ("[meter.b]\nbus = 'panel'", 8, "`b` lacks `model`"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'auto'", 8, "`main` is unit 1 of this bus too"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'auto'\nunit = 256", 11, "from 0 to 255"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'auto'\nunit = 2\nevery = '1'", 12, "with its unit"),
        ("[meter.main]", 8, "duplicate"),
        ("[meter.Süd]", 8, "in quotes"),
        ("[meter.'a\\b']", 8, "backslash"),
        ("[[http]]", 8, "single brackets"),
        ("title = “Hall”", 8, "curly"),
        ("max_read = '20'", 8, "with no quotes"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'auto'\nunit = 'two'", 11, "from 0 to 255"),
        ("also = ['detials']", 8, "did you mean `details`?"),
        ("also = ['password']", 8, "`settings.password` is a password"),
        ("also = ['clear_energy']", 8, "is a command"),
        ("also = 'details'", 8, "must be a list"),
        ("also_every = '10s'", 8, "needs an `also`"),
        ("generates = 'no'", 8, "true or false"),
        ("[meter.b]\nbus = 'panel'\nmodel = 'sunspec'\nunit = 2\nevents = true", 12, "no events"),
        ("[history]\ncommit = '1h'", 9, "at most 10min"),
        ("[bus.b]\nurl = 'tcp://127.0.0.1?timeot=1s'", 9, "did you mean `timeout`?"),
        ("[bus.a]\nurl = 'rtu://COM3'\n[bus.b]\nurl = 'rtu://COM3?baud=9600'", 11, "this port too"),
        ("[bus.b]\nurl = 'rtu://COM3'\ngateway = '127.0.0.1:8502'", 10, "given twice"),
        ("[site]\ntimezone = 'Europe/Berlim'", 9, "did you mean `Europe/Berlin`?"),
        ("[history]\npath = \"C:\\Users\\site.db\"", 9, "single quotes"),
        ("[history]\npath = \"C:\\temp\\new.db\"", 9, "single quotes"),
        ("[http]\nlisten = '8502'", 9, "an IP address and a port"),
        ("[mqtt]\nurl = 'tcp://127.0.0.1'", 9, "mqtt:// or mqtts://"),
        ("[mqtt]\nurl = 'mqtt://127.0.0.1'\nprefix = 'a/#'", 10, "+ or #"),
        ("[influx]\nurl = 'http://127.0.0.1:8086'", 9, "/write?db=NAME"),
        ("[influx]\nurl = 'http://127.0.0.1/api/v2/write?org=a'", 9, "bucket=NAME"),
    ];
    for (more, line, cause) in cases {
        let folder = Folder::with_meter(URL, more);
        let ended = folder.run("serve", "--check").await;
        ended.only_says(2, &format!("site.toml, line {line}: "));
        ended.says(2, cause);
    }
}

#[tokio::test]
async fn no_mistake_shows_a_secret() {
    let cases = [
        ("[mqtt]\nurl = 'mqtt://me:12#hunter2@127.0.0.1'", "give it as `password`"),
        ("[mqtt]\nurl = 'mqtt://me:hunter2/x@127.0.0.1'", "give it as `password`"),
        ("[mqtt]\nurl = 'mqt://me:hunter2@127.0.0.1'", "must begin with"),
        ("[mqtt]\nurl = 'mqtt://127.0.0.1'\npassword = \"hunter2\\q\"", "single quotes"),
        ("[mqtt]\nurl = 'mqtt://127.0.0.1'\npassword = \"hunter2\"x\"", "single quotes"),
        ("[mqtt]\nurl = 'mqtt://127.0.0.1'\npassword = 'hunter2'", "needs a `username`"),
        ("[influx]\nurl = 'http://127.0.0.1/write?db=a&u=me&p=a#hunter2'", "give it as `password`"),
        ("[http]\ntoken = hunter2", "quoted"),
        ("[http]\ntoken_env = 'hunter2'", "no environment variable"),
        ("[http]\ntoken_file = 'hunter2'", "cannot read"),
    ];
    for (more, cause) in cases {
        let ended = Folder::with_meter(URL, more).run("serve", "--check").await;
        ended.only_says(2, cause);
        assert!(!ended.stderr.contains("hunter2"), "{ended:?}");
    }
}

#[tokio::test]
async fn checking_opens_nothing() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    let busy = site.url.trim_start_matches("tcp://").split('?').next().unwrap();
    let folder = Folder::with_meter(&site.url, &format!("[http]\nlisten = '{busy}'"));
    assert!(folder.run("serve", "--check").await.ok().starts_with("ok: 1 meter(s) on 1 bus(es)"));
    assert!(device.take_requests().is_empty() && !folder.path("site.db").exists());
    folder.run("serve", "").await.only_says(1, "cannot listen on");
}

#[tokio::test]
async fn it_is_read_as_windows_saves_it_and_finds_its_meter_file_beside_it() {
    let (site, _) = cli::Site::with(Registers::new().with(0, &[50])).await;
    let text = (one_meter(&site.url) + "title = 'Süd'\n").replace("acuvim-ii", "own.toml");
    let text = text.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{text}");
    let utf_16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows_1252 = text.chars().map(|c| c as u8).collect();
    let folder = Folder::new();
    let block =
        "[measurements]\nfrequency = { at = 0, table = 'holding', type = 'u16', unit = 'Hz' }";
    folder.write("own.toml", format!("name = 'own'\naddresses = 'protocol'\n{block}"));
    for bytes in [utf_16, windows_1252, marked.into_bytes()] {
        folder.write("site.toml", bytes);
        let service = folder.serve().await;
        let meter = service.until_up("main", true).await;
        assert!(meter["title"] == "Süd" && meter["readings"]["frequency"] == 50.0, "{meter}");
        service.stop().await;
    }
}

#[tokio::test]
async fn a_unit_id_in_quotes_and_no_break_spaces_are_accepted() {
    let site = cli::Site::new().await;
    site.simulator.add_model(17, Model::AcuvimII);
    let text = one_meter(&site.url).replace("unit = 1", "unit = \"17\"").replace("100ms", "100 ms");
    let text = format!("# it's copied\n {text} title = 'Hall 2' \n").replace(' ', "\u{A0}");
    let folder = Folder::new();
    folder.write("site.toml", text);
    let meter = folder.serve().await.until_up("main", true).await;
    assert!(meter["unit"] == 17 && meter["title"] == "Hall\u{A0}2", "{meter}");
}

#[tokio::test]
async fn a_scan_writes_a_site_that_is_served() {
    let (site, _) = cli::Site::of(Model::AcuvimII).await;
    let folder = Folder::new();
    folder.write("site.toml", site.run("scan URL --units 1-2 --format toml").await.ok());
    assert_eq!(
        folder.serve().await.until_up("unit-1", true).await["model"],
        Model::AcuvimII.name()
    );
}

#[tokio::test]
async fn the_example_in_the_docs_is_right() {
    let docs = include_str!("../../docs/serve.md");
    let blocks = docs.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let folder = Folder::new();
    folder.write("site.toml", blocks.collect::<String>());
    folder.write("mqtt-password", "a\n");
    let mut check = folder.command("serve", "--check");
    check.env("WATTBUS_TOKEN", "b").env("INFLUX_TOKEN", "c");
    assert!(cli::Running::start(check).end().await.ok().starts_with("ok"));
}

#[tokio::test]
async fn a_file_with_every_key_is_accepted() {
    let folder = Folder::new();
    folder.write("site.toml", include_str!("site_files/every-key.toml"));
    let ended = folder.run("serve", "--check").await;
    assert!(ended.ok().starts_with("ok: 3 meter(s) on 1 bus(es)") && ended.stderr.is_empty());
}

#[tokio::test]
async fn a_meter_files_warning_is_shown_once_and_its_dead_meter_is_down() {
    let site = cli::Site::new().await;
    let folder = Folder::new();
    let block =
        "[measurements]\nvoltage_l1 = { at = 0, table = 'holding', type = 'u16', unit = 'V' }";
    let file = folder.write("own.toml", format!("name = 'own'\naddresses = 'protocol'\n{block}"));
    let text = one_meter(&site.url) + &meter("other", 2);
    folder.write("site.toml", text.replace("acuvim-ii", "own.toml"));
    let warnings = |log: &str| log.lines().filter(|it| it.contains("own.toml: line")).count();

    let checked = folder.run("serve", "--check").await;
    let count = warnings(&checked.stderr);
    assert!(checked.ok().starts_with("ok") && checked.stderr.contains("voltage_l1") && count > 0);
    let service = folder.serve().await;
    service.until_up("main", false).await;
    assert_eq!(warnings(&service.log()), count);
    let polled = site.run(&format!("poll URL -m {} -c 1", file.display())).await;
    polled.only_says(1, "no read of own@1 succeeded");
    assert_eq!(warnings(&polled.stderr), count);
}

#[tokio::test]
async fn the_largest_site_fits_in_its_file_and_a_larger_file_is_refused() {
    let meter = |n| {
        format!("[bus.panel-{n}]\nurl = '{URL}'\n[meter.circuit-{n}]\nbus = 'panel-{n}'\n")
            + "model = 'acuvim-ii'\ntitle = 'A circuit in the north hall'\n"
    };
    let (folder, text) = (Folder::new(), (0..10_000).map(meter).collect::<String>());
    folder.write("site.toml", &text);
    assert!(text.len() > 1 << 20);
    assert!(folder.run("serve", "--check").await.ok().starts_with("ok: 10000 meter(s)"));
    folder.write("site.toml", text.repeat(4));
    folder.run("serve", "--check").await.only_says(2, "larger than the limit of 4 MB");
}

#[tokio::test]
async fn function_04_reaches_the_driver() {
    let (site, device) = cli::Site::of(Model::Acm).await;
    let folder = Folder::new();
    folder.write(
        "site.toml",
        one_meter(&site.url).replace("acuvim-ii", "acm") + "function_04 = true",
    );
    folder.serve().await.until_up("main", true).await;
    let is_04 = |request: &Request| matches!(request, Request::ReadInputRegisters(_));
    assert!(device.take_requests().iter().any(is_04));
}
