//! Modbus ASCII: its characters, and what each fault costs.

use tokio::time::Instant;
use wattbus::{
    ErrorKind::{Corrupt, Timeout, WrongReply},
    protocol::{
        Framing::{Ascii, Rtu, Tcp},
        Request, Response,
    },
};

use crate::{peer::Peer, support::*};

const A: Outcome = Ok(0xAAAA_0000);
const B: Outcome = Ok(0xBBBB_0001);

/// A script in which the first read is answered by `steps`, and the second correctly.
fn first_answered_by(steps: &str) -> String {
    format!(
        "> ':110300000002EA 0D0A
         {steps}
         > 11 03 0001 0002 lrc
         < 11 03 04 BBBB 0001 lrc"
    )
}

#[test]
fn a_read_character_for_character() {
    on_every_medium(Ascii, &first_answered_by("< ':110304AAAA000094 0D0A"), &[A, B]);
}

#[test]
fn noise_echoes_repeats_and_other_units_cost_no_read() {
    for before in [
        "FF 00 0D0A",
        "':",
        "':110304DEAD",
        "':110304DEADBEEF00 0D0A",
        "11 03 0000 0002 lrc",
        "12 03 04 DEAD BEEF lrc",
        "11 03 04 AAAA 0000 lrc",
    ] {
        let steps = format!("< {before} | 11 03 04 AAAA 0000 lrc");
        in_memory(Ascii, &first_answered_by(&steps), &[A, B]);
    }
}

#[test]
fn a_lost_late_or_damaged_reply_costs_that_read_alone() {
    for (steps, kind) in [
        ("", Timeout),
        ("wait 300 \n < 11 03 04 AAAA 0000 lrc", Timeout),
        ("< ':110304AAAB000094 0D0A", Corrupt),
        ("< ':110304AAAA000094", Corrupt),
        ("< ':110304AAAA00094 0D0A", Corrupt),
        ("< ':110304AAAG000094 0D0A", Corrupt),
        ("< 11 03 02 AAAA lrc", WrongReply),
        ("< 12 03 04 AAAA 0000 lrc", WrongReply),
    ] {
        in_memory(Ascii, &first_answered_by(steps), &[Err(kind), B]);
    }
}

#[test]
fn a_repeat_that_comes_after_the_next_request_gives_way_to_the_true_reply() {
    let script = "
        > 11 03 0000 0002 lrc
        < 11 03 04 AAAA 0000 lrc
        > 11 03 0001 0002 lrc
        < 11 03 04 AAAA 0000 lrc
        wait 10
        < 11 03 04 BBBB 0001 lrc";
    in_memory(Ascii, script, &[A, B]);
}

#[tokio::test(start_paused = true)]
async fn the_characters_of_a_reply_may_be_a_second_apart() {
    let slowly: String =
        ":110304AAAA000094".chars().map(|c| format!("< '{c}\nwait 990\n")).collect();
    let (bus, peer) =
        Peer::start(Ascii, "timeout=1s", &first_answered_by(&(slowly + "< 0D0A"))).await;
    assert_eq!(read_together(&bus, 2).await, [A, B]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn endless_characters_are_refused_at_the_deadline() {
    for garbage in ["':", "':1103", "'11", "':110304AAAA000000 0D0A"] {
        let script = format!("> 11 03 0000 0002 lrc \n < ':1103 \n flood {garbage}");
        let (bus, _peer) = Peer::start(Ascii, "", &script).await;
        let start = Instant::now();
        assert_fails(read(&bus.unit(17), 0).await, Corrupt, &[]);
        assert!(start.elapsed() <= TIMEOUT + ms(4), "{garbage}: {:?}", start.elapsed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_lrc_and_the_other_framings_are_named() {
    let ascii_reply = "11 03 04 AAAA 0000 lrc";
    for (framing, request, reply, words) in [
        (Ascii, "11 03 0000 0002 lrc", "':110304AAAA000000 0D0A", "a wrong LRC"),
        (Ascii, "11 03 0000 0002 lrc", "11 83 01 crc", "use rtu:// or rtu+tcp://"),
        (Rtu, "11 03 0000 0002 crc", ascii_reply, "use ascii:// or ascii+tcp://"),
        (Tcp, "0001 0000 0006 11 03 0000 0002", ascii_reply, "use ascii+tcp://"),
    ] {
        let (bus, peer) = Peer::start(framing, "", &format!("> {request} \n < {reply}")).await;
        assert_fails(read(&bus.unit(17), 0).await, Corrupt, &[words]);
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_echo_does_not_confirm_a_write() {
    let script = "
        > 11 03 0000 0001 lrc
        < 11 03 0000 0001 lrc | 11 03 02 0000 lrc
        > 11 06 0001 0003 lrc
        < 11 06 0001 0003 lrc";
    let (bus, peer) = Peer::start(Ascii, "", script).await;
    assert_fails(bus.unit(17).write_register(1, 3).await, Timeout, &["outcome"]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn it_has_broadcasts_and_needs_no_length_for_a_custom_reply() {
    let script = "> 00 06 0001 0003 lrc \n > 11 41 07 lrc \n < 11 41 08 09 lrc";
    let (bus, peer) = Peer::start(Ascii, "echo=off", script).await;
    bus.broadcast(Request::WriteRegister(1, 3)).await.unwrap();
    let custom = Request::Custom { function: 0x41, data: vec![7], reply_length: None };
    assert_eq!(bus.unit(17).call(custom).await.unwrap(), Response::Bytes(vec![8, 9]));
    assert_eq!(peer.finish().await, [2, 102]);
}
