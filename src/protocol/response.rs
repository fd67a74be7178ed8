//! Replies, each checked against its request.

use super::{
    CommEventCounter, CommEventLog, DeviceIdentification, EXCEPTION_FLAG, FileSpan,
    IdentificationCategory, MAX_PDU, Request, Span,
    functions::FILE_REFERENCE,
    identification::MEI_TYPE,
    reader::Reader,
    request::{bytes::coil_word, total_count},
};
use crate::error::{Error, ErrorKind, Exception, Hex, Result};

/// The data of a device's reply, without the fields that only repeat the request.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response {
    /// Coils or discrete inputs, exactly as many as were asked for.
    Bits(Vec<bool>),
    /// Registers, exactly as many as were asked for. Several blocks come one after the other.
    Registers(Vec<u16>),
    /// The device confirmed the write.
    Written,
    /// The data of a diagnostic.
    Diagnostics(u16),
    /// The data of "report server id" or of a custom function.
    Bytes(Vec<u8>),
    /// Identification objects.
    Identification(DeviceIdentification),
    /// The eight bits of "read exception status".
    ExceptionStatus(u8),
    /// The event counter.
    EventCounter(CommEventCounter),
    /// The event log.
    EventLog(CommEventLog),
    /// The words of each span of file records, exactly as many as were asked for.
    Records(Vec<Vec<u16>>),
    /// What a FIFO queue holds, the oldest first.
    Queue(Vec<u16>),
}

impl Response {
    /// Reads a function code and data as the reply to `request`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Exception`] for an exception. [`ErrorKind::WrongReply`] if the function, the
    /// length or an echoed field does not match the request.
    #[inline(always)]
    pub fn decode(request: &Request, pdu: &[u8]) -> Result<Self> {
        let function = request.function();
        let response = match pdu {
            &[code, exception] if code == function | EXCEPTION_FLAG => {
                return Err(refusal(request, exception.into()));
            }
            [code, data @ ..] if *code == function => match request {
                // Nearly every request is one of these, so they alone are decoded in line.
                Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span) => {
                    let mut reader = Reader(data);
                    let words = reader.counted_words(span.count);
                    words.and_then(|words| reader.finish(Self::Registers(words)))
                }
                _ => read(request, Reader(data)),
            },
            _ => None,
        };
        response.ok_or_else(|| mismatch(request, pdu))
    }

    /// The result of a request that has no reply.
    pub(crate) fn unanswered(request: &Request) -> Self {
        match request {
            Request::Diagnostics { data, .. } => Self::Diagnostics(*data),
            _ => Self::Written,
        }
    }
}

#[inline(never)]
fn read(request: &Request, mut reader: Reader<'_>) -> Option<Response> {
    let response = match request {
        Request::ReadCoils(span) | Request::ReadDiscreteInputs(span) => {
            Response::Bits(reader.counted_bits(span.count)?)
        }
        Request::ReadHoldingRegisters(span)
        | Request::ReadHoldingRegistersLong(span)
        | Request::ReadInputRegisters(span)
        | Request::ReadWriteRegisters { read: span, .. } => {
            Response::Registers(reader.counted_words(span.count)?)
        }
        Request::WriteCoil(address, on) => confirm(&mut reader, &[*address, coil_word(*on)])?,
        Request::WriteRegister(address, value) => confirm(&mut reader, &[*address, *value])?,
        Request::WriteCoils(address, states) => {
            confirm(&mut reader, &[*address, states.len() as u16])?
        }
        Request::WriteRegisters(address, values) => {
            confirm(&mut reader, &[*address, values.len() as u16])?
        }
        Request::MaskWriteRegister { address, and, or } => {
            confirm(&mut reader, &[*address, *and, *or])?
        }
        Request::Diagnostics { sub_function, data } => {
            confirm(&mut reader, &[*sub_function])?;
            // "Return query data" and "restart" echo their argument; the others answer with a
            // value.
            let answer = reader.word().filter(|answer| *sub_function > 1 || answer == data)?;
            Response::Diagnostics(answer)
        }
        Request::ReportServerId => Response::Bytes(reader.counted()?.to_vec()),
        Request::ReadDeviceIdentification(category, object) => {
            reader.bytes(2).filter(|echo| *echo == [MEI_TYPE, *category as u8])?;
            let reply = DeviceIdentification::read(&mut reader)?;
            let fits = *category != IdentificationCategory::Single
                || reply.objects.iter().all(|(id, _)| id == object);
            fits.then_some(Response::Identification(reply))?
        }
        Request::ReadBlocks(spans) => Response::Registers(read_blocks(&mut reader, spans)?),
        Request::Custom { reply_length, .. } => {
            Response::Bytes(reader.bytes(reply_length.unwrap_or(reader.0.len()))?.to_vec())
        }
        Request::ReadExceptionStatus => Response::ExceptionStatus(reader.byte()?),
        Request::GetCommEventCounter => Response::EventCounter(CommEventCounter {
            status: reader.word()?,
            event_count: reader.word()?,
        }),
        Request::GetCommEventLog => {
            let mut log = Reader(reader.counted()?);
            let (status, event_count, message_count) = (log.word()?, log.word()?, log.word()?);
            Response::EventLog(CommEventLog {
                status,
                event_count,
                message_count,
                events: log.0.to_vec(),
            })
        }
        Request::ReadFileRecords(spans) => Response::Records(read_records(&mut reader, spans)?),
        Request::WriteFileRecords(_) => {
            let mut sent = Vec::new();
            request.append_to(&mut sent);
            (reader.bytes(sent.len() - 1)? == &sent[1..]).then_some(Response::Written)?
        }
        Request::ReadFifoQueue(_) => {
            let (bytes, count) = (usize::from(reader.word()?), usize::from(reader.word()?));
            Response::Queue((bytes == 2 + 2 * count).then(|| reader.words(count))??)
        }
    };
    reader.finish(response)
}

