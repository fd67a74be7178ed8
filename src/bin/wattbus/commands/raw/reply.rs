//! A reply as rows to print.

use wattbus::{
    map::Value,
    protocol::{FileSpan, Request, Response, Span},
};

use super::typed::Typed;
use crate::{
    failure::Outcome,
    output::{Format, Rows, integer, note, text},
};

pub fn rows(request: &Request, response: Response, typed: Typed, format: Format) -> Outcome<Rows> {
    let mut rows;
    match response {
        Response::Bits(bits) => {
            rows = Rows::new(&["address", "value"]);
            let addresses = spans(request).iter().flat_map(|span| span.addresses());
            for (address, on) in addresses.zip(bits) {
                rows.push([format.address(address), Value::Bool(on)]);
            }
        }
        Response::Registers(words) => {
            rows = Rows::new(&["address", "words", "value"]);
            let mut words = words.into_iter();
            for span in spans(request) {
                let block: Vec<u16> = words.by_ref().take(span.count.into()).collect();
                for (address, [words, value]) in values(span.address, &block, typed)? {
                    rows.push([format.address(address), words, value]);
                }
            }
        }
        Response::Records(blocks) => {
            rows = Rows::new(&["file", "record", "words", "value"]);
            for (span, block) in file_spans(request).iter().zip(blocks) {
                for (record, [words, value]) in values(span.records.address, &block, typed)? {
                    rows.push([integer(span.file), integer(record), words, value]);
                }
            }
        }
        Response::Queue(queue) => {
            rows = Rows::new(&["position", "words", "value"]);
            for (position, [words, value]) in values(0, &queue, typed)? {
                rows.push([integer(position), words, value]);
            }
        }
        Response::ExceptionStatus(status) => {
            rows = Rows::new(&["bits", "value"]);
            rows.push([text(format_args!("{status:08b}")), integer(status)]);
        }
        Response::EventCounter(counter) => {
            rows = Rows::new(&["status", "event_count"]);
            rows.push([integer(counter.status), integer(counter.event_count)]);
        }
        Response::EventLog(log) => {
            rows = Rows::new(&["status", "event_count", "message_count", "events"]);
            let [events, _] = as_hex_and_text(&log.events);
            rows.push([
                integer(log.status),
                integer(log.event_count),
                integer(log.message_count),
                events,
            ]);
        }
        Response::Diagnostics(data) => {
            rows = Rows::new(&["words", "value"]);
            rows.push([text(format_args!("{data:04X}")), integer(data)]);
        }
        Response::Identification(identification) => {
            rows = Rows::new(&["object", "bytes", "text"]);
            for (object, bytes) in &identification.objects {
                rows.push([integer(*object)].into_iter().chain(as_hex_and_text(bytes)));
            }
            if let Some(next) = identification.next_object {
                note(format_args!("more objects follow: ask again from object {next}"));
            }
        }
        Response::Bytes(bytes) => {
            rows = Rows::new(&["bytes", "text"]);
            rows.push(as_hex_and_text(&bytes));
        }
        other => {
            rows = Rows::new(&["reply"]);
            rows.push([text(format_args!("{other:?}"))]);
        }
    }
    Ok(rows)
}

/// Each value's address, and its words in hex beside what they mean.
fn values(first: u16, block: &[u16], typed: Typed) -> Outcome<Vec<(u16, [Value; 2])>> {
    let width = typed.width().map_or(block.len().max(1), usize::from);
    let value = |(address, words): (u16, &[u16])| {
        let hex: Vec<_> = words.iter().map(|word| format!("{word:04X}")).collect();
        // A queue may end in the middle of a value.
        let value = if words.len() == width { typed.decode(words)? } else { Value::None };
        Ok((address, [text(hex.join(" ")), value]))
    };
    (first..=u16::MAX).step_by(width).zip(block.chunks(width)).map(value).collect()
}

fn file_spans(request: &Request) -> &[FileSpan] {
    match request {
        Request::ReadFileRecords(spans) => spans,
        _ => &[],
    }
}

/// What a request reads.
fn spans(request: &Request) -> &[Span] {
    match request {
        Request::ReadCoils(span)
        | Request::ReadDiscreteInputs(span)
        | Request::ReadHoldingRegisters(span)
        | Request::ReadHoldingRegistersLong(span)
        | Request::ReadInputRegisters(span)
        | Request::ReadWriteRegisters { read: span, .. } => std::slice::from_ref(span),
        Request::ReadBlocks(spans) => spans,
        _ => &[],
    }
}

fn as_hex_and_text(bytes: &[u8]) -> [Value; 2] {
    let hex: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    let shown = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' };
    [text(hex.join(" ")), text(bytes.iter().map(shown).collect::<String>())]
}
