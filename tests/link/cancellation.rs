//! Dropping a future at every point at which it can wait.

use std::{future::poll_fn, pin::pin, task::Poll};

use tokio::time::{sleep, timeout};
use wattbus::{
    AcuvimII, Bus, Client, Exception,
    protocol::{Framing, Request},
    sim::{self, Fault, Load, Registers, Simulator},
    units::{Amperes, Degrees, Volts},
};

use crate::{peer::Peer, support::*};

/// Where a future is dropped.
#[derive(Debug, Clone, Copy)]
enum Cut {
    /// As soon as it has been polled this many times.
    Polled(u64),
    /// When it is next woken after this many polls, with its result perhaps waiting.
    Woken(u64),
    /// After this many milliseconds, which catches the bus at each stage of an exchange.
    Elapsed(u64),
}

impl Cut {
    /// Runs `future` up to the cut, and says whether it ended before.
    async fn ends(self, future: impl Future) -> bool {
        let mut future = pin!(future);
        let (mut left, waits) = match self {
            Self::Elapsed(time) => return timeout(ms(time), future).await.is_ok(),
            Self::Polled(polls) => (polls, false),
            Self::Woken(polls) => (polls, true),
        };
        poll_fn(|context| {
            if left == 0 {
                return Poll::Ready(false);
            }
            left -= 1;
            match future.as_mut().poll(context) {
                Poll::Ready(_) => Poll::Ready(true),
                Poll::Pending if left == 0 && !waits => Poll::Ready(false),
                Poll::Pending => Poll::Pending,
            }
        })
        .await
    }
}

