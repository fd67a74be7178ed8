//! Any characters on an ASCII line: a success must come from a whole frame of the right unit.

#![no_main]

use arbitrary::Arbitrary;
use wattbus::protocol::{Framing, Request, Response};
use wattbus_fuzz::{AnyRequest, UNIT, bus_to, run};

#[derive(Debug, Arbitrary)]
enum Piece {
    Raw(Vec<u8>),
    /// A unit and these bytes as a frame, less some characters at its end.
    Frame(u8, Vec<u8>, u8),
    Echo,
}

fn framed(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let lrc = pdu.iter().copied().fold(unit, u8::wrapping_add).wrapping_neg();
    let digits: String = pdu.iter().map(|byte| format!("{byte:02X}")).collect();
    format!(":{unit:02X}{digits}{lrc:02X}\r\n").into_bytes()
}

fn holds(line: &[u8], request: &Request, response: &Response) -> bool {
    let line = String::from_utf8_lossy(line).to_ascii_uppercase();
    line.split(':').skip(1).any(|text| {
        let digits = text.split("\r\n").next().unwrap();
        let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        let bytes: Option<Vec<u8>> = (0..digits.len()).step_by(2).map(byte).collect();
        let Some([_, pdu @ .., _]) = bytes.as_deref() else { return false };
        text.as_bytes().starts_with(&framed(UNIT, pdu)[1..])
            && Response::decode(request, pdu).is_ok_and(|found| found == *response)
    })
}

libfuzzer_sys::fuzz_target!(|input: (bool, [AnyRequest; 2], Vec<(u8, Piece)>)| {
    let (echoes, requests, pieces) = input;
    let requests = requests.map(AnyRequest::request);
    let characters = |piece| match piece {
        Piece::Raw(characters) => characters,
        Piece::Frame(unit, pdu, missing) => {
            let mut frame = framed(unit % 3, &pdu);
            frame.truncate(frame.len().saturating_sub(missing.into()));
            frame
        }
        Piece::Echo => framed(UNIT, &requests[0].encode().unwrap_or_default()),
    };
    let pieces: Vec<_> =
        pieces.into_iter().map(|(pause, piece)| (pause, characters(piece))).collect();
    let line: Vec<u8> = pieces.iter().flat_map(|(_, piece)| piece).copied().collect();
    run(async {
        let bus = bus_to(Framing::Ascii, if echoes { "echo=on" } else { "" }, pieces).await;
        for request in requests.iter().filter(|request| request.has_reply()) {
            if let Ok(response) = bus.unit(UNIT).call(request.clone()).await {
                assert!(holds(&line, request, &response), "{response:?} was never sent");
            }
        }
    });
});
