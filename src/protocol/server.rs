//! The device's side: reading requests and writing replies.

use super::{
    FileRecords, FileSpan, IdentificationCategory, Request, Response,
    functions::FILE_REFERENCE,
    identification::MEI_TYPE,
    reader::Reader,
    request::bytes::{put_counted, put_counted_bits, put_counted_words, put_words},
};

impl Request {
    /// Reads a function code and data. It does not check the limits of counts.
    ///
    /// The functions of [`to_standard`](Self::to_standard) come out as custom ones.
    pub(crate) fn decode(pdu: &[u8]) -> Option<Self> {
        let mut reader = Reader(pdu);
        let request = match reader.byte()? {
            0x01 => Self::ReadCoils(reader.span()?),
            0x02 => Self::ReadDiscreteInputs(reader.span()?),
            0x03 => match reader.span()? {
                span if span.count > 125 => Self::ReadHoldingRegistersLong(span),
                span => Self::ReadHoldingRegisters(span),
            },
            0x04 => Self::ReadInputRegisters(reader.span()?),
            0x05 => match (reader.word()?, reader.word()?) {
                (address, state @ (0x0000 | 0xFF00)) => Self::WriteCoil(address, state != 0),
                _ => return None,
            },
            0x06 => Self::WriteRegister(reader.word()?, reader.word()?),
            0x08 => Self::Diagnostics { sub_function: reader.word()?, data: reader.word()? },
            0x0F => {
                let span = reader.span()?;
                Self::WriteCoils(span.address, reader.counted_bits(span.count)?)
            }
            0x10 => {
                let span = reader.span()?;
                Self::WriteRegisters(span.address, reader.counted_words(span.count)?)
            }
            0x11 => Self::ReportServerId,
            0x16 => {
                let (address, and, or) = (reader.word()?, reader.word()?, reader.word()?);
                Self::MaskWriteRegister { address, and, or }
            }
            0x17 => {
                let (read, write) = (reader.span()?, reader.span()?);
                let values = reader.counted_words(write.count)?;
                Self::ReadWriteRegisters { read, address: write.address, values }
            }
            0x2B if pdu.get(1) == Some(&MEI_TYPE) => {
                let category = match reader.bytes(2)?[1] {
                    1 => IdentificationCategory::Basic,
                    2 => IdentificationCategory::Regular,
                    3 => IdentificationCategory::Extended,
                    4 => IdentificationCategory::Single,
                    _ => return None,
                };
                Self::ReadDeviceIdentification(category, reader.byte()?)
            }
            0x65 => {
                Self::ReadBlocks((0..reader.byte()?).map(|_| reader.span()).collect::<Option<_>>()?)
            }
            function => {
                return Some(Self::Custom {
                    function,
                    data: reader.0.to_vec(),
                    reply_length: None,
                });
            }
        };
        reader.finish(request)
    }

    /// Converts a [`Custom`](Self::Custom) request to its own variant, if it is a valid request of
    /// function 07, 0B, 0C, 14, 15 or 18. A simulated device receives those functions as custom
    /// requests.
    ///
    /// ```
    /// use wattbus::protocol::Request;
    ///
    /// let custom = Request::Custom { function: 0x18, data: vec![0x04, 0xDE], reply_length: None };
    /// assert_eq!(custom.to_standard(), Some(Request::ReadFifoQueue(0x04DE)));
    /// ```
    pub fn to_standard(&self) -> Option<Self> {
        let Self::Custom { function, data, .. } = self else {
            return None;
        };
        let mut reader = Reader(data);
        let request = match function {
            0x07 => Self::ReadExceptionStatus,
            0x0B => Self::GetCommEventCounter,
            0x0C => Self::GetCommEventLog,
            0x14 => Self::ReadFileRecords(reader.counted_items(FileSpan::read)?),
            0x15 => Self::WriteFileRecords(reader.counted_items(FileRecords::read)?),
            0x18 => Self::ReadFifoQueue(reader.word()?),
            _ => return None,
        };
        reader.finish(request)
    }
}

impl Response {
    /// The function code and data of this reply to `request`.
    pub(crate) fn encode(&self, request: &Request) -> Vec<u8> {
        let mut echo = Vec::new();
        request.append_to(&mut echo);
        let mut pdu = vec![request.function()];
        match (self, request) {
            (Self::Written, Request::MaskWriteRegister { .. }) => return echo,
            (Self::Written, _) if request.function() == 0x15 => return echo,
            (Self::Written, _) => pdu.extend(echo.iter().skip(1).take(4)),
            (Self::Bits(bits), _) => put_counted_bits(&mut pdu, bits),
            (Self::Registers(words), Request::ReadBlocks(_)) => {
                pdu = echo;
                put_words(&mut pdu, words);
            }
            (Self::Registers(words), _) => put_counted_words(&mut pdu, words),
            (Self::Diagnostics(data), _) => {
                pdu.extend(echo.iter().skip(1).take(2));
                put_words(&mut pdu, &[*data]);
            }
            (Self::Bytes(bytes), Request::ReportServerId) => {
                pdu.push(bytes.len() as u8);
                pdu.extend(bytes);
            }
            (Self::Bytes(bytes), _) => pdu.extend(bytes),
            (Self::Identification(reply), _) => {
                let more = if reply.next_object.is_some() { 0xFF } else { 0x00 };
                pdu.extend(echo.iter().skip(1).take(2));
                pdu.extend([reply.conformity, more, reply.next_object.unwrap_or(0)]);
                pdu.push(reply.objects.len() as u8);
                for (id, bytes) in &reply.objects {
                    pdu.extend([*id, bytes.len() as u8]);
                    pdu.extend(bytes);
                }
            }
            (Self::ExceptionStatus(status), _) => pdu.push(*status),
            (Self::EventCounter(counter), _) => {
                put_words(&mut pdu, &[counter.status, counter.event_count])
            }
            (Self::EventLog(log), _) => put_counted(&mut pdu, |pdu| {
                put_words(pdu, &[log.status, log.event_count, log.message_count]);
                pdu.extend(&log.events);
            }),
            (Self::Records(spans), _) => put_counted(&mut pdu, |pdu| {
                for words in spans {
                    pdu.extend([(1 + 2 * words.len()) as u8, FILE_REFERENCE]);
                    put_words(pdu, words);
                }
            }),
            (Self::Queue(words), _) => {
                put_words(&mut pdu, &[(2 + 2 * words.len()) as u16, words.len() as u16]);
                put_words(&mut pdu, words);
            }
        }
        pdu
    }
}
