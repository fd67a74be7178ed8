//! Several requests in flight on Modbus TCP.

use tokio::time::timeout;
use wattbus::{
    ErrorKind::{Corrupt, Disconnected, Timeout, WrongReply},
    protocol::{Framing::Tcp, Request},
};

use crate::{
    peer::{Medium, Peer, bytes},
    support::*,
};

/// The read at `address`. Reads are sent in order, so its transaction id is `address` + 1.
fn request(address: u16) -> String {
    format!("> {:04X} 0000 0006 11 03 {address:04X} 0002\n", address + 1)
}

fn frame(address: u16) -> String {
    format!("{:04X} 0000 0007 11 03 04 AAAA {:04X}", address + 1, 0xA000 + address)
}

fn requests(addresses: impl IntoIterator<Item = u16>) -> String {
    addresses.into_iter().map(request).collect()
}

fn replies(addresses: impl IntoIterator<Item = u16>) -> String {
    addresses.into_iter().map(|address| format!("< {}\n", frame(address))).collect()
}

/// The outcomes of `count` reads, which all succeed except for these.
fn all_but(count: u16, failed: &[u16], failure: wattbus::ErrorKind) -> Vec<Outcome> {
    let value = |address| 0xAAAA_A000 + u32::from(address);
    (0..count).map(|n| if failed.contains(&n) { Err(failure) } else { Ok(value(n)) }).collect()
}

async fn play(script: &str, expected: &[Outcome]) -> Vec<u128> {
    let (bus, peer) = Peer::start(Tcp, "in_flight=8", script).await;
    assert_eq!(read_together(&bus, expected.len() as u16).await, expected, "{script}");
    peer.finish().await
}

#[tokio::test(start_paused = true)]
async fn replies_may_come_in_any_order() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut order: Vec<u16> = (0..8).collect();
    for _ in 0..200 {
        rng.shuffle(&mut order);
        play(&(requests(0..8) + &replies(order.clone())), &all_but(8, &[], Timeout)).await;
    }
}

