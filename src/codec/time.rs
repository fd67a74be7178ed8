//! Time stamps from clocks that have no zone.

use jiff::civil::DateTime;

use crate::error::{Error, Result};

/// How a date and time lie in registers. The order is always year, month, day, hour, minute, second.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TimeLayout {
    /// Six registers, a field each, with the year in full.
    Words,
    /// [`Words`](Self::Words), then a register of milliseconds.
    WordsMillis,
    /// Three registers, a field to a byte, with the year less 2000.
    Bytes,
    /// [`Bytes`](Self::Bytes), then a register of milliseconds.
    BytesMillis,
}

impl TimeLayout {
    /// How many registers it fills.
    pub const fn width(self) -> u16 {
        match self {
            Self::Words => 6,
            Self::WordsMillis => 7,
            Self::Bytes => 3,
            Self::BytesMillis => 4,
        }
    }

    /// The time, or `None` if the words are no date from 2000 to 2099, as in an unset stamp.
    pub fn decode(self, words: &[u16]) -> Option<DateTime> {
        let (fields, millis) = match (self, words) {
            (Self::Words, &[y, mo, d, h, mi, s]) => ([y, mo, d, h, mi, s], 0),
            (Self::WordsMillis, &[y, mo, d, h, mi, s, ms]) => ([y, mo, d, h, mi, s], ms),
            (Self::Bytes, &[a, b, c]) => (unpack(a, b, c), 0),
            (Self::BytesMillis, &[a, b, c, ms]) => (unpack(a, b, c), ms),
            _ => return None,
        };
        let [year, rest @ ..] = fields;
        if !(2000..=2099).contains(&year) || millis > 999 {
            return None;
        }
        let [month, day, hour, minute, second] = rest.map(|n| i8::try_from(n).unwrap_or(-1));
        let nanos = i32::from(millis) * 1_000_000;
        DateTime::new(year as i16, month, day, hour, minute, second, nanos).ok()
    }

    /// The words that carry `time`, which must lie from 2000 to 2099.
    pub fn encode(self, time: DateTime) -> Result<Vec<u16>> {
        if !(2000..=2099).contains(&time.year()) {
            return Err(Error::invalid_input(format!("{time} is outside the years 2000 to 2099")));
        }
        let year = time.year() as u16;
        let [month, day, hour, minute, second] =
            [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|n| n as u16);
        let mut words = match self {
            Self::Words | Self::WordsMillis => vec![year, month, day, hour, minute, second],
            Self::Bytes | Self::BytesMillis => {
                vec![(year - 2000) << 8 | month, day << 8 | hour, minute << 8 | second]
            }
        };
        words.resize(self.width().into(), time.millisecond() as u16);
        Ok(words)
    }
}

fn unpack(a: u16, b: u16, c: u16) -> [u16; 6] {
    [2000 + (a >> 8), a & 0xFF, b >> 8, b & 0xFF, c >> 8, c & 0xFF]
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::{TimeLayout::*, *};

    #[test]
    fn every_layout() {
        let whole = date(2025, 12, 8).at(19, 17, 5, 0);
        let fine = date(2025, 12, 8).at(19, 17, 5, 250_000_000);
        let cases: [(TimeLayout, &[u16], DateTime); 4] = [
            (Words, &[2025, 12, 8, 19, 17, 5], whole),
            (WordsMillis, &[2025, 12, 8, 19, 17, 5, 250], fine),
            (Bytes, &[0x190C, 0x0813, 0x1105], whole),
            (BytesMillis, &[0x190C, 0x0813, 0x1105, 250], fine),
        ];
        for (layout, words, time) in cases {
            assert_eq!(layout.decode(words), Some(time));
            assert_eq!(layout.encode(time).unwrap(), words);
        }
    }

    #[test]
    fn unset_and_impossible_stamps_are_none() {
        assert_eq!(Words.decode(&[0; 6]), None);
        assert_eq!(Words.decode(&[2025, 2, 30, 0, 0, 0]), None);
        assert_eq!(Words.decode(&[2025, 257, 1, 0, 0, 0]), None);
        assert_eq!(Bytes.decode(&[0; 3]), None);
        assert_eq!(BytesMillis.decode(&[0xFFFF; 4]), None);
    }
}
