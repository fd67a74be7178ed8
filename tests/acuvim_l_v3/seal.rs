//! Section 4.10: a sealed meter may refuse a write, or answer and ignore it.

use jiff::civil::date;
use wattbus::{
    ErrorKind, Exception,
    meters::acuvim::Side,
    sim::Answer,
    units::{Amperes, WattHours},
};

use crate::{
    calendar::two_tariffs,
    commands::{clear, clears, in_service},
    literal::*,
};

async fn assert_every_write_names_the_seal(device: Literal, kind: ErrorKind) {
    let (meter, _) = connect(device).await;
    let mut outcomes = vec![
        meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await,
        meter.update_settings(|settings| settings.address = 18).await,
        meter.update_settings(|settings| settings.channel2_baud = 1200).await,
        meter.preset_energy(|energy| energy.active_import = WattHours(100.0)).await,
        meter.preset_phase_energy(|energy| energy.active_import.a = WattHours(100.0)).await,
        meter.clear_energy_and_switch_side(Side::Secondary).await,
        meter.set_clock(date(2030, 1, 1).at(0, 0, 0, 0)).await,
        meter.update_io_settings(|io| io.input_pulse_constant = 10).await,
        meter.update_tou_calendar(two_tariffs).await,
        meter.update_holiday_years(|years| years.first_year = 2030).await,
        meter.update_daylight_saving(|rules| rules.date_start.month = 3).await,
    ];
    for (command, _) in clears() {
        outcomes.push(clear(&meter, command).await);
    }
    for outcome in outcomes {
        assert_fails(outcome, kind, "a sealed meter refuses or ignores this write");
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_is_ignored_is_an_error_that_names_the_seal() {
    for clear_enable in [0, 1] {
        let device = Literal::from(in_service().with(0x1019, &[clear_enable])).ignoring_writes();
        assert_every_write_names_the_seal(device, ErrorKind::NotApplied).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_is_refused_keeps_its_exception_and_names_the_seal() {
    for exception in
        [Exception::IllegalFunction, Exception::IllegalAddress, Exception::IllegalValue]
    {
        let device = Literal::from(in_service()).answering_writes(Answer::Refuse(exception));
        assert_every_write_names_the_seal(device, ErrorKind::Exception(exception)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_of_the_link_is_not_blamed_on_the_seal() {
    let exceptions = [Exception::Busy, Exception::GatewayNoPath, Exception::GatewayNoResponse];
    for answer in exceptions.map(Answer::Refuse).into_iter().chain([Answer::Silence]) {
        let (meter, _) = connect(Literal::from(in_service()).answering_writes(answer)).await;
        let error = meter.clear_run_time().await.unwrap_err();
        assert!(!error.to_string().contains("seal"), "{error}");
    }
}

#[tokio::test]
async fn the_status_is_given_as_the_meters_own_code() {
    let (meter, _) = connect(words().with(0x22C1, &[0x0A])).await;
    assert_eq!(meter.seal_status().await.unwrap().code, 0x0A);
    assert_fails(connect(words()).await.0.seal_status().await, ErrorKind::Unsupported, "no seal");
}
