//! Too many, too slow and wrong masters, and shutting down.

use std::time::Duration;

use tokio::{io::AsyncWriteExt, net::TcpSocket};
use wattbus::{
    ErrorKind,
    protocol::Request,
    server::{Gateway, GatewayOptions},
    sim::Fault,
};

use crate::support::*;

const READ: &str = "01 03 0000 0001";
const REPLY: &str = "01 03 02 0100";

#[tokio::test]
async fn one_connection_too_many_is_closed_until_another_ends() {
    let site = Site::with(GatewayOptions::default().max_connections(2)).await;
    let (mut first, mut second) = (site.master().await, site.master().await);
    site.master().await.expect_the_end().await;
    first.ask(READ, REPLY).await;
    second.0.shutdown().await.unwrap();
    second.expect_the_end().await;
    site.master().await.ask(READ, REPLY).await;
    let stats = site.gateway.stats();
    assert_eq!((stats.connections, stats.refused_connections), (3, 1));
}

#[tokio::test]
async fn one_request_too_many_gets_0a_at_once() {
    let site = Site::with(GatewayOptions::default().max_queued(3).max_wait(PATIENCE)).await;
    let held = site.bus.unit(1).exclusive().await.unwrap();
    let mut master = site.master().await;
    for transaction in 1..=4 {
        master.send(transaction, READ).await;
    }
    master.expect(4, "01 83 0A").await;
    drop(held);
    for transaction in 1..=3 {
        master.expect(transaction, REPLY).await;
    }
    assert_eq!(site.gateway.stats().overloads, 1);
}

#[tokio::test]
async fn a_write_that_has_waited_too_long_is_never_sent() {
    let site = Site::with(GatewayOptions::default().writes(true).max_wait(10 * BRIEF)).await;
    let held = site.bus.unit(1).exclusive().await.unwrap();
    let (mut first, mut second) = (site.master().await, site.master().await);
    first.send(1, READ).await;
    first.send(2, "01 10 0000 0001 02 0007").await;
    until(|| site.gateway.stats().requests == 2).await;
    second.ask("01 10 0000 0001 02 0007", "01 90 0A").await;
    drop(held);
    first.expect(1, REPLY).await;
    first.expect(2, "01 90 0A").await;
    site.bus.unit(1).read_holding_registers(0, 1).await.unwrap();
    assert!(!site.device.take_requests().iter().any(Request::is_write));
}

#[tokio::test]
async fn an_idle_master_is_disconnected_but_not_while_it_awaits_a_reply() {
    let site = Site::with(GatewayOptions::default().idle_close(5 * BRIEF)).await;
    site.simulator.inject(Fault::Late(10 * BRIEF));
    let mut master = site.master().await;
    master.ask(READ, REPLY).await;
    master.expect_the_end().await;
}

#[tokio::test]
async fn a_master_that_dribbles_a_request_is_disconnected() {
    let site = Site::with(GatewayOptions::default().slow_close(BRIEF)).await;
    let mut master = site.master().await;
    for byte in frame(1, &format!("01 41 {}", "00".repeat(250))) {
        if master.0.write_u8(byte).await.is_err() {
            break;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    master.expect_the_end().await;
    assert_eq!(site.gateway.stats().requests, 0);
}

#[tokio::test]
async fn a_master_that_never_reads_is_disconnected_and_holds_up_nobody() {
    let site = Site::with(GatewayOptions::default().slow_close(5 * BRIEF)).await;
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(1024).unwrap();
    let mut deaf = socket.connect(site.gateway.address()).await.unwrap();
    let flood = tokio::spawn(async move {
        let requests = frame(1, "02 03 0000 007D").repeat(1000);
        while deaf.write_all(&requests).await.is_ok() {}
    });
    let mut master = site.master().await;
    in_time(async {
        while !flood.is_finished() {
            master.ask(READ, REPLY).await;
        }
    })
    .await;
    master.ask(READ, REPLY).await;
}

#[tokio::test]
async fn what_is_not_modbus_tcp_is_disconnected_and_reaches_no_device() {
    let site = Site::with(GatewayOptions::default().writes(true)).await;
    let http = b"POST / HTTP/1.1\r\n\r\n".to_vec();
    for wrong in [http, vec![0, 1, 0, 0, 0xFF, 0xFF, 1], vec![0, 1, 0, 0, 0, 1, 1], vec![0; 7]] {
        let mut master = site.master().await;
        master.0.write_all(&[wrong, frame(1, "01 06 0000 0007")].concat()).await.unwrap();
        master.expect_the_end().await;
    }
    assert_eq!(site.bus.stats().requests, 0);
    site.master().await.ask(READ, REPLY).await;
}

#[tokio::test]
async fn closing_frees_the_port_sends_nothing_more_and_leaves_the_bus_open() {
    let site = Site::with(GatewayOptions::default().writes(true)).await;
    let (mut master, address) = (site.master().await, site.gateway.address());
    let held = site.bus.unit(1).exclusive().await.unwrap();
    master.send(1, "01 10 0000 0001 02 0007").await;
    until(|| site.gateway.stats().requests == 1).await;
    site.gateway.close().await;
    drop(held);
    master.expect_the_end().await;

    let again =
        Gateway::listen(address, site.bus.clone(), GatewayOptions::default()).await.unwrap();
    let mut master = Master::of(&again).await;
    master.ask(READ, REPLY).await;
    drop(again);
    master.expect_the_end().await;
}

#[tokio::test]
async fn a_port_in_use_and_a_limit_of_zero_are_named() {
    let site = Site::with(GatewayOptions::default()).await;
    for (options, kind, words) in [
        (GatewayOptions::default(), ErrorKind::Connect, "cannot listen on 127.0.0.1:"),
        (GatewayOptions::default().max_queued(0), ErrorKind::InvalidInput, "`max_queued`"),
    ] {
        let error =
            Gateway::listen(site.gateway.address(), site.bus.clone(), options).await.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn a_new_master_replaces_the_connection_that_has_been_unused_longest() {
    let site = Site::with(GatewayOptions::default()).await;
    let mut masters = Vec::new();
    for _ in 0..64 {
        masters.push(site.master().await);
    }
    until(|| site.gateway.stats().connections == 64).await;
    masters[0].ask(READ, REPLY).await;
    site.master().await.ask(READ, REPLY).await;
    masters.remove(1).expect_the_end().await;
    for master in &mut masters[..2] {
        master.ask(READ, REPLY).await;
    }
}

#[tokio::test]
async fn a_master_that_waits_for_a_reply_is_not_replaced() {
    let site = Site::with(GatewayOptions::default().max_connections(1)).await;
    let held = site.bus.unit(1).exclusive().await.unwrap();
    let mut waiting = site.master().await;
    waiting.send(1, READ).await;
    until(|| site.gateway.stats().requests == 1).await;
    let mut late = site.master().await;
    late.send(1, READ).await;
    late.expect_the_end().await;
    drop(held);
    waiting.expect(1, REPLY).await;
}
