//! Many tasks and units on one bus.

use tokio::{
    task::JoinSet,
    time::{Instant, sleep},
};
use wattbus::{
    Bus, Client, ErrorKind, Exclusive,
    protocol::Request,
    sim::{Answer, Context, Fault, Registers, SimulatedDevice},
};

use crate::support::*;

struct Dead;

impl SimulatedDevice for Dead {
    fn answer(&mut self, _: &Request, _: &Context) -> Answer {
        Answer::Silence
    }
}

#[test]
fn handles_and_their_futures_can_move_between_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    fn sendable<F: Future + Send>(_: impl FnOnce(Client) -> F) {}
    shared::<(Bus, Client, Exclusive, wattbus::Endpoint, wattbus::Error)>();
    sendable(async |client| {
        let _ = Bus::connect("").await;
        let _ = client.bus().broadcast(Request::ReportServerId).await;
        let _ = client.exclusive().await?.clean_up().await;
        client.bus().close().await;
        client.read_holding_registers(0, 1).await
    });
}

#[tokio::test(start_paused = true)]
async fn a_dead_unit_delays_a_live_one_by_one_timeout_however_many_ask_for_it() {
    for link in LINKS {
        let simulator = numbered_units();
        simulator.add(17, Dead);
        let bus = open(&simulator, link).await;
        let asks_the_living = async {
            for address in 0..20 {
                let start = Instant::now();
                assert_eq!(outcome(&bus.unit(1), address).await, Ok(numbered(1, address)));
                assert!(start.elapsed() <= TIMEOUT + ms(5), "{link:?}: {:?}", start.elapsed());
                sleep(ms(1)).await;
            }
        };
        let (dead, ()) = tokio::join!(read_together(&bus, 100), asks_the_living);
        assert_eq!(dead, [Err(ErrorKind::Timeout); 100]);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn sequences_of_many_threads_do_not_interleave() {
    for (framing, options) in LINKS {
        let simulator = numbered_units();
        let counter = simulator.add(3, Registers::new().with(0, &[0]));
        let endpoint = simulator.endpoint(framing).timeout(ms(30_000)).with_options(options);
        let bus = Bus::open(endpoint.unwrap()).await.unwrap();
        let mut tasks = JoinSet::new();
        for task in 0..16 {
            let bus = bus.clone();
            tasks.spawn(async move {
                for _ in 0..5 {
                    let sequence = bus.unit(3).exclusive().await.unwrap();
                    let count = sequence.read_holding_registers(0, 1).await.unwrap()[0];
                    assert_eq!(outcome(&bus.unit(1), task).await, Ok(numbered(1, task)));
                    sequence.write_registers(0, &[count + 1]).await.unwrap();
                }
            });
        }
        tasks.join_all().await;
        assert_eq!(counter.with(|device| device.get(0, 1).unwrap()[0]), 80);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sequence_learns_of_a_reconnect_and_sends_nothing_more() {
    for link in LINKS {
        let simulator = numbered_units();
        let bus = open(&simulator, link).await;
        let sequence = bus.unit(1).with_retries(3).exclusive().await.unwrap();
        read(&sequence, 0).await.unwrap();
        simulator.hang_up();
        sleep(ms(10)).await;
        read(&bus.unit(2), 0).await.unwrap();

        let written = sequence.write_register(0, 1).await;
        let error = assert_fails(written, ErrorKind::Interrupted, &["the link was lost"]);
        assert!(!error.is_outcome_unknown());
        assert_eq!(outcome(&sequence, 0).await, Err(ErrorKind::Interrupted));
        assert_eq!(bus.stats().requests, 2);
        drop(sequence);
        assert_eq!(outcome(&bus.unit(1), 0).await, Ok(numbered(1, 0)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_step_is_retried_on_the_same_connection_only() {
    for link in LINKS {
        let simulator = numbered_units();
        let sequence =
            open(&simulator, link).await.unit(1).with_retries(1).exclusive().await.unwrap();
        simulator.inject(Fault::LostReply);
        assert_eq!(outcome(&sequence, 0).await, Ok(numbered(1, 0)));
        simulator.inject(Fault::Disconnect);
        assert_eq!(outcome(&sequence, 2).await, Err(ErrorKind::Disconnected));
    }
}
