//! InfluxDB 1, against the real one.

mod backlog;

use serde_json::{Value, json};
use tokio::process::Child;
use wattbus::{Model, jiff::Timestamp};

use crate::{cli, http::own_meter::*, support::*};

const PASSWORD: &str = "p#ss&w@rd";

struct Database {
    folder: Folder,
    port: u16,
}

impl Database {
    fn new() -> Self {
        Self::with("max-body-size = 8000")
    }

    /// With more lines in its section `[http]`.
    fn with(http: &str) -> Self {
        let (folder, port) = (Folder::new(), free_port());
        let (root, own_port) = (folder.path("").display().to_string(), free_port());
        let config = format!(
            "reporting-enabled = false\nreporting-disabled = true\n\
             bind-address = '127.0.0.1:{own_port}'\n\
             [meta]\ndir = '{root}meta'\n[data]\ndir = '{root}data'\nwal-dir = '{root}wal'\n\
             [monitor]\nstore-enabled = false\n[ifql]\nenabled = false\n\
             [http]\nbind-address = '127.0.0.1:{port}'\nauth-enabled = true\n{http}\n"
        );
        folder.write("influxdb.conf", config);
        Self { folder, port }
    }

    async fn start(&self) -> Child {
        let child =
            daemon("influxd", "-config", &self.folder.path("influxdb.conf"), self.port).await;
        self.query(&format!("CREATE USER me WITH PASSWORD '{PASSWORD}' WITH ALL PRIVILEGES")).await;
        child
    }

    fn section(&self) -> String {
        let url = format!("http://127.0.0.1:{}/write?db=power&precision=s", self.port);
        format!(
            "[influx]\nurl = '{url}&u=me&p={}'\ntags = {{ site = 'north 1' }}",
            encoded(PASSWORD)
        )
    }

    async fn query(&self, query: &str) -> Value {
        let options =
            format!("db=power&epoch=ms&u=me&p={}&q={}", encoded(PASSWORD), encoded(query));
        let request = format!("POST /query?{options} HTTP/1.0\r\ncontent-length: 0\r\n\r\n");
        let reply = send(&format!("127.0.0.1:{}", self.port), &request).await.unwrap().json();
        reply["results"][0]["series"][0]["values"].clone()
    }
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn each_stored_sample_arrives_through_outages_and_kills() {
    let (database, site) = (Database::new(), known_meter().await);
    site.simulator.add_model(2, Model::AcuvimII);
    let folder = Folder::with_meter(&site.url, &(meter(ODD_NAME, 2) + &database.section()));

    // It is down at the start, and then lacks the database. The backlog is too large for one request.
    let service = folder.serve().await;
    service.until_delivered("history", 30).await;
    let mut influxd = database.start().await;
    cli::until(|| service.log().contains("database not found")).await;
    database.query("CREATE DATABASE power").await;
    service.until_delivered("influx", 40).await;

    influxd.kill().await.unwrap();
    service.until_output("influx", |it| it["up"] == false).await;
    service.until_delivered("history", 10).await;
    let shown = service.log() + &service.get("/api/status").await.body;
    assert!(!shown.contains("ss&w") && !shown.contains("ss%26w"), "{shown}");
    service.kill().await;

    let _influxd = database.start().await;
    let service = folder.serve().await;
    service.until_delivered("influx", 10).await;
    site.simulator.remove(1);
    service.until_up("main", false).await;
    service.until_delivered("history", 10).await;
    let point = |sample: &Value| {
        let time: Timestamp = sample["time"].as_str().unwrap().parse().unwrap();
        json!([time.as_millisecond(), 6350, 17_807_783_300_u64, null])
    };
    let stored: Value = folder.samples().await.iter().map(point).collect();
    let query = r#"SELECT "voltage.a", "energy.active_import", "current.c" FROM wattbus
                   WHERE meter = 'main' AND site = 'north 1'"#;
    eventually(async || (database.query(query).await == stored).then_some(())).await;
    let names = database.query("SHOW TAG VALUES WITH KEY = meter").await;
    assert_eq!(names, json!([["meter", ODD_NAME], ["meter", "main"]]));
    assert_eq!(service.until_output("influx", |_| true).await["dropped"], 0);
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn an_outage_that_outlasts_the_samples_is_counted() {
    let (database, site) = (Database::new(), known_meter().await);
    let folder = Folder::with_meter(&site.url, &(database.section() + "\n[history]\nkeep = '1s'"));
    let service = folder.serve().await;
    service.until_output("influx", |it| it["dropped"] != 0).await;
    cli::until(|| service.log().contains("older than `keep`")).await;
    let _influxd = database.start().await;
    database.query("CREATE DATABASE power").await;
    service.until_delivered("influx", 1).await;
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn extra_readings_arrive_but_a_false_zero_does_not() {
    let database = Database::new();
    let _influxd = database.start().await;
    database.query("CREATE DATABASE power").await;
    let meter = OwnMeter::new(&format!("{ALL_EXTRAS}{}", database.section())).await;
    let service = meter.folder.serve().await;
    for (counter, published) in [(8000, json!(8e6)), (0, Value::Null), (8000, json!(8e6))] {
        meter.set_counter(counter);
        let is_so =
            |it: &Value| it["up"] == true && it["readings"]["energy.active_import"] == published;
        service.until("/api/meters/main", is_so).await;
    }
    let samples = service.until_delivered("history", 5).await;
    service.until_output("influx", |it| it["delivered"].as_u64() >= Some(samples)).await;
    let fields = [
        "energy.active_import",
        "details.active_import.a",
        "details.current_thd.a",
        "cabinet.door",
    ];
    let least = fields.map(|field| format!("min(\"{field}\")")).join(",");
    let least = database.query(&format!("SELECT {least} FROM wattbus")).await;
    assert_eq!(least, json!([[0, 8_000_000, 3_000_000, 4.5, 1]]));
}
