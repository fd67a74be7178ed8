//! A declaration means what it says, or the check and the first read refuse it by name.

use jiff::{Timestamp, civil::DateTime};
use wattbus::{
    codec::{ByteOrder::*, TimeLayout},
    map::{Block, Extreme, Factor, Linear, Phases, Profile, Scales, Spec, Words},
    protocol::Span,
    units::*,
};

const PT: Factor = Factor::new(0, "PT");
/// Two factors that share a slot by mistake.
const CT: Factor = Factor::new(0, "CT");

static PROFILE: Profile = Profile::new(&[0x03, 0x04], &[Span::new(0, 0xFFFF)]);

fn scales() -> Scales {
    Scales::default().with(PT, Linear::ratio(100.0, 1.0)).with(CT, Linear::ratio(600.0, 5.0))
}

wattbus::block! {
    struct Inner {
        volts: Volts = u16 at 0, by_register(1);
        states: [bool; 2] = u16 at 2, resume_after(1, 4);
    }
}

wattbus::codes! {
    enum Mode {
        Slow = 1 "slow",
    }
}

wattbus::flags! {
    struct News {
        ALARM = 0,
    }
}

fn tenths(code: u16) -> Option<Spec> {
    match code {
        1 => Some(Spec::i16().per(10).valid(-1000, 1000)),
        2 => Some(Spec::u32()),
        _ => None,
    }
}

/// The value of a block of one field, from words that begin at address 0.
macro_rules! read {
    ($words:expr, $type:ty = $($declaration:tt)+) => {{
        wattbus::block! { struct One { field: $type = $($declaration)+; } }
        One::layout().check(&PROFILE).unwrap();
        One::decode(&Words::from_run(0, $words.to_vec()), &scales()).unwrap().field
    }};
}

macro_rules! refused {
    ($cause:literal, $type:ty = $($declaration:tt)+) => {{
        wattbus::block! { struct One { field: $type = $($declaration)+; } }
        let read = One::decode(&Words::from_run(0, vec![1; 0x1_0000]), &scales());
        for error in [One::layout().check(&PROFILE).unwrap_err(), read.unwrap_err()] {
            let text = error.to_string();
            assert!(text.starts_with("`field") && text.contains($cause), "{text}");
        }
    }};
}

#[test]
fn every_factor_applies_with_its_own_value() {
    assert_eq!(read!([2], Watts = u16 at 0, by(PT), by(CT)), Watts(24_000.0));
    assert_eq!(read!([2], Volts = u16 at 0, by(PT)), Volts(200.0));
    assert_eq!(read!([2, 10], Amperes = u16 at 0, by(CT), by_register(1)), Amperes(2400.0));
    assert_eq!(read!([2], f64 = u16 at 0, plus(1), plus(2), times(2)), 10.0);
    assert_eq!(read!([0], Watts = i16 at 0, times(-1)).to_string(), "0 W");
}

#[test]
fn addresses_in_a_nested_block_count_from_its_start() {
    let inner = read!([0, 1000, 0, 0, 0, 23, 10, 0, 0, 1], Inner = block at 5);
    assert_eq!((inner.volts, inner.states), (Volts(230.0), [false, true]));

    let words = Words::from_run(0, vec![0, 1000, 0, 0, 0, 23, 10, 0, 0, 1]);
    assert_eq!(Inner::layout().decode::<Inner>(&words, 5, &scales()).unwrap(), inner);
    assert_eq!(Inner::layout().placed("", 5).decode::<Inner>(&words, 0, &scales()).unwrap(), inner);
}

