//! Finding the meter.

use wattbus::{
    AnyMeter, ErrorKind,
    protocol::Request,
    sim::{Answer, Context, Registers, SimulatedDevice},
    units::Hertz,
};

use crate::{CAPTURE, captured, chain, connect, try_connect};

#[tokio::test]
async fn the_meter_is_found_past_an_inverter_with_its_own_common_model() {
    let words = captured().with(40_004, &[0x536F, 0x6C61]).with(40_123, &[0x5761, 0x7474]);
    let meter = connect(words.with(40_171, &[0x3432]).with(40_187, &[2])).await;
    let location = meter.location().await.unwrap();
    assert_eq!((location.id, location.address, location.common), (203, 40_188, Some(40_121)));
    let information = meter.information().await.unwrap();
    assert_eq!((&*information.maker, &*information.serial_number), ("Watt", "42"));
    assert_eq!(meter.settings().await.unwrap().address, Some(2));
    let frequency = AnyMeter::from(meter).get("frequency").await.unwrap().remove(0);
    assert_eq!(frequency.address, Some(40_204));
}

/// Ignores the addresses that it lacks.
struct Silent(Registers);

impl SimulatedDevice for Silent {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match self.0.answer(request, context) {
            Answer::Refuse(_) => Answer::Silence,
            answer => answer,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_marker_may_lie_at_any_of_three_addresses() {
    for base in [40_000, 0, 50_000] {
        let words = chain(base, &[(1, 66), (211, 124)]);
        assert_eq!(connect(words.clone()).await.location().await.unwrap().address, base + 70);
        assert_eq!(connect(Silent(words)).await.location().await.unwrap().address, base + 70);
    }
    let error = try_connect(Silent(Registers::new())).await.0.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout, "{error}");
}

#[tokio::test]
async fn a_chain_that_is_broken_endless_or_has_no_meter_is_an_error() {
    use ErrorKind::{InvalidData, WrongModel};
    for (words, kind, why) in [
        (Registers::new().with(0, &[0, 0]), WrongModel, "no SunSpec marker"),
        (chain(0, &[(1, 66), (103, 50), (0xFFFF, 0)]), WrongModel, "its models: 1, 103"),
        (chain(0, &[(1, 66)]), InvalidData, "at register 70: the device refuses"),
        (chain(0, &[(1, 66), (0, 0)]), InvalidData, "it holds 0"),
        (chain(0, &[(1, 66), (203, 104)]), InvalidData, "has 104 registers, and needs 105"),
        (chain(50_000, &[]).with(50_002, &[1, 0xFFFE]), InvalidData, "past the last register"),
        (chain(0, &[(64_001, 0); 5000]), InvalidData, "not ended after 200 models"),
    ] {
        let error = try_connect(words).await.0.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(why), "{error:?}");
    }
}

#[tokio::test]
async fn a_meter_that_moves_is_found_again_and_one_that_starts_up_gives_no_sample() {
    let (meter, device) = try_connect(captured()).await;
    let meter = meter.unwrap();
    let moved = chain(40_000, &[(1, 66), (203, 105), (64_001, 200)]).with(40_072, &CAPTURE);
    device.with(|words| *words = moved);
    assert_eq!(meter.snapshot().await.unwrap().frequency, Some(Hertz(49.99)));
    device.with(|words| words.set(40_000, &[0; 400]));
    assert!(meter.snapshot().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn the_marker_at_4096_is_found_on_a_device_that_ignores_the_others() {
    let words = chain(4096, &[(1, 66), (211, 124)]);
    assert_eq!(connect(Silent(words)).await.location().await.unwrap().address, 4166);
}
