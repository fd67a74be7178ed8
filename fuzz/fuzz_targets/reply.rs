//! Any bytes as a reply: one that is accepted has the function, size and echo of its request.

#![no_main]

use wattbus::protocol::{Request::*, Response};
use wattbus_fuzz::AnyRequest;

libfuzzer_sys::fuzz_target!(|input: (AnyRequest, &[u8])| {
    let (request, pdu) = (input.0.request(), input.1);
    let response = match Response::decode(&request, pdu) {
        Ok(response) => response,
        Err(error) => return assert!(error.to_string().len() < 400, "{error}"),
    };
    assert_eq!(pdu[0], request.function());
    let Ok(sent) = request.encode() else { return };
    match (&request, response) {
        (ReadCoils(span) | ReadDiscreteInputs(span), Response::Bits(bits)) => {
            assert_eq!((bits.len(), pdu.len()), (span.count.into(), 2 + bits.len().div_ceil(8)));
        }
        (_, Response::Registers(words)) => {
            let (count, before) = match &request {
                ReadBlocks(spans) => (spans.iter().map(|span| span.count).sum(), sent),
                _ => {
                    let count = u16::from_be_bytes([sent[3], sent[4]]);
                    (count, vec![sent[0], (2 * count) as u8])
                }
            };
            assert_eq!(words.len(), count.into());
            let data = words.iter().flat_map(|word| word.to_be_bytes());
            assert_eq!(pdu, before.into_iter().chain(data).collect::<Vec<_>>());
        }
        (WriteCoils(..) | WriteRegisters(..), Response::Written) => assert_eq!(pdu, &sent[..5]),
        (_, Response::Written) => assert_eq!(pdu, sent),
        (Diagnostics { .. }, Response::Diagnostics(data)) => {
            assert_eq!(pdu, [&sent[..3], &data.to_be_bytes()].concat());
        }
        (ReportServerId, Response::Bytes(bytes)) => assert_eq!(pdu[2..], bytes),
        (Custom { reply_length, .. }, Response::Bytes(bytes)) => {
            assert!(pdu[1..] == bytes && reply_length.is_none_or(|length| length == bytes.len()));
        }
        (ReadDeviceIdentification(..), Response::Identification(reply)) => {
            let objects: usize = reply.objects.iter().map(|(_, bytes)| 2 + bytes.len()).sum();
            assert_eq!((&pdu[..3], pdu.len()), (&sent[..3], 7 + objects));
        }
        (_, response) => panic!("{response:?} does not answer {request}"),
    }
});
