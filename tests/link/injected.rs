//! Each fault that the simulator can inject, and what it costs.

use std::collections::HashSet;

use wattbus::{
    ErrorKind::{self, *},
    protocol::Framing,
    sim::{Fault, Faults, Registers},
};

use crate::support::*;

/// How the faulted read and those after it fail.
fn cost(fault: Fault) -> Vec<ErrorKind> {
    match fault {
        Fault::LostRequest | Fault::LostReply | Fault::Late(_) => vec![Timeout],
        Fault::Corrupt | Fault::CutShort => vec![Corrupt],
        Fault::Misshapen => vec![WrongReply],
        Fault::Refused(exception) => vec![Exception(exception)],
        Fault::Disconnect => vec![Disconnected],
        Fault::HalfOpen => vec![Timeout; 3],
        Fault::Repeated | Fault::Noise | Fault::Echo | Fault::Split(_) | Fault::ForeignFrame => {
            vec![]
        }
        _ => panic!("{fault:?} has no stated cost"),
    }
}

#[tokio::test(start_paused = true)]
async fn each_fault_has_its_stated_cost_whatever_the_seed() {
    for link in LINKS {
        for fault in Fault::each_kind(TIMEOUT) {
            for seed in 0..8 {
                let simulator = numbered_units();
                simulator.set_faults(Faults::random(seed, 0.0, []));
                simulator.inject_after(1, fault);
                let client = open(&simulator, link).await.unit(1);
                let mut failures = [None].into_iter().chain(cost(fault).into_iter().map(Some));
                for address in 0..6 {
                    let expected = failures.next().flatten().map_or(Ok(numbered(1, address)), Err);
                    assert_eq!(
                        outcome(&client, address).await,
                        expected,
                        "{fault:?} {link:?} {seed}"
                    );
                }
                assert_eq!(simulator.faults_injected(), 1);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_default_retry_hides_every_fault_but_a_half_open_socket() {
    for link in LINKS {
        for fault in Fault::each_kind(TIMEOUT) {
            let simulator = numbered_units();
            simulator.inject(fault);
            let outcome = outcome(&open(&simulator, link).await.unit(1).with_retries(1), 0).await;
            let expected = if fault == Fault::HalfOpen { Err(Timeout) } else { Ok(numbered(1, 0)) };
            assert_eq!(outcome, expected, "{fault:?} {link:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_faulted_write_is_applied_at_most_once_and_is_never_wrongly_said_to_have_failed() {
    for link in LINKS {
        for fault in Fault::each_kind(TIMEOUT) {
            let simulator = numbered_units();
            let device = simulator.add(3, Registers::new().with(0, &[0]));
            simulator.inject(fault);
            let client = open(&simulator, link).await.unit(3).with_retries(3);
            let written = client.write_registers(0, &[7]).await;
            let allowed = match &written {
                Ok(()) => 1..=1,
                Err(error) if error.is_outcome_unknown() => 0..=1,
                Err(_) => 0..=0,
            };
            assert!(
                allowed.contains(&device.take_requests().len()),
                "{fault:?} {link:?} {written:?}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_harmless_faults_do_reach_the_wire() {
    for fault in [Fault::Repeated, Fault::Noise, Fault::ForeignFrame] {
        let simulator = numbered_units();
        simulator.inject(fault);
        let bus = open(&simulator, (Framing::Rtu, "")).await;
        read(&bus.unit(1), 0).await.unwrap();
        assert!(bus.stats().discarded_bytes > 0, "{fault:?}");
    }
}

#[test]
fn every_kind_has_a_name_of_its_own() {
    let kinds = Fault::each_kind(TIMEOUT);
    assert_eq!(kinds.iter().map(|kind| kind.name()).collect::<HashSet<_>>().len(), kinds.len());
    assert!(kinds.iter().all(|kind| Fault::named(kind.name(), TIMEOUT).unwrap() == *kind));
}
