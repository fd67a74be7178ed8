//! An Acuvim II as fixed words, so that a peer costs as little as it can.

use wattbus::{protocol::Span, sim::Registers};

/// 11000 V/110 V and 600 A/5 A, with its floats on the secondary side. No two values are alike.
pub fn acuvim_ii() -> Registers {
    let floats = (0..36_u8).map(|place| (50.03 + 1.37 * f32::from(place)).to_bits());
    let values = floats.chain((0..20).map(|place| 1_234_567 + 1111 * place));
    Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x103F))
        .with(0x1005, &[0x0001, 0xADB0, 1100, 600, 5])
        .with(
            0x4000,
            &values.flat_map(|value| [(value >> 16) as u16, value as u16]).collect::<Vec<_>>(),
        )
}
