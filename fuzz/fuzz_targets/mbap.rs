//! Any bytes on a Modbus TCP connection: a success must come from a frame that starts where the
//! one before it ends, and bears the right ids.

#![no_main]

use arbitrary::Arbitrary;
use wattbus::protocol::{Framing, Request, Response};
use wattbus_fuzz::{AnyRequest, UNIT, bus_to, run};

#[derive(Debug, Arbitrary)]
enum Piece {
    Raw(Vec<u8>),
    /// These bytes under a good header, less some at the end.
    Frame {
        transaction: u8,
        pdu: Vec<u8>,
        missing: u8,
    },
}

impl Piece {
    fn bytes(self) -> Vec<u8> {
        match self {
            Self::Raw(bytes) => bytes,
            Self::Frame { transaction, pdu, missing } => {
                let [high, low] = (pdu.len() as u16 + 1).to_be_bytes();
                let mut frame = [vec![0, transaction % 5, 0, 0, high, low, UNIT], pdu].concat();
                frame.truncate(frame.len().saturating_sub(missing.into()));
                frame
            }
        }
    }
}

fn holds(mut stream: &[u8], transaction: u8, request: &Request, response: &Response) -> bool {
    while let &[id_high, id_low, 0, 0, high, low, ref rest @ ..] = stream {
        let Some((frame, behind)) = rest.split_at_checked(u16::from_be_bytes([high, low]).into())
        else {
            break;
        };
        if let ([0, id], [UNIT, pdu @ ..]) = ([id_high, id_low], frame) {
            if id == transaction
                && Response::decode(request, pdu).is_ok_and(|found| found == *response)
            {
                return true;
            }
        }
        stream = behind;
    }
    false
}

libfuzzer_sys::fuzz_target!(|input: (u8, [AnyRequest; 3], Vec<(u8, Piece)>)| {
    let (options, requests, pieces) = input;
    let options =
        ["", "in_flight=2", "in_flight=8", "in_flight=8&gap=5ms"][usize::from(options % 4)];
    let pieces: Vec<_> = pieces.into_iter().map(|(pause, piece)| (pause, piece.bytes())).collect();
    let stream: Vec<u8> = pieces.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    run(async {
        let client = bus_to(Framing::Tcp, options, pieces).await.unit(UNIT);
        let sendable = requests
            .map(AnyRequest::request)
            .into_iter()
            .filter(|request| request.encode().is_ok());
        let start = |request: Request| {
            let client = client.clone();
            (request.clone(), tokio::spawn(async move { client.call(request).await }))
        };
        for (transaction, (request, call)) in (1..).zip(sendable.map(start).collect::<Vec<_>>()) {
            if let Ok(response) = call.await.unwrap() {
                assert!(
                    holds(&stream, transaction, &request, &response),
                    "{response:?} was never sent"
                );
            }
        }
    });
});
