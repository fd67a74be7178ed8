//! What the simulated meter refuses, and whether its values agree with each other.

use wattbus::{
    Exception,
    meters::{
        acuvim::Side,
        acuvim_ii::{Modules, Settings},
    },
    protocol::Request,
    sim::{self, Load},
    units::*,
};

use crate::support::*;

#[tokio::test]
async fn it_refuses_what_the_manual_does_not_list() {
    let (meter, _) = connect(sim::AcuvimII::new()).await;
    let cases = [
        (Request::WriteRegister(0x100C, 5), Exception::IllegalFunction),
        (read(0x412A, 2), Exception::IllegalAddress),
        (read(0x4381, 1), Exception::IllegalAddress),
        (read(0x0130, 1), Exception::IllegalAddress),
        (write(0x4000, &[0, 0]), Exception::IllegalAddress),
        (write(0x102E, &[0]), Exception::IllegalAddress),
        (write(0x6004, &[0]), Exception::IllegalAddress),
        (write(0x1041, &[13]), Exception::IllegalValue),
        (Request::WriteCoil(8, true), Exception::IllegalAddress),
    ];
    for (request, exception) in cases {
        let error = meter.client().call(request).await.unwrap_err();
        assert_eq!(error.exception(), Some(exception), "{error}");
    }
}

#[tokio::test]
async fn a_write_may_not_cross_regions_but_a_read_may() {
    let (meter, _) = connect(sim::AcuvimII::new()).await;
    for last in [0x101D, 0x1045, 0x104D, 0x109D, 0x11BF, 0x127F] {
        let words = meter.client().read_holding_registers(last, 2).await.unwrap();
        let error = meter.client().write_registers(last, &words).await.unwrap_err();
        assert_eq!(error.exception(), Some(Exception::IllegalAddress));
    }
}

#[tokio::test(start_paused = true)]
async fn in_secondary_mode_its_words_change_and_the_readings_do_not() {
    let secondary = |settings: &mut Settings| {
        (settings.pt1, settings.pt2) = (Volts(11_000.0), Volts(110.0));
        (settings.measurement_side, settings.energy_side) = (Side::Secondary, Side::Secondary);
    };
    let (meter, device) = connect(sim::AcuvimII::new().with_settings(secondary)).await;
    device.set_load(Load::steady(Volts(6350.0), Amperes(300.0), Degrees(0.0)));
    meter.clear_energy().await.unwrap();
    device.fast_forward(240 * MINUTE);
    assert_eq!(meter.client().read_holding_registers(0x4002, 2).await.unwrap(), floats(&[63.5]));
    assert_eq!(meter.client().read_holding_registers(0x4048, 2).await.unwrap(), [0, 1905]);

    for _ in 0..2 {
        let snapshot = meter.snapshot().await.unwrap();
        assert_eq!(snapshot.active_power_total, Some(Watts(5_715_000.0)));
        assert_eq!(snapshot.energy.active_import, Some(WattHours(22_860_000.0)));
        let primary =
            |s: &mut Settings| (s.measurement_side, s.energy_side) = (Side::Primary, Side::Primary);
        meter.update_settings(primary).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn its_harmonics_add_up_to_its_distortion() {
    let (meter, _, _) = simulated().await;
    let quality = meter.power_quality().await.unwrap();
    let (lower, upper) = (meter.harmonics().await.unwrap(), meter.upper_harmonics().await.unwrap());
    let orders = lower.current.b.values().iter().chain(upper.current.b.values());
    let sum = orders.map(|share| share.0 * share.0).sum::<f64>().sqrt();
    let parts = quality.current_odd_distortion.b.0.hypot(quality.current_even_distortion.b.0);
    within(0.005, [sum, parts], &[quality.current_thd.b.0; 2]);
    assert!(sum > 5.0 && quality.k_factor.b > 1.0 && (1.3..1.5).contains(&quality.crest_factor.b));
}

#[tokio::test(start_paused = true)]
async fn its_angles_and_sequences_follow_the_load() {
    let (meter, device, _) = simulated().await;
    device.set_load(Load::steady(Volts(230.0), Amperes(120.0), Degrees(30.0)));
    same(meter.phase_angles().await.unwrap().current, &[30.0, 150.0, 270.0]);
    let current = meter.sequence_components().await.unwrap().current;
    within(0.001, current.map(|part| part.magnitude()), &[120.0, 0.0, 0.0]);
    within(0.001, [current.positive.angle()], &[-30.0]);
}

#[tokio::test]
async fn it_can_be_given_other_modules() {
    let (meter, _) = connect(sim::AcuvimII::new().with_modules(Modules::IO32)).await;
    assert_eq!(meter.status().await.unwrap().modules, Modules::IO32);
    assert_eq!(meter.relays().await.unwrap().relay.iter().flatten().count(), 2);
}
