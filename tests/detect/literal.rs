//! Detection from literal words.

use wattbus::{
    Model,
    protocol::Span,
    scan::Detection,
    sim::{Registers, Simulator},
};

use crate::devices::*;

/// 50.0 as a float.
const FIFTY: [u16; 2] = [0x4248, 0x0000];
/// 76.0, for the load nature `L`.
const INDUCTIVE: [u16; 2] = [0x4298, 0x0000];

async fn assert_in_every_manner(device: Device, expected: Detection) {
    for manner in MANNERS {
        assert_eq!(device.that(manner).detect().await.0, expected, "if it {manner:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_model_is_named_with_no_voltage_however_it_treats_unknown_addresses() {
    for (device, model) in [
        (acuvim_ii(), Model::AcuvimII),
        (legacy(), Model::AcuvimLLegacy),
        (v3(), Model::AcuvimLV3),
        (acm(), Model::Acm),
        (accura(), Model::Accura3500),
        (old_accura(), Model::Accura3500Old),
    ] {
        assert_in_every_manner(device, Detection::Model(model)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn plain_registers_are_enough_over_tcp() {
    let simulator = Simulator::new();
    simulator.add(1, acuvim_ii().words.with(0x4000, &FIFTY));
    let client = simulator.connect().await.unwrap().unit(1);
    assert_eq!(Model::detect(&client).await.unwrap().model(), Some(Model::AcuvimII));
}

#[tokio::test(start_paused = true)]
async fn a_v4_is_neither_a_v3_nor_an_acuvim_ii() {
    assert_in_every_manner(v4(), Detection::Unknown).await;
    let live = v4().with(0x2180, &FIFTY).with(0x21C4, &INDUCTIVE).with(0x100A, &[1, 1, 1, 15, 1]);
    assert_in_every_manner(live, Detection::Unknown).await;
}

/// A v3 with 400.0 V to 400.0 V, 100 A to 5 A and two CTs. Read one register early, these are valid
/// ratios too.
fn v3_whose_ratios_fit_twice() -> Device {
    v3().with(0x1005, &[1, 0, 4000, 4000, 100, 5])
}

#[tokio::test(start_paused = true)]
async fn ratios_that_fit_two_generations_are_settled_by_the_floats() {
    let device = v3_whose_ratios_fit_twice().with(0x21C4, &INDUCTIVE);
    assert_in_every_manner(device, Detection::Model(Model::AcuvimLV3)).await;
}

#[tokio::test(start_paused = true)]
async fn with_nothing_to_settle_them_they_are_ambiguous() {
    let (detection, _) = v3_whose_ratios_fit_twice().that(Manner::GivesZeros).detect().await;
    assert_eq!(detection.to_string(), "ambiguous (acuvim-ii or acuvim-l-v3)");
    assert_eq!(detection.model(), None);
}

#[tokio::test(start_paused = true)]
async fn a_device_with_two_maps_is_ambiguous() {
    let both = legacy().with(0x1000, &[0; 0x20]).with(0x1005, &RATIOS).with(0x4000, &[1; 0x5A]);
    let expected = Detection::Ambiguous(vec![Model::AcuvimII, Model::AcuvimLLegacy]);
    assert_eq!(both.detect().await.0, expected);
}

#[tokio::test(start_paused = true)]
async fn a_device_with_one_word_everywhere_is_unknown() {
    for word in [0, 1, 5, 64, 100, 1000, 3500, 3501, 0xFFFF] {
        let device = Device::of(Registers::new().with(0, &vec![word; 65_535]));
        assert_eq!(device.detect().await.0, Detection::Unknown, "{word}");
    }
}

#[tokio::test(start_paused = true)]
async fn plausible_measurements_name_no_model() {
    let floats = Registers::new().with_zeros(Span::new(0x4000, 0x5A)).with(0x4000, &FIFTY);
    // 350.0 V at address 0, where an old Accura has its product id.
    assert_in_every_manner(Device::of(floats.with(0, &[3500])), Detection::Unknown).await;
    assert_eq!(Device::of(Registers::new()).detect().await.0, Detection::Unknown);
}

#[tokio::test(start_paused = true)]
async fn an_accura_gets_function_03_alone_even_if_it_looks_like_an_acm() {
    let disguised = acm().with(0, &[3501]);
    for device in [accura(), old_accura().with(600, &[0x0040]), disguised] {
        for manner in MANNERS {
            let (_, requests) = device.that(manner).detect().await;
            assert!(requests.iter().all(|request| request.function() == 0x03), "{requests:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_accura_that_serves_both_maps_is_named_by_the_newer() {
    let both = accura().with(0, &[3500, 0, 0, 0, 0, 0, 0]).with(50, &[17, 3]);
    assert_eq!(both.detect().await.0, Detection::Model(Model::Accura3500));
}

#[tokio::test(start_paused = true)]
async fn an_acm_is_named_behind_a_gateway_that_refuses_function_11() {
    let hidden = Device { server_id: None, ..acm() };
    assert_in_every_manner(hidden, Detection::Model(Model::Acm)).await;
}

#[tokio::test(start_paused = true)]
async fn an_identity_outranks_the_shape_of_an_acuvim_ii() {
    let with_code = |code: &[u16]| acuvim_ii().with(0x4000, &FIFTY).with(0xF000, code);
    // CU0A is Accuenergy's, CS00 is ABB's with another map, and EU00 is not known.
    assert_in_every_manner(with_code(&[0x4355, 0x3041]), Detection::Model(Model::AcuvimIIV3)).await;
    assert_in_every_manner(with_code(&[0x4353, 0x3030]), Detection::Unknown).await;
    assert_in_every_manner(with_code(&[0x4555, 0x3030]), Detection::Model(Model::AcuvimII)).await;
}

#[tokio::test(start_paused = true)]
async fn a_sunspec_device_is_named_only_if_it_has_a_meter() {
    for base in [40_000, 0, 50_000] {
        let device = |id| Device::of(Registers::new()).with(base, &[0x5375, 0x6E53, id, 105]);
        for manner in [Manner::Refuses, Manner::GivesZeros] {
            assert_eq!(device(203).that(manner).detect().await.0.model(), Some(Model::SunSpec));
            assert_eq!(device(0xFFFF).that(manner).detect().await.0, Detection::Unknown);
        }
    }
}
