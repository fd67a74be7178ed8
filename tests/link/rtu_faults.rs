//! What goes wrong with RTU replies, and how many reads each fault costs.

use wattbus::{
    ErrorKind::{self, Corrupt, Timeout, WrongReply},
    Exception,
    protocol::Framing::Rtu,
};

use crate::{peer::Peer, support::*};

const A: Outcome = Ok(0xAAAA_0000);
const B: Outcome = Ok(0xBBBB_0001);
const C: Outcome = Ok(0xCCCC_0002);

/// A script in which the first read is answered by `steps`, and the second correctly.
fn first_answered_by(steps: &str) -> String {
    format!(
        "> 11 03 0000 0002 crc
         {steps}
         > 11 03 0001 0002 crc
         < 11 03 04 BBBB 0001 crc"
    )
}

#[test]
fn noise_costs_no_read() {
    let script = first_answered_by("< 00 04 83 02 D0 F0 00 | 11 03 04 AAAA 0000 crc | FF");
    on_every_medium(Rtu, &script, &[A, B]);
}

#[test]
fn no_kind_of_noise_costs_a_read() {
    let noises =
        ["FF", "00", "11", "11 03", "11 03 04", "11 03 04 1234", "11 03 FA", "11 83", "11 83 02"];
    for noise in noises {
        for steps in [
            format!("< {noise} | 11 03 04 AAAA 0000 crc"),
            format!("< {noise} \n wait 30 \n < 11 03 04 AAAA 0000 crc"),
            format!("< 11 03 04 AAAA 0000 crc | {noise}"),
        ] {
            in_memory(Rtu, &first_answered_by(&steps), &[A, B]);
        }
    }
}

#[test]
fn another_units_frame_costs_no_read() {
    let script =
        first_answered_by("< 12 03 04 DEAD BEEF crc \n wait 20 \n < 11 03 04 AAAA 0000 crc");
    on_every_medium(Rtu, &script, &[A, B]);
}

#[test]
fn a_frame_inside_another_units_data_is_not_the_reply() {
    let inner = crate::peer::bytes("11 03 04 DEAD BEEF crc");
    let inner: String = inner.iter().map(|byte| format!("{byte:02X}")).collect();
    let steps = format!("< 12 03 0A {inner} 00 crc | 11 03 04 AAAA 0000 crc");
    in_memory(Rtu, &first_answered_by(&steps), &[A, B]);
}

#[test]
fn a_reply_in_pieces_costs_no_read() {
    let steps = "< 11 \n wait 16 \n < 03 04 AA \n wait 33 \n < AA 0000 EA \n wait 33 \n < 0A";
    on_every_medium(Rtu, &first_answered_by(steps), &[A, B]);
}

#[test]
fn a_lost_reply_costs_that_read_alone() {
    on_every_medium(Rtu, &first_answered_by(""), &[Err(Timeout), B]);
}

#[test]
fn a_late_reply_costs_that_read_alone() {
    let late = |after| first_answered_by(&format!("wait {after} \n < 11 03 04 AAAA 0000 crc"));
    on_every_medium(Rtu, &late(300), &[Err(Timeout), B]);
    for after in [201, 250, 399] {
        in_memory(Rtu, &late(after), &[Err(Timeout), B]);
    }
}

#[test]
fn a_reply_that_straddles_the_deadline_costs_that_read_alone() {
    let steps = "wait 190 \n < 11 03 04 AA \n wait 30 \n < AA 0000 EA0A";
    in_memory(Rtu, &first_answered_by(steps), &[Err(Corrupt), B]);
}

#[test]
fn a_reply_later_than_the_guard_is_caught_if_the_true_one_follows_it() {
    let script = "
        > 11 03 0000 0002 crc
        > 11 03 0001 0002 crc
        wait 50
        < 11 03 04 AAAA 0000 crc
        wait 10
        < 11 03 04 BBBB 0001 crc
        > 11 03 0002 0002 crc
        < 11 03 04 CCCC 0002 crc";
    in_memory(Rtu, script, &[Err(Timeout), Err(WrongReply), C]);
}

