//! Using a bus from another runtime than the one that opened it.

use std::thread;

use tokio::runtime::{Builder, Runtime};
use wattbus::{Bus, ErrorKind, protocol::Framing, sim::Registers};

use crate::support::*;

fn current_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

#[test]
fn a_call_fails_and_names_the_cause_while_the_home_runtime_is_idle() {
    let (home, simulator) = (current_thread(), numbered_units());
    let device = simulator.add(3, Registers::new().with(0, &[0]));
    let bus = home.block_on(open(&simulator, (Framing::Tcp, "")));
    let held = home.block_on(bus.unit(2).exclusive()).unwrap();

    // This runtime has no timers.
    Builder::new_current_thread().build().unwrap().block_on(async {
        let (two, three) = (bus.unit(2), bus.unit(3));
        let (write, read, sequence) =
            tokio::join!(three.write_register(0, 7), read(&two, 0), two.exclusive());
        for result in [write, read.map(drop), sequence.map(drop)] {
            let words = ["runtime that opened this bus has not run", "multi-thread"];
            assert!(!assert_fails(result, ErrorKind::InvalidInput, &words).is_outcome_unknown());
        }
    });

    drop(held);
    let slow = bus.unit(2).with_timeout(ms(30_000));
    assert_eq!(home.block_on(outcome(&slow, 0)), Ok(numbered(2, 0)));
    assert_eq!(device.take_requests(), []);
    current_thread().block_on(bus.close());
    assert_eq!(home.block_on(outcome(&slow, 0)), Err(ErrorKind::Closed));
}

#[test]
fn a_call_from_another_runtime_works_while_the_home_runtime_runs() {
    let (home, simulator) = (current_thread(), numbered_units());
    let endpoint = simulator.endpoint(Framing::Rtu).timeout(ms(30_000));
    let bus = home.block_on(Bus::open(endpoint)).unwrap();
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let running = thread::spawn(move || home.block_on(stopped));
    simulator.set_latency(ms(150));
    current_thread().block_on(async {
        let client = bus.unit(1);
        let in_sequence = async { outcome(&client.exclusive().await.unwrap(), 4).await };
        let outcomes = tokio::join!(outcome(&client, 0), outcome(&client, 2), in_sequence);
        assert_eq!(<[_; 3]>::from(outcomes), [0, 2, 4].map(|address| Ok(numbered(1, address))));
    });
    stop.send(()).unwrap();
    running.join().unwrap().unwrap();
}
