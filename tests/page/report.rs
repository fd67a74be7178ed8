//! The report, groups and the extra panels, as people use them.

use serde_json::json;
use wattbus::protocol::Span;

use crate::{browser::Browser, cli, support::*};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn the_simulated_site_shows_a_group_a_report_extra_readings_and_events() {
    let folder = Folder::new();
    let command = cli::command("serve --listen 127.0.0.1:0");
    let service = Service::start(command, &folder.path("log")).await;
    let browser = Browser::open(&service.address).await;

    browser.sees("[data-state=group] .power", "kW");
    browser.sees("[data-state=group] .curve svg", "");
    browser.until(".card .caution", <[String]>::is_empty);
    browser.resize(1280, 660);
    browser.save_screenshot("site");
    browser.click(".card");
    browser.sees("#extras", "details.current_thd.a");
    browser.sees("#stored-events li", "current.a");
    browser.sees("#clock-offset", "clock is");
    assert_eq!(browser.texts("#events"), [""; 0]);
    browser.save_screenshot("meter");

    browser.click("#to-report");
    browser.until("#report .total", |rows| rows.len() == 6);
    let api = service.get("/api/report?meter=offices").await.json();
    let cost = format!("{:.2} EUR", api[0]["cost"].as_f64().unwrap());
    assert!(browser.texts("#report .total td:last-child")[1].replace(',', "").starts_with(&cost));
    let csv =
        browser.value("fetch(document.querySelector('#report-csv').href).then(it => it.text())");
    assert_eq!(csv.as_str().unwrap().lines().count(), 7);
    browser.save_screenshot("report");

    let pdf = folder.write("report.pdf", browser.print("report"));
    let printed = std::process::Command::new("pdftotext").arg("-layout").arg(pdf).arg("-").output();
    let printed = String::from_utf8(printed.unwrap().stdout).unwrap().replace(',', "");
    assert_eq!(printed.matches('\u{C}').count(), 1, "it fits one sheet: {printed}");
    assert!(printed.contains(&cost) && !printed.contains("Download"), "{printed}");

    browser.resize(360, 740);
    assert_eq!(browser.value("document.documentElement.scrollWidth <= innerWidth"), true);
    browser.save_screenshot("report-phone");
    browser.click("#to-site");
    browser.click("[data-state=group]");
    browser.until("#report .total", |rows| rows.len() == 1 && rows[0].contains("Production"));
    browser.assert_clean();
    service.stop().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn names_stay_text_and_a_doubted_counter_and_a_damaged_history_are_shown() {
    let (site, device) = cli::Site::with(cli::literal_acuvim()).await;
    let more = "tariff = 't'\ntitle = '<b>M'\n[group.'<i>g']\nadd = ['main']\n\
                [tariff.t]\ncurrency = '<b>'\nbands = [{ name = '<i>all', price = 0.25 }]\n\
                [[adjustment]]\nmeter = 'main'\nat = 2025-03-10\nactive_import = '40 kWh'\nnote = '<b>Why'";
    let folder = Folder::with_meter(&site.url, more);
    let listen = format!("--listen 127.0.0.1:{}", free_port());
    let service = Service::start(folder.command("serve", &listen), &folder.path("log")).await;
    let browser = Browser::open(&service.address).await;

    browser.sees(".card .power", "2.160 MW");
    service.until_delivered("history", 5).await;
    device.with(|words| words.set(0x4048, &[0, 0]));
    browser.sees(".card .caution", "In doubt, and not booked: active import.");

    browser.value("location.hash = '#report&from=2025-03-01&to=2025-04-01'");
    browser.sees("#report .part", "<i>all at 0.25");
    browser.sees("#report .total", "10.00 <b>");
    browser.sees("#report .note", "40 kWh imported. <b>Why");
    assert_eq!(browser.value("document.querySelectorAll('b, i').length"), 0);
    browser.assert_clean();

    service.stop().await;
    folder.write("site.db", [&b"SQLite format 3\0"[..], &[0xFF; 4080]].concat());
    let _service = Service::start(folder.command("serve", &listen), &folder.path("log")).await;
    browser.click("#to-site");
    browser.sees("#history", "The history is down");
    browser.sees(".card .power", "2.160 MW");
    browser.save_screenshot("history-down");
}

#[tokio::test]
async fn a_group_has_a_power_only_while_all_of_its_meters_have_one() {
    let site = known_meter().await;
    site.simulator.add(2, cli::literal_acuvim().with(0x4022, &[0x4270, 0]));
    let more = meter("shop", 2) + "[group.rest]\nadd = ['main']\nsubtract = ['shop']";
    let folder = Folder::with_meter(&site.url, &more);
    let service = folder.serve().await;
    // 180 W less 60 W on the secondary side.
    service.until("/page/site?search=group", |it| it["cards"][0]["power"] == 1_440_000.0).await;
    site.simulator.remove(2);
    let site = service.until("/page/site", |it| it["cards"][2]["power"].is_null()).await;
    assert_eq!(site["cards"][2]["first_missing"], "shop");
}

#[tokio::test]
async fn stored_events_are_listed_while_the_meter_is_offline() {
    // An alarm on voltage a.
    let records = cli::literal_acuvim()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439))
        .with(0x42A9, &[1, 1, 700, 2026, 3, 1, 8, 0, 2, 0]);
    let (site, _) = cli::Site::with(records).await;
    let folder = Folder::with_meter(&site.url, "events = true");
    let service = folder.serve().await;
    let path = "/page/meters/main/events";
    let stored = service.until(path, |it| it["events"][0].is_object()).await;
    assert_eq!(stored["events"][0]["time"], "2026-03-01 08:00:02");
    assert!(stored["events"][0]["fields"].to_string().contains("7.0000 kV"), "{stored}");
    assert_eq!(
        service.get("/page/meters/main").await.json()["offers"],
        json!(["check", "harmonics"])
    );
    site.simulator.remove(1);
    service.until_up("main", false).await;
    assert_eq!(service.get(path).await.json(), stored);
}
