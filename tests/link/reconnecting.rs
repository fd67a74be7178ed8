//! Closed and half-open sockets, and reconnecting.

use std::{
    future, io,
    sync::{Arc, Mutex},
};

use tokio::{
    io::DuplexStream,
    time::{Instant, sleep},
};
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{Connect, Disconnected, Timeout},
    protocol::Framing::{Rtu, Tcp},
};

use crate::{
    peer::{Medium, Peer},
    support::*,
};

const A: Outcome = Ok(0xAAAA_0000);
const LOST: Outcome = Err(Timeout);

#[test]
fn a_half_open_socket_costs_three_reads() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        > 0002 0000 0006 11 03 0001 0002
        > 0003 0000 0006 11 03 0002 0002
        eof
        > 0004 0000 0006 11 03 0003 0002
        < 0004 0000 0007 11 03 04 AAAA 0000";
    on_every_medium(Tcp, script, &[LOST, LOST, LOST, A]);
    let script = "
        > 11 03 0000 0002 crc
        > 11 03 0001 0002 crc
        > 11 03 0002 0002 crc
        eof
        > 11 03 0003 0002 crc
        < 11 03 04 AAAA 0000 crc";
    in_memory(Rtu, script, &[LOST, LOST, LOST, A]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_from_any_unit_keeps_the_socket() {
    for link in LINKS {
        let simulator = numbered_units();
        let bus = open(&simulator, link).await;
        for _ in 0..4 {
            for _ in 0..2 {
                simulator.inject(wattbus::sim::Fault::LostRequest);
                assert_eq!(outcome(&bus.unit(1), 0).await, LOST);
            }
            read(&bus.unit(2), 0).await.unwrap();
        }
        assert_eq!(bus.stats().reconnects, 0);
    }
}

#[test]
fn a_close_during_an_exchange_costs_that_read_alone() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03
        close
        > 0002 0000 0006 11 03 0001 0002
        < 0002 0000 0007 11 03 04 AAAA 0000";
    on_every_medium(Tcp, script, &[Err(Disconnected), A]);
}

#[tokio::test(start_paused = true)]
async fn the_guard_outlasts_a_reconnect_since_a_transparent_gateway_may_still_pass_the_reply() {
    let script = "
        > 11 03 0000 0002 crc
        close
        > 11 03 0001 0002 crc
        < 11 03 04 AAAA 0000 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    assert_eq!(read_together(&bus, 2).await, [Err(Disconnected), A]);
    assert_eq!(peer.finish().await, [2, 404]);
}

