//! The API, the metrics, and the guards before them.

mod beyond_snapshots;
pub mod own_meter;

use base64::prelude::*;
use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream, process::Command};
use wattbus::Model;

use crate::{cli, support::*};

#[tokio::test]
async fn the_api_and_the_metrics_give_the_meters_values() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "title = 'Süd <b> \"1\" \\'");
    let service = folder.serve().await;
    let meter = service.until_up("main", true).await;
    assert_eq!(meter["title"], "Süd <b> \"1\" \\");
    let values =
        ["voltage.b", "current.c", "energy.active_import"].map(|it| &meter["readings"][it]);
    assert_eq!(json!(values), json!([6325.0, null, 17_807_783_300.0]));

    let metrics = service.get("/metrics").await.body;
    for line in [
        r#"wattbus_meter_up{meter="main"} 1"#,
        r#"wattbus_voltage_volts{meter="main",phase="b"} 6325"#,
        r#"wattbus_total_active_power_watts{meter="main"} 2160000"#,
        r#"wattbus_active_import_watthours_total{meter="main"} 17807783300.0"#,
        r#"wattbus_meter_info{meter="main",title="Süd <b> \"1\" \\",model="acuvim-ii",bus="panel"} 1"#,
    ] {
        assert!(metrics.lines().any(|it| it == line), "{line}\n{metrics}");
    }
    assert!(!metrics.contains(r#"current_amperes{meter="main",phase="c"}"#));

    let samples = service.until("/api/meters/main/history", |it| it[0].is_object()).await;
    assert_eq!(samples[0]["voltage.b"], 6325.0);
    service.get("/api/meters/main/history?per=hour&format=csv").await.says(200, ",2160000,");
}

#[tokio::test]
async fn an_odd_name_stays_text() {
    let site = known_meter().await;
    site.simulator.add_model(2, Model::AcuvimII);
    let folder = Folder::with_meter(&site.url, &meter(ODD_NAME, 2));
    let service = folder.serve().await;
    assert_eq!(service.until_up(&encoded(ODD_NAME), true).await["name"], ODD_NAME);
    let path = format!("/api/meters/{}/history", encoded(ODD_NAME));
    assert!(
        service.until(&path, |it| it[0].is_object()).await[0]["voltage.a"].as_f64() < Some(300.0)
    );
}

#[tokio::test]
async fn what_is_wrong_or_past_a_limit_is_refused() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "[http]\nhosts = ['power.example']");
    let service = folder.serve().await;
    for (path, status, cause) in [
        ("/nothing", 404, "no such path"),
        ("/api/meters/nobody/history", 404, "no meter `nobody`"),
        ("/api/meters/%FF", 400, "UTF-8"),
        ("/api/meters/%FF/history", 400, "UTF-8"),
        ("/page/site?page=x", 400, "page"),
        ("/api/meters/main/history?form=1h", 400, "did you mean `from`?"),
        ("/api/meters/main/history?per=decade", 400, "15min, hour, day, week, month, year"),
        ("/api/meters/main/history?from=soon", 400, "is no time"),
        ("/api/meters/main/history?per=15min&from=2000-01-01", 400, "over 10000 periods"),
    ] {
        let reply = service.get(path).await;
        reply.says(status, cause);
        assert!(reply.body.starts_with(r#"{"error":""#), "{reply:?}");
    }
    let long = format!("GET /api HTTP/1.0\r\nhost: localhost\r\nx: {}\r\n\r\n", "x".repeat(20_000));
    for (request, status) in [
        ("GET /api HTTP/1.0\r\nhost: localhost:1\r\n\r\n", 200),
        ("GET /api HTTP/1.0\r\nhost: [::1]:1\r\n\r\n", 200),
        ("GET /api HTTP/1.0\r\nhost: Power.example\r\n\r\n", 200),
        ("GET /api HTTP/1.0\r\nhost: localhost.example\r\n\r\n", 403),
        ("GET / HTTP/1.0\r\nhost: 127.0.0.1.example\r\n\r\n", 403),
        ("GET /metrics HTTP/1.0\r\n\r\n", 403),
        ("POST /api/meters HTTP/1.0\r\nhost: localhost\r\n\r\n", 405),
        ("GET /api HTTP/1.0\r\nhost: localhost\r\ncontent-length: 9999999\r\n\r\n", 413),
        (&long, 431),
    ] {
        let reply = send(&service.address, request).await.unwrap();
        assert_eq!(reply.status, status, "{request:.80}");
        assert!(reply.head.contains("content-security-policy: default-src"));
        assert_eq!(reply.body.starts_with(r#"{"error":""#), status != 200, "{reply:?}");
    }
}

#[tokio::test]
async fn a_token_guards_every_path_and_is_shown_nowhere() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "[http]\ntoken_file = 'token'");
    folder.write("token", "s3:cr#t ü\r\n");
    let service = folder.serve().await;
    let browser = format!("Basic {}", BASE64_STANDARD.encode("anyone:s3:cr#t ü"));
    for path in ["/", "/metrics", "/api/status", "/api/meters", "/nothing"] {
        let refused = service.get(path).await;
        assert!(refused.status == 401 && refused.head.contains("www-authenticate: Basic"));
        for (given, passes) in [("Bearer s3:cr#t ü", true), (&browser, true), ("Bearer s3", false)]
        {
            let header = format!("authorization: {given}\r\n");
            let reply = get(&service.address, path, &header).await.unwrap();
            assert_eq!(reply.status != 401, passes, "{path} {given}");
            assert!(!reply.body.contains("s3:cr"));
        }
    }
    assert!(!service.log().contains("s3:cr"));
}

#[tokio::test]
async fn clients_that_stall_are_limited_and_hold_up_neither_the_history_nor_the_end() {
    let site = known_meter().await;
    let folder = Folder::with_meter(&site.url, "");
    let service = folder.serve().await;
    let mut stalled = Vec::new();
    let refusal = loop {
        for _ in 0..8 {
            let mut socket = TcpStream::connect(&service.address).await.unwrap();
            socket.write_all(b"GET /api HTTP/1.1\r\nho").await.unwrap();
            stalled.push(socket);
        }
        assert!(stalled.len() < 500);
        match service.get("/api").await {
            reply if reply.status == 200 => {}
            reply => break reply,
        }
    };
    refusal.says(503, "128 connections");
    let before = folder.samples().await.len();
    eventually(async || (folder.samples().await.len() > before).then_some(())).await;
    service.stop().await;
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_accepts_the_metrics() {
    let (site, _) = cli::Site::of(Model::AcuvimII).await;
    site.simulator.add_model(2, Model::AcuvimII);
    let gateway = format!("[bus.other]\nurl = '{}'\ngateway = '127.0.0.1:0'\n", site.url);
    let folder =
        Folder::with_meter(&site.url, &(meter(ODD_NAME, 2) + &meter("absent", 3) + &gateway));
    let service = folder.serve().await;
    service.until("/api/status", |it| it["meters_up"] == 2).await;
    assert_promtool_accepts(&folder, &service.get("/metrics").await.body).await;
}

async fn assert_promtool_accepts(folder: &Folder, metrics: &str) {
    let metrics = folder.write("metrics", metrics);
    let mut promtool = Command::new("promtool");
    promtool.args(["check", "metrics"]).stdin(std::fs::File::open(metrics).unwrap());
    let output = promtool.output().await.unwrap();
    assert!(output.status.success(), "{output:?}");
}
