//! The encodings and factors that only the Accura has.

use std::net::Ipv4Addr;

use jiff::{Timestamp, civil::Date};

use crate::{
    codec::{self, ByteOrder::Abcd},
    map::{Factor, Format, Value},
};

/// 1000 or 1, as the same fetch says.
pub(crate) const ENERGY: Factor = Factor::new(0, "energy unit");
/// From the unit that the locale names to °C.
pub(crate) const TEMPERATURE: Factor = Factor::new(1, "temperature unit");
/// From the time of an extreme to milliseconds of Unix time.
pub(crate) const WHEN: Factor = Factor::new(2, "time base");

pub(super) static MILLISECONDS: Format = Format::new(
    "u32 s + u16 ms",
    3,
    |words| match words {
        [seconds @ .., fraction] => instant(seconds, Some(u32::from(*fraction) * 1000)),
        [] => Value::None,
    },
    |value| {
        let (seconds, microseconds) = parts(value)?;
        Some([seconds, vec![(microseconds / 1000) as u16]].concat())
    },
);

pub(super) static MICROSECONDS: Format = Format::new(
    "u32 s + u32 µs",
    4,
    |words| match words.split_at_checked(2) {
        Some((seconds, fraction)) => instant(seconds, codec::decode(fraction, Abcd).ok()),
        None => Value::None,
    },
    |value| {
        let (seconds, microseconds) = parts(value)?;
        Some([seconds, codec::encode(microseconds, Abcd)].concat())
    },
);

pub(super) static DATE: Format = Format::new(
    "year, month, day",
    3,
    |words| match *words {
        [year @ 1..=9999, month @ 1..=12, day @ 1..=31] => {
            Date::new(year as i16, month as i8, day as i8).map_or(Value::None, Value::Date)
        }
        _ => Value::None,
    },
    |value| match value {
        Value::Date(date) if date.year() >= 1 => {
            Some(vec![date.year() as u16, date.month() as u16, date.day() as u16])
        }
        _ => None,
    },
);

pub(super) static IPV4: Format = Format::new(
    "IPv4",
    2,
    |words| match codec::decode::<u32>(words, Abcd) {
        Ok(address) => Value::Text(Ipv4Addr::from(address).to_string()),
        Err(_) => Value::None,
    },
    |value| match value {
        // Not by `Ipv4Addr`, which refuses the zeros that the meter's display pads numbers with.
        Value::Text(text) => {
            let bytes: Vec<u8> =
                text.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
            Some(codec::encode(u32::from_be_bytes(bytes.try_into().ok()?), Abcd))
        }
        _ => None,
    },
);

pub(super) static MAC: Format = Format::new(
    "MAC",
    3,
    |words| {
        let bytes = words.iter().flat_map(|word| word.to_be_bytes());
        Value::Text(bytes.map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":"))
    },
    |_| None,
);

/// Stands for a cycle's samples in listings. They are decoded in bulk, and not one by one.
pub(super) static SAMPLES: Format = Format::new("128 × i16", 128, |_| Value::None, |_| None);

fn instant(seconds: &[u16], microseconds: Option<u32>) -> Value {
    match (codec::decode::<u32>(seconds, Abcd), microseconds) {
        (Ok(seconds @ 1..), Some(microseconds @ ..1_000_000)) => {
            Timestamp::new(seconds.into(), microseconds as i32 * 1000)
                .map_or(Value::None, Value::Timestamp)
        }
        _ => Value::None,
    }
}

/// The words of its seconds, and its microseconds.
fn parts(value: &Value) -> Option<(Vec<u16>, u32)> {
    let Value::Timestamp(time) = value else {
        return None;
    };
    let seconds = u32::try_from(time.as_second()).ok().filter(|seconds| *seconds > 0)?;
    Some((codec::encode(seconds, Abcd), time.subsec_microsecond() as u32))
}
