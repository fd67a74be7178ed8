//! Acknowledging alarms on a meter that has settings where the Acuvim II has its flags.

use wattbus::{ErrorKind, protocol::Span};

use crate::support::*;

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
