//! The requests of InfluxDB 2 and 3, which Debian lacks, and replies that are hard to provoke.

use std::time::{Duration, Instant};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};

use crate::{cli, support::*};

async fn served(path: &str) -> (TcpListener, cli::Site, Folder, Service) {
    let (listener, site) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), known_meter().await);
    let url = format!("http://{}{path}", listener.local_addr().unwrap());
    let folder =
        Folder::with_meter(&site.url, &format!("[influx]\nurl = '{url}'\ntoken = 'hunter2'"));
    let service = folder.serve().await;
    (listener, site, folder, service)
}

/// Answers one request, and gives its head and its lines. `status` may be followed by headers.
async fn answer(listener: &TcpListener, status: &str, body: &str) -> (String, Vec<String>) {
    let mut socket = BufReader::new(cli::in_time(listener.accept()).await.unwrap().0);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(socket.read_line(&mut head).await.unwrap(), 0);
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    let mut lines = vec![0; length.parse().unwrap()];
    socket.read_exact(&mut lines).await.unwrap();
    let reply = format!("HTTP/1.1 {status}\r\nconnection: close\r\n\r\n{body}");
    socket.write_all(reply.as_bytes()).await.unwrap();
    (head, String::from_utf8(lines).unwrap().lines().map(String::from).collect())
}

#[tokio::test]
async fn each_version_gets_its_own_words_for_precision_and_the_token() {
    for (path, precision, scheme) in [
        ("/api/v2/write?org=o&bucket=b", "ms", "Token"),
        ("/api/v3/write_lp?db=d", "millisecond", "Bearer"),
    ] {
        let (listener, _site, _folder, _service) = served(path).await;
        let (head, lines) = answer(&listener, "204 No Content", "").await;
        assert!(head.starts_with(&format!("POST {path}&precision={precision} HTTP/1.1")), "{head}");
        assert!(head.contains(&format!("authorization: {scheme} hunter2\r\n")), "{head}");
        assert!(lines[0].starts_with("wattbus,meter=main frequency=50,voltage.a=6350,"));
    }
}

#[tokio::test]
async fn samples_are_kept_until_they_are_taken_or_rejected() {
    let (listener, _site, folder, service) = served("/api/v2/write?org=o&bucket=b").await;
    let (_, first) = answer(&listener, "401 Unauthorized", "bad token hunter2").await;
    let asked = Instant::now();
    for (status, body) in [("429 Slow\r\nretry-after: 3", ""), ("200 OK", "<html>Log in</html>")] {
        assert_eq!(answer(&listener, status, body).await.1[0], first[0]);
    }
    assert!(asked.elapsed() >= Duration::from_secs(3));

    let (_, rejected) = answer(&listener, "422 Unprocessable", "field type conflict").await;
    let (_, taken) = answer(&listener, "204 No Content", "").await;
    assert!(rejected[0] == first[0] && !rejected.contains(&taken[0]));
    let output = service.until_output("influx", |it| it["delivered"] == taken.len()).await;
    assert_eq!(output["dropped"], rejected.len());
    cli::until(|| service.log().contains("field type conflict")).await;
    assert!(service.log().contains("bad token (hidden)"), "{}", service.log());

    // A restart carries on from there.
    let (_, next) = answer(&listener, "503 Unavailable", "").await;
    service.stop().await;
    let address = listener.local_addr().unwrap();
    drop(listener);
    let listener = TcpListener::bind(address).await.unwrap();
    let _service = folder.serve().await;
    assert_eq!(answer(&listener, "204 No Content", "").await.1[0], next[0]);
}

#[tokio::test]
async fn a_400_or_422_about_the_server_keeps_the_samples() {
    let (listener, _site, _folder, service) = served("/api/v3/write_lp?db=d").await;
    let (_, first) = answer(&listener, "400 Bad Request", "<html>Bad Request</html>").await;
    for (status, body) in [
        ("422 Unprocessable", "Adding a new database would exceed limit of 5 databases"),
        ("400 Bad Request", "partial write: max-series-per-database limit exceeded: dropped=1"),
        ("204 No Content", ""),
    ] {
        assert_eq!(answer(&listener, status, body).await.1[0], first[0]);
    }
    assert_eq!(service.until_output("influx", |it| it["up"] == true).await["dropped"], 0);
}

#[tokio::test]
async fn a_batch_is_halved_when_it_is_too_large_and_grows_again() {
    let (listener, _site, _folder, service) = served("/api/v2/write?org=o&bucket=b").await;
    service.until_delivered("history", 24).await;
    while answer(&listener, "413 Too Large", "").await.1.len() > 2 {}
    let mut sizes = Vec::new();
    while sizes.last() < Some(&4) {
        sizes.push(answer(&listener, "204 No Content", "").await.1.len());
    }
    assert_eq!(sizes[0], 1);
}
