//! Replies, each checked against its request.

use super::{
    DeviceIdentification, EXCEPTION_FLAG, IdentificationCategory, Request, Span,
    identification::MEI_TYPE,
    reader::Reader,
    request::{coil_word, total_count},
};
use crate::error::{Error, ErrorKind, Exception, Hex, Result};

/// What a device answered, less what only repeats the request.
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
}

impl Response {
    /// Reads a function code and data as the answer to `request`.
    ///
    /// An exception is an error, and so is any difference in function, length or echoed field.
    pub fn decode(request: &Request, pdu: &[u8]) -> Result<Self> {
        let function = request.function();
        let response = match pdu {
            &[code, exception] if code == function | EXCEPTION_FLAG => {
                return Err(refusal(request, exception.into()));
            }
            [code, data @ ..] if *code == function => read(request, Reader(data)),
            _ => None,
        };
        response.ok_or_else(|| mismatch(request, pdu))
    }
}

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
            // "Return query data" and "restart" echo their argument; the others answer with a value.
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

pub(crate) fn refusal(request: &Request, exception: Exception) -> Error {
    let error = Error::new(ErrorKind::Exception(exception), format!("{exception} to {request}"));
    match exception.hint() {
        Some(hint) => error.with_hint(hint),
        None => error,
    }
}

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

/// The length that a reply's function code and data claim for themselves, whatever was asked.
///
/// `None` if more bytes are needed to tell, or if the function is not one with a known layout.
pub(super) fn claimed_length(pdu: &[u8]) -> Option<usize> {
    match *pdu.first()? {
        0x01..=0x04 | 0x11 | 0x17 => Some(2 + usize::from(*pdu.get(1)?)),
        0x05 | 0x06 | 0x08 | 0x0F | 0x10 => Some(5),
        0x16 => Some(7),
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
mod tests {
    use super::{Request::*, *};
    use crate::protocol::{
        IdentificationCategory::{Basic, Single},
        hex,
    };

    fn exchanges() -> Vec<(Request, &'static str, &'static str, Response)> {
        let identification = DeviceIdentification {
            conformity: 1,
            next_object: Some(2),
            objects: vec![(0, b"AB".to_vec()), (1, b"C".to_vec())],
        };
        let nine = vec![true, false, true, true, false, false, false, false, true];
        let blocks = vec![Span::new(0x10, 1), Span::new(0x20, 2)];
        vec![
            (
                ReadCoils(Span::new(3, 9)),
                "01 0003 0009",
                "01 02 0D 01",
                Response::Bits(nine.clone()),
            ),
            (
                ReadInputRegisters(Span::new(8, 1)),
                "04 0008 0001",
                "04 02 000A",
                Response::Registers(vec![10]),
            ),
            (WriteCoil(1, false), "05 0001 0000", "05 0001 0000", Response::Written),
            (WriteRegister(1, 3), "06 0001 0003", "06 0001 0003", Response::Written),
            (
                Diagnostics { sub_function: 11, data: 0 },
                "08 000B 0000",
                "08 000B 0107",
                Response::Diagnostics(263),
            ),
            (WriteCoils(3, nine), "0F 0003 0009 02 0D 01", "0F 0003 0009", Response::Written),
            (ReportServerId, "11", "11 04 85 01 07 FF", Response::Bytes(vec![0x85, 1, 7, 0xFF])),
            (
                MaskWriteRegister { address: 4, and: 0xF2, or: 0x25 },
                "16 0004 00F2 0025",
                "16 0004 00F2 0025",
                Response::Written,
            ),
            (
                ReadWriteRegisters { read: Span::new(3, 1), address: 14, values: vec![0xFF] },
                "17 0003 0001 000E 0001 02 00FF",
                "17 02 0ACD",
                Response::Registers(vec![0x0ACD]),
            ),
            (
                ReadDeviceIdentification(Basic, 0),
                "2B 0E 01 00",
                "2B 0E 01 01 FF 02 02 00 02 4142 01 01 43",
                Response::Identification(identification),
            ),
            (
                ReadBlocks(blocks),
                "65 02 0010 0001 0020 0002",
                "65 02 0010 0001 0020 0002 0001 0002 0003",
                Response::Registers(vec![1, 2, 3]),
            ),
            (
                Custom { function: 0x41, data: vec![7], reply_length: Some(2) },
                "41 07",
                "41 0809",
                Response::Bytes(vec![8, 9]),
            ),
        ]
    }

    #[test]
    fn every_function_byte_for_byte() {
        for (request, sent, received, response) in exchanges() {
            assert_eq!(request.encode().unwrap(), hex(sent));
            assert_eq!(Response::decode(&request, &hex(received)).unwrap(), response);
        }
    }

    #[cfg(feature = "sim")]
    #[test]
    fn the_server_side_is_the_inverse() {
        for (request, sent, received, response) in exchanges() {
            assert_eq!(Request::decode(&hex(sent)).unwrap().encode().unwrap(), hex(sent));
            assert_eq!(response.encode(&request), hex(received));
        }
    }

    #[test]
    fn a_reply_cut_short_or_run_on_is_refused() {
        for (request, _, received, _) in exchanges() {
            let whole = hex(received);
            let longer = [&whole[..], &[0]].concat();
            for pdu in (0..whole.len()).map(|end| &whole[..end]).chain([&longer[..]]) {
                let kind = Response::decode(&request, pdu).unwrap_err().kind();
                assert_eq!(kind, ErrorKind::WrongReply, "{request}: {}", Hex(pdu));
            }
        }
    }

    #[test]
    fn a_wrong_echo_is_refused() {
        for (request, received) in [
            (WriteCoil(1, true), "05 0001 0000"),
            (WriteRegister(1, 3), "06 0002 0003"),
            (WriteRegister(1, 3), "06 0001 0004"),
            (WriteRegisters(1, vec![0; 2]), "10 0001 0001"),
            (Diagnostics { sub_function: 1, data: 0xFF00 }, "08 0001 0000"),
            (ReadDeviceIdentification(Single, 1), "2B 0E 04 81 00 00 01 02 01 43"),
            (ReadBlocks(vec![Span::new(1, 1)]), "65 01 0002 0001 0000"),
            (ReadHoldingRegisters(Span::new(1, 1)), "04 02 0000"),
            (ReadHoldingRegisters(Span::new(1, 1)), "03 04 0000"),
        ] {
            let kind = Response::decode(&request, &hex(received)).unwrap_err().kind();
            assert_eq!(kind, ErrorKind::WrongReply, "{received}");
        }
    }

    #[test]
    fn exceptions_are_typed_and_unknown_codes_kept() {
        let exception = |pdu| Response::decode(&ReportServerId, &hex(pdu)).unwrap_err().exception();
        assert_eq!(exception("91 01"), Some(Exception::IllegalFunction));
        assert_eq!(exception("91 63"), Some(Exception::Other(0x63)));
    }

    #[test]
    fn an_overflowed_byte_count_is_sized_from_the_request() {
        let request = ReadHoldingRegistersLong(Span::new(0, 250));
        let pdu = [&[0x03, 0xF4][..], &[0x01; 500]].concat();
        assert_eq!(
            Response::decode(&request, &pdu).unwrap(),
            Response::Registers(vec![0x0101; 250])
        );
    }
}
