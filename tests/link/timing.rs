//! Silences, deadlines and broadcasts, on a paused clock. Tokio rounds each wait up to 1 ms.

use tokio::time::Instant;
use wattbus::{
    ErrorKind::{InvalidInput, Timeout, Unsupported},
    protocol::{
        Framing::{Rtu, Tcp},
        Request, Span,
    },
};

use crate::{
    peer::{Peer, bytes},
    support::*,
};

/// Two reads. The first reply comes 100 ms after its request, and then `steps`.
fn two_reads(steps: &str) -> String {
    format!(
        "> 11 03 0000 0002 crc
         wait 100
         < 11 03 04 AAAA 0000 crc
         {steps}
         > 11 03 0001 0002 crc
         < 11 03 04 BBBB 0001 crc"
    )
}

async fn silence_after_the_reply(options: &str, steps: &str) -> u128 {
    let (bus, peer) = Peer::start(Rtu, options, &two_reads(steps)).await;
    assert!(read_together(&bus, 2).await.iter().all(Result::is_ok));
    let times = peer.finish().await;
    times[1] - times[0] - 100
}

#[tokio::test(start_paused = true)]
async fn a_request_waits_three_and_a_half_characters_or_the_gap() {
    for (options, milliseconds) in [
        ("baud=1200", 30),
        ("baud=1200&parity=even&stop=2", 35),
        ("baud=9600", 4),
        ("baud=115200", 2),
        ("", 2),
        ("gap=25ms", 25),
    ] {
        assert_eq!(silence_after_the_reply(options, "").await, milliseconds, "{options}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_silence_counts_from_the_last_byte_of_noise() {
    assert_eq!(silence_after_the_reply("baud=1200", "wait 20 \n < 00").await, 50);
}

#[tokio::test(start_paused = true)]
async fn the_gap_holds_on_modbus_tcp_too() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        wait 10
        < 0001 0000 0007 11 03 04 AAAA 0000
        > 0002 0000 0006 11 03 0001 0002
        < 0002 0000 0007 11 03 04 BBBB 0001";
    for options in ["gap=25ms", "gap=25ms&in_flight=8"] {
        let (bus, peer) = Peer::start(Tcp, options, script).await;
        assert!(read_together(&bus, 2).await.iter().all(Result::is_ok));
        assert_eq!(peer.finish().await, [25, 60]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_reply_at_2400_baud_gets_its_wire_time() {
    let reply = bytes(&format!("11 03 FA {} crc", "1234 ".repeat(125)));
    let piece = |piece: &[u8]| {
        let digits: String = piece.iter().map(|byte| format!("{byte:02X}")).collect();
        format!("wait 133\n< {digits}\n")
    };
    let pieces: String = reply.chunks(32).map(piece).collect();
    let script = format!("> 11 03 0000 007D crc \n wait 150 \n {pieces}");
    let (bus, peer) = Peer::start(Rtu, "baud=2400", &script).await;
    assert_eq!(bus.unit(17).read_holding_registers(0, 125).await.unwrap(), [0x1234; 125]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn by_default_a_read_gets_a_second_and_one_retry() {
    let simulator = numbered_units();
    let bus = wattbus::Bus::open(simulator.endpoint(Tcp)).await.unwrap();
    simulator.set_latency(ms(999));
    assert_eq!(outcome(&bus.unit(1), 0).await, Ok(numbered(1, 0)));

    simulator.set_latency(ms(5000));
    let start = Instant::now();
    assert_fails(read(&bus.unit(1), 0).await, Timeout, &["within 1s (2 tries)"]);
    assert_eq!(start.elapsed(), ms(2000));
}

#[tokio::test(start_paused = true)]
async fn time_in_the_queue_is_no_part_of_the_timeout() {
    for link in LINKS {
        let simulator = numbered_units();
        simulator.add(17, wattbus::sim::Registers::new().with(0, &(0..40).collect::<Vec<_>>()));
        simulator.set_latency(ms(150));
        let outcomes = read_together(&open(&simulator, link).await, 30).await;
        assert_eq!(outcomes, (0..30).map(|n| Ok(n << 16 | (n + 1))).collect::<Vec<_>>());
    }
}

#[tokio::test(start_paused = true)]
async fn a_broadcast_awaits_no_reply_and_is_followed_by_the_turnaround() {
    let script = "
        > 00 06 0001 0003 crc
        < 11 03 04 DEAD BEEF crc
        > 11 03 0000 0002 crc
        < 11 03 04 AAAA 0000 crc";
    for (options, times) in [("", [2, 102]), ("turnaround=250ms", [2, 252])] {
        let (bus, peer) = Peer::start(Rtu, options, script).await;
        bus.broadcast(Request::WriteRegister(1, 3)).await.unwrap();
        assert_eq!(outcome(&bus.unit(17), 0).await, Ok(0xAAAA_0000));
        assert_eq!(peer.finish().await, times);
    }
}

#[tokio::test(start_paused = true)]
async fn only_a_write_on_rtu_can_be_broadcast_and_only_by_that_call() {
    let (bus, peer) = Peer::start(Rtu, "", "wait 1").await;
    let span = Span::new(0, 1);
    for request in [
        Request::ReadHoldingRegisters(span),
        Request::ReadWriteRegisters { read: span, address: 0, values: vec![1] },
    ] {
        assert_fails(bus.broadcast(request).await, InvalidInput, &["no reply comes"]);
    }
    assert_fails(bus.unit(0).write_register(1, 3).await, InvalidInput, &["broadcast address"]);
    peer.finish().await;

    let (bus, peer) = Peer::start(Tcp, "", "wait 1").await;
    assert_fails(bus.broadcast(Request::WriteRegister(1, 3)).await, Unsupported, &["bus.unit(0)"]);
    peer.finish().await;
}
