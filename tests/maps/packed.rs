//! Packed numbers, signs in other registers and scales that are settings, in `block!`.

use wattbus::{
    map::{Block, Factor, Linear, Phases, Profile, Scales, Value, Words},
    protocol::Span,
    units::*,
};

const CODED: Factor = Factor::new(0, "10^(3 - code)");

wattbus::block! {
    struct Meter {
        voltage: Volts = decade_u24 at 0, rw;
        reactive: Vars = decade_i24 at 2, rw;
        factor: Option<f64> = power_factor32 at 4, rw;
        total: Watts = sign_magnitude32 at 6, rw;
        lagging: f64 = sign_magnitude16 at 8, per(1000), rw;
        power: Phases<Watts> = u16 at 9, sign_bit(12, 0);
        other: Watts = u32 at 13, sign_register(15);
        coded: Volts = u16 at 16, by(CODED);
        current: [Option<Amperes>; 3] = i16 at 17, absent(0x7FFF), also_absent(&[0x8000]);
        rating: u16 = u16 at 20, aliases(&[(333, "333mV")]);
    }

    struct Nested {
        power: [Phases<Watts>; 2] = u16 at 0, sign_bit(12, 0);
    }
}

#[rustfmt::skip]
const WORDS: [u16; 21] = [
    0xFF00, 0x08FD, 0xFEFE, 0x1DC0, 0xFF00, 0x2694, 0x8000, 0x0101, 0x83CE, 500, 600, 700, 0x0009,
    0x0000, 0x3039, 0x0001, 0x0B0D, 0x7FFF, 0x8000, 5, 333,
];

fn scales() -> Scales {
    Scales::default().with(CODED, Linear::power_of_ten(3 - 4))
}

#[test]
fn each_is_decoded_from_its_words_wherever_the_block_is() {
    static PROFILE: Profile = Profile::new(&[0x03], &[Span::new(0, 21)]);
    Meter::layout().check(&PROFILE).unwrap();
    for base in [0, 100] {
        let words = Words::from_run(base, WORDS.into());
        let now: Meter = Meter::layout().decode(&words, base, &scales()).unwrap();
        assert_eq!((now.voltage, now.reactive), (Volts(230.1), Vars(-1234.56)));
        assert_eq!((now.factor, now.total, now.lagging), (Some(-0.9876), Watts(-257.0), -0.974));
        assert_eq!(now.power, [-500.0, 600.0, 700.0].map(Watts).into());
        assert_eq!((now.other, now.coded), (Watts(-12_345.0), Volts(282.9)));
        assert_eq!((now.current, now.rating), ([None, None, Some(Amperes(5.0))], 333));
        assert_eq!(Meter::layout().placed("", base).decode(&words, 0, &scales()).ok(), Some(now));
    }
    assert_eq!(Meter::layout().register("power.a").unwrap().unbroken_span(), Span::new(9, 4));
    assert!(Nested::layout().check(&PROFILE).unwrap_err().to_string().contains("nested arrays"));
}

#[test]
fn a_packed_number_reads_back_as_it_was_written_or_is_refused() {
    for (name, fits, too_large) in [
        ("voltage", 230.1, -1.0),
        ("reactive", -1234.56, 1e18),
        ("factor", -0.9876, 1.1),
        ("total", -257.0, 3e9),
        ("lagging", -0.974, 33.0),
    ] {
        let (register, mut words) = (Meter::layout().register(name).unwrap(), Words::default());
        register.encode(&Value::number(fits, None), &mut words, &scales()).unwrap();
        assert_eq!(register.number(&words, &scales()).unwrap(), fits);
        assert!(register.encode(&Value::number(too_large, None), &mut words, &scales()).is_err());
    }
}

#[test]
fn an_alias_is_another_way_to_type_a_number() {
    let rating = Meter::layout().register("rating").unwrap();
    assert_eq!(rating.parse("333 mv").unwrap(), Value::Integer(333));
    assert!(rating.parse("333 A").is_err());
}
