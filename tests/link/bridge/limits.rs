//! What tokio-modbus has no variant for, in both directions.

use tokio_modbus::{
    ExceptionCode, Request as Ask, Response as Tell,
    client::{Client as _, Writer},
};
use wattbus::{
    ErrorKind, Exception, compat,
    protocol::{
        FileRecords, FileSpan,
        Framing::{Rtu, Tcp},
    },
    sim::{Registers, Simulator},
};

use super::in_step::bridged;
use crate::{
    peer::{Peer, bytes},
    support::*,
};

fn custom(pdu: &str) -> Ask<'static> {
    let pdu = bytes(pdu);
    Ask::Custom(pdu[0], pdu[1..].to_vec().into())
}

fn device() -> Simulator {
    let simulator = Simulator::new();
    let registers =
        Registers::new().with_exception_status(0x6D).with_event_log(264, 289, &[0x20, 0]);
    simulator.add(1, registers.with_file(4, 1, &[0x0DFE, 0x20]).with_queue(0x04DE, &[440, 4740]));
    simulator
}

#[tokio::test(start_paused = true)]
async fn their_context_carries_events_files_and_queues_and_their_exceptions() {
    for framing in [Rtu, Tcp] {
        let client = bridged(&device(), framing).unit(1);
        assert_eq!(client.read_exception_status().await.unwrap(), 0x6D);
        assert_eq!(client.get_comm_event_counter().await.unwrap().event_count, 264);
        assert_eq!(client.get_comm_event_log().await.unwrap().events, [0x20, 0]);
        client.write_file_records(&[FileRecords::new(4, 2, &[7])]).await.unwrap();
        let records = client.read_file_records(&[FileSpan::new(4, 1, 2)]).await.unwrap();
        assert_eq!(records, [[0x0DFE, 7]]);
        assert_eq!(client.read_fifo_queue(0x04DE).await.unwrap(), [440, 4740]);

        let refused = ErrorKind::Exception;
        assert_fails(client.read_fifo_queue(0).await, refused(Exception::IllegalAddress), &[]);
        assert_fails(client.diagnostics(0, 1).await, refused(Exception::IllegalFunction), &[]);
        assert_eq!(client.diagnostics(4, 0).await.unwrap(), 0);
        assert_eq!(client.read_exception_status().await.unwrap(), 0x6D);
    }
}

#[tokio::test(start_paused = true)]
async fn their_code_sends_them_as_custom_requests() {
    for framing in [Rtu, Tcp] {
        let mut context = compat::context(open(&device(), (framing, "")).await.unit(1));
        for (sent, data) in [
            ("07", "6D"),
            ("0B", "0000 0108"),
            ("0C", "08 0000 0108 0121 20 00"),
            ("14 07 06 0004 0001 0002", "06 05 06 0DFE 0020"),
            ("15 09 06 0004 0001 0001 0007", "09 06 0004 0001 0001 0007"),
            ("18 04DE", "0006 0002 01B8 1284"),
        ] {
            let reply = context.call(custom(sent)).await.unwrap().unwrap();
            assert_eq!(reply, Tell::Custom(bytes(sent)[0], bytes(data).into()), "{framing:?}");
        }
        let refused = context.call(custom("08 0000 0001")).await.unwrap();
        assert_eq!(refused, Err(ExceptionCode::IllegalFunction));
    }
}

#[tokio::test(start_paused = true)]
async fn a_custom_request_passes_byte_for_byte_whatever_its_code() {
    let script = "
        > 0001 0000 0003 11 65 00
        < 0001 0000 0004 11 65 AABB
        > 0002 0000 0002 11 11
        < 0002 0000 0006 11 11 03 85 01 07";
    let (bus, peer) = Peer::start(Tcp, "", script).await;
    let mut context = compat::context(bus.unit(17));
    for (sent, data) in [("65 00", "AABB"), ("11", "03 85 01 07")] {
        let reply = context.call(custom(sent)).await.unwrap().unwrap();
        assert_eq!(reply, Tell::Custom(bytes(sent)[0], bytes(data).into()));
    }
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn their_write_to_slave_0_is_a_broadcast() {
    let bus = open(&numbered_units(), (Rtu, "")).await;
    let mut context = compat::context(bus.unit(0));
    context.write_single_register(0, 7).await.unwrap().unwrap();
    assert_eq!(outcome(&bus.unit(1), 0).await, Ok(0x0007_0101));
    assert_eq!(outcome(&bus.unit(2), 0).await, Ok(0x0007_0201));
    let read = context.call(Ask::ReadHoldingRegisters(0, 1)).await.unwrap_err();
    assert!(read.to_string().contains("by broadcast"), "{read}");
}