#[tokio::test(start_paused = true)]
async fn a_longer_guard_covers_a_later_reply() {
    let script = first_answered_by("wait 1100 \n < 11 03 04 AAAA 0000 crc");
    let (bus, peer) = Peer::start(Rtu, "guard=1s", &script).await;
    assert_eq!(read_together(&bus, 2).await, [Err(Timeout), B]);
    assert_eq!(peer.finish().await, [2, 1202]);
}

#[tokio::test(start_paused = true)]
async fn a_short_timeout_on_one_call_does_not_shorten_the_guard() {
    let script = first_answered_by("wait 100 \n < 11 03 04 AAAA 0000 crc");
    let (bus, peer) = Peer::start(Rtu, "", &script).await;
    assert_eq!(outcome(&bus.unit(17).with_timeout(ms(5)), 0).await, Err(Timeout));
    assert_eq!(outcome(&bus.unit(17), 1).await, B);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn other_units_are_asked_during_the_guard_and_pass_over_the_late_reply() {
    let script = "
        > 11 03 0000 0002 crc
        > 12 03 0000 0002 crc
        < 11 03 04 AAAA 0000 crc
        < 12 03 04 BBBB 0001 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    assert_eq!(outcome(&bus.unit(17), 0).await, Err(Timeout));
    assert_eq!(outcome(&bus.unit(18), 0).await, B);
    assert_eq!(peer.finish().await, [2, 202]);
}

#[test]
fn a_repeated_reply_costs_no_read() {
    let steps = "< 11 03 04 AAAA 0000 crc | 11 03 04 AAAA 0000 crc";
    on_every_medium(Rtu, &first_answered_by(steps), &[A, B]);
}

/// The first reply comes again after the second request, and then `steps`.
fn repeat_then(steps: &str) -> String {
    format!(
        "> 11 03 0000 0002 crc
         wait 30
         < 11 03 04 AAAA 0000 crc
         > 11 03 0001 0002 crc
         < 11 03 04 AAAA 0000 crc
         wait 30
         {steps}
         > 11 03 0002 0002 crc
         < 11 03 04 CCCC 0002 crc"
    )
}

#[test]
fn a_repeat_that_comes_after_the_next_request_gives_way_to_the_true_reply() {
    on_every_medium(Rtu, &repeat_then("< 11 03 04 BBBB 0001 crc"), &[A, B, C]);
    let twice = "< 11 03 04 AAAA 0000 crc \n wait 30 \n < 11 03 04 BBBB 0001 crc";
    in_memory(Rtu, &repeat_then(twice), &[A, B, C]);
}

#[test]
fn a_repeat_does_not_stand_in_for_a_damaged_reply() {
    for damaged in
        ["11 03 04 BBBB 0001 0000", "51 03 04 BBBB 0001 0000", "11 03 02 BBBB crc", "11 03 04 BB"]
    {
        in_memory(Rtu, &repeat_then(&format!("< {damaged}")), &[A, Err(Corrupt), C]);
    }
}

#[test]
fn two_addresses_may_hold_the_same_words() {
    in_memory(Rtu, &repeat_then(""), &[A, A, C]);
    in_memory(Rtu, &repeat_then("< 00 04 83 02 D0 F0 00"), &[A, A, C]);
}

#[tokio::test(start_paused = true)]
async fn a_repeat_is_known_after_another_units_turn() {
    let script = "
        > 11 03 0000 0002 crc
        < 11 03 04 AAAA 0000 crc
        > 12 03 0000 0002 crc
        < 12 03 04 CCCC 0002 crc
        > 11 03 0001 0002 crc
        < 11 03 04 AAAA 0000 crc
        wait 10
        < 11 03 04 BBBB 0001 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    for (unit, address, expected) in [(17, 0, A), (18, 0, C), (17, 1, B)] {
        assert_eq!(outcome(&bus.unit(unit), address).await, expected);
    }
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeat_taken_for_the_same_request_does_not_shift_later_replies() {
    let script = "
        > 11 03 0000 0002 crc
        wait 30
        < 11 03 04 AAAA 0000 crc
        > 11 03 0000 0002 crc
        < 11 03 04 AAAA 0000 crc    # the repeat
        > 11 03 0000 0002 crc
        wait 28
        < 11 03 04 AAAA 0007 crc    # the second reply
        wait 30
        < 11 03 04 AAAA 0008 crc    # the third
        > 11 03 0001 0002 crc
        < 11 03 04 BBBB 0001 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    for (address, expected) in [(0, A), (0, A), (0, Ok(0xAAAA_0007)), (1, B)] {
        assert_eq!(outcome(&bus.unit(17), address).await, expected);
    }
    peer.finish().await;
}

#[test]
fn a_corrupt_reply_costs_that_read_alone() {
    on_every_medium(Rtu, &first_answered_by("< 11 03 04 AAAB 0000 EA0A"), &[Err(Corrupt), B]);
}

#[test]
fn a_reply_cut_short_costs_that_read_alone() {
    for cut in ["11", "11 03", "11 03 04 AAAA", "11 03 04 AAAA 0000 EA", "11 83 02"] {
        in_memory(Rtu, &first_answered_by(&format!("< {cut}")), &[Err(Corrupt), B]);
    }
}

#[test]
fn a_misshapen_reply_costs_that_read_alone() {
    on_every_medium(Rtu, &first_answered_by("< 11 03 02 AAAA crc"), &[Err(WrongReply), B]);
    for frame in ["11 03 06 AAAA 0000 0000", "11 04 04 AAAA 0000", "11 84 02", "12 03 04 AAAA 0000"]
    {
        in_memory(Rtu, &first_answered_by(&format!("< {frame} crc")), &[Err(WrongReply), B]);
    }
}

#[test]
fn an_exception_is_found_among_noise() {
    let refused = Err(ErrorKind::Exception(Exception::IllegalAddress));
    for steps in ["< 00 | 11 83 02 crc | 00", "< 11 03 04 | 11 83 02 crc"] {
        in_memory(Rtu, &first_answered_by(steps), &[refused, B]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_error_shows_the_bytes_and_what_they_seem_to_be() {
    for (line, kind, words) in [
        ("11 03 04 AAAA 0000 0000", Corrupt, ["a wrong CRC", "11 03 04 AA AA 00 00 00 00"]),
        ("F8 80 FE", Corrupt, ["3 bytes: F8 80 FE", "check the baud rate"]),
        ("12 03 04 AAAA 0000 crc", WrongReply, ["from unit 18", "second master"]),
        ("1103 0000 0003 11 83 02", Corrupt, ["a Modbus TCP frame", "use tcp://"]),
        ("48 54 54 50 2F 31 2E 31 20 34 30 30", Corrupt, ["HTTP", "web server"]),
    ] {
        let (bus, peer) = Peer::start(Rtu, "", &format!("> 11 03 0000 0002 crc \n < {line}")).await;
        assert_fails(read(&bus.unit(17), 0).await, kind, &words);
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_confirmed_with_another_address_or_value_fails_with_its_outcome_unknown() {
    for confirmation in ["11 06 0002 0003 crc", "11 06 0001 0004 crc"] {
        let script = format!("> 11 06 0001 0003 crc \n < {confirmation}");
        let (bus, peer) = Peer::start(Rtu, "echo=off", &script).await;
        let error = assert_fails(bus.unit(17).write_register(1, 3).await, WrongReply, &["0x0001"]);
        assert!(error.is_outcome_unknown());
        peer.finish().await;
    }
}
