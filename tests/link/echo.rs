//! Adapters that echo what is sent.

use wattbus::{
    ErrorKind::{self, Timeout},
    Exception,
    protocol::Framing::Rtu,
};

use crate::{peer::Peer, support::*};

const REFUSED: ErrorKind = ErrorKind::Exception(Exception::IllegalAddress);

const READ_WITH_ECHO: &str = "
    > 11 03 0000 0002 crc
    < 11 03 0000 0002 crc | 11 03 04 AAAA 0000 crc";

const READ_WITHOUT_ECHO: &str = "
    > 11 03 0000 0002 crc
    < 11 03 04 AAAA 0000 crc";

#[test]
fn an_echo_costs_no_read_whole_or_in_pieces() {
    let script = "
        > 11 03 0000 0002 C69B
        < 11 03 0000 0002 C69B | 11 03 04 AAAA 0000 crc
        > 11 03 0001 0002 975B
        < 11 03 00
        wait 16
        < 01 0002 97
        wait 16
        < 5B | 11 03 04 BBBB 0001 crc";
    on_every_medium(Rtu, script, &[Ok(0xAAAA_0000), Ok(0xBBBB_0001)]);
}

#[test]
fn an_echo_alone_is_a_timeout() {
    in_memory(Rtu, "> 11 03 0000 0002 crc \n < 11 03 0000 0002 crc", &[Err(Timeout)]);
}

#[tokio::test(start_paused = true)]
async fn an_echo_and_a_zero_do_not_pass_for_two_registers() {
    // These nine bytes have the unit, function, byte count and CRC of a reply.
    let script = "
        > 11 03 0400 0002 crc
        < 11 03 0400 0002 crc | 00
        wait 10
        < 11 03 04 AAAA 0000 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    assert_eq!(outcome(&bus.unit(17), 0x0400).await, Ok(0xAAAA_0000));
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_learnt_echo_is_not_taken_for_the_confirmation_of_a_write() {
    let script = format!(
        "{READ_WITH_ECHO}
         > 11 06 0001 0003 crc
         < 11 06 0001 0003 crc | 11 06 0001 0003 crc
         > 11 05 0001 FF00 crc
         < 11 05 0001 FF00 crc
         wait 20
         < 11 85 02 crc
         > 11 08 0000 1234 crc
         < 11 08 0000 1234 crc
         > 11 16 0001 00F2 0025 crc
         < 11 16 0001 00F2 0025 crc"
    );
    let (bus, peer) = Peer::start(Rtu, "", &script).await;
    let client = bus.unit(17);
    read(&client, 0).await.unwrap();
    client.write_register(1, 3).await.unwrap();
    assert_fails(client.write_coil(1, true).await, REFUSED, &[]);
    assert_fails(
        client.diagnostics(0, 0x1234).await,
        Timeout,
        &["outcome of the write is unknown"],
    );
    assert_fails(client.mask_write_register(1, 0xF2, 0x25).await, Timeout, &[]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn on_a_line_known_not_to_echo_the_first_copy_confirms() {
    let script = format!("{READ_WITHOUT_ECHO} \n > 11 06 0001 0003 crc \n < 11 06 0001 0003 crc");
    let (bus, peer) = Peer::start(Rtu, "", &script).await;
    read(&bus.unit(17), 0).await.unwrap();
    bus.unit(17).write_register(1, 3).await.unwrap();
    assert_eq!(peer.finish().await, [2, 4]);
}

#[tokio::test(start_paused = true)]
async fn a_first_write_that_an_echo_could_confirm_is_preceded_by_a_read() {
    for (answer_to_the_read, expected) in [
        ("< 11 03 02 0000 crc", Ok(())),
        ("< 11 83 02 crc", Ok(())),
        ("", Ok(())),
        ("< 11 03 0000 0001 crc | 11 03 02 0000 crc", Err(Timeout)),
        ("< 11 03 0000 0001 crc", Err(Timeout)),
    ] {
        let script = format!(
            "> 11 03 0000 0001 crc
             {answer_to_the_read}
             > 11 06 0001 0003 crc
             < 11 06 0001 0003 crc"
        );
        let (bus, peer) = Peer::start(Rtu, "", &script).await;
        let written = bus.unit(17).write_register(1, 3).await;
        assert_eq!(written.map_err(|error| error.kind()), expected, "{answer_to_the_read}");
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_write_is_not_sent_while_the_echo_is_in_doubt() {
    let script = "> 11 03 0000 0001 crc \n < 11 03 0000 0041 FFFF";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    let written = bus.unit(17).write_register(1, 3).await;
    let error = assert_fails(written, ErrorKind::Corrupt, &["did not write register 0x0001"]);
    assert!(!error.is_outcome_unknown());
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_stated_echo_needs_no_read() {
    let script = "> 11 06 0001 0003 crc \n < 11 06 0001 0003 crc";
    for (options, expected) in [("echo=off", Ok(())), ("echo=on", Err(Timeout))] {
        let (bus, peer) = Peer::start(Rtu, options, script).await;
        let written = bus.unit(17).write_register(1, 3).await;
        assert_eq!(written.map_err(|error| error.kind()), expected);
        peer.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_echo_is_learnt_again_on_a_new_connection() {
    let script = format!(
        "{READ_WITHOUT_ECHO}
         close
         > 11 03 0000 0001 crc
         < 11 03 0000 0001 crc | 11 03 02 0000 crc
         > 11 06 0001 0003 crc
         < 11 06 0001 0003 crc | 11 86 02 crc"
    );
    let (bus, peer) = Peer::start(Rtu, "", &script).await;
    read(&bus.unit(17), 0).await.unwrap();
    assert_fails(bus.unit(17).write_register(1, 3).await, REFUSED, &[]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_echo_of_a_read_of_three_bytes_of_coils_is_not_their_states() {
    let script = format!(
        "{READ_WITH_ECHO}
         > 11 01 0300 0018 crc
         < 11 01 0300 0018 crc | 11 01 03 FFFFFF crc"
    );
    let (bus, peer) = Peer::start(Rtu, "", &script).await;
    read(&bus.unit(17), 0).await.unwrap();
    assert_eq!(bus.unit(17).read_coils(0x0300, 24).await.unwrap(), [true; 24]);
    peer.finish().await;
}
