//! Peers that never stop sending, or announce a frame that is too long.

use tokio::{
    io::{join, repeat, sink},
    time::{Instant, sleep, timeout},
};
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{Corrupt, WrongReply},
    protocol::{
        Framing::{Rtu, Tcp},
        IdentificationCategory,
    },
};

use crate::{peer::Peer, support::*};

#[tokio::test(start_paused = true)]
async fn endless_garbage_on_rtu_is_refused_at_the_deadline() {
    for garbage in ["00", "FF", "11", "11 03 04", "11 83", "11 03 04 AAAA 0000 FFFF"] {
        let script = format!("> 11 03 0000 0002 crc \n flood {garbage}");
        let (bus, _peer) = Peer::start(Rtu, "", &script).await;
        let start = Instant::now();
        let error = assert_fails(read(&bus.unit(17), 0).await, Corrupt, &[" ..."]);
        assert_eq!(start.elapsed(), ms(2) + TIMEOUT);
        assert!(error.to_string().len() < 400, "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_sent_on_a_line_that_is_never_silent() {
    let (bus, _peer) = Peer::start(Rtu, "", "flood 55").await;
    let start = Instant::now();
    assert_fails(read(&bus.unit(17), 0).await, Corrupt, &["never silent", "second master"]);
    assert!(start.elapsed() <= TIMEOUT + ms(2));
    assert_eq!(bus.stats().requests, 0);
}

#[tokio::test(start_paused = true)]
async fn an_rtu_reply_that_declares_endless_objects_is_refused_at_the_deadline() {
    let script = "> 11 2B 0E 01 00 crc \n < 11 2B 0E 01 01 00 00 FF \n flood FFFF FFFF FFFF FFFF";
    let (bus, _peer) = Peer::start(Rtu, "", script).await;
    let reply = bus.unit(17).read_device_identification(IdentificationCategory::Basic, 0).await;
    assert_fails(reply, Corrupt, &[]);
}

#[tokio::test(start_paused = true)]
async fn garbage_or_a_huge_length_on_tcp_is_refused_at_once() {
    for (garbage, words) in [
        ("0001 0000 FFFF 11 03", "impossible length, 65535"),
        ("0001 0000 00FF 11 03", "impossible length, 255"),
        ("0000 0000 0000 0000", "impossible length, 0"),
        ("FFFF FFFF FFFF FFFF", "protocol id 0xFFFF"),
    ] {
        let script = format!("> 0001 0000 0006 11 03 0000 0002 \n flood {garbage}");
        let (bus, peer) = Peer::start(Tcp, "", &script).await;
        let start = Instant::now();
        assert_fails(read(&bus.unit(17), 0).await, Corrupt, &[words]);
        assert_eq!(start.elapsed(), ms(0));
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn endless_frames_for_nobody_hold_up_neither_the_gap_nor_the_deadline() {
    for (options, time) in [("", TIMEOUT), ("gap=10ms", 2 * TIMEOUT + ms(10))] {
        let (bus, _peer) = Peer::start(Tcp, options, "flood 7777 0000 0003 11 83 02").await;
        let start = Instant::now();
        assert_fails(read(&bus.unit(17), 0).await, WrongReply, &["transaction id 30583"]);
        assert_eq!(start.elapsed(), time);
    }
}

#[tokio::test]
async fn a_stream_that_is_always_ready_starves_neither_the_deadline_nor_other_tasks() {
    for framing in [Rtu, Tcp] {
        let endless = || std::future::ready(Ok(join(repeat(0x11), sink())));
        let endpoint = Endpoint::dialer("the flood", framing, endless).timeout(ms(50));
        let bus = Bus::open(endpoint).await.unwrap();
        sleep(ms(10)).await;
        let outcome = timeout(ms(30_000), outcome(&bus.unit(17), 0)).await;
        assert_eq!(outcome, Ok(Err(Corrupt)));
        bus.close().await;
    }
}
