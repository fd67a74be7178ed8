//! Writes that must not reach the device, because their master has given up.

use tokio::io::AsyncWriteExt;
use wattbus::{protocol::Framing, server::GatewayOptions};

use crate::support::*;

const WRITE: &str = "01 10 0000 0001 02 0007";

async fn assert_not_written(site: &Site) {
    assert_eq!(site.bus.unit(1).read_holding_registers(0, 1).await.unwrap(), [0x100]);
    assert!(!site.device.take_requests().iter().any(|request| request.is_write()));
}

#[tokio::test]
async fn waiting_writes_are_not_sent_once_their_master_has_closed() {
    let site = Site::with(GatewayOptions::default().writes(true).max_wait(2 * PATIENCE)).await;
    let held = site.bus.unit(1).exclusive().await.unwrap();
    let mut master = site.master().await;
    master.send(1, WRITE).await;
    master.send(2, WRITE).await;
    master.0.shutdown().await.unwrap();
    master.expect(1, "01 90 0A").await;
    master.expect(2, "01 90 0A").await;
    drop(held);
    assert_not_written(&site).await;
    assert_eq!(site.gateway.stats().overloads, 0);
}

#[tokio::test]
async fn a_write_behind_a_read_of_the_bus_owner_is_withdrawn_by_a_close_or_by_max_wait() {
    for framing in [Framing::Rtu, Framing::Tcp] {
        let options = GatewayOptions::default().writes(true).max_wait(3 * BRIEF);
        let site = Site::new(framing, 15 * BRIEF, options).await;
        site.simulator.add(9, Dead);
        let silent = site.bus.unit(9).with_retries(0);
        let read = tokio::spawn(async move { silent.read_holding_registers(0, 1).await });
        until(|| site.bus.stats().requests == 1).await;
        site.master().await.send(1, WRITE).await;
        site.master().await.ask(WRITE, "01 90 0A").await;
        read.await.unwrap().unwrap_err();
        assert_not_written(&site).await;
    }
}

#[tokio::test]
async fn a_script_that_closes_its_side_straight_after_a_write_still_writes() {
    let site = Site::new(Framing::Tcp, PATIENCE, GatewayOptions::default().writes(true)).await;
    site.bus.unit(1).read_holding_registers(0, 1).await.unwrap();
    let mut master = site.master().await;
    master.send(1, WRITE).await;
    master.0.shutdown().await.unwrap();
    master.expect(1, "01 10 0000 0001").await;
    assert_eq!(site.bus.unit(1).read_holding_registers(0, 1).await.unwrap(), [7]);
}

#[tokio::test]
async fn a_write_that_has_been_sent_gets_its_reply_even_after_max_wait() {
    let options = GatewayOptions::default().writes(true).max_wait(5 * BRIEF);
    let site = Site::new(Framing::Tcp, PATIENCE, options).await;
    site.simulator.set_latency(10 * BRIEF);
    site.master().await.ask(WRITE, "01 10 0000 0001").await;
}
