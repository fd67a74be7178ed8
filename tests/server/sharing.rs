//! Several masters, and the bus's own users, at once.

use std::time::Duration;

use tokio::task::JoinSet;
use wattbus::{
    Bus, Exception,
    protocol::{Framing, Request, Span},
    server::GatewayOptions,
    sim::{Fault, Faults, Registers},
};

use crate::support::*;

#[tokio::test]
async fn masters_with_the_same_transaction_id_each_get_their_own_reply() {
    let site = Site::with(GatewayOptions::default()).await;
    let mut masters = JoinSet::new();
    for n in 0..16_u16 {
        let mut master = site.master().await;
        masters.spawn(async move {
            for address in 16 * n..16 * n + 16 {
                let unit = 1 + address % 2;
                let reply = format!("{unit:02X} 03 02 {unit:02X}{address:02X}");
                master.ask(&format!("{unit:02X} 03 {address:04X} 0001"), &reply).await;
            }
        });
    }
    for address in 0..100 {
        assert_eq!(
            site.bus.unit(1).read_holding_registers(address, 1).await.unwrap(),
            [0x100 + address]
        );
    }
    masters.join_all().await;
}

#[tokio::test]
async fn faults_on_the_bus_give_exceptions_and_never_other_words() {
    let site = Site::new(Framing::Tcp, BRIEF, GatewayOptions::default().max_wait(PATIENCE)).await;
    site.simulator.set_faults(Faults::random(1, 0.1, Fault::each_kind(BRIEF)));
    let url = format!("tcp://{}?timeout=120s&retries=0", site.gateway.address());
    let mut masters = JoinSet::new();
    for n in 0..4 {
        let client = Bus::connect(&url).await.unwrap().unit(1);
        masters.spawn(async move {
            let mut good = 0;
            for address in 50 * n..50 * n + 50 {
                match client.read_holding_registers(address, 2).await {
                    Ok(words) => {
                        assert_eq!(words, [0x100 + address, 0x101 + address]);
                        good += 1;
                    }
                    Err(error) => {
                        use Exception::*;
                        let expected = matches!(
                            error.exception(),
                            Some(Busy | GatewayNoPath | GatewayNoResponse)
                        );
                        assert!(expected, "{error}");
                    }
                }
            }
            good
        });
    }
    assert!((1..200).contains(&masters.join_all().await.iter().sum::<u32>()));
}

#[tokio::test]
async fn the_reply_to_a_master_that_has_gone_reaches_nobody() {
    let site = Site::with(GatewayOptions::default()).await;
    site.simulator.inject(Fault::Late(BRIEF));
    site.master().await.send(0xBEEF, "01 03 0001 0001").await;
    until(|| site.bus.stats().requests == 1).await;
    site.master().await.ask("01 03 0002 0001", "01 03 02 0102").await;
}

#[tokio::test]
async fn however_many_masters_wait_the_bus_owner_gets_every_second_turn() {
    let site = Site::with(GatewayOptions::default().max_wait(PATIENCE)).await;
    site.simulator.set_latency(Duration::from_millis(2));
    let sequence = site.bus.unit(1).exclusive().await.unwrap();
    let mut masters = Vec::new();
    for _ in 0..20 {
        masters.push(site.master().await);
        masters.last_mut().unwrap().send(1, "01 03 0001 0001").await;
    }
    until(|| site.gateway.stats().requests == 20).await;
    sequence.read_holding_registers(0, 1).await.unwrap();
    let own = Request::ReadHoldingRegisters(Span::new(0, 1));
    assert_eq!(
        site.device.take_requests(),
        std::slice::from_ref(&own),
        "a sequence is not broken into"
    );
    drop(sequence);
    for _ in 0..5 {
        site.bus.unit(1).call(own.clone()).await.unwrap();
    }
    let order: Vec<bool> = site.device.take_requests().iter().map(|each| *each == own).collect();
    assert!(order.iter().rposition(|is_own| *is_own).unwrap() <= 10, "{order:?}");
    for master in &mut masters {
        master.expect(1, "01 03 02 0101").await;
    }
}

#[tokio::test]
async fn masters_that_ask_different_units_leave_the_bus_owner_every_second_turn() {
    let site = Site::new(Framing::Tcp, PATIENCE, GatewayOptions::default()).await;
    site.simulator.set_latency(BRIEF);
    let mut masters = Vec::new();
    for unit in 10..40 {
        site.simulator.add(unit, Registers::new().with(0, &[0]));
        masters.push(site.master().await);
        masters.last_mut().unwrap().send(1, &format!("{unit:02X} 03 0000 0001")).await;
    }
    until(|| site.gateway.stats().requests == 30).await;
    let before = site.bus.stats().requests;
    site.bus.unit(1).read_holding_registers(0, 1).await.unwrap();
    // One master's request may go first, and the next may have been sent already.
    assert!(site.bus.stats().requests - before <= 3);
}

#[tokio::test]
async fn a_dead_unit_that_a_master_and_the_bus_owner_keep_asking_costs_others_one_timeout() {
    for framing in [Framing::Rtu, Framing::Tcp] {
        let site = Site::new(framing, 6 * BRIEF, GatewayOptions::default()).await;
        site.simulator.add(9, Dead);
        let (mut stubborn, dead) = (site.master().await, site.bus.unit(9));
        let mut askers = JoinSet::new();
        askers.spawn(async move {
            loop {
                stubborn.ask("09 03 0000 0001", "09 83 0B").await;
            }
        });
        askers.spawn(async move { while dead.read_holding_registers(0, 1).await.is_err() {} });
        let mut master = site.master().await;
        while site.bus.stats().timeouts < 3 {
            let before = site.bus.stats().timeouts;
            master.ask("01 03 0000 0001", "01 03 02 0100").await;
            assert!(site.bus.stats().timeouts - before <= 1, "{framing:?}");
            tokio::time::sleep(BRIEF / 2).await;
        }
    }
}
