//! Any bytes on a Modbus TCP connection: a success must come from a frame that starts where the
//! one before it ends, or behind a greeting, and bears the right ids.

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

/// The places where the first frame may start. One is the start of any piece, because earlier
/// pieces may have come before the first request. If such a piece begins with no header, the frame
/// may also start at the first header of a request.
fn starts<'a>(pieces_at: &'a [usize], stream: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    pieces_at.iter().flat_map(move |&at| {
        let is_header = matches!(stream[at..], [_, _, 0, 0, 0, 2..=254, ..]);
        let heads_reply = move |start: &usize| {
            !is_header && matches!(stream[*start..], [0, 1..=3, 0, 0, _, _, UNIT, ..])
        };
        std::iter::once(at).chain((at..stream.len()).filter(heads_reply))
    })
}

libfuzzer_sys::fuzz_target!(|input: (u8, [AnyRequest; 3], Vec<(u8, Piece)>)| {
    let (options, requests, pieces) = input;
    let options =
        ["", "in_flight=2", "in_flight=8", "in_flight=8&gap=5ms"][usize::from(options % 4)];
    let pieces: Vec<_> = pieces.into_iter().map(|(pause, piece)| (pause, piece.bytes())).collect();
    let stream: Vec<u8> = pieces.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    let mut pieces_at = vec![0];
    let mut elapsed = 0;
    for (pause, bytes) in &pieces {
        // The first request leaves at once, or with `gap` after its timeout at the latest.
        elapsed += u32::from(*pause);
        if elapsed <= if options.contains("gap") { 205 } else { 0 } {
            pieces_at.push(pieces_at[pieces_at.len() - 1] + bytes.len());
        }
    }
    run(async {
        let client = bus_to(Framing::Tcp, options, pieces).await.unit(UNIT);
        let sendable = requests
            .map(AnyRequest::request)
            .into_iter()
            .filter(|request| request.encode().is_ok() && request.has_reply());
        let start = |request: Request| {
            let client = client.clone();
            (request.clone(), tokio::spawn(async move { client.call(request).await }))
        };
        for (transaction, (request, call)) in (1..).zip(sendable.map(start).collect::<Vec<_>>()) {
            if let Ok(response) = call.await.unwrap() {
                let was_sent = starts(&pieces_at, &stream)
                    .any(|start| holds(&stream[start..], transaction, &request, &response));
                assert!(was_sent, "{response:?} was never sent");
            }
        }
    });
});
