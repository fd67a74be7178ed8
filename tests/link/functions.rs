//! Every function code on both framings, and the frames of the meters' manuals, byte for byte.

use std::fmt::Debug;

use wattbus::{
    Client, ErrorKind, Exception, Result,
    protocol::{
        FileRecords, FileSpan,
        Framing::{Rtu, Tcp},
        IdentificationCategory, Request, Response, Span,
    },
};

use crate::{
    peer::{Peer, bytes},
    support::*,
};

fn mbap(pdu: &str) -> String {
    format!("0001 0000 {:04X} 11 {pdu}", bytes(pdu).len() + 1)
}

/// Checks on both framings that `call` sends `sent`, and makes `expected` of `received`; and that
/// it reports an exception.
async fn check<T: PartialEq + Debug>(
    sent: &str,
    received: &str,
    call: impl AsyncFn(&Client) -> Result<T>,
    expected: T,
) {
    let refusal = format!("{:02X} 63", bytes(sent)[0] | 0x80);
    let refused = Err(ErrorKind::Exception(Exception::Other(0x63)));
    for (received, expected) in [(received, Ok(expected)), (&refusal, refused)] {
        for (framing, options, script) in [
            (Rtu, "echo=off", format!("> 11 {sent} crc \n < 11 {received} crc")),
            (Rtu, "echo=on", format!("> 11 {sent} crc \n < 11 {sent} crc | 11 {received} crc")),
            (Tcp, "", format!("> {} \n < {}", mbap(sent), mbap(received))),
        ] {
            let (bus, peer) = Peer::start(framing, options, &script).await;
            assert_eq!(
                call(&bus.unit(17)).await.map_err(|error| error.kind()),
                expected,
                "{script}"
            );
            assert_eq!(bus.stats().timeouts, 0, "{script}");
            peer.finish().await;
        }
    }
}

const NINE: [bool; 9] = [true, false, true, true, false, false, false, false, true];

#[tokio::test(start_paused = true)]
async fn bits_are_read_and_written_lowest_first() {
    check("01 0003 0009", "01 02 0D 01", async |c| c.read_coils(3, 9).await, NINE.to_vec()).await;
    let inputs = async |c: &Client| c.read_discrete_inputs(3, 9).await;
    check("02 0003 0009", "02 02 0D 01", inputs, NINE.to_vec()).await;
    check("05 0102 FF00", "05 0102 FF00", async |c| c.write_coil(0x102, true).await, ()).await;
    check("05 0102 0000", "05 0102 0000", async |c| c.write_coil(0x102, false).await, ()).await;
    let coils = async |c: &Client| c.write_coils(3, &NINE).await;
    check("0F 0003 0009 02 0D 01", "0F 0003 0009", coils, ()).await;
}

#[tokio::test(start_paused = true)]
async fn registers_are_read_and_written_high_byte_first() {
    let holding = async |c: &Client| c.read_holding_registers(0xFFFE, 2).await;
    check("03 FFFE 0002", "03 04 1234 FEDC", holding, vec![0x1234, 0xFEDC]).await;
    let input = async |c: &Client| c.read_input_registers(8, 1).await;
    check("04 0008 0001", "04 02 010A", input, vec![0x010A]).await;
    check("06 0102 0304", "06 0102 0304", async |c| c.write_register(0x102, 0x304).await, ()).await;
    let several = async |c: &Client| c.write_registers(1, &[0x000A, 0x0102]).await;
    check("10 0001 0002 04 000A 0102", "10 0001 0002", several, ()).await;
    let mask = async |c: &Client| c.mask_write_register(4, 0xF2, 0x25).await;
    check("16 0004 00F2 0025", "16 0004 00F2 0025", mask, ()).await;
    let both = async |c: &Client| c.read_write_registers(Span::new(3, 2), 14, &[0xFF]).await;
    check("17 0003 0002 000E 0001 02 00FF", "17 04 00FE 0ACD", both, vec![0xFE, 0xACD]).await;
}

