//! What a bus counts, logs and shows to an observer.

use std::{
    io,
    sync::{Arc, Mutex},
};

use wattbus::{
    Bus,
    protocol::Framing::{Rtu, Tcp},
};

use crate::{
    peer::{Peer, bytes},
    support::*,
};

/// Requests, timeouts, CRC errors, discarded bytes and reconnects.
fn counts(bus: &Bus) -> [u64; 5] {
    let stats = bus.stats();
    [stats.requests, stats.timeouts, stats.crc_errors, stats.discarded_bytes, stats.reconnects]
}

#[tokio::test(start_paused = true)]
async fn an_rtu_bus_counts_each_kind_of_trouble() {
    let script = "
        > 11 03 0000 0002 crc
        < 11 03 0000 0002 crc | 11 03 04 AAAA 0000 crc
        > 11 03 0001 0002 crc
        < FF FF | 11 03 04 BBBB 0001 crc
        > 11 03 0002 0002 crc
        < 11 03 04 CCCC 0002 0000
        > 11 03 0003 0002 crc
        close
        > 11 03 0004 0002 crc
        < 11 83 02 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    let expected =
        [[1, 0, 0, 0, 0], [2, 0, 0, 2, 0], [3, 1, 1, 11, 0], [4, 1, 1, 11, 0], [5, 1, 1, 11, 1]];
    for (address, expected) in (0..).zip(expected) {
        let _ = read(&bus.unit(17), address).await;
        assert_eq!(counts(&bus), expected);
    }
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_tcp_bus_counts_each_try_and_each_late_byte() {
    let script = "
        > 0001 0000 0006 11 03 0000 0002
        > 0002 0000 0006 11 03 0000 0002
        < 0001 0000 0007 11 03 04 AAAA 0000
        close
        > 0003 0000 0006 11 03 0000 0002
        < 0003 0000 0007 11 03 04 AAAA 0000";
    let (bus, peer) = Peer::start(Tcp, "retries=2", script).await;
    read(&bus.unit(17), 0).await.unwrap();
    assert_eq!(counts(&bus), [3, 1, 0, 13, 1]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_observer_sees_each_try_with_its_reply_or_failure() {
    for (framing, _) in LINKS {
        let (simulator, seen) = (numbered_units(), Arc::new(Mutex::new(Vec::new())));
        let noted = seen.clone();
        let endpoint = simulator.endpoint(framing).observe(move |exchange| {
            let request = exchange.request.encode().unwrap();
            noted.lock().unwrap().push((exchange.unit, request, exchange.reply()));
        });
        let client = Bus::open(endpoint).await.unwrap().unit(2);
        simulator.inject(wattbus::sim::Fault::LostReply);
        read(&client, 4).await.unwrap();
        read(&client, 0x1000).await.unwrap_err();
        let expected = [
            (2, bytes("03 0004 0002"), Err(wattbus::ErrorKind::Timeout)),
            (2, bytes("03 0004 0002"), Ok(bytes("03 04 0204 0205"))),
            (2, bytes("03 1000 0002"), Ok(bytes("83 02"))),
        ];
        assert_eq!(*seen.lock().unwrap(), expected);
    }
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn tracing_shows_each_frame_in_hex_and_warns_of_a_cancelled_write() {
    let (log, script) = (
        Log::default(),
        "> 11 03 0130 0003 06A8
         < 11 03 06 1388 03E7 03E9 7F04
         > 11 05 0000 FF00 8EAA
         wait 50
         < 11 05 0000 FF00 8EAA",
    );
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE);
    // With one subscriber only, a test on another thread could cache "no interest" for all threads.
    let _second = tracing::Dispatch::new(tracing_subscriber::fmt().finish());
    let _guard =
        tracing::subscriber::set_default(subscriber.with_writer(move || writer.clone()).finish());

    let (bus, peer) = Peer::start(Rtu, "", script).await;
    bus.unit(17).read_holding_registers(0x0130, 3).await.unwrap();
    tokio::time::timeout(ms(10), bus.unit(17).write_coil(0, true)).await.unwrap_err();
    peer.finish().await;

    let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    for words in [
        "connected bus=\"the peer\"",
        "> 11 03 01 30 00 03 06 A8 bus=\"the peer\"",
        "< 11 03 06 13 88 03 E7 03 E9 7F 04",
        "a cancelled write was sent unit=17 request=write coil 0x0000",
    ] {
        assert!(text.contains(words), "no `{words}` in:\n{text}");
    }
}
