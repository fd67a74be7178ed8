//! Any datagrams in answer to a request on a loopback socket: a success must come from one that is
//! exactly a frame with the right ids.

#![no_main]

use arbitrary::Arbitrary;
use tokio::{net::UdpSocket, runtime::Builder};
use wattbus::{Bus, Endpoint, protocol::Response};
use wattbus_fuzz::{AnyRequest, UNIT};

#[derive(Debug, Arbitrary)]
enum Datagram {
    Raw(Vec<u8>),
    /// These bytes under the expected header, whose length field is wrong by this amount.
    Frame(Vec<u8>, i8),
}

fn framed(pdu: &[u8], error: i8) -> Vec<u8> {
    let [high, low] = (pdu.len() as u16 + 1).wrapping_add_signed(error.into()).to_be_bytes();
    [&[0, 1, 0, 0, high, low, UNIT], pdu].concat()
}

libfuzzer_sys::fuzz_target!(|input: (AnyRequest, Vec<Datagram>)| {
    let request = input.0.request();
    if request.encode().is_err() || !request.has_reply() {
        return;
    }
    let bytes = |datagram| match datagram {
        Datagram::Raw(bytes) => bytes,
        Datagram::Frame(pdu, error) => framed(&pdu, error),
    };
    let mut datagrams: Vec<_> = input.1.into_iter().take(20).map(bytes).collect();
    // An exception comes last, so that no trial has to wait for a timeout.
    datagrams.push(framed(&[request.function() | 0x80, 4], 0));
    Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let device = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let endpoint = Endpoint::udp("127.0.0.1", device.local_addr().unwrap().port());
        let client = Bus::open(endpoint.retries(0)).await.unwrap().unit(UNIT);
        let (outcome, ()) = tokio::join!(client.call(request.clone()), async {
            let (_, master) = device.recv_from(&mut [0; 2048]).await.unwrap();
            for datagram in &datagrams {
                let _ = device.send_to(datagram, master).await;
            }
        });
        let Ok(response) = outcome else { return };
        let gives_it = |datagram: &Vec<u8>| {
            let pdu = datagram.get(7..).unwrap_or_default();
            *datagram == framed(pdu, 0)
                && Response::decode(&request, pdu).is_ok_and(|found| found == response)
        };
        assert!(datagrams.iter().any(gives_it), "{response:?} was never sent");
    });
});
