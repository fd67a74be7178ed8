//! Closing a bus, and dropping it.

use tokio::time::{Instant, sleep, timeout};
use wattbus::{
    Bus, Endpoint,
    ErrorKind::Closed,
    Exception,
    protocol::{Framing, Request},
    sim::{Fault, Registers},
};

use crate::{peer::Peer, support::*};

#[tokio::test(start_paused = true)]
async fn closing_fails_all_who_wait_at_once_and_all_who_come_later() {
    for link in LINKS {
        let simulator = numbered_units();
        simulator.set_latency(ms(150));
        let (bus, start) = (open(&simulator, link).await, Instant::now());
        let _held = bus.unit(2).exclusive().await.unwrap();
        let (one, two) = (bus.unit(1), bus.unit(2));
        let (reads, other, sequence, ()) =
            tokio::join!(read_together(&bus, 20), outcome(&one, 0), two.exclusive(), async {
                sleep(ms(10)).await;
                bus.close().await
            });
        assert_eq!((reads, other), (vec![Err(Closed); 20], Err(Closed)));
        assert_fails(sequence, Closed, &["unit 2", "the bus is closed"]);
        assert_eq!(outcome(&bus.unit(9).with_retries(3), 0).await, Err(Closed));
        assert_eq!(outcome(&_held, 0).await, Err(Closed));
        assert_eq!(start.elapsed(), ms(10));
        bus.close().await;
    }
}

#[tokio::test(start_paused = true)]
async fn closing_ends_the_pause_before_a_retry() {
    let simulator = numbered_units();
    simulator.inject(Fault::Refused(Exception::Busy));
    let (bus, start) = (open(&simulator, (Framing::Tcp, "retries=1")).await, Instant::now());
    let client = bus.unit(1);
    let (outcome, ()) = tokio::join!(outcome(&client, 0), async {
        sleep(ms(10)).await;
        bus.close().await
    });
    assert_eq!((outcome, start.elapsed()), (Err(Closed), ms(10)));
}

#[tokio::test(start_paused = true)]
async fn closing_ends_a_connect() {
    for (framing, _) in LINKS {
        let hangs = std::future::pending::<std::io::Result<tokio::io::Empty>>;
        let bus = Bus::open_lazily(Endpoint::dialer("the gateway", framing, hangs)).unwrap();
        let (client, start) = (bus.unit(1), Instant::now());
        let (outcome, ()) = tokio::join!(outcome(&client, 0), async {
            sleep(ms(10)).await;
            bus.close().await
        });
        assert_eq!((outcome, start.elapsed()), (Err(Closed), ms(10)));
    }
}

#[tokio::test(start_paused = true)]
async fn only_a_write_that_had_been_sent_has_an_unknown_outcome() {
    let (bus, peer) =
        Peer::start(Framing::Tcp, "", "> 0001 0000 0006 11 06 0001 0003 \n eof").await;
    let (first, second) = (bus.unit(17), bus.unit(18));
    let (sent, queued, ()) = tokio::join!(biased; first.write_register(1, 3), second.write_register(1, 3), async {
        sleep(ms(10)).await;
        bus.close().await
    });
    assert!(assert_fails(sent, Closed, &[]).is_outcome_unknown());
    assert!(!assert_fails(queued, Closed, &[]).is_outcome_unknown());
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_link_closes_with_its_last_handle() {
    for (framing, _) in LINKS {
        let (near, mut far) = tokio::io::duplex(64);
        let client =
            Bus::open(Endpoint::stream("the tunnel", framing, near)).await.unwrap().unit(1);
        let mut ends =
            async || timeout(ms(10), tokio::io::AsyncReadExt::read_u8(&mut far)).await.is_ok();
        assert!(!ends().await);
        drop(client);
        assert!(ends().await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_clean_up_is_sent_though_the_last_handle_goes_with_it() {
    for link in LINKS {
        let simulator = numbered_units();
        let device = simulator.add(3, Registers::new().with(0, &[1]));
        let mut sequence = open(&simulator, link).await.unit(3).exclusive().await.unwrap();
        sequence.clean_up_with(Request::WriteRegisters(0, vec![0])).unwrap();
        drop(sequence);
        sleep(ms(10)).await;
        assert_eq!(device.take_requests(), [Request::WriteRegisters(0, vec![0])]);
    }
}
