//! When a meter is next read, and when an absent one is next probed. Times count from the start.

use std::time::Duration;

/// A pause lasts at least this many times as long as the failed try before it.
const PAUSE_PER_COST: u32 = 10;
const LONGEST_GROWN_PAUSE: Duration = Duration::from_secs(60);
const SHORTEST_PAUSE_AFTER_DETECTION: Duration = Duration::from_secs(5);

/// The first round after `last` that is not overdue, and when it is due. `None` if that is never.
pub(super) fn next_round(
    every: Duration,
    last: u64,
    last_began: Duration,
    now: Duration,
) -> Option<(u64, Duration)> {
    // A round that began late is not followed at once by the next.
    let earliest = now.max(last_began.checked_add(every / 2)?);
    let round = u64::try_from(earliest.as_nanos().div_ceil(every.as_nanos()))
        .ok()?
        .max(last.checked_add(1)?);
    let due = u64::try_from(every.as_nanos().checked_mul(round.into())?).ok()?;
    Some((round, Duration::from_nanos(due)))
}

/// The first multiple of `every` after `time`. With no interval, it is `time` itself.
pub(super) fn next_multiple(every: Duration, time: Duration) -> Duration {
    let Some(past) = time.as_nanos().checked_rem(every.as_nanos()) else { return time };
    time.saturating_add(every - Duration::from_nanos(past as u64))
}

/// How long a meter whose reads keep failing is not detected again.
pub(super) fn pause_after_detection(cost: Duration) -> Duration {
    cost.saturating_mul(PAUSE_PER_COST).max(SHORTEST_PAUSE_AFTER_DETECTION)
}

/// The backoff after this many failed probes, of which the last took `cost`.
pub(super) fn pause_after(probes: u32, cost: Duration, every: Duration) -> Duration {
    let Some(doublings) = probes.checked_sub(1) else {
        // One failure may be a glitch, and must not cost a second round.
        return Duration::ZERO;
    };
    let first = cost.saturating_mul(PAUSE_PER_COST).max(every / 2);
    first
        .saturating_mul(1 << doublings.min(3))
        .min(LONGEST_GROWN_PAUSE)
        .max(cost.saturating_mul(PAUSE_PER_COST))
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn ms(milliseconds: u64) -> Duration {
        Duration::from_millis(milliseconds)
    }

    #[test]
    fn rounds_stay_on_their_grid() {
        assert_eq!(next_round(ms(1000), 0, ms(0), ms(130)), Some((1, ms(1000))));
        assert_eq!(next_round(ms(1000), 1, ms(1000), ms(4200)), Some((5, ms(5000))));
        assert_eq!(next_round(ms(1000), 1, ms(7900), ms(7950)), Some((9, ms(9000))));
        assert_eq!(next_round(Duration::MAX, 0, ms(0), ms(1)), None);
    }

    #[test]
    fn pauses_start_at_ten_times_the_cost_and_grow_to_a_minute() {
        let pauses =
            [0, 1, 2, 3, 4, 99].map(|probes| pause_after(probes, ms(1000), ms(1000)).as_secs());
        assert_eq!(pauses, [0, 10, 20, 40, 60, 60]);
        assert_eq!(pause_after(99, ms(9000), ms(1000)).as_secs(), 90);
    }
}
