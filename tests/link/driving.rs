//! A caller does the bus's I/O itself while it waits. The bus must also work if no caller does.

use std::{
    future::poll_fn,
    io::{self, Read, Write},
    net::TcpListener,
    pin::{Pin, pin},
    sync::{Arc, Mutex},
    task::{Context, Poll},
};

use tokio::{
    io::{AsyncWrite, duplex, join},
    time::{Instant, sleep, timeout},
};
use wattbus::{Bus, Endpoint, ErrorKind, protocol::Framing::Tcp};

use crate::{peer::Peer, support::*};

async fn poll_once(mut future: Pin<&mut impl Future>) {
    assert!(poll_fn(|context| Poll::Ready(future.as_mut().poll(context).is_pending())).await);
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_no_longer_polled_holds_up_nobody_and_keeps_its_answer() {
    for link in LINKS {
        for (pause, unit) in [(0, 1), (0, 2), (20, 1), (20, 2), (5000, 1)] {
            let simulator = numbered_units();
            simulator.set_latency(ms(5));
            let bus = open(&simulator, link).await;
            let client = bus.unit(1);
            // This read sets the bus task's timer, so the next caller does the I/O itself.
            read(&client, 0).await.unwrap();
            let mut left = pin!(outcome(&client, 10));
            poll_once(left.as_mut()).await;
            sleep(ms(pause)).await;

            let start = Instant::now();
            assert_eq!(outcome(&bus.unit(unit), 20).await, Ok(numbered(unit, 20)));
            assert!(start.elapsed() < ms(20), "{link:?} {pause}: {:?}", start.elapsed());
            assert_eq!(left.await, Ok(numbered(1, 10)));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_no_longer_polled_still_times_out_and_lets_the_link_idle() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03 04 AAAA 0000
        > 0002 0000 0006 11 03 0001 0002
        eof";
    let (bus, peer) = Peer::start(Tcp, "idle_close=1s", script).await;
    let client = bus.unit(17);
    read(&client, 0).await.unwrap();
    let mut left = pin!(outcome(&client, 1));
    poll_once(left.as_mut()).await;
    peer.finish().await;
    assert_eq!(left.await, Err(ErrorKind::Timeout));
}

#[tokio::test(start_paused = true)]
async fn the_task_listens_again_once_a_caller_has_driven_or_been_dropped() {
    for patience in [ms(1), ms(100)] {
        let simulator = numbered_units();
        simulator.set_latency(ms(5));
        let client = open(&simulator, (Tcp, "")).await.unit(1);
        read(&client, 0).await.unwrap();
        let _ = timeout(patience, read(&client, 0)).await;
        sleep(ms(10)).await;
        let before = client.connection();
        simulator.hang_up();
        sleep(ms(1)).await;
        assert_eq!(client.connection(), before + 1);
    }
}

#[tokio::test(start_paused = true)]
async fn requests_that_queue_up_leave_in_one_write() {
    let ((silent, _far), writes) = (duplex(1), Writes::default());
    let endpoint = Endpoint::stream("the peer", Tcp, join(silent, writes.clone()));
    read_together(&Bus::open(endpoint.in_flight(8).retries(0)).await.unwrap(), 8).await;
    assert_eq!(*writes.0.lock().unwrap(), [12, 7 * 12]);
}

#[tokio::test]
async fn a_lost_reply_times_out_after_a_run_of_quick_ones() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}?timeout=2s&retries=0", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let ((mut socket, _), mut request) = (listener.accept().unwrap(), [0; 12]);
        while socket.read_exact(&mut request).is_ok() {
            let [high, low, .., address, _, _] = request;
            if address == 0 {
                socket.write_all(&[high, low, 0, 0, 0, 7, 1, 3, 4, 0, 0, 0, 1]).unwrap();
            }
        }
    });
    let client = Bus::connect(&url).await.unwrap().unit(1);
    for limit in [ms(2000), ms(100)] {
        for _ in 0..2000 {
            assert_eq!(outcome(&client, 0).await, Ok(1));
        }
        let start = Instant::now();
        assert_eq!(outcome(&client.with_timeout(limit), 1).await, Err(ErrorKind::Timeout));
        assert!(start.elapsed() >= limit);
    }
}

/// Notes the length of each write.
#[derive(Clone, Default)]
struct Writes(Arc<Mutex<Vec<usize>>>);

impl AsyncWrite for Writes {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.lock().unwrap().push(bytes.len());
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn no_wake_up_is_lost_as_threads_take_the_bus_and_drop_it() {
    let server = numbered_units().serve(&Endpoint::tcp("127.0.0.1", 0)).await.unwrap();
    for in_flight in [1, 8] {
        // A lost wake-up would wait for this timeout, and so miss the limit below.
        let endpoint = server.endpoint().clone().timeout(ms(3_600_000)).in_flight(in_flight);
        let bus = Bus::open(endpoint).await.unwrap();
        let work = |unit| {
            let client = bus.unit(unit);
            async move {
                let mut rng = fastrand::Rng::with_seed(unit.into());
                for _ in 0..1000 {
                    let address = rng.u16(..200);
                    match rng.u8(..4) {
                        0 => drop(timeout(ms(0), read(&client, address)).await),
                        1 => std::thread::sleep(ms(1) / 5),
                        _ => {
                            assert_eq!(outcome(&client, address).await, Ok(numbered(unit, address)))
                        }
                    }
                }
            }
        };
        let other = tokio::spawn(work(2));
        timeout(ms(120_000), async { tokio::join!(work(1), other).1.unwrap() }).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_panic_of_an_observer_closes_the_bus() {
    let simulator = numbered_units();
    let endpoint = simulator.endpoint(Tcp).observe(|exchange| assert_eq!(exchange.unit, 1));
    let bus = Bus::open(endpoint).await.unwrap();
    let (one, two) = (bus.unit(1), bus.unit(2));
    read(&one, 0).await.unwrap();
    let _ = tokio::spawn(async move { outcome(&two, 0).await }).await;
    assert_eq!(outcome(&one, 0).await, Err(ErrorKind::Closed));
}
