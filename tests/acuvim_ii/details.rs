//! The details, from literal words.

use wattbus::{AnyMeter, sim::Registers};

use crate::{later_firmware::later, measurements::loaded, support::*};

const THD: [u16; 8] = [201, 202, 203, 0, 901, 902, 903, 0];

async fn details(device: Registers) -> Vec<Option<f64>> {
    let details = AnyMeter::from(connect(device).await.0).details().await.unwrap();
    details.readings().iter().map(|reading| reading.value.as_f64()).collect()
}

#[tokio::test]
async fn energy_by_phase_is_there_only_on_later_firmware() {
    let first = [30.0, 2.01, 2.02, 2.03, 9.01, 9.02, 9.03, -3_480_000.0].map(Some);
    let early = loaded().with(0x405A, &THD).with(0x4620, &[0; 30]);
    assert_eq!(details(early).await, [&first[..], &[None; 6]].concat());

    let later = later().with(0x405A, &THD).with(0x4620, &longs(&[1, 2, 3, 4, 5, 0]));
    let energy = [100.0, 300.0, 500.0, 200.0, 400.0, 0.0].map(Some);
    assert_eq!(details(later).await, [&first[..], &energy].concat());
}

#[tokio::test]
async fn the_zeros_of_what_is_not_wired_have_no_value() {
    let split_phase = later()
        .with(0x1003, &[4])
        .with(0x405A, &[201, 202, 0, 0, 901, 0, 0, 0])
        .with(0x4620, &longs(&[1, 0, 3, 0, 0, 0]));
    let found = details(split_phase).await;
    assert_eq!(found[1..7], [Some(2.01), Some(2.02), None, Some(9.01), Some(0.0), None]);
    assert_eq!(found[8..], [Some(100.0), Some(300.0), None, Some(0.0), Some(0.0), None]);

    let three_wire = later().with(0x1003, &[3]).with(0x401A, &[0, 0]).with(0x405A, &THD);
    let found = details(three_wire.with(0x4620, &[0; 30])).await;
    assert_eq!((found[0], found[4], &found[8..]), (None, Some(9.01), &[None; 6][..]));
}