#[test]
fn a_sentinel_drops_itself_and_no_neighbour() {
    let counter = |low| read!([!0, !0, !0, low], Option<u64> = u64 at 0, absent(u64::MAX as f64));
    assert_eq!([counter(0xFFFF), counter(0xFFFE)], [None, Some(u64::MAX - 1)]);
    let energy =
        |low| read!([0x7FFF, !0, !0, low], Option<WattHours> = i64 at 0, absent(i64::MAX as f64));
    assert_eq!([energy(0xFFFF).is_some(), energy(0xFFFE).is_some()], [false, true]);
    assert_eq!(read!([0x8000], Option<Watts> = i16 at 0, absent(0x8000)), None);
    assert_eq!(read!([0xC479, 0xF99A], Option<f64> = f32 at 0, absent(-999.9_f32)), None);
    assert_eq!(read!([0x7F7F, 0xFFFF], Option<f64> = f32 at 0, absent_bits(0x7F7F_FFFF)), None);
}

#[test]
fn a_word_outside_the_valid_ones_is_no_value() {
    let factor = |word| read!([word], Option<f64> = i16 at 0, per(1000), valid(-1000, 1000));
    assert_eq!([0xFC18, 1000, 1001, 0x7FFF].map(factor), [Some(-1.0), Some(1.0), None, None]);
    assert!(read!([!0, !0], WattHours = u32 at 0, valid(0, 999_999_999)).0.is_nan());

    let selected = |words: [u16; 2]| {
        read!(words, Option<Quantity> = u16 at 1, selected_by(-1, tenths), absent(7))
            .map(|quantity| quantity.value)
    };
    assert_eq!([[1, 25], [1, 0x7FFF], [1, 7], [9, 7]].map(selected), [Some(2.5), None, None, None]);
}

#[test]
fn exponents_sums_and_quadrants() {
    let power = |exponent| read!([0xFFDD, exponent], Option<Watts> = i16 at 0, by_power_of_ten(1));
    let expected = [Some(Watts(-0.35)), Some(Watts(-35_000.0)), None, None];
    assert_eq!([0xFFFE, 3, 0x8000, 11].map(power), expected);

    let sum = |words: [u16; 3]| read!(words, Option<f64> = u16 at 0, added_to(2), absent(0));
    assert_eq!([[5, 9, 7], [5, 9, 0], [0, 9, 0]].map(sum), [Some(12.0), Some(5.0), None]);
    assert_eq!(read!([5, !0], Option<f64> = u16 at 0, added_to(1), absent(0xFFFF)), None);

    let factor = |raw: i16| read!([raw as u16], Option<f64> = i16 at 0, per(100), folded);
    let expected = [Some(0.9), Some(0.9), Some(-0.9), Some(-0.9), None];
    assert_eq!([90, 110, -110, -90, 201].map(factor), expected);
}

#[test]
fn a_time_keeps_its_own_scale_and_order_and_bits_go_on_across_arrays() {
    let peak = read!([7, 60, 0], Extreme<Volts, Timestamp> = u16 at 0, input,
        timed(1, Spec::u32().order(Cdab).times(1000)));
    assert_eq!(peak.time, Timestamp::from_second(60).ok());
    assert_eq!(read!([0b0100], [[bool; 2]; 2] = bit(0) at 0), [[false; 2], [true, false]]);
}

#[test]
fn a_scale_or_sentinel_that_cannot_apply_is_refused() {
    refused!("more than two factors", Watts = u16 at 0, by(PT), by(CT), by(CT));
    refused!("two scale registers", Watts = u16 at 0, by_register(1), by_power_of_ten(2));
    refused!("0 or no number", Watts = u16 at 0, per(0));
    refused!("has a scale", u32 = u32 at 0, times(100));
    refused!("has a scale", bool = u16 at 0, by(CT));
    refused!("not its type's", Watts = u16 at 0, unit(Unit::Var));
    refused!("selected by a code", Quantity = u16 at 1, per(10), selected_by(-1, tenths));
    refused!("selected by a code", Volts = u16 at 1, selected_by(-1, tenths));
    refused!("does not fit", Option<u16> = u16 at 0, absent(70_000));
    refused!("use `absent_bits`", Option<u64> = u64 at 0, absent(1e18));
    refused!("two `absent`", Option<u16> = u16 at 0, absent(0), absent(1));
    refused!("is no number", String = text(2) at 0, absent(0));
    refused!("no power factor", Watts = f32 at 0, folded);
}

