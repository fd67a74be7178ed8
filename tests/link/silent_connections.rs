//! Idle connections that are lost without a close, and `idle_close`.

use tokio::time::{Instant, sleep};
use wattbus::{ErrorKind::Timeout, Exception, Model, protocol::Framing::Tcp, sim::Fault};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn the_retry_reconnects_if_a_connection_is_silent_after_a_long_pause() {
    for link in LINKS {
        let simulator = numbered_units();
        let client = open(&simulator, link).await.unit(1).with_retries(1);
        for round in 0..4 {
            assert_eq!(outcome(&client, round).await, Ok(numbered(1, round)), "{link:?}");
            assert_eq!(client.bus().stats().reconnects, u64::from(round));
            sleep(ms(60_000)).await;
            simulator.inject(Fault::HalfOpen);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_slow_poll_of_any_model_is_lost_to_a_firewall() {
    for &model in Model::ALL {
        let simulator = wattbus::sim::Simulator::with(1, model);
        let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        for _ in 0..3 {
            sleep(ms(300_000)).await;
            simulator.inject(Fault::HalfOpen);
            meter.snapshot().await.unwrap();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_reboots_between_polls_a_second_apart_costs_one_call() {
    let simulator = numbered_units();
    let client = simulator.connect().await.unwrap().unit(1);
    read(&client, 0).await.unwrap();
    sleep(ms(990)).await;
    simulator.inject(Fault::HalfOpen);
    let start = Instant::now();
    assert_eq!(
        [outcome(&client, 0).await, outcome(&client, 0).await],
        [Err(Timeout), Ok(numbered(1, 0))]
    );
    assert_eq!(start.elapsed(), ms(2000));
}

#[tokio::test(start_paused = true)]
async fn a_sequence_tries_its_own_connection_again_before_it_gives_it_up() {
    let simulator = numbered_units();
    let bus = open(&simulator, (Tcp, "retries=1")).await;
    let sequence = bus.unit(1).exclusive().await.unwrap();
    read(&sequence, 0).await.unwrap();
    sleep(ms(60_000)).await;
    simulator.inject(Fault::LostReply);
    assert_eq!(outcome(&sequence, 2).await, Ok(numbered(1, 2)));
    assert_eq!(bus.stats().reconnects, 0);
}

#[tokio::test(start_paused = true)]
async fn a_unit_that_is_known_to_be_dead_does_not_cost_a_connection_after_each_pause() {
    let simulator = numbered_units();
    let bus = open(&simulator, (Tcp, "")).await;
    for _ in 0..5 {
        simulator.inject(Fault::LostRequest);
        assert_eq!(outcome(&bus.unit(2), 0).await, Err(Timeout));
        read(&bus.unit(1), 0).await.unwrap();
        sleep(ms(60_000)).await;
    }
    assert_eq!(bus.stats().reconnects, 0);
}

#[tokio::test(start_paused = true)]
async fn idle_close_counts_from_the_end_of_the_call() {
    for (framing, _) in LINKS {
        for fault in [Fault::LostReply, Fault::Refused(Exception::Busy)] {
            let simulator = numbered_units();
            let client = open(&simulator, (framing, "idle_close=20ms&retries=1")).await.unit(1);
            simulator.inject(fault);
            read(&client, 0).await.unwrap();
            sleep(ms(19)).await;
            assert_eq!(client.connection(), 0, "{framing:?} {fault:?}");

            let sequence = client.exclusive().await.unwrap();
            sleep(ms(100)).await;
            read(&sequence, 0).await.unwrap();
            drop(sequence);
            sleep(ms(22)).await;
            assert_eq!(client.connection(), 1);
        }
    }
}
