//! Loading the site file again on SIGHUP.

use serde_json::Value;
use wattbus::{Bus, Exception, Model, sim::Simulator};

use crate::{cli, support::*};

async fn names(service: &Service) -> Vec<String> {
    let meters = service.get("/api/meters").await.json();
    meters.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().into()).collect()
}

#[tokio::test]
async fn meters_are_added_changed_and_removed_and_the_others_are_left_alone() {
    let (site, main) = cli::Site::of(Model::AcuvimII).await;
    let devices = [2, 3, 4].map(|unit| site.simulator.add_model(unit, Model::AcuvimII));
    site.simulator.add_model(5, Model::Acm);
    let folder = Folder::with_meter(&site.url, &(meter("gone", 2) + &meter("moved", 3)));
    let service = folder.serve().await;
    let before = service.until_up("main", true).await;
    service.until_up("gone", true).await;
    main.take_requests();

    let moved = meter("moved", 5).replace("acuvim-ii", "auto");
    let rest = format!("title = 'Incomer'\n{}{moved}", meter("new", 4));
    folder.write("site.toml", one_meter(&site.url) + &rest);
    assert!(service.reload().await.contains("1 meter(s) added, 2 changed, 1 removed"));
    assert_eq!(names(&service).await, ["main", "new", "moved"]);
    service.get("/api/meters/gone").await.says(404, "there is no meter `gone`");
    service.until_up("new", true).await;
    assert_eq!(service.until_up("moved", true).await["model"], "acm");

    devices.iter().for_each(|device| drop(device.take_requests()));
    service.until_delivered("history", 9).await;
    assert!(devices[..2].iter().all(|device| device.take_requests().is_empty()));
    let after = service.until_up("main", true).await;
    assert!(after["title"] == "Incomer" && after["since"] == before["since"], "{after}");
    // A new driver or connection would have read the ratios again.
    let mut requests = main.take_requests();
    requests.dedup();
    assert_eq!(requests.len(), 1, "{requests:?}");
    assert!(!folder.run("history", "--meter new --format json").await.json_lines().is_empty());
    service.stop().await;
}

#[tokio::test]
async fn a_mistake_is_logged_and_the_old_site_keeps_running() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    let busy = format!("[bus.b]\nurl = '{}'\ngateway = '{}'\n", site.url, service.address);
    for (more, cause) in [("titel = 'x'\n", "line 8: unknown key `titel`"), (&busy, "of `b`")] {
        folder.write("site.toml", one_meter(&site.url) + more + &meter("new", 2));
        let log = service.reload().await;
        assert!(log.contains("the old site keeps running") && log.contains(cause), "{log}");
    }
    std::fs::remove_file(folder.path("site.toml")).unwrap();
    assert!(service.reload().await.contains("cannot read the file"));
    assert_eq!(names(&service).await, ["main"]);
    service.until_delivered("history", 2).await;
    service.stop().await;
}

#[tokio::test]
async fn the_log_names_what_needs_a_restart() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    let log = service.reload().await;
    assert!(log.contains("0 changed, 0 removed") && !log.contains("restart"), "{log}");

    let more = "[site]\ntitle = 'Works'\ntimezone = 'Asia/Tokyo'\n[history]\nkeep = '1d'\n\
                [http]\nhosts = ['a']\n[mqtt]\nurl = 'mqtt://127.0.0.1:1'";
    folder.write("site.toml", one_meter(&site.url) + more);
    let log = service.reload().await;
    for part in ["`timezone`", "[history]", "[http]", "[mqtt]"] {
        assert!(log.contains(&format!("{part} needs a restart")), "{log}");
    }
    assert!(!log.contains("[influx]"));
    assert_eq!(service.get("/api/status").await.json()["title"], "Works");
}

#[tokio::test]
async fn a_serial_port_is_opened_again_with_its_new_settings() {
    let line = Simulator::with(1, Model::AcuvimII).serve_pseudo_terminal().unwrap();
    let site = |baud: u32| one_meter(&format!("{}?timeout=20s&baud={baud}", line.endpoint()));
    let folder = Folder::new();
    folder.write("site.toml", site(38_400));
    let service = folder.serve().await;
    let before = service.until_up("main", true).await;
    folder.write("site.toml", site(115_200));
    assert!(service.reload().await.contains("1 changed"));
    assert_ne!(service.until_up("main", true).await["since"], before["since"]);
    assert!(!service.log().contains("is down"), "{}", service.log());
}

#[tokio::test]
async fn a_gateway_stays_changes_and_closes_with_the_file() {
    let (site, port) = (known_meter().await, free_port());
    let folder = Folder::new();
    let write = |keys: &str| {
        folder.write(
            "site.toml",
            format!("[bus.panel]\nurl = '{}'\n{keys}\n", site.url) + &meter("main", 1),
        )
    };
    let gateway = format!("gateway = '127.0.0.1:{port}'");
    write(&format!("{gateway}\ngateway_writes = true"));
    let service = folder.serve().await;
    let url = format!("tcp://127.0.0.1:{port}?timeout=60s");
    let master = Bus::connect(&url).await.unwrap();
    service.reload().await;
    master.unit(1).write_register(0x1046, 0).await.unwrap();
    assert_eq!(master.stats().reconnects, 0);

    write(&gateway);
    assert!(service.reload().await.contains("0 changed"));
    let master = Bus::connect(&url).await.unwrap();
    let refused = master.unit(1).write_register(0x1046, 0).await.unwrap_err();
    assert_eq!(refused.exception().map(Exception::code), Some(1));

    write("");
    service.reload().await;
    assert!(Bus::connect(&url).await.is_err());
    assert_eq!(service.get("/api/status").await.json()["buses"][0]["gateway"], Value::Null);
}
