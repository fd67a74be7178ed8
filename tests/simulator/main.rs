//! The simulator itself: its load, its servers and its faults.

#![cfg(all(feature = "sim", feature = "serial"))]

mod devices;
mod links;
#[cfg(feature = "tls")]
mod tls;

use std::time::Duration;

use wattbus::{
    AcuvimII, Bus, ErrorKind, Exception, Model,
    protocol::{Framing, Request},
    sim::{Fault, Faults, Load, Registers, Simulator},
    units::{Amperes, Degrees, Volts},
};

const TIMEOUT: Duration = Duration::from_millis(200);

#[tokio::test]
async fn it_is_served_on_sockets_and_a_pseudo_terminal() {
    let simulator = Simulator::with(17, Model::AcuvimII);
    let servers = [
        simulator.serve(&"tcp://127.0.0.1:0".parse().unwrap()).await.unwrap(),
        simulator.serve(&"rtu+tcp://127.0.0.1:0".parse().unwrap()).await.unwrap(),
        simulator.serve(&"ascii+tcp://127.0.0.1:0".parse().unwrap()).await.unwrap(),
        simulator.serve(&"udp://127.0.0.1:0".parse().unwrap()).await.unwrap(),
        #[cfg(unix)]
        simulator.serve_pseudo_terminal().unwrap(),
        #[cfg(unix)]
        simulator.serve_ascii_pseudo_terminal().unwrap(),
    ];
    for server in servers.iter().chain(&servers) {
        let bus = Bus::connect(&server.endpoint().to_string()).await.unwrap();
        let now = AcuvimII::connect(bus.unit(17)).await.unwrap().measurements().await.unwrap();
        assert!((225.0..235.0).contains(&now.voltage.a.0), "{now:?}");
        bus.close().await;
    }
}

#[tokio::test]
async fn a_port_in_use_is_named() {
    let simulator = Simulator::new();
    let server = simulator.serve(&"tcp://127.0.0.1:0".parse().unwrap()).await.unwrap();
    let error = simulator.serve(server.endpoint()).await.unwrap_err();
    assert!(error.to_string().starts_with("cannot listen on 127.0.0.1:"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn on_every_model_the_values_agree_and_the_counters_advance() {
    for &model in Model::ALL {
        let simulator = Simulator::new();
        let device = simulator.add_model(1, model);
        let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(30.0)));
        device.fast_forward(Duration::from_secs(5));
        let before = meter.snapshot().await.unwrap();
        device.fast_forward(Duration::from_secs(10 * 3600));
        let after = meter.snapshot().await.unwrap();

        let near = |value: f64, expected: f64| {
            assert!((value / expected - 1.0).abs() < 0.005, "{model}: {value} is not {expected}");
        };
        near(after.current.b.unwrap().0, 100.0);
        near(after.active_power_total.unwrap().0, 59_756.0);
        near(after.reactive_power_total.unwrap().0, 34_500.0);
        if model != Model::Acm {
            near(after.voltage.c.unwrap().0, 230.0);
            near(after.line_voltage.ab.unwrap().0, 398.4);
            let used = after.energy.active_import.unwrap() - before.energy.active_import.unwrap();
            near(used.0, 597_560.0);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_missing_unit_is_a_gateway_exception_on_tcp_and_silence_on_rtu() {
    let simulator = Simulator::new();
    for (framing, kind) in [
        (Framing::Tcp, ErrorKind::Exception(Exception::GatewayNoResponse)),
        (Framing::Rtu, ErrorKind::Timeout),
        (Framing::Ascii, ErrorKind::Timeout),
    ] {
        let bus = Bus::open(simulator.endpoint(framing)).await.unwrap();
        assert_eq!(bus.unit(9).read_holding_registers(0, 1).await.unwrap_err().kind(), kind);
    }
}

#[tokio::test(start_paused = true)]
async fn every_unit_obeys_a_broadcast() {
    let simulator = Simulator::new();
    let devices = [1, 2].map(|unit| simulator.add(unit, Registers::new().with(5, &[0])));
    let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
    bus.broadcast(Request::WriteRegister(5, 77)).await.unwrap();
    for device in devices {
        assert_eq!(device.with(|device| device.get(5, 1).unwrap()[0]), 77);
    }
}

async fn failures(framing: Framing, seed: u64) -> Vec<usize> {
    let simulator = Simulator::new();
    simulator.add(1, Registers::new().with(0, &(0..400).collect::<Vec<u16>>()));
    simulator.set_faults(Faults::random(seed, 0.2, Fault::each_kind(TIMEOUT)));
    let bus = Bus::open(simulator.endpoint(framing).timeout(TIMEOUT).retries(0)).await.unwrap();
    let mut failed = Vec::new();
    for address in 0..300 {
        match bus.unit(1).read_holding_registers(address, 2).await {
            Ok(words) => assert_eq!(words, [address, address + 1]),
            Err(_) => failed.push(address.into()),
        }
    }
    failed
}

#[tokio::test(start_paused = true)]
async fn a_seed_repeats_its_faults() {
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        let first = failures(framing, 7).await;
        assert!((10..150).contains(&first.len()), "{first:?}");
        assert_eq!(failures(framing, 7).await, first);
        assert_ne!(failures(framing, 8).await, first);
    }
}

#[test]
fn faults_go_by_name() {
    assert_eq!(Fault::named("Lost_Reply", TIMEOUT).unwrap(), Fault::LostReply);
    assert!(Fault::named("noize", TIMEOUT).unwrap_err().to_string().contains("noise"));
}
