//! Wrong calls and wrong places get an error that names the cause and what to check.

use tokio::net::{TcpListener, TcpSocket};
use wattbus::{
    Bus, Echo, Endpoint,
    ErrorKind::{Connect, InvalidInput, Timeout},
    Parity, StopBits,
    protocol::{Framing, Request, Span},
};

use crate::{peer::Peer, support::*};

#[test]
fn a_bad_url_is_quoted_with_its_fault() {
    for (url, words) in [
        ("", "use tcp://host[:502]"),
        ("/dev/ttyUSB0", "it has no scheme"),
        ("ftp://meter", "unknown scheme `ftp`"),
        ("tcp://meter:modbus", "invalid port"),
        ("tcp://user@meter", "only a host, a port and options"),
        ("rtu+tcp://gateway", "no default port"),
        ("rtu://dev/ttyUSB0", "third slash"),
        ("tcp://meter?timout=1s", "did you mean `timeout`?"),
        ("tcp://meter?colour=red", "choose from baud, parity"),
        ("tcp://meter?timeout", "such as 200ms"),
        ("tcp://meter?retries=-1", "from 0 to 255"),
        ("tcp://meter?in_flight=0", "at least 1"),
        ("tcp://meter?echo=on", "applies to rtu:// and rtu+tcp:// only"),
        ("rtu://COM3?stop=3", "takes 1|2, not `3`"),
    ] {
        assert_fails(url.parse::<Endpoint>(), InvalidInput, &[&format!("`{url}`"), words]);
    }
}

#[test]
fn the_builder_offers_all_that_a_url_does() {
    let serial = Endpoint::rtu("COM3")
        .baud(9600)
        .parity(Parity::Odd)
        .stop_bits(StopBits::Two)
        .timeout(ms(1500))
        .retries(3)
        .echo(Echo::On)
        .gap(ms(5))
        .guard(ms(3000))
        .turnaround(ms(250));
    let socket = Endpoint::tcp("meter", 502)
        .connect_timeout(ms(1000))
        .connect_delay(ms(20))
        .idle_close(ms(30_000))
        .in_flight(4)
        .ignore_unit_id(true);
    for (endpoint, url) in [
        (
            serial,
            "rtu://COM3?baud=9600&parity=odd&stop=2&timeout=1.5s&retries=3&echo=on&gap=5ms\
             &guard=3s&turnaround=250ms",
        ),
        (
            socket,
            "tcp://meter:502?connect_timeout=1s&connect_delay=20ms&idle_close=30s&in_flight=4\
             &ignore_unit_id=true",
        ),
        (
            Endpoint::tcp("::1", 1502).ignore_transaction_id(true),
            "tcp://[::1]:1502?ignore_transaction_id=true",
        ),
    ] {
        assert_eq!(endpoint.to_string(), url);
        assert_eq!(url.parse::<Endpoint>().unwrap().to_string(), url);
    }
}

#[tokio::test]
async fn the_builders_options_are_checked_before_connecting() {
    let endpoint = || numbered_units().endpoint(Framing::Tcp);
    for (endpoint, words) in [
        (endpoint().timeout(ms(0)), "longer than 0"),
        (endpoint().gap(std::time::Duration::MAX), "24 hours"),
        (endpoint().baud(9600), "`baud` applies to"),
    ] {
        assert_fails(Bus::open(endpoint).await, InvalidInput, &[words]);
    }
}

#[tokio::test]
async fn numbers_padded_with_zeros_are_decimal() {
    // Read as octal, 010 would be 8. Only Linux routes all of 127.0.0.0/8 to loopback by default.
    let (address, typed) = match cfg!(target_os = "linux") {
        true => ("127.0.0.10", "127.000.000.010"),
        false => ("127.0.0.1", "127.000.000.001"),
    };
    let listener = TcpListener::bind((address, 0)).await.unwrap();
    let port = listener.local_addr().unwrap().port();
    let _bus = Bus::connect(&format!("tcp://{typed}:{port}")).await.unwrap();
    listener.accept().await.unwrap();
}

