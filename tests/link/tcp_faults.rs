//! What goes wrong with Modbus TCP replies, and how many reads each fault costs.

use wattbus::{
    ErrorKind::{self, Corrupt, Timeout, WrongReply},
    Exception,
    protocol::Framing::Tcp,
};

use crate::{peer::Peer, support::*};

const A: Outcome = Ok(0xAAAA_0000);
const B: Outcome = Ok(0xBBBB_0001);

const FIRST_REQUEST: &str = "> 0001 0000 0006 11 03 0000 0002";
const FIRST_REPLY: &str = "0001 0000 0007 11 03 04 AAAA 0000";
const SECOND_REQUEST: &str = "> 0002 0000 0006 11 03 0001 0002";
const SECOND_REPLY: &str = "0002 0000 0007 11 03 04 BBBB 0001";

/// A script in which the first read is answered by `steps`, and the second correctly.
fn first_answered_by(steps: &str) -> String {
    format!("{FIRST_REQUEST} \n {steps} \n {SECOND_REQUEST} \n < {SECOND_REPLY}")
}

#[test]
fn a_lost_reply_costs_that_read_alone() {
    on_every_medium(Tcp, &first_answered_by(""), &[Err(Timeout), B]);
}

#[test]
fn a_late_reply_costs_that_read_alone() {
    let script = format!(
        "{FIRST_REQUEST}
         {SECOND_REQUEST}
         < {FIRST_REPLY}
         wait 20
         < {SECOND_REPLY}"
    );
    on_every_medium(Tcp, &script, &[Err(Timeout), B]);
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_does_not_move_the_deadline_and_is_named() {
    let script = format!("{FIRST_REQUEST} \n {SECOND_REQUEST} \n wait 150 \n < {FIRST_REPLY}");
    let (bus, peer) = Peer::start(Tcp, "", &script).await;
    let start = tokio::time::Instant::now();
    assert_eq!(outcome(&bus.unit(17), 0).await, Err(Timeout));
    assert_fails(read(&bus.unit(17), 1).await, Timeout, &["earlier transaction id 1, not 2"]);
    assert_eq!(start.elapsed(), 2 * TIMEOUT);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn each_try_has_a_new_id() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        > 0002 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03 04 DEAD BEEF
        < 0002 0000 0007 11 03 04 AAAA 0000";
    let (bus, peer) = Peer::start(Tcp, "retries=1", script).await;
    assert_eq!(outcome(&bus.unit(17), 0).await, A);
    peer.finish().await;
}

#[test]
fn a_repeated_reply_costs_no_read() {
    on_every_medium(Tcp, &first_answered_by(&format!("< {FIRST_REPLY} {FIRST_REPLY}")), &[A, B]);
    let after_the_next_request = format!(
        "{FIRST_REQUEST}
         < {FIRST_REPLY}
         {SECOND_REQUEST}
         < {FIRST_REPLY} {SECOND_REPLY}"
    );
    on_every_medium(Tcp, &after_the_next_request, &[A, B]);
}

#[test]
fn half_a_repeat_costs_a_connection_and_no_read() {
    let steps = format!("< {FIRST_REPLY} 0001 0000 0007 11 03 04 \n eof");
    in_memory(Tcp, &first_answered_by(&steps), &[A, B]);
}

#[test]
fn a_reply_in_pieces_costs_no_read() {
    let steps =
        "< 00 \n wait 16 \n < 01 0000 00 \n wait 16 \n < 07 11 03 04 AAAA 00 \n wait 33 \n < 00";
    on_every_medium(Tcp, &first_answered_by(steps), &[A, B]);
}

#[test]
fn a_frame_for_another_unit_or_transaction_costs_no_read() {
    let steps = format!(
        "< 0001 0000 0007 12 03 04 DEAD BEEF
         < 7777 0000 0007 11 03 04 DEAD BEEF
         < {FIRST_REPLY}"
    );
    on_every_medium(Tcp, &first_answered_by(&steps), &[A, B]);
}

#[test]
fn a_misshapen_reply_costs_that_read_alone_and_keeps_the_socket() {
    for reply in [
        "< 0001 0000 0005 11 03 02 AAAA",
        "< 0001 0000 0009 11 03 06 AAAA 0000 0000",
        "< 0001 0000 0007 11 04 04 AAAA 0000",
        "< 0001 0000 0003 11 84 02",
    ] {
        on_every_medium(Tcp, &first_answered_by(reply), &[Err(WrongReply), B]);
    }
}

#[test]
fn a_broken_header_costs_that_read_and_the_connection() {
    for reply in [
        "0001 0001 0007 11 03 04 AAAA 0000",
        "0001 0000 0005 11 03 04 AAAA 0000",
        "0001 0000 0000 11 03 04 AAAA 0000",
        "0001 0000 FFFF 11 03 04 AAAA 0000",
        "0001 0000 0007 11 03 02 AAAA 0000",
        "0001 0000 0007 11 03 04 FF AAAA 0000 1234",
    ] {
        on_every_medium(Tcp, &first_answered_by(&format!("< {reply} \n eof")), &[Err(Corrupt), B]);
    }
}

#[test]
fn a_frame_cut_short_costs_that_read_and_the_connection() {
    let cut = |reply| first_answered_by(&format!("< {reply} \n eof"));
    on_every_medium(Tcp, &cut("0001 0000 0007 11 03 04 AAAA"), &[Err(Corrupt), B]);
    for reply in ["00", "0001 0000 00", "0001 0000 0009 11 03 04 AAAA 0000"] {
        in_memory(Tcp, &cut(reply), &[Err(Corrupt), B]);
    }
}

#[test]
fn a_frame_cut_short_is_not_filled_up_by_a_late_or_repeated_one() {
    // Behind the two bytes that fill the frame, what is left reads as a header.
    let stale = "0001 0000 0007 11 03 04 AAAA 0000";
    for (steps, first) in [(String::new(), Err(Timeout)), (format!("< {stale}"), A)] {
        for kept in ["04", "04 BB", "04 BBBB", "04 BBBB 00"] {
            let script = format!(
                "{FIRST_REQUEST}
                 {steps}
                 {SECOND_REQUEST}
                 < 0002 0000 0007 11 03 {kept}
                 wait 10
                 < {stale}
                 eof"
            );
            in_memory(Tcp, &script, &[first, Err(Corrupt)]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_lacks_just_the_length_of_a_late_one_is_refused() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        > 0002 0000 0006 11 03 0000 0008
        < 0002 0000 0013 11 03 10 1111 22
        < 0001 0000 0007 11 03 04 AAAA 0000
        eof";
    let (bus, peer) = Peer::start(Tcp, "", script).await;
    assert_eq!(outcome(&bus.unit(17), 0).await, Err(Timeout));
    let words = bus.unit(17).read_holding_registers(0, 8).await;
    assert_fails(words, Corrupt, &["length is not what follows"]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn data_that_spells_the_header_of_its_own_transaction_costs_one_try() {
    let script = "
        > 0001 0000 0006 11 03 0000 0004
        < 0001 0000 000B 11 03 08 0001 0000 0003 1183
        eof
        > 0002 0000 0006 11 03 0000 0004
        < 0002 0000 000B 11 03 08 0001 0000 0003 1183";
    let (bus, peer) = Peer::start(Tcp, "retries=1", script).await;
    assert_eq!(bus.unit(17).read_holding_registers(0, 4).await.unwrap(), [1, 0, 3, 0x1183]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_gateways_quirk_is_named() {
    for (reply, kind, words) in [
        (
            "0001 0000 0007 FF 03 04 AAAA 0000",
            WrongReply,
            ["unit id 255, not 17", "ignore_unit_id"],
        ),
        ("0000 0000 0007 11 03 04 AAAA 0000", WrongReply, ["id 0, not 1", "ignore_transaction_id"]),
        ("11 03 04 AAAA 0000 crc", Corrupt, ["an RTU frame", "use rtu+tcp://"]),
        ("11 83 01 crc", Corrupt, ["an RTU frame", "use rtu+tcp://"]),
        ("48 54 54 50 2F 31 2E 31 20 34 30 30", Corrupt, ["HTTP", "web server"]),
    ] {
        let (bus, peer) = Peer::start(Tcp, "", &format!("{FIRST_REQUEST} \n < {reply}")).await;
        assert_fails(read(&bus.unit(17), 0).await, kind, &words);
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_id_check_is_relaxed_by_its_own_option() {
    let (wrong_unit, wrong_transaction) =
        ("0001 0000 0007 FF 03 04 AAAA 0000", "0000 0000 0007 11 03 04 AAAA 0000");
    for (options, reply, expected) in [
        ("ignore_unit_id=true", wrong_unit, A),
        ("ignore_unit_id=true", wrong_transaction, Err(WrongReply)),
        ("ignore_transaction_id=true", wrong_transaction, A),
        ("ignore_transaction_id=true", wrong_unit, Err(WrongReply)),
    ] {
        let (bus, peer) = Peer::start(Tcp, options, &format!("{FIRST_REQUEST} \n < {reply}")).await;
        assert_eq!(outcome(&bus.unit(17), 0).await, expected, "{options}");
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn without_transaction_ids_a_timeout_closes_the_connection() {
    let (bus, peer) =
        Peer::start(Tcp, "ignore_transaction_id=true", &first_answered_by("eof")).await;
    assert_eq!(read_together(&bus, 2).await, [Err(Timeout), B]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn any_unit_id_is_allowed() {
    let script = "
        > 0001 0000 0006 00 03 0000 0002
        < 0001 0000 0007 00 03 04 AAAA 0000
        > 0002 0000 0006 FF 03 0000 0002
        < 0002 0000 0007 FF 03 04 BBBB 0001";
    let (bus, peer) = Peer::start(Tcp, "", script).await;
    assert_eq!([outcome(&bus.unit(0), 0).await, outcome(&bus.unit(255), 0).await], [A, B]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn gateway_exceptions_keep_the_socket_and_only_passing_ones_are_retried() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        < 0001 0000 0003 11 83 0A
        > 0002 0000 0006 11 03 0000 0002
        < 0002 0000 0003 11 83 0B
        > 0003 0000 0006 11 03 0000 0002
        < 0003 0000 0003 11 83 0B
        > 0004 0000 0006 11 03 0000 0002
        < 0004 0000 0003 11 83 06
        > 0005 0000 0006 11 03 0000 0002
        < 0005 0000 0007 11 03 04 AAAA 0000";
    let (bus, peer) = Peer::start(Tcp, "retries=1", script).await;
    let client = bus.unit(17);
    let [no_path, no_answer] =
        [Exception::GatewayNoPath, Exception::GatewayNoResponse].map(ErrorKind::Exception);
    assert_fails(read(&client, 0).await, no_path, &["unit 17", "check the gateway's routing"]);
    assert_fails(read(&client, 0).await, no_answer, &["2 tries", "behind the gateway"]);
    assert_eq!(outcome(&client, 0).await, A);
    assert_eq!(peer.finish().await, [0, 0, 0, 0, 50]);
}

#[tokio::test(start_paused = true)]
async fn a_failed_write_is_never_sent_again_and_says_if_it_may_have_been_applied() {
    for (steps, unknown) in [
        ("", true),
        ("close", true),
        ("< 0001 0000 0006 11 06 0001 0004", true),
        ("< 0001 0000 0003 11 86 0B", true),
        ("< 0001 0000 0003 11 86 06", false),
        ("< 0001 0000 0003 11 86 02", false),
    ] {
        let script = format!("> 0001 0000 0006 11 06 0001 0003 \n {steps}");
        let (bus, peer) = Peer::start(Tcp, "retries=5", &script).await;
        let error = bus.unit(17).write_register(1, 3).await.unwrap_err();
        assert_eq!((error.is_outcome_unknown(), bus.stats().requests), (unknown, 1), "{error}");
        peer.finish().await;
    }
}