#[tokio::test]
async fn on_a_socket_a_lost_a_repeated_and_reordered_replies_cost_one_read() {
    let script = requests(0..8) + &replies([7, 2, 2, 5, 0, 6, 1, 4]);
    let (bus, peer) = Peer::start_on(Medium::Socket, Tcp, "in_flight=8", &script).await;
    assert_eq!(read_together(&bus, 8).await, all_but(8, &[3], Timeout));
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn no_more_than_the_limit_are_in_flight() {
    let script = [requests(0..8), "wait 50\n".into(), replies([5]), request(8), "wait 50\n".into()];
    let script = script.concat() + &replies([8, 0, 1, 2, 3, 4, 6, 7]);
    assert_eq!(play(&script, &all_but(9, &[], Timeout)).await, [0, 0, 0, 0, 0, 0, 0, 0, 50]);
}

#[tokio::test(start_paused = true)]
async fn one_is_in_flight_unless_asked() {
    let script = [request(0), "wait 50\n".into(), replies([0]), request(1), replies([1])].concat();
    let (bus, peer) = Peer::start(Tcp, "", &script).await;
    assert_eq!(read_together(&bus, 2).await, all_but(2, &[], Timeout));
    assert_eq!(peer.finish().await, [0, 50]);
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_costs_that_read_alone() {
    let script = [
        requests(0..8),
        "wait 100\n".into(),
        replies(1..8),
        requests(8..12),
        "wait 150\n".into(),
        replies([11, 0, 8, 10, 9]),
    ];
    play(&script.concat(), &all_but(12, &[0], Timeout)).await;
}

#[tokio::test(start_paused = true)]
async fn three_lost_replies_do_not_take_the_others_with_them() {
    let script = [
        requests(0..8),
        "wait 100\n".into(),
        replies(3..8),
        requests(8..12),
        "wait 150\n".into(),
        replies(8..12),
    ];
    play(&script.concat(), &all_but(12, &[0, 1, 2], Timeout)).await;
}

#[tokio::test(start_paused = true)]
async fn a_misshapen_reply_costs_that_read_alone() {
    let misshapen = "< 0003 0000 0005 11 03 02 AAAA\n";
    let script = requests(0..4) + &replies([3]) + misshapen + &replies([0, 1]);
    play(&script, &all_but(4, &[2], WrongReply)).await;
}

#[tokio::test(start_paused = true)]
async fn replies_that_come_a_byte_at_a_time_cost_no_read() {
    let stream = bytes(&[3, 0, 2, 1].map(frame).join(" "));
    let steps: String = stream.iter().map(|byte| format!("< {byte:02X}\nwait 1\n")).collect();
    play(&(requests(0..4) + &steps), &all_but(4, &[], Timeout)).await;
}

#[tokio::test(start_paused = true)]
async fn a_frame_cut_short_is_never_filled_up_by_the_next_however_that_is_split_or_cut() {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>();
    let (first, second) = (bytes(&frame(0)), bytes(&frame(1)));
    for kept in 1..first.len() {
        for split in 1..=second.len() {
            for rest in [&second[split..], &[]] {
                let pieces = [&first[..kept], &second[..split], rest];
                let steps = pieces.map(|piece| format!("< {}\nwait 5\n", hex(piece))).concat();
                let script = requests(0..2) + steps.trim_end_matches("wait 5\n");
                let (bus, _peer) = Peer::start(Tcp, "in_flight=8", &script).await;
                let outcomes = read_together(&bus, 2).await;
                for (outcome, right) in outcomes.iter().zip(all_but(2, &[], Corrupt)) {
                    assert!(outcome.is_err() || *outcome == right, "{outcomes:X?} from\n{script}");
                }
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_is_not_filled_up_by_what_is_left_of_the_next_though_a_good_one_follows() {
    let cut = "0001 0000 0007 11 03 04 | 0002 0000";
    let script = format!("{}< {cut} {}", requests(0..3), frame(2));
    play(&script, &[Err(Corrupt), Err(Timeout), Ok(0xAAAA_A002)]).await;
}

#[tokio::test(start_paused = true)]
async fn data_that_ends_like_another_header_is_returned_once_that_reply_has_come() {
    let script = requests(0..2) + "< 0001 0000 0007 11 03 04 0002 0000\nwait 50\n" + &replies([1]);
    play(&script, &[Ok(0x0002_0000), Ok(0xAAAA_A001)]).await;
}

#[tokio::test(start_paused = true)]
async fn a_broken_frame_or_a_close_fails_those_in_flight_and_no_others() {
    for (steps, kind) in [("< 0002 0001 0007 11\neof\n", Corrupt), ("close\n", Disconnected)] {
        let script = [requests(0..8), steps.into(), requests(8..10), replies(8..10)].concat();
        play(&script, &all_but(10, &[0, 1, 2, 3, 4, 5, 6, 7], kind)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_half_open_socket_costs_the_requests_in_flight() {
    let script = [requests(0..8), "eof\n".into(), requests(8..10), replies(8..10)].concat();
    play(&script, &all_but(10, &[0, 1, 2, 3, 4, 5, 6, 7], Timeout)).await;
}

#[tokio::test(start_paused = true)]
async fn a_dropped_request_cannot_land_inside_the_next_sequence() {
    let script = "
        > 0001 0000 0006 11 06 0001 0003    # dropped
        > 0002 0000 0006 12 03 0000 0002    # another unit carries on
        < 0002 0000 0007 12 03 04 BBBB 0001
        wait 50
        < 0001 0000 0006 11 06 0001 0003
        > 0003 0000 0006 11 06 0001 0000    # the clean-up
        wait 50
        < 0003 0000 0006 11 06 0001 0000
        > 0004 0000 0006 11 03 0000 0002
        < 0004 0000 0007 11 03 04 AAAA 0000";
    let (bus, peer) = Peer::start(Tcp, "in_flight=8", script).await;
    let mut sequence = bus.unit(17).exclusive().await.unwrap();
    sequence.clean_up_with(Request::WriteRegister(1, 0)).unwrap();
    timeout(ms(10), sequence.write_register(1, 3)).await.unwrap_err();
    drop(sequence);
    let (same, other) = (bus.unit(17).exclusive().await.unwrap(), bus.unit(18));
    let outcomes = tokio::join!(outcome(&same, 0), outcome(&other, 0));
    assert_eq!(outcomes, (Ok(0xAAAA_0000), Ok(0xBBBB_0001)));
    assert_eq!(peer.finish().await, [0, 10, 60, 110]);
}