#[tokio::test]
async fn an_ipv6_address_may_have_a_zone() {
    // Some machines have no IPv6. Where they have, the loopback interface is the first.
    let Ok(listener) = TcpListener::bind("[::1]:0").await else { return };
    let port = listener.local_addr().unwrap().port();
    for zone in ["%1", "%251"] {
        let _bus = Bus::connect(&format!("tcp://[::1{zone}]:{port}")).await.unwrap();
        listener.accept().await.unwrap();
    }
}

#[cfg(feature = "serde")]
#[test]
fn an_endpoint_is_stored_as_its_url() {
    let json = r#""ascii://COM3?baud=9600""#;
    let endpoint: Endpoint = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&endpoint).unwrap(), json);
    assert!(serde_json::from_str::<Endpoint>(r#""tcp://meter?baud=1""#).is_err());
    assert!(serde_json::to_string(&numbered_units().endpoint(Framing::Tcp)).is_err());
}

#[test]
fn a_bus_needs_a_runtime() {
    let opened = Bus::open_lazily(numbered_units().endpoint(Framing::Tcp));
    assert_fails(opened, InvalidInput, &["inside a tokio runtime"]);
}

#[tokio::test]
async fn a_refused_connection_is_named_and_a_lazy_bus_picks_the_device_up_later() {
    // Bound but not listening, so that the port is this test's own and refuses.
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    let url = format!("tcp://{address}?timeout=100ms&retries=0");
    let words = [&format!("cannot connect to {address}"), "check the port"];
    let error = assert_fails(Bus::connect(&url).await, Connect, &words);
    assert_eq!(error.io_error().unwrap().kind(), std::io::ErrorKind::ConnectionRefused);

    let client = Bus::open_lazily(url.parse().unwrap()).unwrap().unit(1);
    assert_fails(read(&client, 0).await, Connect, &words);
    let _listener = socket.listen(1).unwrap();
    assert_eq!(outcome(&client, 0).await, Err(Timeout));
}

#[tokio::test]
async fn a_silent_socket_suggests_the_other_framing() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    for (scheme, hint) in [("tcp", "(rtu+tcp://)"), ("rtu+tcp", "(tcp://)")] {
        let bus = Bus::connect(&format!("{scheme}://{address}?timeout=20ms")).await.unwrap();
        let what = format!("unit 17 on {address}: no reply to read holding registers 0x4000+2");
        let error = assert_fails(read(&bus.unit(17), 0x4000).await, Timeout, &[&what, hint]);
        assert_eq!(error.unit(), Some(17));
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_out_of_range_is_refused_before_anything_is_sent() {
    use Request::*;
    let custom =
        |function, length| Custom { function, data: vec![0; length], reply_length: Some(0) };
    for (framing, _) in LINKS {
        let (bus, peer) = Peer::start(framing, "", "wait 1").await;
        for (request, words) in [
            (ReadHoldingRegisters(Span::new(0, 0)), "from 1 to 125"),
            (ReadInputRegisters(Span::new(0, 126)), "from 1 to 125"),
            (ReadHoldingRegisters(Span::new(0xFFFF, 2)), "past the last address"),
            (ReadCoils(Span::new(0, 2001)), "from 1 to 2000"),
            (WriteCoils(0, vec![true; 1969]), "from 1 to 1968"),
            (WriteRegisters(0, vec![]), "from 1 to 123"),
            (WriteRegisters(0, vec![0; 124]), "from 1 to 123"),
            (ReadWriteRegisters { read: Span::new(0, 1), address: 0, values: vec![0; 122] }, "121"),
            (ReadBlocks(vec![]), "from 1 to 255 blocks"),
            (custom(0x83, 0), "from 0x01 to 0x7F"),
            (custom(0x41, 253), "at most 252 bytes"),
        ] {
            let error = assert_fails(bus.unit(1).call(request).await, InvalidInput, &[words]);
            assert!(!error.is_outcome_unknown());
        }
        assert_eq!(bus.stats().requests, 0);
        peer.finish().await;
    }
}
