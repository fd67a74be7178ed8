//! The code by which the meter names itself and its seller.

use crate::{codec, meters::acuvim::signs::IDENTITY};

crate::block! {
    /// The meter's identity.
    pub struct Information {
        /// The product code, whose first letters tell who sells it.
        code: String = text(2) at IDENTITY.address;
        /// The serial number.
        serial_number: String = text(6) at 0xF040;
    }
}

/// Who sells the meter, by its product code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Seller {
    Accuenergy,
    /// Its version keeps energy at other addresses.
    Abb,
    Unknown,
}

impl Seller {
    pub fn of(code: &[u16]) -> Self {
        let code = codec::decode_text(code);
        let starts = |starts: &[&str]| starts.iter().any(|start| code.starts_with(start));
        if starts(&["CU0", "CU2", "CP0", "CP2", "CP4", "CV0", "CM0"]) {
            Self::Accuenergy
        } else if starts(&["CS", "CG"]) {
            Self::Abb
        } else {
            Self::Unknown
        }
    }
}
