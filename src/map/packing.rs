//! Numbers that carry their own sign or power of ten, in a form other than two's complement.

use super::scale::ten_to;

/// The largest power of ten, up or down, that is taken as valid.
pub(super) const MAX_EXPONENT: i32 = 10;

#[derive(Debug, Clone, Copy)]
pub(super) enum Packing {
    /// A signed power of ten in the top byte, and a mantissa of 24 bits.
    Decade { signed: bool },
    /// The top bit is the sign, and the other bits are the magnitude.
    SignMagnitude { words: u8 },
    /// A byte for import or export, a byte for inductive or capacitive, and a power factor.
    PowerFactor,
}

impl Packing {
    pub fn width(self) -> u16 {
        match self {
            Self::SignMagnitude { words } => words.into(),
            Self::Decade { .. } | Self::PowerFactor => 2,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Decade { signed: false } => "decade_u24",
            Self::Decade { signed: true } => "decade_i24",
            Self::SignMagnitude { words: 1 } => "sign_magnitude16",
            Self::SignMagnitude { .. } => "sign_magnitude32",
            Self::PowerFactor => "power_factor32",
        }
    }

    /// The number as digits and the power of ten to divide them by. Invalid bits give NaN.
    #[inline(never)]
    pub fn unpack(self, bits: u64) -> (f64, f64) {
        const INVALID: (f64, f64) = (f64::NAN, 1.0);
        let bits = bits as u32;
        match self {
            Self::Decade { signed } => {
                let mantissa = match signed {
                    true => f64::from((bits << 8) as i32 >> 8),
                    false => f64::from(bits & 0x00FF_FFFF),
                };
                match bits as i32 >> 24 {
                    exponent if exponent.abs() > MAX_EXPONENT => INVALID,
                    exponent => (mantissa * ten_to(exponent), ten_to(-exponent)),
                }
            }
            Self::SignMagnitude { words } => {
                let sign = 1 << (16 * words - 1);
                let magnitude = f64::from(bits & !sign);
                (if bits & sign == 0 { magnitude } else { -magnitude }, 1.0)
            }
            Self::PowerFactor => match (bits.to_be_bytes(), bits as u16) {
                ([0x00, 0x00 | 0xFF, ..], factor @ ..=10_000) => (factor.into(), 1e4),
                ([0xFF, 0x00 | 0xFF, ..], factor @ ..=10_000) => (-f64::from(factor), 1e4),
                _ => INVALID,
            },
        }
    }

    /// The bits that are nearest to `number`, and whether it is within the encoding's range.
    pub fn pack(self, number: f64) -> (u64, bool) {
        let limited = |digits: f64, least: f64, most: f64| {
            (digits.round().clamp(least, most) as i64, (least..=most).contains(&digits.round()))
        };
        match self {
            Self::Decade { signed: false } if number < 0.0 => (0, false),
            Self::Decade { signed } => {
                let (least, most) =
                    if signed { (-8_388_608.0, 8_388_607.0) } else { (0.0, 16_777_215.0) };
                let with = |exponent: i32| {
                    let digits = number * ten_to(-exponent) / ten_to(exponent);
                    let (mantissa, fits) = limited(digits, least, most);
                    (u64::from(exponent as u8) << 24 | mantissa as u64 & 0x00FF_FFFF, fits)
                };
                let finest = (-MAX_EXPONENT..MAX_EXPONENT).map(with).find(|(_, fits)| *fits);
                finest.unwrap_or_else(|| with(MAX_EXPONENT))
            }
            Self::SignMagnitude { words } => {
                let sign = 1_u64 << (16 * words - 1);
                let (magnitude, fits) = limited(number.abs(), 0.0, (sign - 1) as f64);
                (magnitude as u64 | if number < 0.0 { sign } else { 0 }, fits)
            }
            Self::PowerFactor => {
                let (factor, fits) = limited(number.abs() * 1e4, 0.0, 1e4);
                (factor as u64 | if number < 0.0 { 0xFF00_0000 } else { 0 }, fits)
            }
        }
    }
}
