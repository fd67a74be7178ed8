//! The map engine, as a driver in another crate uses it.

use std::time::Duration;

use wattbus::{
    ErrorKind,
    codec::ByteOrder,
    map::{Block, Factor, Linear, Phases, Profile, Scales, Value, Words},
    meters::driver::Device,
    protocol::{Request, Span},
    sim::{Registers, Simulator},
    units::*,
};

const RATIO: Factor = Factor::new(0, "ratio");

wattbus::codes! {
    enum Mode {
        Slow = 1 "slow",
        Fast = 2 "fast",
    }
}

wattbus::block! {
    struct Mixed {
        current: Phases<Amperes> = i16 at 0, by(RATIO), per(1000), stride(2);
        swapped: Watts = f32 at 6, order(ByteOrder::Cdab);
        counter: u64 = u64 at 8;
        moving: Volts = u16 at 12, by_register(14), per(10);
        missing: Option<Hertz> = u16 at 13, absent(0xFFFF);
        mode: Mode = bits(4, 2) at 15;
    }

    struct Setup {
        window: Duration = u16 at 0, times(60), rw, range(60, 1800);
        mode: Mode = u16 at 1, rw;
        serial: u16 = u16 at 2;
        limit: Volts = u32 at 3, per(10), rw;
    }

    struct Overlapping {
        long: u32 = u32 at 0;
        short: u16 = u16 at 1;
    }
}

static PROFILE: Profile = Profile::new(&[0x03, 0x10], &[Span::new(0, 16)]);

fn mixed_words(scale: u16) -> Words {
    let words = vec![
        0xFC18, 9, 2000, 9, 0, 9, 0x8000, 0x44BB, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 2301, 0xFFFF,
        scale, 0x0030,
    ];
    Words::from_run(0, words)
}

#[test]
fn each_encoding_and_modifier_decodes() {
    let block =
        Mixed::decode(&mixed_words(100), &Scales::default().with(RATIO, Linear::ratio(600.0, 5.0)))
            .unwrap();
    assert_eq!(<[_; 3]>::from(block.current), [-120.0, 240.0, 0.0].map(Amperes));
    assert_eq!(
        (block.swapped, block.counter, block.moving),
        (Watts(1500.0), u64::MAX, Volts(23_010.0))
    );
    assert_eq!((block.missing, block.mode), (None, Mode::Other(3)));
}

#[test]
fn a_missing_factor_or_a_nonsense_scale_is_an_error_and_never_one() {
    let error = Mixed::decode(&mixed_words(100), &Scales::default()).unwrap_err();
    assert_eq!(error.to_string(), "`current.a` cannot be worked out without ratio");
    let error =
        Mixed::decode(&mixed_words(7), &Scales::default().with(RATIO, Linear::ONE)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
}

#[test]
fn a_value_is_never_parted_from_its_scale_register() {
    let plan = Mixed::layout().plan(&PROFILE, 5).unwrap();
    assert_eq!(plan, [Span::new(0, 5), Span::new(6, 2), Span::new(8, 4), Span::new(12, 4)]);
    assert!(Mixed::layout().plan(&PROFILE, 3).is_err());
}

#[test]
fn the_check_finds_overlaps_and_unreadable_registers() {
    assert_eq!(
        Overlapping::layout().check(&PROFILE).unwrap_err().to_string(),
        "`long` at 0x0000+2 overlaps `short`"
    );
    static SHORT: Profile = Profile::new(&[0x03], &[Span::new(0, 15)]);
    assert!(
        Mixed::layout()
            .check(&SHORT)
            .unwrap_err()
            .to_string()
            .contains("`mode` at 0x000F+1 is outside")
    );
}

#[test]
fn text_is_read_with_units_and_prefixes() {
    let parse = |name, text| Setup::layout().register(name).unwrap().parse(text);
    assert_eq!(parse("limit", "11kV").unwrap().as_f64(), Some(11_000.0));
    assert_eq!(parse("window", "15 min").unwrap().as_f64(), Some(900.0));
    assert_eq!(parse("mode", "FAST").unwrap(), Value::Code("fast"));
    for (name, text) in [("limit", "5 A"), ("limit", "NaN"), ("window", "1 h"), ("mode", "3")] {
        assert_eq!(parse(name, text).unwrap_err().kind(), ErrorKind::InvalidInput, "{text}");
    }
}

#[tokio::test]
async fn an_update_writes_what_changed_or_else_nothing() {
    let simulator = Simulator::new();
    let registers = simulator.add(1, Registers::new().with(0, &[99, 7, 1234, 0, 0]));
    let device = Device::<()>::connect(
        simulator.connect().await.unwrap().unit(1),
        &PROFILE,
        Default::default(),
    )
    .await
    .unwrap();
    let writes =
        || registers.take_requests().into_iter().filter(Request::is_write).collect::<Vec<_>>();

    // The window and the mode are out of range, but that must not block other changes.
    device.update(|setup: &mut Setup| setup.limit = Volts(11_000.0)).await.unwrap();
    assert_eq!(writes(), [Request::WriteRegisters(3, vec![0x0001, 0xADB0])]);

    type Change = fn(&mut Setup);
    let refused: [(Change, &str); 5] = [
        (|setup| setup.serial = 1, "`serial` is read-only"),
        (|setup| setup.limit = Volts(-1.0), "it takes 0 V to 429496729.5 V"),
        (|setup| setup.limit = Volts(f64::NAN), "`limit` cannot be none"),
        (|setup| setup.window = Duration::from_secs(90), "it goes in steps of 60 s"),
        (|setup| setup.mode = Mode::Other(9), "it takes slow, fast"),
    ];
    for (change, cause) in refused {
        let valid_too = |setup: &mut Setup| {
            setup.window = Duration::from_secs(120);
            change(setup);
        };
        let error = device.update(valid_too).await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(writes(), []);
}
