//! Integers and floats in all four byte orders.

use byteorder::{BigEndian, ByteOrder as _, LittleEndian};

use crate::error::{Error, Result};

/// The order in which a number's bytes are sent. `A` is the most significant byte.
#[doc(alias = "endianness", alias = "word order", alias = "word swap", alias = "byte swap")]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum ByteOrder {
    /// High word first, high byte first: big-endian.
    #[default]
    Abcd,
    /// Low word first, high byte first.
    Cdab,
    /// High word first, low byte first.
    Badc,
    /// Low word first, low byte first: little-endian.
    Dcba,
}

impl ByteOrder {
    /// Puts a word's bytes in the order of the words, so that the number is plainly big-endian or
    /// little-endian.
    #[inline]
    fn straighten(self, word: u16) -> u16 {
        match self {
            Self::Abcd | Self::Dcba => word,
            Self::Cdab | Self::Badc => word.swap_bytes(),
        }
    }

    #[inline]
    fn is_low_word_first(self) -> bool {
        matches!(self, Self::Cdab | Self::Dcba)
    }
}

/// A 16-, 32- or 64-bit integer, or a float.
pub trait Number: Copy + sealed::Bits {
    /// How many registers it fills.
    const WORDS: usize = size_of::<Self>() / 2;
}

mod sealed {
    pub trait Bits {
        fn from_low_bits(bits: u64) -> Self;
        fn to_low_bits(self) -> u64;
    }
}

macro_rules! numbers {
    ($($type:ty as $unsigned:ty),*) => {$(
        impl Number for $type {}

        impl sealed::Bits for $type {
            fn from_low_bits(bits: u64) -> Self {
                Self::from_ne_bytes((bits as $unsigned).to_ne_bytes())
            }

            fn to_low_bits(self) -> u64 {
                <$unsigned>::from_ne_bytes(self.to_ne_bytes()).into()
            }
        }
    )*};
}

numbers!(u16 as u16, i16 as u16, u32 as u32, i32 as u32, f32 as u32);
numbers!(u64 as u64, i64 as u64, f64 as u64);

/// Reads one number from its registers.
///
/// # Errors
///
/// Fails unless `words` has exactly as many registers as the type fills.
pub fn decode<T: Number>(words: &[u16], order: ByteOrder) -> Result<T> {
    if words.len() != T::WORDS {
        return Err(Error::invalid_input(format!(
            "{} fills {} registers, not {}",
            std::any::type_name::<T>(),
            T::WORDS,
            words.len()
        )));
    }
    Ok(T::from_low_bits(join(words, order)))
}

/// The words that carry `value`.
pub fn encode<T: Number>(value: T, order: ByteOrder) -> Vec<u16> {
    let mut words = vec![0; T::WORDS];
    split(value.to_low_bits(), &mut words, order);
    words
}

/// Up to four words as the low bits of one number.
#[inline(always)]
pub(crate) fn join(words: &[u16], order: ByteOrder) -> u64 {
    match (words, order) {
        // By far the most common case, which needs no buffer.
        (&[high, low], ByteOrder::Abcd) => u64::from(high) << 16 | u64::from(low),
        _ => join_bytes(words, order),
    }
}

#[inline(never)]
fn join_bytes(words: &[u16], order: ByteOrder) -> u64 {
    let mut bytes = [0; 8];
    for (pair, word) in bytes.chunks_exact_mut(2).zip(words) {
        BigEndian::write_u16(pair, order.straighten(*word));
    }
    match (2 * words.len().min(4), order.is_low_word_first()) {
        (0, _) => 0,
        (length, true) => LittleEndian::read_uint(&bytes, length),
        (length, false) => BigEndian::read_uint(&bytes, length),
    }
}

/// The inverse of [`join`]. Bits that do not fit are dropped.
pub(crate) fn split(bits: u64, words: &mut [u16], order: ByteOrder) {
    let mut bytes = [0; 8];
    let unused = if order.is_low_word_first() {
        LittleEndian::write_u64(&mut bytes, bits);
        0
    } else {
        BigEndian::write_u64(&mut bytes, bits);
        4_usize.saturating_sub(words.len())
    };
    for (word, pair) in words.iter_mut().zip(bytes.chunks_exact(2).skip(unused)) {
        *word = order.straighten(BigEndian::read_u16(pair));
    }
}

#[cfg(test)]
mod tests {
    use super::{ByteOrder::*, *};

    #[test]
    fn four_orders_of_32_bits() {
        for (order, words) in [
            (Abcd, [0x1234, 0x5678]),
            (Cdab, [0x5678, 0x1234]),
            (Badc, [0x3412, 0x7856]),
            (Dcba, [0x7856, 0x3412]),
        ] {
            assert_eq!(decode::<u32>(&words, order).unwrap(), 0x1234_5678);
            assert_eq!(encode(0x1234_5678_u32, order), words);
        }
    }

    #[test]
    fn four_orders_of_64_bits() {
        for (order, words) in [
            (Abcd, [0x0102, 0x0304, 0x0506, 0x0708]),
            (Cdab, [0x0708, 0x0506, 0x0304, 0x0102]),
            (Badc, [0x0201, 0x0403, 0x0605, 0x0807]),
            (Dcba, [0x0807, 0x0605, 0x0403, 0x0201]),
        ] {
            assert_eq!(decode::<u64>(&words, order).unwrap(), 0x0102_0304_0506_0708);
        }
    }

    #[test]
    fn signs_and_floats() {
        assert_eq!(decode::<i16>(&[0xFFFE], Abcd).unwrap(), -2);
        assert_eq!(decode::<i32>(&[0xFFFF, 0x0000], Abcd).unwrap(), -65536);
        assert_eq!(decode::<f32>(&[0x43BE, 0x199A], Abcd).unwrap(), 380.2);
        assert_eq!(decode::<f64>(&[0xBFF8, 0, 0, 0], Abcd).unwrap(), -1.5);
    }

    #[test]
    fn a_wrong_length_is_refused() {
        let error = decode::<f32>(&[1], Abcd).unwrap_err();
        assert_eq!(error.to_string(), "f32 fills 2 registers, not 1");
    }
}
