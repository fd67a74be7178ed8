//! Detection on the simulated meters, and on a faulty link.

use std::time::Duration;

use wattbus::{
    AnyModel, Bus, ErrorKind, Exception, Model,
    protocol::Framing,
    sim::{Fault, Load, Simulator},
};

/// A model with no rule to be recognised by must not pass for another.
fn named(model: Model) -> Option<Model> {
    AnyModel::from(model).recognition().map(|_| model)
}

#[tokio::test(start_paused = true)]
async fn every_simulated_meter_is_named_live_or_dead_without_a_write_or_a_hang_up() {
    for &model in Model::ALL {
        for load in [Load::default(), Load::idle(), Load::dead()] {
            for framing in [Framing::Tcp, Framing::Rtu] {
                let simulator = Simulator::new();
                let device = simulator.add_model(1, model);
                device.set_load(load);
                let bus = Bus::open(simulator.endpoint(framing)).await.unwrap();
                let detection = Model::detect(&bus.unit(1)).await.unwrap();
                assert_eq!(detection.model(), named(model), "{framing:?}, {load:?}");
                assert!(!device.take_requests().iter().any(|request| request.is_write()));
                assert_eq!(bus.stats().reconnects, 0);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_unit_that_is_not_there_is_an_error() {
    for (framing, kind) in [
        (Framing::Rtu, ErrorKind::Timeout),
        (Framing::Tcp, ErrorKind::Exception(Exception::GatewayNoResponse)),
    ] {
        let bus = Bus::open(Simulator::new().endpoint(framing)).await.unwrap();
        assert_eq!(Model::detect(&bus.unit(9)).await.unwrap_err().kind(), kind);
    }
}

#[tokio::test(start_paused = true)]
async fn one_fault_at_any_point_does_not_change_the_answer() {
    for &model in Model::ALL {
        for fault in [Fault::LostReply, Fault::Corrupt, Fault::Late(Duration::from_millis(1500))] {
            for exchanges in 0.. {
                let simulator = Simulator::with(1, model);
                let bus = Bus::open(simulator.endpoint(Framing::Rtu).retries(0)).await.unwrap();
                simulator.inject_after(exchanges, fault);
                let detection = Model::detect(&bus.unit(1)).await.unwrap();
                assert_eq!(detection.model(), named(model), "{fault:?} after {exchanges}");
                if simulator.faults_injected() == 0 {
                    break;
                }
            }
        }
    }
}
