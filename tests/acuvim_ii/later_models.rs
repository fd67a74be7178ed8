//! An Acuvim II V3 or an Acuvim-L V4 that is connected as an Acuvim II.

use wattbus::{
    AnyMeter, ErrorKind, MeterOptions, meters::acuvim::VoltageWiring, protocol::Span, sim,
    units::Volts,
};

use crate::{by_name::set, measurements::loaded, support::*};

#[tokio::test]
async fn any_sign_of_a_later_model_stops_it() {
    let blank = || literal().with_zeros(Span::new(0x2080, 0x200));
    for (device, sign) in [
        (literal().with(0xF000, &[0x4355, 0x3041]), "an identity at register 0xF000"),
        (blank().with(0x2180, &floats(&[50.0])), "floats at register 0x2180"),
        (blank(), "floats at register 0x2180"),
        (blank().with_zeros(Span::new(0x4000, 90)).with(0x2081, &[7]), "floats at register 0x2180"),
        (literal().with(0x1022, &[600]), "a word above 1"),
    ] {
        let (meter, device) = connect(device).await;
        fails(meter.acknowledge_alarms().await, ErrorKind::WrongModel, sign);
        assert_eq!(writes(&device), []);
    }
}

#[tokio::test]
async fn zeros_at_unknown_addresses_are_no_sign() {
    let device = literal().with_zeros(Span::inclusive(0x2000, 0xF0FF)).with(0x101E, &[1, 1]);
    let (meter, device) = connect(device).await;
    meter.acknowledge_alarms().await.unwrap();
    assert_eq!(writes(&device), [write(0x101E, &[0; 16])]);
}

#[tokio::test]
async fn a_v3_is_read_but_not_set_to_2ln() {
    for held in [0, 1] {
        let (meter, device) =
            connect(loaded().with(0xF000, &[0x4355, 0x3041]).with(0x1003, &[held])).await;
        let typed = meter.update_settings(|s| s.voltage_wiring = VoltageWiring::TwoLineNeutral);
        fails(typed.await, ErrorKind::WrongModel, "acuvim-ii-v3");
        let by_name = AnyMeter::from(meter.clone()).prepare([("voltage_wiring", "2ln")]).await;
        fails(by_name, ErrorKind::WrongModel, "acuvim-ii-v3");
        assert_eq!(writes(&device), []);
        assert_eq!(meter.snapshot().await.unwrap().voltage.b, Some(Volts(10_010.0)));
        let wiring = meter.settings().await.unwrap().voltage_wiring;
        assert_eq!(wiring.name(), ["3ln", "1ln"][usize::from(held)]);
    }
}

#[tokio::test]
async fn a_v4_is_never_read_as_zeros() {
    let zeros = || literal().with_zeros(Span::inclusive(0x1100, 0xF0FF));
    let (live, dead) = (zeros().with(0x2180, &floats(&[50.0])), zeros().with(0x2081, &[7]));
    for device in [live, dead] {
        let meter = AnyMeter::from(connect(device).await.0);
        fails(meter.snapshot().await, ErrorKind::WrongModel, "try acuvim-l-v4");
        for block in ["measurements", "energy", "current_demand", "phase_energy", "details"] {
            fails(meter.read_block(block).await, ErrorKind::WrongModel, "try acuvim-l-v4");
        }
    }
    let (meter, _) = connect(sim::AcuvimLV4::new()).await;
    fails(meter.snapshot().await, ErrorKind::WrongModel, "try acuvim-l-v4");

    let (meter, device) = connect(zeros()).await;
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(0.0)));
    device.with(|words| words.set(0x2180, &floats(&[50.0])));
    fails(meter.snapshot().await, ErrorKind::WrongModel, "try acuvim-l-v4");
}

#[tokio::test]
async fn a_new_acuvim_ii_with_no_voltage_is_checked_once() {
    let (meter, device) = connect(literal().with_zeros(Span::new(0x4000, 90))).await;
    meter.snapshot().await.unwrap();
    device.take_requests();
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(0.0)));
    assert_eq!(device.take_requests(), [read(0x4000, 90)]);
}

#[tokio::test]
async fn energy_mode_2_names_the_models_that_have_it() {
    let simulator = sim::Simulator::new();
    simulator.add(1, loaded().with(0x1019, &[2]));
    let client = simulator.connect().await.unwrap().unit(1);
    let outcome = wattbus::AcuvimII::connect_with(client, MeterOptions::default()).await;
    fails(outcome, ErrorKind::WrongModel, "try acuvim-ii-v3 or acuvim-l-v4");
}

#[tokio::test]
async fn a_preset_that_a_v3_would_turn_into_zero_is_refused() {
    let highest = [("active_import", "99999999900")];
    let (meter, device) = connect(loaded().with(0xF000, &[0x4355, 0x3041])).await;
    fails(set(&meter.into(), &highest).await, ErrorKind::WrongModel, "may become 0");
    assert_eq!(writes(&device), []);
    set(&connect(loaded()).await.0.into(), &highest).await.unwrap();
}
