//! Brokers with limits, slow lines, and mistakes in the setup.

use std::time::{Duration, Instant};

use rcgen::CertificateParams;
use wattbus::Model;

use super::Broker;
use crate::{
    cli,
    mqtt::network::{SlowLine, self_signed},
    support::*,
};

fn section(port: u16) -> String {
    format!("[mqtt]\nurl = 'mqtt://127.0.0.1:{port}'\n")
}

async fn error_of(service: &Service) -> String {
    let output = service.until_output("mqtt", |it| it["error"].is_string()).await;
    output["error"].as_str().unwrap().into()
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn forty_meters_are_announced_over_one_connection_at_64_kbit() {
    let (broker, site) = (Broker::new().await, cli::Site::new().await);
    let _mosquitto = broker.start().await;
    let line = SlowLine::to(broker.port, 64).await;
    let mut text = format!("[bus.panel]\nurl = '{}'\n", site.url);
    for unit in 1..=40 {
        site.simulator.add_model(unit, Model::AcuvimII);
        text += &meter(&format!("m{unit}"), unit).replace("100ms", "30s");
    }
    let folder = Folder::new();
    folder.write("site.toml", text + &section(line.port));
    let mut configs = broker.subscribe("homeassistant/device/+/config");
    let service = folder.serve().await;
    let mut announced = std::collections::HashSet::new();
    while announced.len() < 40 {
        announced.insert(configs.line().await);
        assert_eq!(line.connections(), 1, "{}", service.log());
    }
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_packet_limit_is_named_and_the_states_still_arrive() {
    let (broker, (site, _)) = (Broker::new().await, cli::Site::of(Model::AcuvimII).await);
    broker.configure("max_packet_size 8192\n");
    let _mosquitto = broker.start().await;
    let folder = Folder::with_meter(&site.url, &broker.section());
    let service = folder.serve().await;
    service.until_delivered("mqtt", 10).await;
    assert!(error_of(&service).await.contains("max_packet_size"));
    assert!(!service.log().contains("client_id"), "{}", service.log());
    assert!(broker.json("wattbus/main/state").await["voltage.a"].is_number());
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn two_sites_with_one_client_id_back_off_and_are_told_why() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let line = SlowLine::to(broker.port, 100_000).await;
    let folders = [(); 2].map(|()| Folder::with_meter(&site.url, &section(line.port)));
    let started = Instant::now();
    let services = [folders[0].serve().await, folders[1].serve().await];
    cli::until(|| line.connections() >= 8).await;
    // Each site has paused for 0.5 s, 1 s and 2 s.
    assert!(started.elapsed() > Duration::from_secs(6));
    assert!(services.iter().all(|service| service.log().contains("`client_id`")));
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_self_signed_server_is_trusted_and_may_require_a_client_certificate() {
    let (broker, site, port) = (Broker::new().await, known_meter().await, free_port());
    self_signed(&broker.folder, "own", |_| {});
    self_signed(&broker.folder, "client", |params| {
        *params = CertificateParams::new(["site".to_owned()]).unwrap();
    });
    self_signed(&broker.folder, "stranger", |_| {});
    let root = broker.folder.path("").display().to_string();
    broker.configure(&format!(
        "listener {port} 127.0.0.1\nallow_anonymous true\nrequire_certificate true\n\
         cafile {root}client.pem\ncertfile {root}own.pem\nkeyfile {root}own.key\n"
    ));
    let _mosquitto = broker.start().await;
    let folder = |ca: &str, identity: &str| {
        let mut text = format!("[mqtt]\nurl = 'mqtts://127.0.0.1:{port}'\nca = '{root}{ca}.pem'\n");
        if let Some((cert, key)) = identity.split_once(' ') {
            text += &format!("cert = '{root}{cert}.pem'\nkey = '{root}{key}.key'\n");
        }
        Folder::with_meter(&site.url, &text)
    };
    for (ca, identity, advice) in [
        ("stranger", "client client", "`ca`"),
        ("own", "", "requires a client certificate, give `cert` and `key`"),
        ("own", "stranger stranger", "trusts the client certificate"),
    ] {
        let folder = folder(ca, identity);
        let service = folder.serve().await;
        cli::until(|| service.log().contains(advice)).await;
        assert!(!service.log().contains("client_id"), "{}", service.log());
    }
    let mismatched = folder("own", "client stranger").run("serve", "--check").await;
    mismatched.says(2, "`key` is not the key of `cert`");
    let folder = folder("own", "client client");
    folder.serve().await.until_delivered("mqtt", 1).await;
}
