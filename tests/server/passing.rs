//! What is passed on, and what is refused with which exception.

use tokio::io::AsyncWriteExt;
use wattbus::{
    Bus, Endpoint, Exception,
    protocol::{Framing, Request},
    server::GatewayOptions,
    sim::{Fault, Registers},
};

use crate::support::*;

const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];

const WRITES: [(&str, &str); 7] = [
    ("01 05 0001 FF00", "01 05 0001 FF00"),
    ("01 06 0001 1234", "01 06 0001 1234"),
    ("01 0F 0000 0002 01 03", "01 0F 0000 0002"),
    ("01 10 0002 0001 02 5678", "01 10 0002 0001"),
    ("01 15 09 06 0004 0001 0001 0007", "01 15 09 06 0004 0001 0001 0007"),
    ("01 16 0003 0000 00FF", "01 16 0003 0000 00FF"),
    ("01 17 0001 0004 0004 0001 02 9ABC", "01 17 08 1234 5678 00FF 9ABC"),
];

#[tokio::test]
async fn reads_and_exceptions_pass_on_every_framing() {
    for framing in FRAMINGS {
        let site = Site::new(framing, PATIENCE, GatewayOptions::default()).await;
        let mut master = site.master().await;
        for (request, reply) in [
            ("01 01 0000 0002", "01 01 01 01"),
            ("01 03 0005 0002", "01 03 04 0105 0106"),
            ("02 04 00FF 0001", "02 04 02 02FF"),
            ("01 07", "01 07 6D"),
            ("01 14 07 06 0004 0001 0001", "01 14 04 03 06 0009"),
            ("01 18 0005", "01 18 0006 0002 0001 0002"),
            ("01 03 0100 0001", "01 83 02"),
            ("01 02 0000 0001", "01 82 02"),
        ] {
            master.ask(request, reply).await;
        }
        site.simulator.inject(Fault::Refused(Exception::Other(0x63)));
        master.ask("01 03 0000 0001", "01 83 63").await;
        assert_eq!(site.gateway.stats().requests, 9);
    }
}

#[tokio::test]
async fn nothing_that_may_write_reaches_the_bus() {
    let site = Site::with(GatewayOptions::default()).await;
    let mut master = site.master().await;
    let others = [
        "01 08 0001 0000",
        "01 08 0004 0000",
        "01 41",
        "01 2B 0D 00",
        "01 65 01 0000 0001",
        "01 07 01",
        "01 05 0000 5500",
        "01 10 0000",
        "01 00",
    ];
    for request in WRITES.map(|(request, _)| request).into_iter().chain(others) {
        let function = u8::from_str_radix(&request[3..5], 16).unwrap();
        master.ask(request, &format!("01 {:02X} 01", function | 0x80)).await;
    }
    assert_eq!((site.bus.stats().requests, site.gateway.stats().refused_writes), (0, 16));
}

#[tokio::test]
async fn writes_pass_once_allowed() {
    for framing in FRAMINGS {
        let site = Site::new(framing, PATIENCE, GatewayOptions::default().writes(true)).await;
        let mut master = site.master().await;
        for (request, reply) in WRITES {
            master.ask(request, reply).await;
        }
        master.ask("01 41 00", "01 C1 01").await;
        master.ask("01 83 00", "01 83 01").await;
        master.ask("01 10 0000 0000 00", "01 90 03").await;
        // This one has no reply, so the next to come is the read's.
        master.send(1, "01 08 0004 0000").await;
        master.ask("02 03 0000 0001", "02 03 02 0200").await;
    }
}

#[tokio::test]
async fn an_impossible_read_is_refused_unsent() {
    let site = Site::with(GatewayOptions::default()).await;
    let mut master = site.master().await;
    master.ask("01 03 0000 0000", "01 83 03").await;
    master.ask("01 04 0000 007E", "01 84 03").await;
    master.ask("01 03 0000", "01 83 03").await;
    master.ask("01 03 FFFF 0002", "01 83 02").await;
    assert_eq!(site.bus.stats().requests, 0);
}

#[tokio::test]
async fn a_silent_unit_or_a_damaged_reply_is_0b_and_is_asked_once() {
    for framing in FRAMINGS {
        let site = Site::new(framing, BRIEF, GatewayOptions::default()).await;
        let mut master = site.master().await;
        master.ask("09 03 0000 0001", "09 83 0B").await;
        for fault in [Fault::LostReply, Fault::Misshapen] {
            site.simulator.inject(fault);
            master.ask("01 03 0000 0002", "01 83 0B").await;
        }
        assert_eq!(site.bus.stats().requests, 3);
    }
}

#[tokio::test]
async fn a_write_whose_reply_is_lost_with_the_link_is_0b() {
    let site = Site::new(Framing::Tcp, PATIENCE, GatewayOptions::default().writes(true)).await;
    site.simulator.inject(Fault::Disconnect);
    site.master().await.ask("01 06 0000 0007", "01 86 0B").await;
    assert_eq!(site.device.take_requests(), [Request::WriteRegister(0, 7)]);
}

#[tokio::test]
async fn no_route_is_0a() {
    let site = Site::with(GatewayOptions::default().writes(true)).await;
    let mut master = site.master().await;
    master.ask("00 06 0000 0007", "00 86 0A").await;
    master.ask("FF 03 0000 0001", "FF 83 0A").await;
    let any_unit = listen(&site.bus, GatewayOptions::default().writes(true).units(0..=255)).await;
    Master::of(&any_unit).await.ask("00 06 0000 0007", "00 86 0A").await;
    assert_eq!(site.bus.stats().requests, 0);
    site.bus.close().await;
    master.ask("01 03 0000 0001", "01 83 0A").await;

    let unplugged = || async { Err::<tokio::io::Empty, _>(std::io::Error::other("unplugged")) };
    let bus = Bus::open_lazily(Endpoint::dialer("a port", Framing::Rtu, unplugged)).unwrap();
    let gateway = listen(&bus, GatewayOptions::default()).await;
    Master::of(&gateway).await.ask("01 03 0000 0001", "01 83 0A").await;
}

#[tokio::test]
async fn unit_255_of_a_tcp_device_can_be_passed_on() {
    let site = Site::new(Framing::Tcp, PATIENCE, GatewayOptions::default().units([255])).await;
    site.simulator.add(255, Registers::new().with(0, &[7]));
    let mut master = site.master().await;
    master.ask("FF 03 0000 0001", "FF 03 02 0007").await;
    master.ask("01 03 0000 0001", "01 83 0A").await;
}

#[tokio::test]
async fn requests_may_come_in_pieces_or_together_and_before_a_half_close() {
    let site = Site::with(GatewayOptions::default()).await;
    let mut master = site.master().await;
    for byte in frame(0, "01 03 0000 0001") {
        master.0.write_u8(byte).await.unwrap();
        tokio::task::yield_now().await;
    }
    let together = (1..20).flat_map(|n| frame(n, &format!("01 03 {n:04X} 0001")));
    master.0.write_all(&together.collect::<Vec<_>>()).await.unwrap();
    master.0.shutdown().await.unwrap();
    for n in 0..20 {
        master.expect(n, &format!("01 03 02 01{n:02X}")).await;
    }
    master.expect_the_end().await;
}
