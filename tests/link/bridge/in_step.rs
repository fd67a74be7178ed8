//! A bus through a tokio-modbus context never returns another request's words.

use tokio_modbus::client::{rtu, tcp};
use wattbus::{
    Bus, Client, ErrorKind, Model, compat,
    protocol::Framing::{self, Rtu, Tcp},
    sim::{Fault, Faults, Simulator},
};

use crate::support::*;

pub fn bridged(simulator: &Simulator, framing: Framing) -> Bus {
    let (near, far) = tokio::io::duplex(1 << 16);
    tokio::spawn(simulator.serve_stream(framing, far));
    compat::bus(if framing == Tcp { tcp::attach(near) } else { rtu::attach(near) }).unwrap()
}

fn unit(bus: &Bus, unit: u8) -> Client {
    bus.unit(unit).with_timeout(ms(100)).with_retries(0)
}

/// Reads each unit in turn, and returns which of the reads failed.
async fn failures(bus: &Bus, units: &[u8], reads: u16, pause: u64) -> Vec<u16> {
    let mut failed = Vec::new();
    for (n, &id) in (0..reads).zip(units.iter().cycle()) {
        match outcome(&unit(bus, id), n % 200).await {
            Ok(words) => assert_eq!(words, numbered(id, n % 200), "read {n}, after {failed:?}"),
            Err(_) => failed.push(n),
        }
        tokio::time::sleep(ms(pause)).await;
    }
    failed
}

#[tokio::test(start_paused = true)]
async fn it_gets_back_in_step_after_a_late_or_lost_reply() {
    for fault in [Fault::Late(ms(150)), Fault::Late(ms(250)), Fault::LostReply, Fault::CutShort] {
        for (framing, units, pause) in [
            (Rtu, &[1][..], 0),
            (Rtu, &[1], 500),
            (Rtu, &[1, 2], 20),
            (Tcp, &[1], 0),
            (Tcp, &[1, 2], 500),
        ] {
            let simulator = numbered_units();
            simulator.set_latency(ms(5));
            simulator.inject(fault);
            let failed = failures(&bridged(&simulator, framing), units, 20, pause).await;
            // After a truncated frame, tokio-modbus cannot find the start of the next frame on a
            // TCP stream.
            let recovers = (framing, fault) != (Tcp, Fault::CutShort);
            assert!(!recovers || failed.len() <= 3, "{framing:?} {fault:?} {units:?}: {failed:?}");
        }
    }
}

/// On RTU, such a reply cannot be told apart if it comes while another is awaited.
#[tokio::test(start_paused = true)]
async fn it_gets_back_in_step_after_a_reply_that_others_overtook() {
    for (framing, pause) in [(Rtu, 500), (Tcp, 0), (Tcp, 20), (Tcp, 500)] {
        let simulator = numbered_units();
        simulator.set_latency(ms(5));
        simulator.inject(Fault::Late(ms(950)));
        let failed = failures(&bridged(&simulator, framing), &[1], 200, pause).await;
        assert!(failed.len() <= 2, "{framing:?} {pause}: {failed:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_that_answers_in_order_is_waited_out_however_late() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    for late in [150, 250, 350, 450, 950, 5050] {
        let (near, mut far) = tokio::io::duplex(1024);
        tokio::spawn(async move {
            let (mut request, mut delay) = ([0; 8], late);
            while far.read_exact(&mut request).await.is_ok() {
                let [_, _, _, first, _, count, ..] = request;
                let words: String = (first..first + count).map(|n| format!("01{n:02X}")).collect();
                tokio::time::sleep(ms(std::mem::replace(&mut delay, 3))).await;
                let reply = crate::peer::bytes(&format!("01 03 {:02X} {words} crc", 2 * count));
                far.write_all(&reply).await.unwrap();
            }
        });
        let failed = failures(&compat::bus(rtu::attach(near)).unwrap(), &[1], 100, 0).await;
        assert!(failed.contains(&0) && !failed.contains(&99), "{late}: {failed:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_comes_twice_is_not_taken_for_the_next() {
    let repeat = "01 03 04 0100 0101 crc";
    let simulator = numbered_units();
    let (near, mut line) = tokio::io::duplex(1024);
    let bus = compat::bus(rtu::attach(near)).unwrap();
    let (mut relay, far) = tokio::io::duplex(1024);
    tokio::spawn(simulator.serve_stream(Rtu, far));
    tokio::spawn(async move {
        use tokio::io::{AsyncWriteExt, copy_bidirectional};
        let _ = tokio::time::timeout(ms(10), copy_bidirectional(&mut line, &mut relay)).await;
        line.write_all(&crate::peer::bytes(repeat)).await.unwrap();
        let _ = copy_bidirectional(&mut line, &mut relay).await;
    });
    assert_eq!(failures(&bus, &[1], 10, 50).await, [0; 0]);
}

#[tokio::test(start_paused = true)]
async fn random_faults_give_no_wrong_value() {
    let kinds = [
        Fault::LostRequest,
        Fault::LostReply,
        Fault::Late(ms(150)),
        Fault::Late(ms(250)),
        Fault::Repeated,
        Fault::Misshapen,
    ];
    for (seed, framing) in (0..20).zip([Rtu, Tcp].into_iter().cycle()) {
        let simulator = numbered_units();
        simulator.set_latency(ms(5));
        simulator.set_faults(Faults::random(seed, 0.05, kinds));
        let failed = failures(&bridged(&simulator, framing), &[1, 1, 2], 400, seed % 3).await;
        assert!((1..120).contains(&failed.len()), "{framing:?} {seed}: {failed:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_dead_unit_costs_the_others_nothing_and_gets_no_write_unproved() {
    let simulator = numbered_units();
    let bus = bridged(&simulator, Rtu);
    assert_eq!(failures(&bus, &[1, 9], 6, 0).await, [1, 3, 5]);
    let error = assert_fails(unit(&bus, 9).write_register(0, 1).await, ErrorKind::Timeout, &[]);
    assert!(!error.is_outcome_unknown(), "{error}");
}

#[tokio::test(start_paused = true)]
async fn an_acm_connects_though_its_server_id_cannot_be_decoded() {
    for framing in [Rtu, Tcp] {
        let bus = bridged(&Simulator::with(1, Model::Acm), framing);
        let converter = wattbus::Acm::connect(bus.unit(1)).await.unwrap();
        assert_fails(bus.unit(1).report_server_id().await, ErrorKind::Unsupported, &["00 or FF"]);
        assert!(converter.snapshot().await.unwrap().current.a.is_some());
    }
}
