//! Intervals: the header, and the parts that were asked for.

mod driver;
pub(crate) mod fetch;
mod measurements;
mod statistics;
mod waveform;

use std::time::Duration;

use jiff::Timestamp;
pub use measurements::{
    AngleStatus, Demand, DemandValues, Energy, EnergyUnit, Fundamentals, Harmonics, Measurements,
    Phasors, PowerQuality, Temperature, Trends,
};
pub(crate) use measurements::{ENERGY_UNIT, with_energy_unit};
pub(crate) use statistics::Dated;
pub use statistics::{DemandMaxima, Extremes, FundamentalExtremes, MaxMin, Peak, QualityMaxima};
pub(crate) use waveform::Capture;
pub use waveform::Waveform;

use super::{
    ModuleInterval, ModuleType,
    formats::{MILLISECONDS, WHEN},
    reg,
};
use crate::{
    Error, Result,
    map::{Block, Linear, Scales, Words},
    protocol::Span,
};

crate::codes! {
    /// The length of an interval. Intervals are aligned to midnight, and leave no gaps.
    pub enum Aggregation {
        /// 0.2 s, of which 60 are kept. It alone has harmonics and waveforms, but no max/min.
        Frame = 0 "0.2s",
        /// A second, of which 30 are kept.
        Second = 1 "1s",
        /// Five seconds, of which 10 are kept.
        FiveSeconds = 2 "5s",
        /// A minute, of which 10 are kept.
        Minute = 3 "1min",
        /// Five minutes, of which 10 are kept.
        FiveMinutes = 4 "5min",
        /// An hour, of which 5 are kept.
        Hour = 5 "1h",
        /// Six hours, of which 5 are kept.
        SixHours = 6 "6h",
        /// Everything since max/min were last cleared.
        SinceReset = 255 "since-reset",
    }
}

impl Aggregation {
    /// How long each interval is.
    pub fn period(self) -> Option<Duration> {
        self.buffer().map(|(period, _)| period)
    }

    /// The period, and how many intervals the meter keeps.
    pub(crate) fn buffer(self) -> Option<(Duration, u16)> {
        let (milliseconds, kept) = match self {
            Self::Frame => (200, 60),
            Self::Second => (1000, 30),
            Self::FiveSeconds => (5000, 10),
            Self::Minute => (60_000, 10),
            Self::FiveMinutes => (300_000, 10),
            Self::Hour => (3_600_000, 5),
            Self::SixHours => (21_600_000, 5),
            Self::SinceReset | Self::Other(_) => return None,
        };
        Some((Duration::from_millis(milliseconds), kept))
    }
}

crate::flags! {
    /// What to read of an [`Interval`]. Combine them with `|`.
    pub struct Parts {
        /// [`Measurements`].
        MEASUREMENTS = 0,
        /// [`PowerQuality`].
        POWER_QUALITY = 1,
        /// [`Temperature`].
        TEMPERATURE = 2,
        /// [`Energy`].
        ENERGY = 3,
        /// [`Phasors`].
        PHASORS = 4,
        /// [`Trends`].
        TRENDS = 5,
        /// [`Demand`].
        DEMAND = 6,
        /// [`MaxMin`].
        MAX_MIN = 7,
        /// [`Harmonics`].
        HARMONICS = 8,
        /// [`Waveform`].
        WAVEFORM = 9,
        /// The values of each I/O module.
        MODULES = 10,
        /// The values of each I/O module, with their max/min.
        MODULE_MAX_MIN = 11,
    }
}

crate::block! {
    /// Which interval it is.
    pub struct Header {
        /// Its place in the meter's buffer. After 9999 comes 0.
        index: u16 = u16 at fetch::FETCHED_INDEX;
        /// When it began.
        start: Option<Timestamp> = format(&MILLISECONDS) at reg(19914);
        /// When it ended.
        end: Option<Timestamp> = format(&MILLISECONDS) at reg(19917);
        /// Whether the meter vouches for its own measurements.
        valid: bool = u16 at reg(19930), on(0);
        /// The type of the module with each id, or `None` where there is no valid data.
        module: [ModuleType; 9] = u16 at reg(19931);
    }
}

