//! Compares a meter's clock with the true time. The clock may be set to any time zone.

use jiff::tz::Offset;

use super::{ClockReading, Finding, FindingKind, verdict::Verdict};

/// The minutes by which a clock may drift.
const TOLERANCE: f64 = 10.0;
/// The UTC offsets, in minutes, that are not whole hours. Summer time is included.
const ODD_ZONES: [i32; 13] = [-570, -210, -150, 210, 270, 330, 345, 390, 525, 570, 630, 765, 825];

/// Every time zone is tried. The host's zone is often UTC, or that of another site.
pub(super) fn judge(ClockReading { shown, time }: ClockReading) -> Verdict {
    let utc = Offset::UTC.to_datetime(time);
    let ahead = shown.duration_since(utc).as_secs_f64() / 60.0;
    let mut zones = (-12..=14).map(|hours| 60 * hours).chain(ODD_ZONES);
    if zones.any(|zone| (ahead - f64::from(zone)).abs() <= TOLERANCE) {
        return Verdict::passed();
    }
    let message = format!(
        "the clock shows {} at {} UTC, which fits no time zone: set it, or logs and tariffs will \
         have the wrong time",
        shown.strftime("%F %H:%M"),
        utc.strftime("%F %H:%M")
    );
    Verdict::of([Finding::new(FindingKind::Clock, None, message)])
}