fn confirm(reader: &mut Reader<'_>, echo: &[u16]) -> Option<Response> {
    echo.iter().all(|word| reader.word() == Some(*word)).then_some(Response::Written)
}

fn read_blocks(reader: &mut Reader<'_>, spans: &[Span]) -> Option<Vec<u16>> {
    let echoed = usize::from(reader.byte()?) == spans.len()
        && spans.iter().all(|span| reader.span() == Some(*span));
    echoed.then(|| reader.words(total_count(spans)))?
}

fn read_records(reader: &mut Reader<'_>, spans: &[FileSpan]) -> Option<Vec<Vec<u16>>> {
    let mut all = Reader(reader.counted()?);
    let read_span = |span: &FileSpan| {
        let mut one = Reader(all.counted()?.strip_prefix(&[FILE_REFERENCE])?);
        let words = one.words(span.records.count.into())?;
        one.finish(words)
    };
    let records = spans.iter().map(read_span).collect::<Option<_>>()?;
    all.finish(records)
}

#[cold]
pub(crate) fn refusal(request: &Request, exception: Exception) -> Error {
    let error = Error::new(ErrorKind::Exception(exception), format!("{exception} to {request}"));
    match exception.hint() {
        Some(hint) => error.with_hint(hint),
        None => error,
    }
}

#[cold]
fn mismatch(request: &Request, pdu: &[u8]) -> Error {
    let fault = match (pdu.first(), request.reply_length()) {
        (Some(code), _) if code & !EXCEPTION_FLAG != request.function() => {
            format!("has function {code:#04X}")
        }
        (_, Some(expected)) if expected != pdu.len() => {
            format!("is {} bytes long, not {expected}", pdu.len())
        }
        _ => "does not match it".to_owned(),
    };
    let shown = Hex(&pdu[..pdu.len().min(32)]);
    Error::new(ErrorKind::WrongReply, format!("the reply to {request} {fault}: {shown}"))
        .with_hint("check for a second master, or two devices with one unit id")
}

/// The length of a reply's function code and data, by its own fields and without its request.
///
/// `None` if more bytes are needed to tell, or if the function is not one with a known layout.
pub(super) fn claimed_length(pdu: &[u8]) -> Option<usize> {
    match *pdu.first()? {
        0x01..=0x04 | 0x0C | 0x11 | 0x14 | 0x15 | 0x17 => Some(2 + usize::from(*pdu.get(1)?)),
        0x05 | 0x06 | 0x08 | 0x0B | 0x0F | 0x10 => Some(5),
        0x07 => Some(2),
        0x16 => Some(7),
        0x18 => {
            Some(3 + usize::from(Reader(&pdu[1..]).word()?)).filter(|length| *length <= MAX_PDU)
        }
        0x2B => {
            let mut reader = Reader(pdu.get(3..)?);
            DeviceIdentification::read(&mut reader)?;
            Some(pdu.len() - reader.0.len())
        }
        code if code & EXCEPTION_FLAG != 0 => Some(2),
        _ => None,
    }
}

#[cfg(test)]
mod tests;
