//! Any bytes from a master. The server never panics or hangs, a request that it reads is the one
//! that was sent, and a good request gets a reply that answers it.

#![no_main]

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wattbus::{
    protocol::{Framing, Request, Response},
    sim::{Registers, Simulator},
};
use wattbus_fuzz::{UNIT, run};

/// All that the server sends in answer to `pieces`, and the requests that reached its device.
async fn serve(framing: Framing, pieces: &[&[u8]]) -> (Vec<u8>, Vec<Request>) {
    let registers =
        Registers::new().with(0, &[7; 256]).with_coils(0, &[true; 256]).with_file(1, 0, &[7; 256]);
    let simulator = Simulator::new();
    let device = simulator.add(UNIT, registers.with_queue(0, &[7]).with_event_log(1, 2, &[3]));
    let (mut near, far) = tokio::io::duplex(1 << 24);
    tokio::spawn(simulator.serve_stream(framing, far));
    for piece in pieces {
        let _ = near.write_all(piece).await;
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let mut replies = Vec::new();
    near.shutdown().await.unwrap();
    near.read_to_end(&mut replies).await.unwrap();
    (replies, device.take_requests())
}

async fn check_one(pdu: &[u8]) {
    let [high, low] = (1 + pdu.len() as u16).to_be_bytes();
    let (reply, requests) = serve(Framing::Tcp, &[&[0xAB, 0xCD, 0, 0, high, low, UNIT], pdu]).await;
    assert_eq!((&reply[..4], reply[6]), (&[0xAB, 0xCD, 0, 0][..], UNIT));
    let Some(request) = requests.into_iter().next() else {
        return assert_eq!(reply[7..], [pdu[0] | 0x80, 3]);
    };
    let request = request.to_standard().unwrap_or(request);
    let Ok(encoded) = request.encode() else {
        return assert_eq!(reply[7], pdu[0] | 0x80);
    };
    // The spare bits of the last byte of coils are lost.
    let exact = pdu.len() - usize::from(matches!(request, Request::WriteCoils(..)));
    assert_eq!((encoded.len(), &encoded[..exact]), (pdu.len(), &pdu[..exact]));
    if let Err(error) = Response::decode(&request, &reply[7..]) {
        assert!(error.exception().is_some(), "{error}");
    }
}

libfuzzer_sys::fuzz_target!(|pieces: Vec<&[u8]>| run(async {
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        serve(framing, &pieces).await;
    }
    if let Some(pdu) = pieces.first().filter(|pdu| (1..=253).contains(&pdu.len())) {
        check_one(pdu).await;
    }
}));
