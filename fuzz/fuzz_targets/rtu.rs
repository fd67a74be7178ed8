//! Any bytes on an RTU line: a success must come from a whole frame of the right unit.

#![no_main]

use arbitrary::Arbitrary;
use crc::{CRC_16_MODBUS, Crc};
use wattbus::protocol::{Framing, Request, Response};
use wattbus_fuzz::{AnyRequest, UNIT, bus_to, run};

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

#[derive(Debug, Arbitrary)]
enum Piece {
    Raw(Vec<u8>),
    /// A unit and these bytes, with their CRC.
    Frame(u8, Vec<u8>),
    Echo(bool),
}

fn framed(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let body = [&[unit], pdu].concat();
    [&body[..], &CRC.checksum(&body).to_le_bytes()].concat()
}

fn holds(line: &[u8], request: &Request, response: &Response) -> bool {
    let starts = (0..line.len()).filter(|start| line[*start] == UNIT);
    let frames =
        starts.flat_map(|start| (start + 4..=line.len()).map(move |end| &line[start..end]));
    frames.filter(|frame| CRC.checksum(frame) == 0).any(|frame| {
        Response::decode(request, &frame[1..frame.len() - 2]).is_ok_and(|found| found == *response)
    })
}

libfuzzer_sys::fuzz_target!(|input: (u8, [AnyRequest; 2], Vec<(u8, Piece)>)| {
    let (echo, requests, pieces) = input;
    let requests = requests.map(AnyRequest::request);
    let bytes = |piece| match piece {
        Piece::Raw(bytes) => bytes,
        Piece::Frame(unit, pdu) => framed(unit % 3, &pdu),
        Piece::Echo(second) => {
            framed(UNIT, &requests[usize::from(second)].encode().unwrap_or_default())
        }
    };
    let pieces: Vec<_> = pieces.into_iter().map(|(pause, piece)| (pause, bytes(piece))).collect();
    let line: Vec<u8> = pieces.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    run(async {
        let options = ["echo=auto", "echo=on", "echo=off"][usize::from(echo % 3)];
        let client = bus_to(Framing::Rtu, options, pieces).await.unit(UNIT);
        for request in requests.iter().filter(|request| request.has_reply()) {
            if let Ok(response) = client.call(request.clone()).await {
                assert!(holds(&line, request, &response), "{response:?} was never sent");
            }
        }
    });
});
