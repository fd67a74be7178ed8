use wattbus::{
    ErrorKind,
    meters::acm::{Inputs, Measured},
    sim::{self, Fault, Load},
    units::*,
};

use super::*;

fn refusing(addresses: &[u16], over: u16, under: u16) -> Literal {
    Literal { out_of_range: addresses.into(), ..Literal::three_phase().with(720, &[over, under]) }
}

#[tokio::test]
async fn one_refused_quantity_leaves_its_neighbours() {
    let bench = Bench::new(refusing(&[120, 124], 0, 0x0100)).await;
    let now = bench.converter.measurements().await.unwrap();
    assert_eq!((now.angle.b, now.power_factor.b), (Measured::UnderRange, Measured::UnderRange));
    assert_eq!(now.power_factor.a, Measured::Value(0.9623));
    assert_eq!(now.power_factor.c, Measured::Value(0.9625));
    assert_eq!(now.frequency, Measured::Value(Hertz(49.987)));
    assert_eq!(bench.writes(), []);
}

#[tokio::test]
async fn what_was_just_read_outweighs_flags_latched_long_ago() {
    let now =
        Bench::new(refusing(&[108, 124], 0x0100, 0x0100)).await.converter.measurements().await;
    assert_eq!(now.unwrap().power_factor.b, Measured::OverRange);
    let now = Bench::new(refusing(&[124], 0x0100, 0x0100)).await.converter.measurements().await;
    assert_eq!(now.unwrap().power_factor.b, Measured::UnderRange);
}

#[tokio::test]
async fn the_flags_decide_where_the_inputs_are_not_selected() {
    for (over, under, cause) in [
        (0x0100, 0x0080, Measured::OverRange),
        (0x0080, 0x0004, Measured::UnderRange),
        (0x0100, 0x0100, Measured::OutOfRange),
        (0x0000, 0x0000, Measured::OutOfRange),
    ] {
        let device = refusing(&[124], over, under).with(712, &[0, 0x0100]);
        let now = Bench::new(device).await.converter.measurements().await.unwrap();
        assert_eq!(now.power_factor.b, cause);
    }
}

#[tokio::test]
async fn a_low_current_is_never_why_the_frequency_is_refused() {
    let device = refusing(&[126], 0x0002, 0x0080).with(712, &[0, 0x0400]);
    let now = Bench::new(device).await.converter.measurements().await.unwrap();
    assert_eq!(now.frequency, Measured::OverRange);
}

#[tokio::test]
async fn the_flags_are_read_by_name_and_cleared_on_request() {
    let bench = Bench::new(refusing(&[], 0x0212, 0x0141)).await;
    let errors = bench.converter.range_errors().await.unwrap();
    assert_eq!(errors.over, Inputs::U1N | Inputs::U12 | Inputs::I3);
    assert_eq!(errors.under, Inputs::U | Inputs::I | Inputs::I2);
    bench.converter.clear_range_errors().await.unwrap();
    assert_eq!(bench.writes(), [Request::WriteRegister(720, 0), Request::WriteRegister(721, 0)]);
}

#[tokio::test]
async fn an_idle_converter_gives_its_voltage_and_frequency() {
    let Bench { device, converter, .. } = Bench::new(sim::Acm::new()).await;
    device.set_load(Load::idle());
    let snapshot = converter.snapshot().await.unwrap();
    assert_eq!(device.take_requests().len(), 11);
    assert_eq!((snapshot.voltage.c, snapshot.frequency), (Some(Volts(230.0)), Some(Hertz(50.0))));
    assert_eq!((snapshot.current.a, snapshot.power_factor.a), (Some(Amperes(0.0)), None));

    let now = converter.measurements().await.unwrap();
    assert_eq!((now.angle.c, now.power_factor.a), (Measured::UnderRange, Measured::UnderRange));
    let errors = converter.range_errors().await.unwrap();
    assert_eq!(
        (errors.over, errors.under),
        (Inputs::empty(), Inputs::I1 | Inputs::I2 | Inputs::I3)
    );
}

#[tokio::test]
async fn a_dead_converter_has_no_frequency() {
    let Bench { device, converter, .. } = Bench::new(sim::Acm::new()).await;
    device.set_load(Load::dead());
    let now = converter.measurements().await.unwrap();
    assert_eq!((now.voltage.a, now.frequency), (Measured::Value(Volts(0.0)), Measured::UnderRange));
}

#[tokio::test]
async fn an_overload_takes_its_phase_and_the_totals_and_stays_latched() {
    let Bench { device, converter, .. } = Bench::new(sim::Acm::new()).await;
    let mut load = Load::steady(Volts(230.0), Amperes(180.0), Degrees(0.0));
    load.current.b = Amperes(181.0);
    device.set_load(load);
    let now = converter.measurements().await.unwrap();
    assert_eq!(now.current.a, Measured::Value(Amperes(180.0)));
    assert_eq!(now.active_power.c, Measured::Value(Watts(41_400.0)));
    assert_eq!((now.current.b, now.angle.b), (Measured::OverRange, Measured::OverRange));
    assert_eq!(now.active_power_total, Measured::OverRange);

    device.set_load(Load::default());
    assert!(converter.snapshot().await.unwrap().current.b.is_some());
    assert_eq!(converter.range_errors().await.unwrap().over, Inputs::I2);
    converter.clear_range_errors().await.unwrap();
    assert_eq!(converter.range_errors().await.unwrap().over, Inputs::empty());
}

#[tokio::test(start_paused = true)]
async fn any_other_failure_is_an_error_and_no_state_of_a_quantity() {
    let Bench { simulator, converter, .. } = Bench::new(Literal::three_phase()).await;
    simulator.inject_after(2, Fault::Refused(Exception::IllegalValue));
    let error = converter.snapshot().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Exception(Exception::IllegalValue));
}

#[tokio::test(start_paused = true)]
async fn a_power_factor_beyond_one_is_out_of_range() {
    let bench = Bench::new(Literal::three_phase().with(123, &[0x7FFF, 10_000])).await;
    let factor = bench.converter.measurements().await.unwrap().power_factor;
    assert_eq!((factor.a.to_string(), factor.b.value()), ("out of range".into(), Some(1.0)));
    assert_eq!(bench.converter.snapshot().await.unwrap().power_factor.a, None);
}
