//! The encodings and factors that only the Accura has.

use std::net::Ipv4Addr;

use jiff::{Timestamp, civil::Date};

use crate::map::{Factor, Format, Value};

/// 1000 or 1, as the same fetch says.
pub(crate) const ENERGY: Factor = Factor::new(0, "energy unit");
/// From the unit that the locale names to °C.
pub(crate) const TEMPERATURE: Factor = Factor::new(1, "temperature unit");
/// From the time of an extreme to milliseconds of Unix time.
pub(crate) const WHEN: Factor = Factor::new(2, "time base");

pub(super) static MILLISECONDS: Format = Format {
    name: "u32 s + u16 ms",
    width: 3,
    decode: |words| match *words {
        [high, low, fraction @ ..1000] => instant([high, low], u32::from(fraction) * 1000),
        _ => Value::None,
    },
    encode: |value| {
        let ([high, low], microseconds) = parts(value)?;
        Some(vec![high, low, (microseconds / 1000) as u16])
    },
};

pub(super) static MICROSECONDS: Format = Format {
    name: "u32 s + u32 µs",
    width: 4,
    decode: |words| match *words {
        [high, low, upper, lower] => instant([high, low], join([upper, lower])),
        _ => Value::None,
    },
    encode: |value| {
        let (seconds, microseconds) = parts(value)?;
        Some([seconds, split(microseconds)].concat())
    },
};

pub(super) static DATE: Format = Format {
    name: "year, month, day",
    width: 3,
    decode: |words| match *words {
        [year @ 1..=9999, month @ 1..=12, day @ 1..=31] => {
            Date::new(year as i16, month as i8, day as i8).map_or(Value::None, Value::Date)
        }
        _ => Value::None,
    },
    encode: |value| match value {
        Value::Date(date) if date.year() >= 1 => {
            Some(vec![date.year() as u16, date.month() as u16, date.day() as u16])
        }
        _ => None,
    },
};

pub(super) static IPV4: Format = Format {
    name: "IPv4",
    width: 2,
    decode: |words| match *words {
        [high, low] => Value::Text(Ipv4Addr::from(join([high, low])).to_string()),
        _ => Value::None,
    },
    encode: |value| match value {
        Value::Text(text) => Some(split(text.parse::<Ipv4Addr>().ok()?.into()).into()),
        _ => None,
    },
};

pub(super) static MAC: Format = Format {
    name: "MAC",
    width: 3,
    decode: |words| {
        let bytes = words.iter().flat_map(|word| word.to_be_bytes());
        Value::Text(bytes.map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":"))
    },
    encode: |_| None,
};

/// Stands for a cycle's samples in listings. They are decoded in bulk, and not one by one.
pub(super) static SAMPLES: Format =
    Format { name: "128 × i16", width: 128, decode: |_| Value::None, encode: |_| None };

fn join([high, low]: [u16; 2]) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

fn split(number: u32) -> [u16; 2] {
    [(number >> 16) as u16, number as u16]
}

fn instant(seconds: [u16; 2], microseconds: u32) -> Value {
    match (join(seconds), microseconds) {
        (0, _) | (_, 1_000_000..) => Value::None,
        (seconds, _) => Timestamp::new(seconds.into(), microseconds as i32 * 1000)
            .map_or(Value::None, Value::Timestamp),
    }
}

fn parts(value: &Value) -> Option<([u16; 2], u32)> {
    let Value::Timestamp(time) = value else {
        return None;
    };
    let seconds = u32::try_from(time.as_second()).ok().filter(|seconds| *seconds > 0)?;
    Some((split(seconds), time.subsec_microsecond() as u32))
}
