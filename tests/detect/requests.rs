//! How many requests detection takes. More bundled models must not make it slower.

use wattbus::{Registry, sim::Registers};

use crate::devices::*;

/// The models of version 0.1.0: nine drivers and sixteen files.
fn first_models() -> Registry {
    let mut registry = Registry::empty();
    Registry::new().models()[..25].iter().for_each(|model| registry.add(model.clone()).unwrap());
    registry
}

#[tokio::test(start_paused = true)]
async fn the_later_models_cost_a_meter_with_a_driver_no_request() {
    for device in [acuvim_ii(), legacy(), v3(), acm(), accura(), old_accura()] {
        for manner in MANNERS {
            let requests = device.that(manner).detect().await.1;
            assert_eq!(requests, device.that(manner).detect_among(&first_models()).await.1);
            let sunspec_at_4096 = wattbus::protocol::Span::new(4096, 2);
            assert!(
                !requests
                    .contains(&wattbus::protocol::Request::ReadHoldingRegisters(sunspec_at_4096))
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn they_cost_an_unknown_device_three_requests() {
    let device = Device::of(Registers::new());
    let before = device.clone().detect_among(&first_models()).await.1.len();
    assert_eq!(device.detect().await.1.len(), before + 3);
}
