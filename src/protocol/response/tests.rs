//! Each function against literal bytes.

use super::{Request::*, *};
use crate::protocol::{
    FileRecords,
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
        (ReadCoils(Span::new(3, 9)), "01 0003 0009", "01 02 0D 01", Response::Bits(nine.clone())),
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
        // The examples of the Modbus Application Protocol Specification, V1.1b3.
        (ReadExceptionStatus, "07", "07 6D", Response::ExceptionStatus(0x6D)),
        (
            GetCommEventCounter,
            "0B",
            "0B FFFF 0108",
            Response::EventCounter(CommEventCounter { status: 0xFFFF, event_count: 264 }),
        ),
        (
            GetCommEventLog,
            "0C",
            "0C 08 0000 0108 0121 20 00",
            Response::EventLog(CommEventLog {
                status: 0,
                event_count: 264,
                message_count: 289,
                events: vec![0x20, 0],
            }),
        ),
        (
            ReadFileRecords(vec![FileSpan::new(4, 1, 2), FileSpan::new(3, 9, 2)]),
            "14 0E 06 0004 0001 0002 06 0003 0009 0002",
            "14 0C 05 06 0DFE 0020 05 06 33CD 0040",
            Response::Records(vec![vec![0x0DFE, 0x0020], vec![0x33CD, 0x0040]]),
        ),
        (
            WriteFileRecords(vec![FileRecords::new(4, 7, &[0x06AF, 0x04BE, 0x100D])]),
            "15 0D 06 0004 0007 0003 06AF 04BE 100D",
            "15 0D 06 0004 0007 0003 06AF 04BE 100D",
            Response::Written,
        ),
        (
            ReadFifoQueue(0x04DE),
            "18 04DE",
            "18 0006 0002 01B8 1284",
            Response::Queue(vec![440, 4740]),
        ),
        (ReadFifoQueue(0), "18 0000", "18 0002 0000", Response::Queue(vec![])),
    ]
}

#[test]
fn every_function_byte_for_byte() {
    for (request, sent, received, response) in exchanges() {
        assert_eq!(request.encode().unwrap(), hex(sent));
        assert_eq!(Response::decode(&request, &hex(received)).unwrap(), response);
    }
}

#[test]
fn the_server_side_is_the_inverse() {
    for (request, sent, received, response) in exchanges() {
        let decoded = Request::decode(&hex(sent)).unwrap();
        assert_eq!(decoded.encode().unwrap(), hex(sent));
        assert_eq!(response.encode(&decoded), hex(received));
        if !matches!(request, Custom { .. }) {
            assert_eq!(decoded.to_standard().unwrap_or(decoded), request);
        }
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
fn a_standard_reply_claims_its_own_length() {
    for (request, _, received, _) in exchanges() {
        let known = !matches!(request, Custom { .. } | ReadBlocks(_));
        assert_eq!(claimed_length(&hex(received)), known.then(|| hex(received).len()), "{request}");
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
        (GetCommEventLog, "0C 04 0000 0108"),
        (ReadFileRecords(vec![FileSpan::new(4, 1, 1)]), "14 04 03 07 0DFE"),
        (
            ReadFileRecords(vec![FileSpan::new(4, 1, 1), FileSpan::new(4, 1, 2)]),
            "14 0A 05 06 0001 0002 03 06 0003",
        ),
        (WriteFileRecords(vec![FileRecords::new(4, 7, &[1])]), "15 09 06 0004 0007 0001 0002"),
        (ReadFifoQueue(0), "18 0006 0001 01B8 1284"),
        (ReadFifoQueue(0), "18 0004 0002 01B8 1284"),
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
    assert_eq!(Response::decode(&request, &pdu).unwrap(), Response::Registers(vec![0x0101; 250]));
}
