//! Pointing the driver at another meter.

use wattbus::{
    AcuvimLV3, ErrorKind, MeterOptions, Ratios,
    protocol::Span,
    sim::{Registers, SimulatedDevice},
    units::{Amperes, Volts},
};

use crate::{literal::*, measurements::measuring};

/// It must be refused whether or not the caller supplies ratios.
async fn assert_wrong_model(device: impl SimulatedDevice, text: &str) {
    let (client, _) = serve(device).await;
    let ratios = Ratios::new(Volts(400.0), Volts(400.0), Amperes(600.0), Amperes(5.0)).unwrap();
    for options in [MeterOptions::default(), MeterOptions::default().ratios(ratios)] {
        let outcome = AcuvimLV3::connect_with(client.clone(), options).await;
        assert_fails(outcome, ErrorKind::WrongModel, text);
    }
}

fn settings_from_1003(values: &[u16]) -> Registers {
    Registers::new().with_zeros(Span::inclusive(0x1000, 0x1037)).with(0x1003, values)
}

#[tokio::test]
async fn an_acuvim_ii_is_refused() {
    let factory = settings_from_1003(&[0, 0, 0, 2200, 2200, 5, 5, 1, 1, 1, 15, 1]);
    assert_wrong_model(factory, "an Acuvim II").await;
}

#[tokio::test]
async fn an_acuvim_ii_whose_ratios_fit_both_ways_is_refused() {
    let words = settings_from_1003(&[0, 0, 1, 64, 1000, 600, 5, 1, 1, 1, 1, 1]);
    assert_wrong_model(words, "an Acuvim II").await;
}

#[tokio::test]
async fn a_legacy_acuvim_l_is_refused() {
    let words = Registers::new().with(0x0100, &[0, 17, 19_200, 0, 0, 0, 4000, 4000, 600, 5]);
    assert_wrong_model(words, "this is no Acuvim-L v3").await;
}

#[tokio::test]
async fn a_v4_is_refused_although_its_floats_lie_in_the_same_place() {
    let words = measuring().with(0x1003, &[3, 0, 0, 4000, 4000, 600, 5, 600, 5, 0, 0]);
    assert_wrong_model(words.clone(), "Acuvim-L V4").await;
    assert_wrong_model(words, "PT1 (register 0x1006) holds 262148000").await;
}

#[tokio::test]
async fn a_device_that_gives_zeros_for_everything_is_refused() {
    let (client, _) = serve(settings_from_1003(&[])).await;
    assert_fails(AcuvimLV3::connect(client).await, ErrorKind::WrongModel, "model or generation");
}

#[tokio::test]
async fn a_kl_whose_ratios_fit_both_ways_is_accepted() {
    // 2CT with 400/400 V and 100/5 A, read one register early, is 6553.6/400 V and 4000/100.
    let (meter, _) = connect(blank().with(0x1005, &[1, 0, 4000, 4000, 100, 5])).await;
    assert_eq!(meter.ratios().await.unwrap().ct1, Amperes(100.0));
}

#[tokio::test]
async fn a_mode_outside_the_manual_is_named() {
    for address in [0x100D, 0x1013] {
        assert_wrong_model(words().with(address, &[2]), &format!("{address:#06X}) holds 2")).await;
    }
}

#[tokio::test]
async fn a_meter_with_no_basic_measurements_gives_no_empty_snapshot() {
    assert_fails(connect(words()).await.0.snapshot().await, ErrorKind::WrongModel, "refuses every");
}