#[tokio::test]
async fn a_close_while_idle_costs_no_read() {
    let tcp = "close \n > 0001 0000 0006 11 03 0000 0002 \n < 0001 0000 0007 11 03 04 AAAA 0000";
    let rtu = "close \n > 11 03 0000 0002 crc \n < 11 03 04 AAAA 0000 crc";
    for medium in [Medium::Memory, Medium::Socket] {
        for (framing, script) in [(Tcp, tcp), (Rtu, rtu)] {
            let (bus, peer) = Peer::start_on(medium, framing, "", script).await;
            // In steps, so that a stall of the machine cannot end it before the peer has closed.
            for _ in 0..10 {
                sleep(ms(5)).await;
            }
            assert_eq!(outcome(&bus.unit(17), 0).await, A);
            assert_eq!(bus.stats().reconnects, 1);
            peer.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_request_of_each_connection_waits_out_the_connect_delay() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03 04 AAAA 0000
        close
        > 0002 0000 0006 11 03 0000 0002
        < 0002 0000 0007 11 03 04 AAAA 0000";
    let (bus, peer) = Peer::start(Tcp, "connect_delay=500ms", script).await;
    for _ in 0..2 {
        assert_eq!(outcome(&bus.unit(17), 0).await, A);
        sleep(ms(100)).await;
    }
    assert_eq!(peer.finish().await, [500, 1100]);
}

#[tokio::test(start_paused = true)]
async fn an_idle_connection_is_closed_and_opened_again_on_demand() {
    let tcp = "
        > 0001 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03 04 AAAA 0000
        > 0002 0000 0006 11 03 0000 0002
        < 0002 0000 0007 11 03 04 AAAA 0000
        eof
        > 0003 0000 0006 11 03 0000 0002
        < 0003 0000 0007 11 03 04 AAAA 0000";
    let exchange = "> 11 03 0000 0002 crc \n < 11 03 04 AAAA 0000 crc \n";
    for (framing, script) in [(Tcp, tcp), (Rtu, &[exchange, exchange, "eof\n", exchange].concat())]
    {
        let (bus, peer) = Peer::start(framing, "idle_close=1s", script).await;
        for pause in [990, 1010, 0] {
            assert_eq!(outcome(&bus.unit(17), 0).await, A);
            sleep(ms(pause)).await;
        }
        peer.finish().await;
    }
}

/// An endpoint that notes when it connects, in milliseconds, and then does as `answer` says.
fn noting_connects(
    framing: wattbus::protocol::Framing,
    answer: impl Fn() -> io::Result<DuplexStream> + Send + Sync + 'static,
) -> (Endpoint, Arc<Mutex<Vec<u128>>>) {
    let (start, connects) = (Instant::now(), Arc::new(Mutex::new(Vec::new())));
    let noted = connects.clone();
    let endpoint = Endpoint::dialer("the gateway", framing, move || {
        noted.lock().unwrap().push(start.elapsed().as_millis());
        future::ready(answer())
    });
    (endpoint.timeout(TIMEOUT).retries(0), connects)
}

#[tokio::test(start_paused = true)]
async fn connecting_backs_off_up_to_two_seconds_and_a_hot_loop_does_not_spin() {
    let refuses = || Err(io::ErrorKind::ConnectionRefused.into());
    let hangs_up = || Ok(tokio::io::duplex(64).0);
    for framing in [Tcp, Rtu] {
        for answer in [refuses, hangs_up] {
            let (endpoint, connects) = noting_connects(framing, answer);
            let (client, start) = (Bus::open_lazily(endpoint).unwrap().unit(1), Instant::now());
            let mut calls = 0;
            while start.elapsed() < ms(8000) {
                assert!(matches!(outcome(&client, 0).await, Err(Connect | Disconnected)));
                calls += 1;
            }
            assert_eq!(*connects.lock().unwrap(), [0, 50, 150, 350, 750, 1550, 3150, 5150, 7150]);
            assert!(calls < 60, "{calls}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_old_connection_is_closed_before_the_new_one_is_opened() {
    for framing in [Tcp, Rtu] {
        let last = Mutex::new(None::<DuplexStream>);
        let (endpoint, connects) = noting_connects(framing, move || {
            let (near, far) = tokio::io::duplex(1024);
            let Some(old) = last.lock().unwrap().replace(far) else { return Ok(near) };
            let mut context = std::task::Context::from_waker(std::task::Waker::noop());
            match tokio::io::AsyncWrite::poll_write(std::pin::pin!(old), &mut context, &[0]) {
                std::task::Poll::Ready(Err(_)) => Ok(near),
                _ => Err(io::Error::other("this device takes one client")),
            }
        });
        let bus = Bus::open(endpoint).await.unwrap();
        assert_eq!(read_together(&bus, 7).await, [LOST; 7]);
        assert_eq!(connects.lock().unwrap().len(), 3);
    }
}

#[tokio::test(start_paused = true)]
async fn a_connect_that_hangs_ends_at_the_connect_timeout() {
    let endpoint =
        Endpoint::dialer("the gateway", Tcp, future::pending::<io::Result<DuplexStream>>);
    let start = Instant::now();
    let opened = Bus::open(endpoint.connect_timeout(ms(700))).await;
    assert_fails(opened, Connect, &["cannot connect to the gateway", "within 700ms"]);
    assert_eq!(start.elapsed(), ms(700));
}

#[tokio::test(start_paused = true)]
async fn a_given_stream_outlives_timeouts_and_says_why_it_cannot_reconnect() {
    for framing in [Tcp, Rtu] {
        let (near, far) = tokio::io::duplex(1024);
        let endpoint = Endpoint::stream("the tunnel", framing, near).timeout(TIMEOUT).retries(0);
        let bus = Bus::open(endpoint).await.unwrap();
        assert_eq!(read_together(&bus, 5).await, [LOST; 5]);
        drop(far);
        sleep(ms(1000)).await;
        assert_fails(read(&bus.unit(1), 0).await, Connect, &["has ended", "Endpoint::dialer"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_takes_half_a_request_gets_no_other_behind_it() {
    for framing in [Tcp, Rtu] {
        let held = Mutex::new(Vec::new());
        let (endpoint, connects) = noting_connects(framing, move || {
            let (near, far) = tokio::io::duplex(4);
            held.lock().unwrap().push(far);
            Ok(near)
        });
        let bus = Bus::open(endpoint).await.unwrap();
        assert_eq!(read_together(&bus, 2).await, [Err(Disconnected); 2]);
        assert_eq!(connects.lock().unwrap().len(), 2);
    }
}