#[tokio::test(start_paused = true)]
async fn the_longest_frames_pass() {
    let words = |count| "1234 ".repeat(count);
    let most = async |c: &Client| c.read_holding_registers(0, 125).await;
    check("03 0000 007D", &format!("03 FA {}", words(125)), most, vec![0x1234; 125]).await;
    let overflowing = async |c: &Client| c.read_holding_registers_long(0, 250).await;
    check("03 0000 00FA", &format!("03 F4 {}", words(250)), overflowing, vec![0x1234; 250]).await;
    let write = async |c: &Client| c.write_registers(0, &[0x1234; 123]).await;
    check(&format!("10 0000 007B F6 {}", words(123)), "10 0000 007B", write, ()).await;
    let coils = async |c: &Client| c.read_coils(0, 2000).await;
    check("01 0000 07D0", &format!("01 FA {}", "FF".repeat(250)), coils, vec![true; 2000]).await;
}

#[tokio::test(start_paused = true)]
async fn devices_are_diagnosed_and_identified() {
    check("08 0000 A537", "08 0000 A537", async |c| c.diagnostics(0, 0xA537).await, 0xA537).await;
    check("08 000B 0000", "08 000B 0107", async |c| c.diagnostics(11, 0).await, 263).await;
    check("11", "11 03 85 FF 07", async |c| c.report_server_id().await, vec![0x85, 0xFF, 7]).await;
    let identify = async |c: &Client| {
        let reply = c.read_device_identification(IdentificationCategory::Basic, 0).await?;
        Ok((reply.conformity, reply.next_object, reply.objects))
    };
    let expected = (0x81, Some(2), vec![(0, b"AB".to_vec()), (1, b"C".to_vec())]);
    check("2B 0E 01 00", "2B 0E 01 81 FF 02 02 00 02 4142 01 01 43", identify, expected).await;
}

// These frames are the examples of the Modbus Application Protocol Specification, V1.1b3.
#[tokio::test(start_paused = true)]
async fn status_events_files_and_queues_are_as_specified() {
    check("07", "07 6D", async |c| c.read_exception_status().await, 0x6D).await;
    let counter =
        async |c: &Client| c.get_comm_event_counter().await.map(|n| (n.status, n.event_count));
    check("0B", "0B FFFF 0108", counter, (0xFFFF, 264)).await;
    let log = async |c: &Client| {
        let log = c.get_comm_event_log().await?;
        Ok((log.status, log.event_count, log.message_count, log.events))
    };
    check("0C", "0C 08 0000 0108 0121 20 00", log, (0, 264, 289, vec![0x20, 0])).await;
    check(
        "14 0E 06 0004 0001 0002 06 0003 0009 0002",
        "14 0C 05 06 0DFE 0020 05 06 33CD 0040",
        async |c| c.read_file_records(&[FileSpan::new(4, 1, 2), FileSpan::new(3, 9, 2)]).await,
        vec![vec![0x0DFE, 0x0020], vec![0x33CD, 0x0040]],
    )
    .await;
    let (frame, run) = (
        "15 0D 06 0004 0007 0003 06AF 04BE 100D",
        [FileRecords::new(4, 7, &[0x06AF, 0x04BE, 0x100D])],
    );
    check(frame, frame, async |c| c.write_file_records(&run).await, ()).await;
    let queue = async |c: &Client| c.read_fifo_queue(0x04DE).await;
    check("18 04DE", "18 0006 0002 01B8 1284", queue, vec![440, 4740]).await;
}

#[tokio::test(start_paused = true)]
async fn a_status_that_repeats_the_requests_crc_is_no_echo() {
    assert_eq!(bytes("11 07 4C crc"), bytes("11 07 crc 00"));
    check("07", "07 4C", async |c| c.read_exception_status().await, 0x4C).await;
}