#[test]
fn a_place_that_cannot_be_is_refused() {
    refused!("bits 0 to 15", bool = bit(17) at 0);
    refused!("bits 0 to 15", u8 = bits(12, 8) at 0);
    refused!("bits 0 to 15", [bool; 17] = bit(0) at 0);
    refused!("0 to 65535", u32 = u32 at 0xFFFF);
    refused!("0 to 65535", Phases<Volts> = u16 at 0xFFFE);
    refused!("0 to 65535", Inner = block at 0xFFFE);
    refused!("belongs on its fields", Inner = block at 0, order(Cdab));
    refused!("belongs on its fields", Inner = block at 0, input);
    refused!("belongs on its fields", [Inner; 2] = block at 0, times(10));
    refused!("not declared as `block`", Inner = f32 at 0);
    refused!("no encoding", Volts = block at 0);
    refused!("byte order", String = text(2) at 0, order(Badc));
    refused!("byte order", Option<DateTime> = time(TimeLayout::Bytes) at 0, order(Cdab));
    refused!("is no array", Volts = u16 at 0, stride(2));
    refused!("has `first`", Phases<Volts> = u16 at 0, first(0));
    refused!("needs `timed`", Extreme<Volts> = u16 at 0);
    refused!("no `Extreme`", Volts = u16 at 0, timed(1, Spec::u32()));
}

#[test]
fn a_meaning_or_limit_that_cannot_apply_is_refused() {
    refused!("does not suit", News = u32 at 0);
    refused!("does not suit", Volts = text(2) at 0);
    refused!("is no enum", u16 = u16 at 0, codes(&[(1, "slow")]));
    refused!("cannot hold", bool = bit(0) at 0, on(2));
    refused!("cannot be written", u16 = u16 at 0, input, rw);
    refused!("has a range", Mode = u16 at 0, rw, one_of(&[1]));
    refused!("raw range", Volts = f32 at 0, rw, raw_range(0, 10));
    refused!("two ranges", u16 = u16 at 0, rw, range(0, 5), one_of(&[9]));
    refused!("nothing in it", u16 = u16 at 0, rw, range(5, 0));
    refused!("`link` and `erases`", u16 = u16 at 0, link, erases);
}

#[test]
fn what_only_the_words_can_show_is_refused_by_name() {
    wattbus::block! {
        struct Late {
            setpoint: Quantity = u16 at 1, selected_by(-1, tenths);
            small: u8 = u16 at 2;
        }
    }
    let error = |words: [u16; 3]| {
        Late::decode(&Words::from_run(0, words.to_vec()), &scales()).unwrap_err().to_string()
    };
    assert_eq!(error([2, 0, 0]), "`setpoint` at 0x0001+1 is given other registers by its code");
    assert_eq!(error([1, 0, 256]), "`small`: `256` is no value of u8");
}

#[cfg(feature = "serde")]
#[test]
fn readings_come_back_from_json() {
    use wattbus::map::{Lines, Reading};

    let words = Words::from_run(0, vec![23, 10, 1, 0, 0]);
    let readings = Inner::decode(&words, &scales()).unwrap().readings();
    let json = serde_json::to_string(&readings).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Reading>>(&json).unwrap(), readings);

    let others =
        r#"[{"name":"a","value":null},{"name":"b","value":"slow"},{"name":"c","value":7}]"#;
    let read: Vec<Reading> = serde_json::from_str(others).unwrap();
    assert_eq!(serde_json::to_string(&read).unwrap(), others);

    let lines: Lines<Option<Volts>> =
        serde_json::from_str(r#"{"ab":400.5,"bc":null,"ca":399}"#).unwrap();
    assert_eq!(lines, [Some(Volts(400.5)), None, Some(Volts(399.0))].into());
}
