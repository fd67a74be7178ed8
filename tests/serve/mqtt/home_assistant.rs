//! What Home Assistant needs beyond a config and states.

use serde_json::Value;

use super::Broker;
use crate::support::*;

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
