//! Numbers, text and times survive the trip through registers.

use jiff::{SignedDuration, civil::date};
use proptest::{prelude::*, sample::select};
use wattbus::codec::{self, ByteOrder, Number, TimeLayout};

fn orders() -> impl Strategy<Value = ByteOrder> {
    select(&[ByteOrder::Abcd, ByteOrder::Cdab, ByteOrder::Badc, ByteOrder::Dcba][..])
}

fn layouts() -> impl Strategy<Value = TimeLayout> {
    use TimeLayout::*;
    select(&[Words, WordsMillis, Bytes, BytesMillis][..])
}

fn there_and_back<T: Number>(value: T, order: ByteOrder) -> T {
    codec::decode(&codec::encode(value, order), order).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn every_number_comes_back_bit_for_bit(bits: u64, order in orders()) {
        prop_assert_eq!(there_and_back(bits as u16, order), bits as u16);
        prop_assert_eq!(there_and_back(bits as i16, order), bits as i16);
        prop_assert_eq!(there_and_back(bits as u32, order), bits as u32);
        prop_assert_eq!(there_and_back(bits as i32, order), bits as i32);
        prop_assert_eq!(there_and_back(bits, order), bits);
        prop_assert_eq!(there_and_back(bits as i64, order), bits as i64);
        prop_assert_eq!(there_and_back(f32::from_bits(bits as u32), order).to_bits(), bits as u32);
        prop_assert_eq!(there_and_back(f64::from_bits(bits), order).to_bits(), bits);
    }

    #[test]
    fn bytes_travel_in_the_order_that_the_name_spells(value: u32, order in orders()) {
        let letter = |letter: u8| value.to_be_bytes()[usize::from(letter - b'a')];
        let spelt: Vec<u8> = format!("{order:?}").to_lowercase().bytes().map(letter).collect();
        let sent: Vec<u8> = codec::encode(value, order).into_iter().flat_map(u16::to_be_bytes).collect();
        prop_assert_eq!(sent, spelt);
    }

    #[test]
    fn text_comes_back_less_its_trailing_spaces(text in "[ -~]{0,40}", spare in 0..3_usize) {
        let registers = text.len().div_ceil(2) + spare;
        let words = codec::encode_text(&text, registers).unwrap();
        prop_assert_eq!(words.len(), registers);
        prop_assert_eq!(codec::decode_text(&words), text.trim_end());
    }

    #[test]
    fn any_words_are_text_that_is_safe_to_print(words: Vec<u16>) {
        prop_assert!(!codec::decode_text(&words).contains(char::is_control));
    }

    #[test]
    fn every_time_of_the_century_comes_back(
        seconds in 0..36_525 * 86_400_i64,
        millis in 0..1000_i64,
        layout in layouts(),
    ) {
        let has_millis = matches!(layout, TimeLayout::WordsMillis | TimeLayout::BytesMillis);
        let since = SignedDuration::from_millis(1000 * seconds + if has_millis { millis } else { 0 });
        let time = date(2000, 1, 1).at(0, 0, 0, 0) + since;
        prop_assert_eq!(layout.decode(&layout.encode(time).unwrap()), Some(time));
    }

    #[test]
    fn a_damaged_stamp_is_no_time_or_exactly_the_one_that_it_spells(
        layout in layouts(),
        place: prop::sample::Index,
        word in prop_oneof![0..70_u16, 250..300_u16, any::<u16>()],
    ) {
        let mut words = layout.encode(date(2024, 2, 29).at(23, 59, 59, 0)).unwrap();
        *place.get_mut(&mut words) = word;
        if let Some(time) = layout.decode(&words) {
            prop_assert_eq!(layout.encode(time).unwrap(), words);
        }
    }
}
