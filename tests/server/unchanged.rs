//! Replies that the library's own calls would refuse, and that a gateway must forward unchanged.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};
use wattbus::{Bus, server::GatewayOptions};

use crate::support::*;

const EXCHANGES: [(&str, &str); 6] = [
    // The device has limited the value to 100.
    ("01 06 0001 FFFF", "01 06 0001 0064"),
    // The device answers with the basic category, which is all that it has.
    ("01 2B 0E 03 00", "01 2B 0E 01 01 00 00 01 00 02 4142"),
    // The unused bits are set.
    ("01 01 0000 0002", "01 01 01 FD"),
    // A vendor's functions.
    ("01 41 0102", "01 41 05 0102030405"),
    ("01 42", "01 42 00"),
    ("01 43 00", "01 C3 04"),
];

fn tcp_frame(request: &[u8], text: &str) -> Vec<u8> {
    frame(u16::from_be_bytes([request[0], request[1]]), text)
}

fn rtu_frame(_request: &[u8], text: &str) -> Vec<u8> {
    let bytes = &frame(0, text)[6..];
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(bytes);
    [bytes, &crc.to_le_bytes()].concat()
}

async fn forwards_each_exchange(url: &str, framed: fn(&[u8], &str) -> Vec<u8>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = url.replace("ADDRESS", &listener.local_addr().unwrap().to_string());
    let bus = Bus::connect(&url).await.unwrap();
    let (mut device, _) = listener.accept().await.unwrap();
    let gateway = listen(&bus, GatewayOptions::default().writes(true)).await;
    let mut master = Master::of(&gateway).await;
    for (request, reply) in EXCHANGES {
        master.send(7, request).await;
        let mut received = framed(&[0, 0], request);
        in_time(device.read_exact(&mut received)).await.expect(request);
        assert_eq!(received, framed(&received, request));
        if url.contains("echo=on") {
            device.write_all(&received).await.unwrap();
        }
        device.write_all(&framed(&received, reply)).await.unwrap();
        master.expect(7, reply).await;
    }
}

#[tokio::test]
async fn from_a_modbus_tcp_device() {
    forwards_each_exchange("tcp://ADDRESS?timeout=30s", tcp_frame).await;
}

#[tokio::test]
async fn from_an_rtu_device() {
    forwards_each_exchange("rtu+tcp://ADDRESS?timeout=30s&echo=off", rtu_frame).await;
}

#[tokio::test]
async fn from_an_rtu_device_behind_an_adapter_that_echoes() {
    forwards_each_exchange("rtu+tcp://ADDRESS?timeout=30s&echo=on", rtu_frame).await;
}
