//! Any bytes as a reply: one that is accepted has the function, size and echo of its request.

#![no_main]

use wattbus::protocol::{Request::*, Response};
use wattbus_fuzz::AnyRequest;

fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn counted(bytes: Vec<u8>) -> Vec<u8> {
    [vec![u8::try_from(bytes.len()).unwrap()], bytes].concat()
}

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
            assert_eq!(pdu, [before, bytes_of(&words)].concat());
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
        (ReadExceptionStatus, Response::ExceptionStatus(status)) => assert_eq!(pdu[1..], [status]),
        (GetCommEventCounter, Response::EventCounter(counter)) => {
            assert_eq!(pdu[1..], bytes_of(&[counter.status, counter.event_count]));
        }
        (GetCommEventLog, Response::EventLog(log)) => {
            let counts = bytes_of(&[log.status, log.event_count, log.message_count]);
            assert_eq!(pdu[1..], counted([counts, log.events].concat()));
        }
        (ReadFileRecords(spans), Response::Records(records)) => {
            assert!(
                spans
                    .iter()
                    .map(|span| usize::from(span.records.count))
                    .eq(records.iter().map(Vec::len))
            );
            let each =
                records.iter().flat_map(|words| counted([vec![6], bytes_of(words)].concat()));
            assert_eq!(pdu[1..], counted(each.collect()));
        }
        (ReadFifoQueue(_), Response::Queue(words)) => {
            let count = words.len() as u16;
            assert_eq!(pdu[1..], [bytes_of(&[2 + 2 * count, count]), bytes_of(&words)].concat());
        }
        (_, response) => panic!("{response:?} does not answer {request}"),
    }
});
