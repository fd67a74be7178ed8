//! Energy adds up, whatever the meter and the clock do.

use fastrand::Rng;
use wattbus::jiff::SignedDuration;

use crate::support::*;

const SEEDS: u64 = 150;

fn meter(random: &mut Rng) -> (Meter, f64, f64) {
    let meter = Meter::new([100, 1000, 60_000, 900_000][random.usize(..4)]);
    (meter, [0.1, 1.0, 100.0][random.usize(..3)], f64::from(random.u32(2000..90_000)) * 1e3)
}

#[test]
fn closing_minus_opening_is_energy_plus_unplaced_plus_jumps() {
    for seed in 0..SEEDS {
        let random = &mut Rng::with_seed(seed);
        let (mut meter, step, mut base) = meter(random);
        let (mut times, mut error) = (1.0, SignedDuration::ZERO);
        for _ in 0..25 {
            match random.u8(..14) {
                0 => base = -meter.used * times,
                1 => base += f64::from(random.i32(-2000..2000)).powi(random.i32(1..3)),
                2 => times = [1.0, 10.0, 0.0, -1.0][random.usize(..4)],
                3 => meter.power = [None, Some(0.0), Some(-3600.0), Some(4e9)][random.usize(..4)],
                4 => _ = meter.poll(random.usize(1..5), |_| 0.0),
                5 => _ = meter.poll(random.usize(1..5), |it| base * 10.0 + it),
                6 => meter.read(None),
                7 => meter.wait(random.u32(..50_000).into()).ledger.note_restart(),
                8 => meter.scale = Some(random.u8(1..3).into()),
                9 => meter.ledger.note_new_meter(),
                10 if meter.ledger.believed_time().is_some() && error.is_zero() => {
                    error = SignedDuration::from_hours([-490_000, -1, 90_000][random.usize(..3)]);
                    meter.time += error;
                    meter.poll(3, |it| base + it * times);
                    meter.time -= std::mem::take(&mut error);
                }
                _ => meter.power = Some(3600.0 * times),
            }
            meter.poll(random.usize(1..7), |it| ((base + it * times) / step).floor() * step);
        }

        let (mut last, mut sum) = (None, 0.0);
        for period in meter.periods() {
            let tally = period.tally(IMPORT);
            let (opening, closing) = (tally.opening.unwrap(), tally.closing.unwrap());
            let [energy, unplaced] = [tally.energy, tally.unplaced].map(|it| it.unwrap_or(0.0));
            let jumps: f64 = period.jumps.iter().map(|jump| jump.size()).sum();
            let adds_up = (closing - opening - energy - unplaced - jumps).abs() < 1e-3;
            let follows = last.replace(closing).is_none_or(|last| (opening - last).abs() < 1e-3);
            let is_valid = energy >= 0.0 && unplaced >= 0.0 && tally.covered <= QUARTER;
            assert!(adds_up && follows && is_valid, "seed {seed}: {period:?}");
            sum += energy + unplaced;
        }
        assert_near(meter.ledger.booked(IMPORT).unwrap(), meter.total().opening.unwrap() + sum);
    }
}

#[test]
fn false_readings_neither_add_nor_lose_energy() {
    for seed in 0..SEEDS {
        let random = &mut Rng::with_seed(seed);
        let (mut meter, step, base) = meter(random);
        let counter = |used: f64| ((base + used) / step).floor() * step;
        for _ in 0..20 {
            meter.poll(random.usize(1..9), counter);
            let (times, plus) =
                [(0.0, 0.0), (10.0, 0.0), (0.1, 0.0), (0.0, 4_294_967_295.0), (1.0, 700.0)]
                    [random.usize(..5)];
            meter.poll(random.usize(1..4), |it| counter(it) * times + plus);
        }
        // Let the counter rise for long enough to make up for any earlier fall.
        meter.wait(1000.0).poll(5, counter);
        let truth = meter.published.last().unwrap() - counter(0.0);
        assert!((meter.energy() - truth).abs() < 1e-3, "seed {seed}: {:?}", meter.jumps());
    }
}