/// One interval. A part is `None` if it was not asked for, or if the header says not valid.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Interval {
    /// Its length.
    pub aggregation: Aggregation,
    /// Its index, times and validity.
    pub header: Header,
    /// Basic measurements.
    pub measurements: Option<Measurements>,
    /// Distortion and unbalance.
    pub power_quality: Option<PowerQuality>,
    /// The meter's temperature.
    pub temperature: Option<Temperature>,
    /// Energy counters.
    pub energy: Option<Energy>,
    /// Phasors.
    pub phasors: Option<Phasors>,
    /// RMS values cycle by cycle.
    pub trends: Option<Trends>,
    /// Demand.
    pub demand: Option<Demand>,
    /// Maxima and minima.
    pub max_min: Option<Box<MaxMin>>,
    /// Harmonics.
    pub harmonics: Option<Harmonics>,
    /// Samples.
    pub waveform: Option<Waveform>,
    /// Each module that has valid data and a documented layout.
    pub modules: Vec<ModuleInterval>,
}

impl Parts {
    const ANY_MODULE: Self = Self::MODULES.union(Self::MODULE_MAX_MIN);
    const WITH_TEMPERATURES: Self = Self::ANY_MODULE.union(Self::TEMPERATURE).union(Self::MAX_MIN);

    pub(super) fn check(self, aggregation: Aggregation) -> Result<()> {
        let lacking = match aggregation {
            Aggregation::Other(code) => {
                return Err(Error::invalid_input(format!("there is no aggregation {code}")));
            }
            Aggregation::Frame => self & (Self::MAX_MIN | Self::MODULE_MAX_MIN),
            _ => self & (Self::HARMONICS | Self::WAVEFORM),
        };
        match lacking.is_empty() {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "aggregation `{aggregation}` has no {lacking}"
            ))
            .with_hint(
                "harmonics and waveforms exist for 0.2 s only, and max/min for all the others",
            )),
        }
    }

    /// The registers of the meter's own parts.
    fn spans(self) -> Vec<Span> {
        let layouts = [
            (Self::MEASUREMENTS, Measurements::layout()),
            (Self::POWER_QUALITY, PowerQuality::layout()),
            (Self::TEMPERATURE, Temperature::layout()),
            (Self::ENERGY, Energy::layout()),
            (Self::PHASORS, Phasors::layout()),
            (Self::TRENDS, Trends::layout()),
            (Self::DEMAND, Demand::layout()),
            (Self::MAX_MIN, MaxMin::layout()),
            (Self::HARMONICS, Harmonics::layout()),
        ];
        let blocks = layouts.iter().filter(|(part, _)| self.contains(*part));
        let samples = self.contains(Self::WAVEFORM).then(Waveform::spans).into_iter().flatten();
        blocks.flat_map(|(_, layout)| layout.spans().iter().copied()).chain(samples).collect()
    }
}

impl Interval {
    fn decode(
        aggregation: Aggregation,
        parts: Parts,
        words: &Words,
        scales: Scales,
    ) -> Result<Self> {
        let header = Header::decode(words, &scales)?;
        let time_base = match (aggregation, header.start) {
            (Aggregation::SinceReset, _) => Linear::ratio(1000.0, 1.0),
            (_, Some(start)) => Linear::ONE.plus(start.as_millisecond() as f64),
            // An offset from an unknown time is no time.
            (_, None) => Linear::ratio(0.0, 1.0),
        };
        let scales = scales.with(WHEN, time_base);
        let own = if header.valid { parts } else { Parts::empty() };
        let scales =
            if own.contains(Parts::ENERGY) { with_energy_unit(scales, words)? } else { scales };

        fn block<B: Block>(is_wanted: bool, words: &Words, scales: &Scales) -> Result<Option<B>> {
            is_wanted.then(|| B::decode(words, scales)).transpose()
        }
        let has = |part| own.contains(part);
        Ok(Self {
            aggregation,
            measurements: block(has(Parts::MEASUREMENTS), words, &scales)?,
            power_quality: block(has(Parts::POWER_QUALITY), words, &scales)?,
            temperature: block(has(Parts::TEMPERATURE), words, &scales)?,
            energy: block(has(Parts::ENERGY), words, &scales)?,
            phasors: block(has(Parts::PHASORS), words, &scales)?,
            trends: block(has(Parts::TRENDS), words, &scales)?.map(Trends::without_stale_cycles),
            demand: block(has(Parts::DEMAND), words, &scales)?,
            max_min: block(has(Parts::MAX_MIN), words, &scales)?.map(Box::new),
            harmonics: block(has(Parts::HARMONICS), words, &scales)?,
            waveform: has(Parts::WAVEFORM).then(|| Waveform::decode(words)).transpose()?,
            modules: match parts.intersects(Parts::ANY_MODULE) {
                true => ModuleInterval::decode_all(&header, parts, words, &scales)?,
                false => Vec::new(),
            },
            header,
        })
    }
}
