//! MQTT, against Mosquitto.

mod brokers;
mod home_assistant;
pub mod network;

use std::process::Stdio;

use serde_json::{Value, json};
use tokio::process::{Child, Command};
use wattbus::Model;

use crate::{
    cli::{self, Running},
    support::*,
};

const PASSWORD: &str = "p#ss/w@rd \\ \"ü\"";

struct Broker {
    folder: Folder,
    /// Open to all.
    port: u16,
    /// With TLS and a password.
    guarded_port: u16,
}

impl Broker {
    async fn new() -> Self {
        let (folder, port, guarded_port) = (Folder::new(), free_port(), free_port());
        certificates(&folder);
        let mut hash = Command::new("mosquitto_passwd");
        hash.args(["-c", "-b"]).arg(folder.path("passwords")).args(["meters", PASSWORD]);
        assert!(hash.status().await.unwrap().success());
        let [passwords, certificate, key] = ["passwords", "server.pem", "server.key"]
            .map(|it| folder.path(it).display().to_string());
        // Run by root, it would otherwise become a user who cannot read these files.
        let config = format!(
            "user root\nper_listener_settings true\n\
             listener {port} 127.0.0.1\nallow_anonymous true\n\
             listener {guarded_port} 127.0.0.1\npassword_file {passwords}\n\
             certfile {certificate}\nkeyfile {key}\n"
        );
        folder.write("mosquitto.conf", config);
        Self { folder, port, guarded_port }
    }

    /// Adds lines to its configuration.
    fn configure(&self, lines: &str) {
        let config = std::fs::read_to_string(self.folder.path("mosquitto.conf")).unwrap();
        self.folder.write("mosquitto.conf", config + lines);
    }

    async fn start(&self) -> Child {
        daemon("mosquitto", "-c", &self.folder.path("mosquitto.conf"), self.guarded_port).await
    }

    fn section(&self) -> String {
        format!("[mqtt]\nurl = 'mqtt://127.0.0.1:{}'\n", self.port)
    }

    fn client(&self, program: &str, topic: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-t", topic]);
        command.stdout(Stdio::piped()).kill_on_drop(true);
        command
    }

    /// Gives a line for each payload.
    fn subscribe(&self, topic: &str) -> Running {
        Running::start(self.client("mosquitto_sub", topic))
    }

    async fn json(&self, topic: &str) -> Value {
        serde_json::from_str(&self.subscribe(topic).line().await).unwrap()
    }

    async fn until(&self, topic: &str, payload: &str) {
        let mut payloads = self.subscribe(topic);
        while payloads.line().await != payload {}
    }
}

async fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id().unwrap());
    assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_meter_is_discovered_and_its_states_follow() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let folder = Folder::with_meter(&site.url, &format!("title = 'Süd <b>'\n{}", broker.section()));
    let _service = folder.serve().await;

    let mut configs = broker.subscribe("homeassistant/device/wattbus__main/config");
    let first = configs.line().await;
    let config: Value = serde_json::from_str(&first).unwrap();
    assert_eq!(config["device"]["name"], "Süd <b>");
    assert_eq!(
        config["components"]["energy_active_import"],
        json!({
            "platform": "sensor",
            "unique_id": "wattbus__main_energy_active_import",
            "name": "Active import energy",
            "value_template": "{{ value_json['booked.active_import'] }}",
            "unit_of_measurement": "Wh",
            "device_class": "energy",
            "state_class": "total_increasing",
            "suggested_display_precision": 0,
            "expire_after": 60,
        })
    );
    assert!(config["components"]["current_c"].is_null());
    assert_eq!(config["state_topic"], "wattbus/main/state");
    let state = broker.json("wattbus/main/state").await;
    assert_eq!(json!([state["voltage.a"], state.get("current.c").unwrap()]), json!([6350.0, null]));
    for topic in config["availability"].as_array().unwrap() {
        broker.until(topic["topic"].as_str().unwrap(), "online").await;
    }

    let mut birth = broker.client("mosquitto_pub", "homeassistant/status");
    assert!(birth.args(["-m", "online"]).status().await.unwrap().success());
    assert_eq!(configs.line().await, first);

    site.simulator.remove(1);
    broker.until("wattbus/main/availability", "offline").await;
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_broker_that_is_late_or_restarts_is_told_everything_and_hears_of_each_end() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    site.simulator.add_model(2, Model::AcuvimII);
    let folder = Folder::with_meter(&site.url, &(meter(ODD_NAME, 2) + &broker.section()));
    let service = folder.serve().await;
    for _ in 0..2 {
        service.until_output("mqtt", |it| it["error"].is_string()).await;
        service.until_delivered("history", 6).await;
        let mut mosquitto = broker.start().await;
        broker.until("wattbus/status", "online").await;
        broker.json("homeassistant/device/wattbus__main/config").await;
        let odd = broker.json("wattbus/=Süd <b>, \"a\"%2F%23%2B 5%25';--/state").await;
        assert!(odd["voltage.a"].is_number());
        service.until_output("mqtt", |it| it["up"] == true && it["dropped"] != 0).await;
        mosquitto.kill().await.unwrap();
    }
    assert!(service.log().contains("mqtt: dropped"));

    let _mosquitto = broker.start().await;
    broker.until("wattbus/main/availability", "online").await;
    service.stop().await;
    broker.until("wattbus/main/availability", "offline").await;

    let service = folder.serve().await;
    broker.until("wattbus/status", "online").await;
    service.kill().await;
    broker.until("wattbus/status", "offline").await;
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_stalled_broker_holds_up_nothing_and_is_noticed() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let mosquitto = broker.start().await;
    let folder = Folder::with_meter(&site.url, &broker.section());
    let service = folder.serve().await;
    service.until_delivered("mqtt", 1).await;
    signal(&mosquitto, "STOP").await;
    service.until_delivered("history", 150).await;
    service.until_output("mqtt", |it| it["up"] == false && it["dropped"] != 0).await;
    signal(&mosquitto, "CONT").await;
    service.until_delivered("mqtt", 5).await;
    broker.until("wattbus/status", "online").await;
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn tls_and_the_password_are_checked() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let url = format!("mqtts://127.0.0.1:{}", broker.guarded_port);
    let more =
        format!("[mqtt]\nurl = '{url}'\nca = 'ca.pem'\nusername = 'meters'\npassword_env = 'PASS'");
    let folder = Folder::with_meter(&site.url, &more);
    let serve = async |password| {
        let mut command = folder.command("serve", "--listen 127.0.0.1:0");
        command.env("PASS", password);
        Service::start(command, &folder.path("log")).await
    };
    let fails_with = async |password, cause: &str| {
        let service = serve(password).await;
        cli::until(|| service.log().contains(cause)).await;
        assert!(!(service.log() + &service.get("/api/status").await.body).contains(password));
        service.stop().await;
    };
    certificates(&folder);
    fails_with(PASSWORD, "invalid peer certificate").await;
    std::fs::copy(broker.folder.path("ca.pem"), folder.path("ca.pem")).unwrap();
    fails_with("hunter2", "check `username` and `password`").await;
    let _service = serve(PASSWORD).await;
    assert_eq!(broker.json("wattbus/main/state").await["voltage.a"], 6350.0);
}
