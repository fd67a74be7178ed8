//! What the page's script is given, and what that costs the bus.

use std::collections::HashSet;

use serde_json::{Value, json};
use tokio::task::JoinSet;
use wattbus::{Model, check::Phase, protocol::Request, sim::Load, units::Watts};

use crate::{cli, support::*};

const SIZE: &str = "width=800&height=300";

#[tokio::test]
async fn many_pages_cost_the_bus_no_more_than_one() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    let twin = site.simulator.add_model(2, Model::AcuvimII);
    let folder = Folder::new();
    let meters = one_meter(&site.url) + &meter("twin", 2);
    folder.write("site.toml", meters.replace("'100ms'", "'1d'\nrefresh = '1d'"));
    let service = folder.serve().await;
    service.until("/api/status", |it| it["meters_up"] == 2).await;
    device.take_requests();
    twin.take_requests();

    for path in ["site", "site/past", "meters/main", "meters/main/power", "meters/main/days"] {
        service.get(&format!("/page/{path}?hours=1&{SIZE}")).await.json();
    }
    assert_eq!(device.take_requests(), []);

    for subject in ["harmonics", "events", "check"] {
        let one = service.get(&format!("/page/meters/twin/read/{subject}?{SIZE}")).await.json();
        assert!(one["error"].is_null(), "{one}");
        let mut pages = JoinSet::new();
        for width in 300..320 {
            let path = format!("/page/meters/main/read/{subject}?width={width}&height=300");
            let address = service.address.clone();
            pages.spawn(async move { get(&address, &path, "").await.unwrap().json() });
        }
        let replies = pages.join_all().await;
        let times: HashSet<_> = replies.iter().map(|it| it["read"].as_i64().unwrap()).collect();
        let requests = twin.take_requests();
        assert!(!requests.is_empty() && !requests.iter().any(Request::is_write), "{requests:?}");
        let cost_of_one = requests.len();
        assert_eq!((times.len(), device.take_requests().len()), (1, cost_of_one), "{subject}");
    }
}

#[tokio::test]
async fn a_meter_that_is_offline_has_no_values_and_is_not_inspected() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, &meter("absent", 2));
    let service = folder.serve().await;
    service.until("/page/site", |it| it["online"] == 1 && it["offline"] == 1).await;
    let main = service.get("/page/meters/main").await.json();
    assert_eq!(main["card"]["power"], 2_160_000.0);
    assert_eq!(main["offers"], json!(["check", "harmonics", "events"]));
    let waveform = service.get(&format!("/page/meters/main/read/waveform?{SIZE}")).await;
    waveform.says(404, "does not offer");

    let names = async |query: &str| {
        let mut site = service.get(&format!("/page/site?{query}")).await.json();
        let cards = site["cards"].as_array_mut().unwrap().iter_mut();
        cards.map(|card| card["name"].take()).collect::<Value>()
    };
    assert_eq!(names("only_offline=true").await, json!(["absent"]));
    assert_eq!(names("search=PANEL+ai&page=9").await, json!(["main"]));

    site.simulator.remove(1);
    let main = service.until("/page/meters/main", |it| it["card"]["error"].is_string()).await;
    assert!(main["readings"].is_null() && main["card"]["power"].is_null(), "{main}");
    let check = service.get(&format!("/page/meters/main/read/check?{SIZE}")).await;
    assert_eq!(check.json(), json!({"error": "the meter is offline"}));
}

#[tokio::test]
async fn the_simulated_outage_is_a_gap_in_the_curve_and_in_the_days() {
    let folder = Folder::new();
    let command = cli::command("serve --listen 127.0.0.1:0");
    let service = Service::start(command, &folder.path("log")).await;
    let lines = async |hours: u16| {
        let path = format!("/page/meters/incomer/power?hours={hours}&{SIZE}");
        let power = service.get(&path).await.json();
        // Without the line in the legend.
        power["svg"].as_str().unwrap().matches("series-1 line").count() - 1
    };
    assert_eq!([lines(24).await, lines(7 * 24).await], [1, 2]);

    let days = service.get(&format!("/page/meters/incomer/days?{SIZE}")).await.json();
    let missing = days["days"].as_array().unwrap().iter().map(|day| day["missing"].as_f64());
    let hours = missing.sum::<Option<f64>>().unwrap() / 3600.0;
    assert!((9.0..10.0).contains(&hours), "{hours}");
    service.stop().await;
}

#[tokio::test]
async fn the_page_comes_with_its_policy() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    let page = service.get("/").await;
    page.says(200, "page/main.js");
    assert!(page.head.contains("content-security-policy: default-src 'self'"));
    assert!(service.get("/page/main.js").await.head.contains("text/javascript"));
    service.get("/page/meters/nobody").await.says(404, "no meter `nobody`");
}

async fn findings(service: &Service, meter: &str) -> usize {
    let check = service.get(&format!("/page/meters/{meter}/read/check?{SIZE}")).await.json();
    check["report"]["findings"].as_array().unwrap().len()
}

#[tokio::test]
async fn the_check_knows_whether_a_meter_generates() {
    let site = cli::Site::new().await;
    for unit in [1, 2] {
        let load = Load::home().with_solar_on(Phase::B, Watts(3000.0));
        site.simulator.add_model(unit, Model::AcuvimII).set_load(load);
    }
    let folder = Folder::with_meter(&site.url, &(meter("load", 2) + "generates = false"));
    let service = folder.serve().await;
    service.until("/api/status", |it| it["meters_up"] == 2).await;
    assert_eq!(tokio::join!(findings(&service, "main"), findings(&service, "load")), (0, 1));
}

#[tokio::test]
async fn the_check_knows_that_an_idle_phase_has_carried_current() {
    let (site, used) = cli::Site::of(Model::AcuvimII).await;
    let idle_on_c = || Load::default().miswired("missing-current:c".parse().unwrap());
    site.simulator.add_model(2, Model::AcuvimII).set_load(idle_on_c());
    let folder = Folder::with_meter(&site.url, &meter("never", 2));
    let service = folder.serve().await;
    service.until("/api/status", |it| it["meters_up"] == 2).await;
    service.until_delivered("history", 20).await;
    used.set_load(idle_on_c());
    assert_eq!(tokio::join!(findings(&service, "main"), findings(&service, "never")), (0, 1));
}
