//! A load that switches must not be taken for a new rating, nor a new rating for such a load.

use wattbus::{
    ErrorKind,
    sim::{self, Load},
    units::*,
};

use super::*;

fn load(amperes: f64) -> Load {
    Load::steady(Volts(230.0), Amperes(amperes), Degrees(20.0))
}

#[tokio::test(start_paused = true)]
async fn a_load_that_switches_costs_at_most_one_more_request_for_each_step() {
    let requests = async |low: f64| {
        let Bench { device, converter, .. } = Bench::new(sim::Acm::new()).await;
        for amperes in [150.0, low].repeat(5) {
            device.set_load(load(amperes));
            assert_eq!(converter.snapshot().await.unwrap().current.a, Some(Amperes(amperes)));
        }
        device.take_requests().len()
    };
    assert_eq!(requests(0.0).await, 5 * 5 + 5 * 11);
    assert_eq!(requests(4.5).await, 5 * 5 + 5 * 11 + 9);
}

#[tokio::test(start_paused = true)]
async fn a_rated_current_that_another_master_changes_is_noticed_at_once() {
    let Bench { simulator, device, converter } = Bench::new(sim::Acm::new()).await;
    device.set_load(load(15.0));
    assert_eq!(converter.snapshot().await.unwrap().current.a, Some(Amperes(15.0)));

    // A tenth of the rating makes the raw currents ten times as large.
    let other = Acm::connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
    other.update_settings(|settings| settings.rated_current = Amperes(0.5)).await.unwrap();
    assert_eq!(converter.snapshot().await.unwrap().current.a, Some(Amperes(15.0)));
}

#[tokio::test(start_paused = true)]
async fn a_current_converter_that_is_starting_up_gives_no_zero() {
    let bench = Bench::new(Literal::new(0x4002)).await;
    assert_eq!(bench.converter.snapshot().await.unwrap().current.a, Some(Amperes(240.36)));
    bench.device.with(|device| {
        [106, 312, 313, 600].into_iter().for_each(|address| device.registers.set(address, &[0]))
    });
    assert_eq!(bench.converter.snapshot().await.unwrap_err().kind(), ErrorKind::WrongModel);
}
