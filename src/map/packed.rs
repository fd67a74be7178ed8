//! The constructors of the packed encodings.

use super::{Spec, packing::Packing, spec::Encoding};

/// Encodings with their own sign or power of ten.
impl Spec {
    /// Two registers: a signed power of ten in the top byte, then an unsigned number of 24 bits.
    /// `FF00 08FD` is 2301 × 10⁻¹. If the power is not from -10 to 10, there is no value.
    #[doc(alias = "T5")]
    #[inline(never)]
    pub fn decade_u24() -> Self {
        Self::new(Encoding::Packed(Packing::Decade { signed: false }))
    }

    /// Like [`decade_u24`](Self::decade_u24), with the 24 bits in two's complement.
    #[doc(alias = "T6")]
    #[inline(never)]
    pub fn decade_i24() -> Self {
        Self::new(Encoding::Packed(Packing::Decade { signed: true }))
    }

    /// One register whose top bit is the sign. `8101` is -257.
    #[inline(never)]
    pub fn sign_magnitude16() -> Self {
        Self::new(Encoding::Packed(Packing::SignMagnitude { words: 1 }))
    }

    /// Two registers whose top bit is the sign. `8000 0101` is -257.
    #[inline(never)]
    pub fn sign_magnitude32() -> Self {
        Self::new(Encoding::Packed(Packing::SignMagnitude { words: 2 }))
    }

    /// A power factor in two registers. The first byte is `FF` for export, the second byte is `FF`
    /// for a capacitive load, and the second register counts in 0.0001.
    ///
    /// The value is negative on export: `FF00 2694` is -0.9876.
    #[doc(alias = "T7")]
    #[inline(never)]
    pub fn power_factor32() -> Self {
        Self::new(Encoding::Packed(Packing::PowerFactor))
    }
}
