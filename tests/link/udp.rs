//! Modbus TCP and RTU frames in datagrams, on loopback sockets.

use tokio::{net::UdpSocket, task::JoinHandle};
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{self, Corrupt, Disconnected, Timeout, WrongReply},
    Exception,
    sim::Fault,
};

use crate::{peer::bytes, support::*};

const A: Outcome = Ok(0xAAAA_0000);
const REPLY: &str = "0001 0000 0007 11 03 04 AAAA 0000";

async fn socket() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").await.unwrap()
}

async fn bus_to(device: &UdpSocket, options: &str) -> Bus {
    let url = format!("udp://{}?retries=0&{options}", device.local_addr().unwrap());
    Bus::connect(&url).await.unwrap()
}

/// Expects the first read of unit 17, and answers with these datagrams.
fn answer(device: UdpSocket, datagrams: &[&str]) -> JoinHandle<UdpSocket> {
    let datagrams: Vec<_> = datagrams.iter().map(|text| bytes(text)).collect();
    tokio::spawn(async move {
        let mut request = [0; 64];
        let (length, master) = device.recv_from(&mut request).await.unwrap();
        assert_eq!(request[..length], bytes("0001 0000 0006 11 03 0000 0002"));
        let stranger = bytes("0001 0000 0007 11 03 04 DEAD BEEF");
        socket().await.send_to(&stranger, master).await.unwrap();
        for datagram in datagrams {
            device.send_to(&datagram, master).await.unwrap();
        }
        device
    })
}

#[tokio::test]
async fn strangers_and_datagrams_that_are_not_the_reply_cost_no_read() {
    let device = socket().await;
    let bus = bus_to(&device, "timeout=60s").await;
    let others = [
        "",
        "FF",
        "0007 0000 0007 11 03 04 DEAD BEEF",
        "0001 0000 0007 12 03 04 DEAD BEEF",
        "0001 0000 0007 11 03 04 DEAD",
        "BEEF",
        "0001 0000 0007 11 03 04 DEAD BEEF 00",
    ];
    let _device = answer(device, &[&others[..], &[REPLY]].concat());
    assert_eq!(outcome(&bus.unit(17), 0).await, A);
    assert_eq!(bus.stats().reconnects, 0);
}

#[tokio::test]
async fn a_failure_names_what_came() {
    for (datagram, kind, words) in [
        ("0001 0000 0007 11 03 04 AAAA", Corrupt, "not one frame"),
        ("11 03 04 AAAA 0000 crc", Corrupt, "an RTU frame"),
        ("0001 0000 0008 11 03 04 AAAA 0000 5F", Corrupt, "ignore_padding=true"),
        ("0001 0000 0005 11 03 02 AAAA", WrongReply, "4 bytes long"),
        ("0001 0000 0004 11 83 02", ErrorKind::Exception(Exception::IllegalAddress), "02"),
    ] {
        let device = socket().await;
        let bus = bus_to(&device, "timeout=600ms").await;
        let _device = answer(device, &[datagram]);
        assert_fails(read(&bus.unit(17), 0).await, kind, &[words]);
    }
}

#[tokio::test]
async fn each_request_is_a_datagram_of_its_own_and_a_write_is_sent_once() {
    let device = socket().await;
    let bus = bus_to(&device, "in_flight=8&timeout=50ms").await;
    let client = bus.unit(17).with_retries(3);
    let (write, reads) = tokio::join!(client.write_register(1, 3), read_together(&bus, 7));
    assert!(assert_fails(write, Timeout, &["speaks UDP"]).is_outcome_unknown());
    assert_eq!(reads, [Err(Timeout); 7]);
    for _ in 0..8 {
        assert_eq!(device.recv(&mut [0; 256]).await.unwrap(), 12);
    }
    assert!(device.try_recv(&mut [0; 256]).is_err());
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_port_that_takes_nothing_is_reported_at_once() {
    // Connected to itself, the socket keeps its port and refuses everyone else.
    let device = socket().await;
    device.connect(device.local_addr().unwrap()).await.unwrap();
    let bus = bus_to(&device, "timeout=60s").await;
    assert_fails(read(&bus.unit(17), 0).await, Disconnected, &["refused", "speaks UDP"]);
}

#[tokio::test]
async fn a_retry_hides_each_fault_of_the_simulator() {
    let trial = |(endpoint, fault): (Endpoint, Fault)| async move {
        let simulator = numbered_units();
        let server = simulator.serve(&endpoint).await.unwrap();
        let client = Bus::open(server.endpoint().clone()).await.unwrap().unit(1);
        simulator.inject(fault);
        for address in 0..3 {
            assert_eq!(outcome(&client, address).await, Ok(numbered(1, address)), "{fault:?}");
        }
        assert_eq!(simulator.faults_injected(), 1);
    };
    let mut trials = tokio::task::JoinSet::new();
    for endpoint in [Endpoint::udp("127.0.0.1", 0), Endpoint::rtu_over_udp("127.0.0.1", 0)] {
        for fault in Fault::each_kind(ms(1000)) {
            trials.spawn(trial((endpoint.clone(), fault)));
        }
    }
    trials.join_all().await;
}

#[tokio::test]
async fn an_rtu_reply_may_come_in_several_datagrams() {
    let device = socket().await;
    let url = format!("rtu+udp://{}?timeout=60s", device.local_addr().unwrap());
    let client = Bus::connect(&url).await.unwrap().unit(17);
    let converter = async {
        let mut request = [0; 64];
        let (length, master) = device.recv_from(&mut request).await.unwrap();
        assert_eq!(request[..length], bytes("11 03 0000 0002 crc"));
        socket().await.send_to(&bytes("11 03 04 DEAD BEEF crc"), master).await.unwrap();
        for piece in bytes("11 03 04 AAAA 0000 crc").chunks(4) {
            device.send_to(piece, master).await.unwrap();
        }
    };
    assert_eq!(tokio::join!(outcome(&client, 0), converter).0, A);
}

#[tokio::test]
async fn a_converter_that_replies_to_a_fixed_port_is_heard_with_local_port() {
    for (scheme, reply) in [("udp", REPLY), ("rtu+udp", "11 03 04 AAAA 0000 crc")] {
        let device = socket().await;
        let fixed = socket().await.local_addr().unwrap();
        let address = device.local_addr().unwrap();
        let url = format!("{scheme}://{address}?timeout=60s&local_port={}", fixed.port());
        let bus = Bus::connect(&url).await.unwrap();
        assert_eq!(bus.endpoint().to_string(), url);
        let converter = async {
            device.recv(&mut [0; 64]).await.unwrap();
            device.send_to(&bytes(reply), fixed).await.unwrap();
        };
        let client = bus.unit(17);
        assert_eq!(tokio::join!(outcome(&client, 0), converter).0, A);
        assert_fails(Bus::connect(&url).await, ErrorKind::Connect, &["this `local_port`"]);
    }
}

#[test]
fn local_port_is_refused_where_it_cannot_work() {
    for (url, cause) in [
        ("tcp://meter?local_port=502", "udp:// and rtu+udp:// only"),
        ("udp://meter?local_port=0", "above 0"),
        ("udp://meter?local_port=65536", "from 1 to 65535"),
        ("rtu+udp://meter", "no default port"),
    ] {
        assert_fails(url.parse::<Endpoint>(), ErrorKind::InvalidInput, &[cause]);
    }
}
