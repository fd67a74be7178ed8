//! Futures that are kept but not polled, as those of `buffered` are during the body of a loop.

use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout};
use wattbus::{AcuvimII, ErrorKind, Model, protocol::Framing, sim::Simulator};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_write_inside_a_loop_over_buffered_reads_of_the_same_unit_completes() {
    for link in LINKS {
        let simulator = numbered_units();
        simulator.set_latency(ms(5));
        let client = open(&simulator, link).await.unit(1);
        let work = async {
            let mut reads = stream::iter(0..40).map(|at| outcome(&client, at)).buffered(12);
            for address in 0..40 {
                assert_eq!(reads.next().await, Some(Ok(numbered(1, address))));
                client.write_register(200, address).await.unwrap();
                client.exclusive().await.unwrap().write_register(201, address).await.unwrap();
            }
        };
        timeout(ms(5000), work).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_inside_a_loop_over_buffered_snapshots_of_the_same_meter_completes() {
    for link in LINKS {
        let simulator = Simulator::with(1, Model::AcuvimII);
        simulator.set_latency(ms(5));
        let client = open(&simulator, link).await.unit(1);
        let meter = AcuvimII::connect(client.clone()).await.unwrap();
        let work = async {
            let mut snapshots = stream::iter(0..10).map(|_| meter.snapshot()).buffered(4);
            for minutes in 1..=10 {
                snapshots.next().await.unwrap().unwrap();
                client.write_registers(0x100C, &[minutes]).await.unwrap();
            }
        };
        timeout(ms(5000), work).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn waiting_for_a_sequence_that_is_not_polled_fails_and_names_the_cause() {
    let simulator = numbered_units();
    simulator.set_latency(ms(5));
    let client = open(&simulator, (Framing::Tcp, "")).await.unit(1);
    let mut sequence = Box::pin(async { outcome(&client.exclusive().await.unwrap(), 0).await });
    timeout(ms(1), &mut sequence).await.unwrap_err();

    let start = Instant::now();
    let (write, other) = tokio::join!(client.write_register(0, 7), client.exclusive());
    for result in [write, other.map(drop)] {
        let words = ["unit 1", "no longer polled", "tokio::spawn"];
        assert!(!assert_fails(result, ErrorKind::InvalidInput, &words).is_outcome_unknown());
    }
    assert_eq!(start.elapsed().as_secs(), 5);
    assert_eq!(sequence.await, Ok(numbered(1, 0)));
    assert_eq!(outcome(&client, 0).await, Ok(numbered(1, 0)));
}

#[tokio::test(start_paused = true)]
async fn a_sequence_may_hold_its_unit_for_as_long_as_it_likes() {
    let client = open(&numbered_units(), (Framing::Tcp, "")).await.unit(1);
    let sequence = client.exclusive().await.unwrap();
    let revision = client.revision();
    let holder = async {
        read(&sequence, 0).await.unwrap();
        tokio::time::sleep(ms(600_000)).await;
        assert_eq!(client.revision(), revision, "a write that waits has changed nothing yet");
        drop(sequence);
    };
    tokio::join!(client.write_register(0, 7), holder).0.unwrap();
    assert_ne!(client.revision(), revision);
}
