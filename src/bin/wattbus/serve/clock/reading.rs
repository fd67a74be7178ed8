//! Reading a meter's clock against the host's.

use std::time::Duration;

use tokio::time::Instant;
use wattbus::{
    AnyMeter, Error, ErrorKind, Result,
    jiff::{
        SignedDuration, Timestamp,
        tz::{Offset, TimeZone},
    },
    map::Value,
};

/// If the read took longer than this, the moment at which the meter read its clock is too
/// uncertain.
const SLOWEST_READ: Duration = Duration::from_secs(5);
/// A slow read has mostly waited for the bus, so the meter answered near its end.
const LONGEST_REPLY: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, Copy)]
pub struct ClockReading {
    /// How far the time that it shows is ahead of UTC. Daylight saving at the site does not change it.
    pub ahead_of_utc: SignedDuration,
    /// How far it is ahead of what it should show: the site's local time, if it has no zone.
    pub offset: SignedDuration,
}

/// `None` if the clock holds no valid time.
pub async fn read(driver: &AnyMeter, zone: &TimeZone) -> Result<Option<ClockReading>> {
    let began = Instant::now();
    let readings = driver.read_block("clock").await?;
    let (now, took) = (Timestamp::now(), began.elapsed());
    if took > SLOWEST_READ {
        return Err(Error::new(ErrorKind::Timeout, "the bus is too slow to compare the clocks"));
    }
    let now = now.checked_sub((took / 2).min(LONGEST_REPLY)).unwrap_or(now);
    Ok(readings.iter().find_map(|reading| {
        let (shown, right_offset) = match reading.value {
            Value::DateTime(shown) => (shown, zone.to_offset(now)),
            Value::Timestamp(shown) => (Offset::UTC.to_datetime(shown), Offset::UTC),
            _ => return None,
        };
        // A clock that shows whole seconds is on average half a second ahead of what it shows.
        let hidden =
            SignedDuration::from_millis(if shown.subsec_nanosecond() == 0 { 500 } else { 0 });
        let ahead_of = |offset: Offset| shown.duration_since(offset.to_datetime(now)) + hidden;
        Some(ClockReading { ahead_of_utc: ahead_of(Offset::UTC), offset: ahead_of(right_offset) })
    }))
}
