//! What Home Assistant needs beyond a config and states.

use serde_json::{Value, json};

use super::{Broker, network::SlowLine};
use crate::{cli::Running, http::own_meter::*, support::*};

const CONFIG: &str = "homeassistant/device/wattbus__main/config";

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_subscriber_that_comes_after_the_config_gets_the_state_of_a_slow_meter() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let folder = Folder::new();
    folder.write("site.toml", one_meter(&site.url).replace("100ms", "15m") + &broker.section());
    let service = folder.serve().await;
    broker.json(CONFIG).await;
    service.until_output("mqtt", |it| it["delivered"] == 1).await;
    assert_eq!(broker.json("wattbus/main/state").await["voltage.a"], 6350.0);
    assert_eq!(service.until_output("mqtt", |_| true).await["delivered"], 1);
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn the_prefix_of_home_assistant_does_not_make_the_service_answer_itself() {
    let (broker, site) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let folder = Folder::with_meter(&site.url, &(broker.section() + "prefix = 'homeassistant'"));
    let service = folder.serve().await;
    service.until_delivered("mqtt", 1).await;
    let mut messages = broker.subscribe("homeassistant/#");
    let mut configs_among = async |count: usize| {
        let mut configs = 0;
        for _ in 0..count {
            let payload = serde_json::from_str::<Value>(&messages.line().await);
            configs += usize::from(payload.is_ok_and(|it| it["components"].is_object()));
        }
        configs
    };
    assert_eq!(configs_among(15).await, 1, "the retained one");
    let mut birth = broker.client("mosquitto_pub", "homeassistant/status");
    assert!(birth.args(["-m", "online"]).status().await.unwrap().success());
    while configs_among(1).await == 0 {}
    assert_eq!(configs_among(15).await, 0);
}

/// Reads JSON payloads until one meets the condition.
async fn until(payloads: &mut Running, condition: impl Fn(&Value) -> bool) -> Value {
    loop {
        let payload = serde_json::from_str(&payloads.line().await).unwrap();
        if condition(&payload) {
            return payload;
        }
    }
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn extra_readings_are_sensors_and_a_doubted_counter_has_no_value() {
    let broker = Broker::new().await;
    let _mosquitto = broker.start().await;
    let meter = OwnMeter::new(&format!("{ALL_EXTRAS}{}", broker.section())).await;
    let _service = meter.folder.serve().await;
    let is_booked = |it: &Value| it.to_string().contains("booked.active_import.a");
    let sensors = until(&mut broker.subscribe(CONFIG), is_booked).await["components"].clone();
    let keys = ["platform", "name", "unit_of_measurement", "device_class", "state_class"];
    for (sensor, expected) in [
        ("details_current_thd_a", json!(["sensor", "Current THD A", "%", null, "measurement"])),
        (
            "details_active_import_a",
            json!(["sensor", "Active import A", "Wh", "energy", "total_increasing"]),
        ),
        (
            "cabinet_temperature",
            json!(["sensor", "Cabinet temperature", "°C", "temperature", "measurement"]),
        ),
        ("cabinet_door", json!(["binary_sensor", "Cabinet door", null, null, null])),
        ("cabinet_mode", json!(["sensor", "Cabinet mode", null, null, null])),
    ] {
        assert_eq!(json!(keys.map(|key| &sensors[sensor][key])), expected);
    }
    let mut states = broker.subscribe("wattbus/main/state");
    until(&mut states, |it| it["cabinet.temperature"] == 21.5).await;

    meter.device.with(|words| *words = measurements().with(1, &[0]));
    let is_null = |state: &Value, key| state.get(key) == Some(&Value::Null);
    let state = until(&mut states, |it| {
        assert_ne!(it["energy.active_import"], 0.0);
        is_null(it, "energy.active_import") && is_null(it, "cabinet.temperature")
    });
    assert_eq!(state.await["booked.active_import"], 8e6);
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn a_reload_announces_a_new_meter_and_deletes_what_is_gone() {
    let (broker, other) = (Broker::new().await, known_meter().await);
    let _mosquitto = broker.start().await;
    let own = OwnMeter::new(&format!("{ALL_EXTRAS}{}", broker.section())).await;
    let service = own.folder.serve().await;
    let mut configs = broker.subscribe(CONFIG);
    until(&mut configs, |it| it["components"]["cabinet_door"].is_object()).await;

    let new = format!("[bus.other]\nurl = '{}'\n", other.url)
        + &meter("new", 1).replace("panel", "other");
    own.write_site(&(new + &broker.section()));
    service.reload().await;
    let is_marked =
        |it: &Value| it["components"]["cabinet_door"] == json!({"platform": "binary_sensor"});
    until(&mut configs, is_marked).await;
    until(&mut configs, |it| it["components"]["cabinet_door"].is_null()).await;
    let mut subscriber = broker.client("mosquitto_sub", "homeassistant/device/wattbus__new/config");
    subscriber.args(["-F", "%l"]);
    let mut lengths = Running::start(subscriber);
    assert_ne!(lengths.line().await, "0");

    own.write_site(&broker.section());
    service.reload().await;
    while lengths.line().await != "0" {}
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn an_event_waits_for_a_broker_that_is_away() {
    let (broker, (site, device)) = (Broker::new().await, meter_with_event_logs().await);
    let (_mosquitto, port) = (broker.start().await, free_port());
    let mut messages = broker.client("mosquitto_sub", "wattbus/main/event");
    messages.args(["-t", "ready"]);
    let mut messages = Running::start(messages);
    let mut ready = broker.client("mosquitto_pub", "ready");
    assert!(ready.args(["-r", "-m", "yes"]).status().await.unwrap().success());
    assert_eq!(messages.line().await, "yes");

    let more = format!("events = true\n[mqtt]\nurl = 'mqtt://127.0.0.1:{port}'");
    let folder = Folder::with_meter(&site.url, &more);
    raise_alarm(&device, 0);
    let service = folder.serve().await;
    let stored = service.until("/api/meters/main/events", |it| it[0].is_object()).await;
    let _line = SlowLine::between(port, broker.port, 10_000).await;
    let first = until(&mut messages, |_| true).await;
    assert_eq!(
        json!([first["time"], first["readings"]]),
        json!([stored[0]["time"], stored[0]["readings"]])
    );
    raise_alarm(&device, 1);
    assert_eq!(until(&mut messages, |_| true).await["time"], "2026-03-01T08:00:01");
}
