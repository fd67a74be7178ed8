//! The page as people use it.

use std::time::Duration;

use wattbus::{Model, protocol::Span, sim::Load};

use crate::{
    browser::{Browser, ENTER, TAB},
    cli,
    support::*,
};

const FITS: &str = "document.documentElement.scrollWidth <= innerWidth";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn it_follows_a_meter_until_it_stops_and_the_service_until_it_returns() {
    let (site, device) = cli::Site::with(cli::literal_acuvim()).await;
    let folder = Folder::with_meter(&site.url, "title = 'Süd <b>'\n[site]\ntitle = '<i>Works'");
    let (listen, log) = (format!("--listen 127.0.0.1:{}", free_port()), folder.path("log"));
    let service = Service::start(folder.command("serve", &listen), &log).await;
    let browser = Browser::open(&service.address).await;

    browser.sees(".card .power", "2.160 MW");
    assert_eq!(browser.texts("h1, .card .title"), ["<i>Works", "Süd <b>"]);
    // 360 W on the secondary side.
    device.with(|words| words.set(0x4022, &[0x43B4, 0]));
    browser.sees(".card .power", "4.320 MW");

    browser.click(".card");
    browser.until("[data-reading=voltage] td", |row| row == ["kV", "6.350", "6.325", "6.375", ""]);
    browser.until("[data-reading=current] td", |row| row == ["A", "300.0", "270.0", "–", ""]);
    browser.sees("#registers", "import 17,807,783.3 kWh");
    assert_eq!(browser.texts("h1"), ["Süd <b>"]);
    assert_eq!(browser.value("document.querySelectorAll('b, i').length"), 0);
    assert_eq!(browser.console_errors(), [""; 0]);

    service.stop().await;
    browser.sees("#away", "does not answer");
    assert!(!browser.texts("main").concat().contains("6.325"));
    let service = Service::start(folder.command("serve", &listen), &log).await;
    browser.sees("#phases", "6.325");
    assert_eq!(browser.texts("#away"), [""; 0]);
    // Requests that were under way may fail a little later.
    browser.sees("#phasors svg", "Va");
    browser.sees("#power svg, #days svg", "Import");
    for error in browser.console_errors() {
        assert!(error.contains("net::ERR_"), "{error}");
    }

    site.simulator.remove(1);
    let why = service.until_up("main", false).await["error"].take();
    browser.sees("#meter .state", "offline");
    browser.sees("#meter .why", "Since ");
    let shown = browser.texts("#phases, #meter .power, #phasors").concat();
    assert!(!["6.325", "4.320", "Va"].iter().any(|old| shown.contains(old)), "{shown}");
    browser.click("#back");
    browser.sees(".card .state", "offline");
    browser.sees(".card .why", &why.as_str().unwrap()[..12]);
    assert_eq!(browser.texts(".card .power"), ["–"]);
    browser.assert_clean();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn a_failing_output_and_a_meter_that_is_late_are_shown() {
    let (site, _) = cli::Site::with(cli::literal_acuvim()).await;
    // Bound but not listening, so that the port refuses connections and stays ours.
    let absent = tokio::net::TcpSocket::new_v4().unwrap();
    absent.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let influx =
        format!("[influx]\nurl = 'http://{}/write?db=power'", absent.local_addr().unwrap());
    let folder = Folder::with_meter(&site.url, &influx);
    let service = folder.serve().await;
    let browser = Browser::open(&service.address).await;

    browser.sees("#outputs", "The output “influx” is failing: ");
    browser.sees(".card .state", "online");
    site.simulator.set_latency(Duration::from_secs(18));
    browser.sees(".card .state", "late");
    browser.sees(".card .why", "Not read since ");
    site.simulator.set_latency(Duration::ZERO);
    browser.sees(".card .state", "online");
    browser.assert_clean();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn a_meter_is_inspected_on_a_phone() {
    let (site, device) = cli::Site::of(Model::Accura3500).await;
    device.set_load(Load::default().miswired("reversed-current:b".parse().unwrap()));
    // An alarm on voltage a, and an SOE record before it.
    let records = cli::literal_acuvim()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439))
        .with(0x42A9, &[1, 1, 700, 2026, 3, 1, 8, 0, 2, 0])
        .with(0x4399, &[2026, 3, 1, 8, 0, 1, 0, 0b10]);
    site.simulator.add(2, records);
    let folder = Folder::new();
    let meters = one_meter(&site.url).replace("acuvim-ii", "accura-3500") + &meter(ODD_NAME, 2);
    folder.write("site.toml", meters.replace("100ms", "1s"));
    let service = folder.serve().await;
    let browser = Browser::open(&service.address).await;
    browser.resize(360, 740);

    browser.until(".card .state", |states| states == ["online"; 2]);
    assert_eq!(browser.value(FITS), true);
    browser.click(".card");
    browser.sees("#findings", "Reversed current, phase b");
    browser.sees("#to-findings", "1 finding");
    browser.sees("#phasors svg", "Ib");
    browser.click("#harmonics button");
    browser.sees("#harmonics svg", "Harmonic order");
    browser.click("#waveform button");
    browser.sees("#waveform svg", "Current");
    assert_eq!(browser.value(FITS), true);

    browser.click("#back");
    browser.click("#cards li:last-child .card");
    browser.sees("h1", ODD_NAME);
    browser.click("#events button");
    browser.sees("#events li:first-child", "7.0000 kV");
    assert_eq!(browser.texts("#events time"), ["2026-03-01 08:00:02", "2026-03-01 08:00:01"]);
    assert_eq!(browser.texts("#waveform"), [""; 0]);

    browser.click("#ranges [value=week]");
    let csv = browser.value("fetch(document.querySelector('#csv').href).then(it => it.text())");
    assert_eq!(csv.as_str().unwrap().lines().count(), 1 + 7 * 96 + 1);
    browser.click("#ranges [value=hour]");
    browser.sees("#power svg", "MW");
    browser.assert_clean();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn a_thousand_meters_are_searched_by_keyboard() {
    let site = cli::Site::new().await;
    let mut text = String::new();
    for bus in 0..5 {
        text += &format!("[bus.floor-{bus}]\nurl = '{}'\n", site.url);
    }
    for number in 0..1000 {
        let entry = meter(&format!("flat-{number}"), (1 + number % 200) as u8);
        text += &entry.replace("panel", &format!("floor-{}", number / 200)).replace("100ms", "1h");
    }
    site.simulator.add(178, cli::literal_acuvim());
    let folder = Folder::new();
    folder.write("site.toml", text);
    let service = folder.serve().await;
    let browser = Browser::open(&service.address).await;

    browser.until(".card", |cards| cards.len() == 48);
    browser.click("#next");
    browser.sees("#cards li:first-child .title", "flat-48");
    browser.press("/FLAT-777");
    browser.until(".card .title", |titles| titles == ["flat-777"]);
    // Past the switch for offline meters.
    browser.press(&format!("{TAB}{TAB}{ENTER}"));
    browser.sees("h1", "flat-777");
    browser.click("#back");
    browser.until(".card .title", |titles| titles == ["flat-777"]);
    browser.assert_clean();
}
