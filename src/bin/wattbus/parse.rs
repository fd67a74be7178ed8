//! Arguments that several commands take.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

/// A whole number written as `16384`, `0x4000` or `4000H`.
pub fn integer<T: TryFrom<i128>>(text: &str) -> Result<T, String> {
    let lower = text.trim().to_lowercase();
    let number = match lower.strip_prefix("0x").or_else(|| lower.strip_suffix('h')) {
        Some(digits) => i128::from_str_radix(digits, 16),
        None => lower.parse(),
    };
    let number = number.map_err(|_| "write a whole number, as in 16384, 0x4000 or 4000H")?;
    T::try_from(number).map_err(|_| format!("{number} does not fit {}", std::any::type_name::<T>()))
}

pub fn unit(text: &str) -> Result<u8, String> {
    integer(text).map_err(|_| format!("`{}` is no unit id from 0 to 255", text.escape_debug()))
}

/// A time above zero, with its unit.
pub fn duration(text: &str) -> Result<Duration, String> {
    let span = text.to_lowercase().parse::<Span>().ok();
    let signed = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    match signed.and_then(|signed| Duration::try_from(signed).ok()) {
        Some(duration) if !duration.is_zero() => Ok(duration),
        _ => Err("write a time above zero with its unit, as in 200ms, 1.5s or 15min".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_come_in_three_forms() {
        for text in ["16384", "0x4000", "0X4000", "4000H", "4000h"] {
            assert_eq!(integer::<u16>(text), Ok(0x4000));
        }
        assert_eq!(integer::<u16>("65536").unwrap_err(), "65536 does not fit u16");
        assert!(integer::<u16>("40A0").is_err());
    }

    #[test]
    fn a_time_needs_its_unit_and_must_be_above_zero() {
        assert_eq!(duration("1.5s"), Ok(Duration::from_millis(1500)));
        assert_eq!(duration("2d"), Ok(Duration::from_secs(172_800)));
        assert!(["1", "0s", "-1s", ""].iter().all(|text| duration(text).is_err()));
    }
}
