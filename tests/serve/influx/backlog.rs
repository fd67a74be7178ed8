//! A large backlog on a slow line, lines that the server rejects, and TLS.

use rcgen::{CertificateParams, date_time_ymd};
use serde_json::json;
use wattbus::Model;

use super::{Database, PASSWORD};
use crate::{
    cli,
    mqtt::network::{SlowLine, self_signed},
    support::*,
};

/// A site whose history has 6,000 unsent samples of the meter `main`, with noise in each reading.
async fn site_with_backlog(url: &str, influx: &str) -> Folder {
    let folder = Folder::with_meter(url, "");
    let service = folder.serve().await;
    service.until_delivered("history", 1).await;
    service.stop().await;
    let database = folder.database();
    let names = "SELECT group_concat(name) FROM pragma_table_info('samples')
                 WHERE name GLOB '*power*' OR name GLOB '*voltage*' OR name GLOB 'current*'";
    let names: String = database.query_row(names, [], |row| row.get(0)).unwrap();
    let noise = vec!["abs(random() % 99999) / 100.0"; names.split(',').count()].join(",");
    let insert = format!(
        "WITH RECURSIVE n(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < 6000)
         INSERT INTO samples (source, time, interrupted, {names})
         SELECT source, time - 600100 + 100 * n, 0, {noise}
         FROM n, (SELECT source, time FROM samples LIMIT 1)"
    );
    assert_eq!(database.execute(&insert, []).unwrap(), 6000);
    folder.write("site.toml", one_meter(url).replace("100ms", "1h") + influx);
    folder
}

/// Returns how many bytes were uploaded.
async fn backlog_arrives(max_body_size: u32, kilobits_per_second: usize) -> usize {
    let database = Database::with(&format!("max-body-size = {max_body_size}"));
    let (_influxd, (site, _)) = (database.start().await, cli::Site::of(Model::AcuvimII).await);
    database.query("CREATE DATABASE power").await;
    let line = SlowLine::to(database.port, kilobits_per_second).await;
    let section = database.section().replace(&database.port.to_string(), &line.port.to_string());
    let folder = site_with_backlog(&site.url, &section).await;
    let service = folder.serve().await;
    let output = service.until_output("influx", |it| it["delivered"].as_u64() > Some(6000)).await;
    assert_eq!(json!([output["up"], output["dropped"]]), json!([true, 0]));
    let count = database.query(r#"SELECT count("voltage.a") FROM wattbus"#).await;
    assert!(count[0][1].as_u64() > Some(6000), "{count}");
    assert!(!service.log().contains("influx"), "{}", service.log());
    line.bytes_uploaded()
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn a_backlog_gets_through_at_512_kbit() {
    // As text, it is over 3 MB.
    assert!(backlog_arrives(0, 512).await < 1_500_000);
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn a_backlog_gets_through_a_limit_on_the_body_at_10_mbit() {
    backlog_arrives(1_000_000, 10_000).await;
    // Even compressed, the largest batch is over this limit.
    backlog_arrives(200_000, 10_000).await;
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn an_output_whose_every_line_has_a_field_type_conflict_is_down() {
    let (database, site) = (Database::new(), known_meter().await);
    let _influxd = database.start().await;
    database.query("CREATE DATABASE power").await;
    let line = "wattbus,meter=old frequency=50i";
    let request = format!(
        "POST /write?db=power&u=me&p={} HTTP/1.0\r\ncontent-length: {}\r\n\r\n{line}",
        encoded(PASSWORD),
        line.len()
    );
    assert_eq!(send(&format!("127.0.0.1:{}", database.port), &request).await.unwrap().status, 204);
    let folder = Folder::with_meter(&site.url, &database.section());
    let service = folder.serve().await;
    let output = service.until_output("influx", |it| it["dropped"].as_u64() > Some(15)).await;
    assert_eq!(json!([output["up"], output["delivered"]]), json!([false, 0]));
    assert!(output["error"].as_str().unwrap().contains("field type conflict"), "{output}");
    database.query("DROP MEASUREMENT wattbus").await;
    service.until_output("influx", |it| it["up"] == true).await;
}

#[tokio::test]
#[ignore = "needs influxd"]
async fn a_self_signed_certificate_is_trusted_within_its_names_and_dates() {
    type Change = fn(&mut CertificateParams);
    let cases: [(Change, &str); 4] = [
        // The database is looked for only after the certificate has been accepted.
        (|_| {}, "database not found"),
        (|params| params.subject_alt_names.clear(), "database not found"),
        (|params| params.not_after = date_time_ymd(2001, 1, 1), "expired"),
        (
            |params| {
                let other = CertificateParams::new(["db.example".to_owned()]).unwrap();
                params.subject_alt_names = other.subject_alt_names;
            },
            "not valid for name",
        ),
    ];
    let site = known_meter().await;
    for (change, expected) in cases {
        let files = Folder::new();
        self_signed(&files, "own", change);
        let root = files.path("").display().to_string();
        let database = Database::with(&format!(
            "https-enabled = true\nhttps-certificate = '{root}own.pem'\n\
             https-private-key = '{root}own.key'"
        ));
        let config = database.folder.path("influxdb.conf");
        let _influxd = daemon("influxd", "-config", &config, database.port).await;
        let section = database.section().replace("http:", "https:");
        let folder = Folder::with_meter(&site.url, &format!("{section}\nca = '{root}own.pem'"));
        let service = folder.serve().await;
        let output = service.until_output("influx", |it| it["error"].is_string()).await;
        assert!(output["error"].as_str().unwrap().contains(expected), "{output}");
    }
}