/// Runs a trial on each link with later and later cuts, until its future ends uncut.
async fn at_every_cut(trial: impl AsyncFn((Framing, &'static str), Cut) -> bool) {
    for link in LINKS {
        for cut in [Cut::Polled, Cut::Woken, Cut::Elapsed] {
            let mut point = 0;
            while !trial(link, cut(point)).await {
                // Nothing changes from one millisecond to the next of a timeout.
                point += if matches!(cut(point), Cut::Elapsed(60..)) { 7 } else { 1 };
            }
            assert!(point > 1, "{link:?} {:?} was never cut while waiting", cut(point));
        }
    }
}

async fn slow_bus(simulator: &Simulator, link: (Framing, &str)) -> Bus {
    simulator.set_latency(ms(5));
    open(simulator, link).await
}

/// Retry once, so that a fault that was planned for the dropped call does not count.
async fn assert_usable(bus: &Bus, cut: Cut) {
    for (unit, address) in [(1, 40), (2, 50), (1, 60)] {
        let outcome = outcome(&bus.unit(unit).with_retries(1), address).await;
        assert_eq!(outcome, Ok(numbered(unit, address)), "{cut:?} on {bus:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_dropped_read_or_write_leaves_the_next_answer_right() {
    for request in [
        Request::ReadHoldingRegisters(wattbus::protocol::Span::new(0, 2)),
        Request::WriteRegister(0, 7),
        Request::WriteRegisters(0, vec![7, 8]),
    ] {
        at_every_cut(async |link, cut| {
            let bus = slow_bus(&numbered_units(), link).await;
            let ended = cut.ends(bus.unit(1).call(request.clone())).await;
            assert_usable(&bus, cut).await;
            assert_eq!((bus.stats().timeouts, bus.stats().reconnects), (0, 0));
            ended
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_dropped_while_it_recovers_from_a_fault_leaves_the_next_answer_right() {
    for fault in [
        Fault::Late(ms(300)),
        Fault::Split(ms(4)),
        Fault::CutShort,
        Fault::Disconnect,
        Fault::Refused(Exception::Busy),
    ] {
        at_every_cut(async |link, cut| {
            let simulator = numbered_units();
            let bus = slow_bus(&simulator, link).await;
            simulator.inject(fault);
            let ended = cut.ends(read(&bus.unit(1).with_retries(1), 0)).await;
            assert_usable(&bus, cut).await;
            ended
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_dropped_while_it_connects_or_queues_harms_no_other() {
    at_every_cut(async |(framing, options), cut| {
        let simulator = numbered_units();
        simulator.set_latency(ms(5));
        let endpoint = simulator.endpoint(framing).connect_delay(ms(5)).with_options(options);
        let bus = Bus::open_lazily(endpoint.unwrap()).unwrap();
        let (one, two) = (bus.unit(1), bus.unit(2));
        let (before, other, ended, after) = tokio::join!(
            biased;
            outcome(&one, 10),
            outcome(&two, 20),
            cut.ends(read(&one, 0)),
            outcome(&one, 30),
        );
        assert_eq!(
            [before, other, after],
            [(1, 10), (2, 20), (1, 30)].map(|(u, a)| Ok(numbered(u, a)))
        );
        assert_usable(&bus, cut).await;
        ended
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_dropped_sequence_frees_its_unit_and_locks_it_before_anyone_else_looks() {
    const LOCK: u16 = 0;
    async fn sequence(client: Client) -> wattbus::Result<()> {
        let mut sequence = client.exclusive().await?;
        sequence.clean_up_with(Request::WriteRegisters(LOCK, vec![0x0100]))?;
        sequence.write_registers(LOCK, &[0xFFFF]).await?;
        read(&sequence, 8).await?;
        sequence.clean_up().await
    }
    at_every_cut(async |link, cut| {
        let bus = slow_bus(&numbered_units(), link).await;
        let client = bus.unit(1);
        let (before, ended, after) = tokio::join!(
            biased;
            outcome(&client, LOCK),
            cut.ends(sequence(bus.unit(1))),
            outcome(&client, LOCK),
        );
        assert_eq!([before, after, outcome(&client, LOCK).await], [Ok(numbered(1, LOCK)); 3]);
        assert_usable(&bus, cut).await;
        ended
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_dropped_driver_call_leaves_the_next_reading_right() {
    at_every_cut(async |link, cut| {
        let simulator = numbered_units();
        let device = simulator.add(3, sim::AcuvimII::new());
        device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(0.0)));
        let bus = slow_bus(&simulator, link).await;
        let meter = AcuvimII::connect(bus.unit(3)).await.unwrap();
        let ended = cut
            .ends(async {
                let any = wattbus::AnyMeter::from(AcuvimII::connect(bus.unit(3)).await.unwrap());
                any.apply(&any.prepare([("ct1", "800 A")]).await.unwrap()).await.unwrap();
                meter.snapshot().await.unwrap()
            })
            .await;
        // Whether or not the new ratio was written, the driver must use the one in force.
        let fresh = async || AcuvimII::connect(bus.unit(3)).await?.measurements().await;
        assert_eq!(meter.measurements().await.unwrap().current, fresh().await.unwrap().current);
        assert!((meter.measurements().await.unwrap().voltage.a.0 - 230.0).abs() < 0.1);
        assert_usable(&bus, cut).await;
        ended
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_dropped_broadcast_still_gets_its_turnaround() {
    let script = "> 00 06 0001 0003 crc \n > 11 03 0000 0002 crc \n < 11 03 04 AAAA 0000 crc";
    let (bus, peer) = Peer::start(Framing::Rtu, "", script).await;
    timeout(ms(10), bus.broadcast(Request::WriteRegister(1, 3))).await.unwrap_err();
    assert_eq!(outcome(&bus.unit(17), 0).await, Ok(0xAAAA_0000));
    assert_eq!(peer.finish().await, [2, 102]);
}

#[tokio::test(start_paused = true)]
async fn a_queued_request_that_nobody_waits_for_is_not_sent() {
    for link in &LINKS[..2] {
        let simulator = numbered_units();
        let device = simulator.add(3, Registers::new().with(0, &[0]));
        let bus = slow_bus(&simulator, *link).await;
        let (first, second) = (bus.unit(1), bus.unit(3));
        let (read, write) =
            tokio::join!(biased; read(&first, 0), timeout(ms(3), second.write_registers(0, &[1])));
        assert!(read.is_ok() && write.is_err());
        sleep(ms(1000)).await;
        assert_eq!((device.take_requests(), bus.stats().requests), (vec![], 1));
    }
}
