//! Scanning a bus.

mod links;
mod speed;

use std::time::Duration;

use tokio::time::Instant;
use wattbus::{
    Endpoint, ErrorKind, Model,
    protocol::Framing,
    scan::{Finding, Scan, Step},
    sim::{Fault, Registers, Simulator},
};

use crate::devices::*;

async fn steps(scan: Scan) -> Vec<Step> {
    let (mut feed, mut steps) = (scan.start().unwrap(), Vec::new());
    while let Some(step) = feed.next().await {
        steps.push(step.unwrap());
    }
    steps
}

fn found(steps: &[Step]) -> Vec<String> {
    let name = |step: &Step| match &step.finding {
        Finding::Device(detection) => Some(format!("{detection}@{}", step.unit)),
        _ => None,
    };
    steps.iter().filter_map(name).collect()
}

fn site() -> Simulator {
    let simulator = Simulator::new();
    simulator.add(2, old_accura().that(Manner::StaysSilent));
    simulator.add(3, acm());
    simulator.add(17, acuvim_ii().that(Manner::GivesZeros));
    simulator.add(247, Registers::new());
    simulator
}

#[tokio::test(start_paused = true)]
async fn every_device_is_reported_once_and_progress_reaches_its_end() {
    for framing in [Framing::Rtu, Framing::Tcp] {
        let steps = steps(Scan::new(site().endpoint(framing))).await;
        assert_eq!(found(&steps), ["acm@3", "acuvim-ii@17", "unknown@247", "accura-3500-old@2"]);
        assert!(steps.iter().zip(1..).all(|(step, done)| step.done == done && done <= step.total));
        assert_eq!(steps.last().unwrap().total, steps.len());
    }
}

#[tokio::test(start_paused = true)]
async fn every_model_is_found_though_it_ignores_unknown_addresses() {
    let simulator = Simulator::new();
    for (unit, device) in (1..).zip([acuvim_ii(), v3(), legacy(), acm(), accura(), old_accura()]) {
        simulator.add(unit, device.that(Manner::StaysSilent));
    }
    let steps = steps(Scan::new(simulator.endpoint(Framing::Rtu)).units(1..=6)).await;
    let mut found = found(&steps);
    found.sort_by_key(|name| name.chars().last());
    let expected =
        "acuvim-ii@1 acuvim-l-v3@2 acuvim-l-legacy@3 acm@4 accura-3500@5 accura-3500-old@6";
    assert_eq!(found.join(" "), expected);
}

#[tokio::test(start_paused = true)]
async fn a_quick_scan_costs_one_timeout_for_each_absent_unit() {
    let scan = Scan::new(site().endpoint(Framing::Rtu)).units(100..200).quick(true);
    let start = Instant::now();
    assert_eq!(steps(scan.timeout(Duration::from_millis(100))).await.len(), 100);
    assert_eq!(start.elapsed().as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn a_garbled_reply_is_reported_and_the_unit_asked_again() {
    let simulator = Simulator::with(5, Model::AcuvimII);
    simulator.inject(Fault::Misshapen);
    let steps = steps(Scan::new(simulator.endpoint(Framing::Tcp)).units([5])).await;
    assert!(matches!(&steps[0].finding, Finding::Unclear(error) if error.unit() == Some(5)));
    assert_eq!(found(&steps), ["acuvim-ii@5"]);
}

#[cfg(all(unix, feature = "serial"))]
#[tokio::test]
async fn each_baud_rate_is_tried_with_each_parity_and_the_port_is_left_free() {
    use wattbus::Parity;

    // A pseudo-terminal passes bytes at any setting, so the meter answers at all four.
    let server = Simulator::with(5, Model::AcuvimII).serve_pseudo_terminal().unwrap();
    let scan = Scan::new(server.endpoint().clone()).units([5]).bauds([9600, 38_400, 9600]);
    let steps = steps(scan.parities([Parity::None, Parity::Even])).await;
    assert_eq!(found(&steps), ["acuvim-ii@5"; 4]);
    let options = |step: &Step| step.endpoint.to_string().split_once('?').unwrap().1.to_owned();
    assert_eq!(
        steps.iter().map(options).collect::<Vec<_>>(),
        ["baud=9600", "baud=9600&parity=even", "baud=38400", "baud=38400&parity=even"]
    );
    wattbus::Bus::open(server.endpoint().clone()).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_link_that_cannot_be_opened_ends_the_scan() {
    let refuse = || async { Err::<tokio::io::DuplexStream, _>(std::io::Error::other("refused")) };
    let mut feed = Scan::new(Endpoint::dialer("a gateway", Framing::Tcp, refuse)).start().unwrap();
    assert_eq!(feed.next().await.unwrap().unwrap_err().kind(), ErrorKind::Connect);
    assert!(feed.next().await.is_none());
}

#[tokio::test]
async fn what_cannot_be_scanned_is_refused_at_the_start() {
    let scan = || Scan::new(Simulator::new().endpoint(Framing::Rtu));
    for (scan, cause) in [
        (scan().bauds([9600]), "only on a serial port"),
        (scan().units(0..=3), "broadcast address"),
        (scan().timeout(Duration::ZERO), "longer than 0"),
        (Scan::new(Endpoint::rtu("no-such-port")).bauds([0]), "above 0"),
    ] {
        let error = scan.start().unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(cause));
    }
}
