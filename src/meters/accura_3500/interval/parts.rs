//! An interval, and the parts of it that can be asked for.

use super::{
    header::{Aggregation, Header},
    measurements::*,
    statistics::MaxMin,
    waveform::Waveform,
};
use crate::{
    Error, Result,
    map::{Block, Linear, Scales, Words},
    meters::accura_3500::{formats::WHEN, modules::interval::ModuleInterval},
    protocol::Span,
};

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
    pub(super) const ANY_MODULE: Self = Self::MODULES.union(Self::MODULE_MAX_MIN);
    pub(super) const WITH_TEMPERATURES: Self =
        Self::ANY_MODULE.union(Self::TEMPERATURE).union(Self::MAX_MIN);

    pub(crate) fn check(self, aggregation: Aggregation) -> Result<()> {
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
    pub(super) fn spans(self) -> Vec<Span> {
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
        let mut spans = Vec::new();
        for (_, layout) in layouts.iter().filter(|(part, _)| self.contains(*part)) {
            spans.extend_from_slice(layout.spans());
        }
        if self.contains(Self::WAVEFORM) {
            spans.append(&mut Waveform::spans());
        }
        spans
    }
}

impl Interval {
    pub(super) fn decode(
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
                true => ModuleInterval::decode_all(
                    header.module,
                    parts.contains(Parts::MODULE_MAX_MIN),
                    words,
                    &scales,
                )?,
                false => Vec::new(),
            },
            header,
        })
    }
}
