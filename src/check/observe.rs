//! Reading what a check needs from any meter, by the names of its blocks.

use std::time::Duration;

use jiff::{Timestamp, tz::Offset};
use tokio::time::{Instant, sleep_until};

use super::{Angles, ClockReading, Observations, Phase, measured::wrap};
use crate::{
    AnyMeter, Error, ErrorKind, Result,
    map::{Reading, Value},
    units::Degrees,
};

const SHORTEST: Duration = Duration::from_secs(2);
/// How long [`observe`] may be asked to watch: 24 hours.
pub const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 3600);
const MOST_PAUSES: u64 = 600;

/// Reads snapshots for `period`, and the angles and the clock of a meter that has them.
///
/// It takes two seconds or more, with a snapshot each second and 601 at most. A period above 24
/// hours is refused. It writes only what a meter needs to select a reading, so it is safe to drop
/// the future.
///
/// A driver of your own gives its clock as a block `clock`, and its angles as a block `phasors`
/// with the readings `voltage.a.real`, `current.a.imaginary` and so on.
#[doc = example!(any AcuvimII:
    "let seen = wattbus::check::observe(&meter, std::time::Duration::from_secs(10)).await?;"
    "assert!(seen.snapshots.len() >= 10);"
)]
///
/// # Errors
///
/// Fails if a snapshot cannot be read. Unreadable angles or an unreadable clock give a note.
pub async fn observe(meter: &AnyMeter, period: Duration) -> Result<Observations> {
    gather(meter, period, Some(Instant::now())).await
}

/// Like [`observe`], for a meter that is replayed: the same requests, with no pauses.
pub async fn observe_recorded(meter: &AnyMeter, period: Duration) -> Result<Observations> {
    gather(meter, period, None).await
}

async fn gather(
    meter: &AnyMeter,
    period: Duration,
    start: Option<Instant>,
) -> Result<Observations> {
    if period > LONGEST_PERIOD {
        return Err(Error::invalid_input("a check may last 24 hours at most"));
    }
    let period = period.max(SHORTEST);
    let pauses = period.as_secs().min(MOST_PAUSES) as u32;
    let mut seen = Observations::default();
    let mut first: Option<(Timestamp, Instant)> = None;
    for index in 0..=pauses {
        if let Some(start) = start {
            sleep_until(start + period * index / pauses).await;
        }
        let mut snapshot = meter.snapshot().await?;
        if start.is_some() {
            // Use the monotonic clock, so that a change of the host's time does not affect the energy.
            let (time, instant) = *first.get_or_insert((snapshot.time, Instant::now()));
            snapshot.time = time.checked_add(instant.elapsed()).unwrap_or(time);
        }
        seen.snapshots.push(snapshot);
    }

    let has_neutral =
        seen.snapshots.iter().flat_map(|snapshot| snapshot.voltage).flatten().any(|v| v.0 > 0.0);
    if let Some(readings) = read(meter, "phasors", &mut seen.unread).await {
        seen.angles = from_phasors(&readings, has_neutral);
    } else if let Some(readings) = read(meter, "phase_angles", &mut seen.unread).await {
        seen.angles = from_lags(&readings, has_neutral);
    }
    if let Some(readings) = read(meter, "clock", &mut seen.unread).await {
        let shown = readings.iter().find_map(|reading| match reading.value {
            Value::DateTime(time) => Some(time),
            Value::Timestamp(time) => Some(Offset::UTC.to_datetime(time)),
            _ => None,
        });
        let time = seen.snapshots.last().map(|snapshot| snapshot.time);
        seen.clock = shown.zip(time).map(|(shown, time)| ClockReading { shown, time });
        seen.unread.extend(shown.is_none().then(|| "the clock holds no valid time".into()));
    }
    Ok(seen)
}

async fn read(meter: &AnyMeter, block: &str, unread: &mut Vec<String>) -> Option<Vec<Reading>> {
    meter.map().block(block).ok()?;
    let outcome = meter.read_block(block).await;
    let error = outcome.as_ref().err().filter(|error| error.kind() != ErrorKind::Unsupported);
    unread.extend(error.map(|error| format!("`{block}` could not be read: {error}")));
    outcome.ok()
}

fn number(readings: &[Reading], name: &str) -> Option<f64> {
    let is_it = |reading: &&Reading| reading.name.split_once('.').is_some_and(|(_, n)| n == name);
    readings.iter().find(is_it)?.value.as_f64()
}

fn from_phasors(readings: &[Reading], has_neutral: bool) -> Option<Angles> {
    let angle = |name: String| {
        let real = number(readings, &format!("{name}.real"))?;
        let imaginary = number(readings, &format!("{name}.imaginary"))?;
        // Small whole numbers have too little resolution for an angle.
        let is_coarse = real.fract() == 0.0 && imaginary.fract() == 0.0;
        (!is_coarse || real.hypot(imaginary) >= 8.0).then(|| imaginary.atan2(real).to_degrees())
    };
    let of = |quantity: &str| Phase::ALL.map(|phase| angle(format!("{quantity}.{phase}")));
    let voltage = match [angle("line_voltage.ab".into()), angle("line_voltage.bc".into())] {
        [Some(ab), Some(bc)] if !has_neutral => star(ab, bc),
        _ => of("voltage"),
    };
    angles(voltage, of("current"))
}

/// Each reading is a lag behind voltage a, or behind the voltage from a to b.
fn from_lags(readings: &[Reading], has_neutral: bool) -> Option<Angles> {
    let lead = |name: &str| number(readings, name).map(|lag| -lag);
    let (voltage, currents) = match has_neutral {
        true => ([Some(0.0), lead("voltage_b"), lead("voltage_c")], "current"),
        false => (star(0.0, lead("line_voltage_bc")?), "current_to_line"),
    };
    angles(voltage, Phase::ALL.map(|phase| lead(&format!("{currents}.{phase}"))))
}

/// The angles of the voltages to the star point, from those of two line voltages.
fn star(ab: f64, bc: f64) -> [Option<f64>; 3] {
    let turn = wrap(ab - bc);
    let is_three_phase = (turn.abs() - 120.0).abs() < 30.0;
    [30.0, 150.0, 270.0].map(|lag| is_three_phase.then(|| ab - lag * turn.signum()))
}

fn angles(voltage: [Option<f64>; 3], current: [Option<f64>; 3]) -> Option<Angles> {
    let degrees =
        |angles: [Option<f64>; 3]| angles.map(|angle| angle.map(wrap).map(Degrees)).into();
    let has_any = voltage.iter().any(Option::is_some);
    has_any.then(|| Angles { voltage: degrees(voltage), current: degrees(current) })
}
