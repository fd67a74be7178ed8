//! Converters that greet, pad their replies, miscount an exception or take only short reads.

use wattbus::{
    ErrorKind::{self, Corrupt},
    Exception,
    protocol::Framing::{Ascii, Rtu, Tcp},
};

use crate::{peer::Peer, support::*};

const A: Outcome = Ok(0xAAAA_0000);
const B: Outcome = Ok(0xBBBB_0001);
const REFUSED: ErrorKind = ErrorKind::Exception(Exception::IllegalAddress);

const MAC: &str = "< D8 B0 4C 12 34 56";
const FIRST_REQUEST: &str = "> 0001 0000 0006 11 03 0000 0002";
const FIRST_REPLY: &str = "< 0001 0000 0007 11 03 04 AAAA 0000";
const SECOND: &str = "> 0002 0000 0006 11 03 0001 0002 \n < 0002 0000 0007 11 03 04 BBBB 0001";

#[tokio::test(start_paused = true)]
async fn what_comes_before_the_first_request_is_discarded() {
    for (framing, exchange) in [
        (Tcp, format!("{FIRST_REQUEST} \n {FIRST_REPLY}")),
        (Rtu, "> 11 03 0000 0002 crc \n < 11 03 04 AAAA 0000 crc".into()),
        (Ascii, "> 11 03 0000 0002 lrc \n < 11 03 04 AAAA 0000 lrc".into()),
    ] {
        let script = format!("wait 20 \n {MAC} \n {exchange}");
        let (bus, peer) = Peer::start(framing, "connect_delay=50ms", &script).await;
        assert_eq!(outcome(&bus.unit(17), 0).await, A);
        assert_eq!(bus.stats().discarded_bytes, 6);
        peer.finish().await;
    }
}

#[test]
fn a_short_greeting_that_crosses_the_first_request_costs_no_read() {
    let script = format!("{FIRST_REQUEST} \n {MAC} \n wait 10 \n {FIRST_REPLY} \n {SECOND}");
    on_every_medium(Tcp, &script, &[A, B]);
}

#[test]
fn a_longer_one_costs_one_read_and_is_waited_for_from_then_on() {
    let banner = "wait 30 \n < 'Welcome \n wait 5 \n < '!";
    let script = format!(
        "{FIRST_REQUEST}
         < 'Welcome
         eof
         {banner}
         {SECOND}
         close
         {banner}
         > 0003 0000 0006 11 03 0002 0002
         < 0003 0000 0007 11 03 04 AAAA 0000"
    );
    in_memory(Tcp, &script, &[Err(Corrupt), B, A]);
}

#[test]
fn bytes_before_a_later_reply_are_no_greeting() {
    let script = format!(
        "{FIRST_REQUEST}
         {FIRST_REPLY}
         > 0002 0000 0006 11 03 0001 0002
         {MAC} 0002 0000 0007 11 03 04 BBBB 0001
         eof"
    );
    in_memory(Tcp, &script, &[A, Err(Corrupt)]);
}

#[tokio::test(start_paused = true)]
async fn padding_is_refused_with_the_option_that_accepts_it() {
    let padded = format!("{FIRST_REQUEST} \n < 0001 0000 0008 11 03 04 AAAA 0000 5F");
    let (bus, peer) = Peer::start(Tcp, "", &padded).await;
    assert_fails(read(&bus.unit(17), 0).await, Corrupt, &["1 spare byte", "ignore_padding=true"]);
    peer.finish().await;

    let script = format!(
        "{padded}
         > 0002 0000 0006 11 03 0001 0002
         < 0002 0000 0004 11 83 02 5F
         > 0003 0000 0006 11 03 0002 0002
         < 0003 0000 0009 11 03 06 AAAA 0000 0000"
    );
    let (bus, peer) = Peer::start(Tcp, "ignore_padding=true", &script).await;
    assert_eq!(read_together(&bus, 3).await, [A, Err(REFUSED), Err(ErrorKind::WrongReply)]);
    assert_eq!(bus.stats().reconnects, 0);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_exception_under_a_wrong_length_is_that_exception_at_once_and_then_a_new_connection() {
    for reply in ["0004 11 83 02", "0006 11 83 02", "0002 11 83 02", "0004 11 83 02 00"] {
        let script = format!("{FIRST_REQUEST} \n < 0001 0000 {reply} \n eof \n {SECOND}");
        let (bus, peer) = Peer::start(Tcp, "", &script).await;
        assert_eq!(read_together(&bus, 2).await, [Err(REFUSED), B], "{reply}");
        assert_eq!(peer.finish().await, [0, 0]);
    }
}

#[test]
fn such_an_exception_needs_the_right_ids_and_function() {
    for reply in ["0009 0000 0004 11 83 02", "0001 0000 0004 12 83 02", "0001 0000 0004 11 84 02"] {
        in_memory(Tcp, &format!("{FIRST_REQUEST} \n < {reply} \n eof"), &[Err(Corrupt)]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_long_read_suggests_shorter_ones() {
    let client = open(&numbered_units(), (Tcp, "")).await.unit(1);
    assert_fails(
        client.read_holding_registers(250, 51).await,
        REFUSED,
        &["zero-based", "--max-read"],
    );
    let error = assert_fails(client.read_holding_registers(255, 2).await, REFUSED, &[]);
    assert!(!error.to_string().contains("--max-read"));
}