#[tokio::test(start_paused = true)]
async fn an_echo_does_not_confirm_a_file_write() {
    let script = "
        > 11 03 0000 0001 crc
        < 11 03 0000 0001 crc | 11 03 02 0000 crc
        > 11 15 09 06 0004 0007 0001 06AF crc
        < 11 15 09 06 0004 0007 0001 06AF crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    let written = bus.unit(17).write_file_records(&[FileRecords::new(4, 7, &[0x06AF])]).await;
    assert!(assert_fails(written, ErrorKind::Timeout, &[]).is_outcome_unknown());
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn listen_only_mode_is_forced_without_waiting_for_a_reply() {
    for (framing, options, script) in [
        (Rtu, "echo=off", "> 11 08 0004 0000 crc".to_owned()),
        (Tcp, "", format!("> {}", mbap("08 0004 0000"))),
    ] {
        let (bus, peer) = Peer::start(framing, options, &script).await;
        assert_eq!(bus.unit(17).diagnostics(4, 0).await.unwrap(), 0);
        assert_eq!(bus.stats().timeouts, 0);
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_standard_code_can_be_sent_with_another_layout() {
    check("07 01", "07 02 03", async |c| c.custom(0x07, &[1], 2).await, vec![2, 3]).await;
    check("18 04DE", "18 FF", async |c| c.custom(0x18, &[4, 0xDE], 1).await, vec![0xFF]).await;
}

#[tokio::test(start_paused = true)]
async fn a_custom_function_has_the_reply_length_that_the_caller_states() {
    check("41 07", "41 08 09 0A", async |c| c.custom(0x41, &[7], 3).await, vec![8, 9, 10]).await;
}

#[tokio::test(start_paused = true)]
async fn several_blocks_are_read_at_once_on_modbus_tcp_only() {
    let spans = [Span::new(0x10, 1), Span::new(0x20, 3000)];
    let sent = "65 02 0010 0001 0020 0BB8";
    let received = format!("{sent} 0007 {}", "1234 ".repeat(3000));
    let (bus, peer) =
        Peer::start(Tcp, "", &format!("> {} \n < {}", mbap(sent), mbap(&received))).await;
    assert_eq!(bus.unit(17).read_blocks(&spans).await.unwrap(), [vec![7], vec![0x1234; 3000]]);
    peer.finish().await;

    let (bus, peer) = Peer::start(Rtu, "", "wait 1").await;
    assert_fails(bus.unit(17).read_blocks(&spans).await, ErrorKind::Unsupported, &["Modbus TCP"]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_frames_of_the_manuals_are_sent_and_understood() {
    use {Request::*, Response::*};
    let holding = |address, count| ReadHoldingRegisters(Span::new(address, count));
    let preset = |address| WriteRegisters(address, vec![0x0A9D, 0x4089]);
    for (request, sent, received, response) in [
        (
            ReadCoils(Span::new(0, 2)),
            "11 01 0000 0002 BF5B",
            "11 01 01 02 D489",
            Bits(vec![false, true]),
        ),
        (
            ReadDiscreteInputs(Span::new(0, 4)),
            "11 02 0000 0004 7B59",
            "11 02 01 03 E549",
            Bits(vec![true, true, false, false]),
        ),
        (
            holding(0x4000, 6),
            "11 03 4000 0006 D298",
            "11 03 0C 42480000 42C7CCCD 42C83333 CA7F",
            Registers(vec![0x4248, 0x0000, 0x42C7, 0xCCCD, 0x42C8, 0x3333]),
        ),
        (WriteCoil(0, true), "11 05 0000 FF00 8EAA", "11 05 0000 FF00 8EAA", Written),
        (preset(0x4048), "11 10 4048 0002 04 0A9D4089 F16A", "11 10 4048 0002 D68E", Written),
        (
            holding(0x0130, 3),
            "11 03 0130 0003 06A8",
            "11 03 06 1388 03E7 03E9 7F04",
            Registers(vec![5000, 999, 1001]),
        ),
        (preset(0x0156), "11 10 0156 0002 04 0A9D4089 4DB9", "11 10 0156 0002 A2B4", Written),
        (
            holding(0, 3),
            "01 03 0000 0003 05CB",
            "01 03 06 0DAC 0000 0000 B070",
            Registers(vec![3500, 0, 0]),
        ),
    ] {
        let (bus, peer) = Peer::start(Rtu, "echo=off", &format!("> {sent} \n < {received}")).await;
        assert_eq!(bus.unit(bytes(sent)[0]).call(request).await.unwrap(), response);
        peer.finish().await;
    }

    // The manual gives this request no reply.
    let (bus, peer) = Peer::start(Rtu, "", "> 06 03 0000 0021 8465").await;
    assert_fails(bus.unit(6).call(holding(0, 33)).await, ErrorKind::Timeout, &[]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_real_meters_clock_is_read_as_it_was_captured() {
    let script = "
        > 0001 0000 0006 01 03 1040 0006
        < 0001 0000 000F 01 03 0C 07D4 000B 001D 0000 0034 0007";
    let (bus, peer) = Peer::start(Tcp, "", script).await;
    let words = bus.unit(1).read_holding_registers(0x1040, 6).await.unwrap();
    let time = wattbus::codec::TimeLayout::Words.decode(&words).unwrap();
    assert_eq!(time.to_string(), "2004-11-29T00:52:07");
    peer.finish().await;
}
