//! Devices that close the connection after each reply.

use std::future;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, duplex},
    time::{Instant, sleep},
};
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{Disconnected, Interrupted},
    Model,
    protocol::Framing::{self, Ascii, Rtu, Tcp},
    sim::Simulator,
};

use crate::support::*;

/// A bus to a converter that passes one exchange, and closes `linger` milliseconds later.
async fn hanging_up(simulator: &Simulator, framing: Framing, linger: u64) -> Bus {
    let simulator = simulator.clone();
    let endpoint = Endpoint::dialer("the converter", framing, move || {
        let ((near, mut far), (mut inner, device)) = (duplex(1 << 16), duplex(1 << 16));
        tokio::spawn(simulator.serve_stream(framing, device));
        tokio::spawn(async move {
            let mut bytes = vec![0; 1 << 16];
            let count = far.read(&mut bytes).await?;
            inner.write_all(&bytes[..count]).await?;
            let count = inner.read(&mut bytes).await?;
            far.write_all(&bytes[..count]).await?;
            if linger > 0 {
                sleep(ms(linger)).await;
            }
            std::io::Result::Ok(())
        });
        future::ready(Ok(near))
    });
    Bus::open(endpoint).await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn once_a_hang_up_is_known_no_request_is_lost_to_it() {
    for framing in [Tcp, Rtu, Ascii] {
        let client = hanging_up(&numbered_units(), framing, 10).await.unit(1);
        for address in [0, 2] {
            assert_eq!(outcome(&client, address).await, Ok(numbered(1, address)), "{framing:?}");
        }
        for value in 0..4 {
            client.write_register(1, value).await.unwrap();
            let read = outcome(&client.with_retries(0), 0).await;
            assert_eq!(read, Ok(0x0100_0000 | u32::from(value)), "{framing:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn every_model_that_keeps_no_state_for_a_connection_gives_snapshots() {
    for &model in Model::ALL.iter().filter(|model| **model != Model::Accura3500) {
        for (framing, linger) in [(Tcp, 0), (Tcp, 10), (Rtu, 0), (Rtu, 10)] {
            let bus = hanging_up(&Simulator::with(1, model), framing, linger).await;
            let trial = async {
                let meter = model.connect(bus.unit(1)).await?;
                meter.snapshot().await.and(meter.snapshot().await)
            };
            trial.await.unwrap_or_else(|error| panic!("{model} {framing:?} {linger}: {error}"));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_sequence_that_may_have_state_does_not_go_on_without_it() {
    let client = hanging_up(&numbered_units(), Tcp, 0).await.unit(1);
    let tied = client.exclusive().await.unwrap();
    read(&tied, 0).await.unwrap();
    assert_eq!(outcome(&tied, 0).await, Err(Interrupted));
    drop(tied);

    let stateless = client.exclusive_stateless().await.unwrap();
    for address in 0..3 {
        assert_eq!(outcome(&stateless, address).await, Ok(numbered(1, address)));
    }
    stateless.write_register(0, 7).await.unwrap();
    assert_eq!(outcome(&stateless, 0).await, Err(Interrupted));

    let bus = hanging_up(&Simulator::with(1, Model::Accura3500), Tcp, 0).await;
    let snapshot = async { Model::Accura3500.connect(bus.unit(1)).await?.snapshot().await };
    assert!(matches!(snapshot.await.unwrap_err().kind(), Interrupted | Disconnected));
}

#[tokio::test(start_paused = true)]
async fn any_other_loss_interrupts_a_stateless_sequence_too() {
    let simulator = numbered_units();
    let sequence = open(&simulator, (Tcp, "")).await.unit(1).exclusive_stateless().await.unwrap();
    for address in 0..2 {
        read(&sequence, address).await.unwrap();
    }
    simulator.hang_up();
    sleep(ms(1)).await;
    assert_eq!(outcome(&sequence, 0).await, Err(Interrupted));
}

#[tokio::test(start_paused = true)]
async fn a_device_that_hung_up_once_is_waited_for_once() {
    let simulator = numbered_units();
    let client = open(&simulator, (Tcp, "")).await.unit(1);
    read(&client, 0).await.unwrap();
    simulator.hang_up();
    sleep(ms(1)).await;
    let start = Instant::now();
    for address in 0..10 {
        read(&client, address).await.unwrap();
    }
    assert_eq!(start.elapsed(), ms(100));
}
