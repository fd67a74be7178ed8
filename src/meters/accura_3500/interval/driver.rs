//! Reading intervals, and their parts one at a time.

use super::{fetch::Wanted, *};
use crate::{
    ErrorKind,
    driver::Session,
    meters::accura_3500::{Accura3500, setup::temperature_scales},
};

macro_rules! parts {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $part:ident of $aggregation:ident;)+) => {$(
        $(#[$doc])*
        pub async fn $name(&self) -> Result<$type> {
            let interval = self.interval(Aggregation::$aggregation, Parts::$part).await?;
            interval.$name.ok_or_else(|| self.client().locate(not_valid()))
        }
    )+};
}

impl Accura3500 {
    /// Reads some parts of the newest interval of an aggregation.
    pub async fn interval(&self, aggregation: Aggregation, parts: Parts) -> Result<Interval> {
        parts.check(aggregation)?;
        self.device
            .reading(|session, _| async move {
                let interval = self.fetch_interval(&session, aggregation, None, parts).await?;
                interval.ok_or_else(|| fetch::none_yet(aggregation))
            })
            .await
    }

    parts! {
        /// Reads the basic measurements of the last second.
        measurements: Measurements = MEASUREMENTS of Second;
        /// Reads the distortion and unbalance of the last second.
        power_quality: PowerQuality = POWER_QUALITY of Second;
        /// Reads the meter's own temperature.
        temperature: Temperature = TEMPERATURE of Second;
        /// Reads the energy counters.
        energy: Energy = ENERGY of Second;
        /// Reads the phasors of the last second.
        phasors: Phasors = PHASORS of Second;
        /// Reads RMS values cycle by cycle.
        trends: Trends = TRENDS of Second;
        /// Reads demand and predicted demand.
        demand: Demand = DEMAND of Second;
        /// Reads the harmonics of the last 0.2 s.
        harmonics: Harmonics = HARMONICS of Frame;
        /// Reads the samples of the last 0.2 s.
        waveform: Waveform = WAVEFORM of Frame;
    }

    /// Reads the maxima and minima since they were last cleared.
    pub async fn max_min(&self) -> Result<MaxMin> {
        let interval = self.interval(Aggregation::SinceReset, Parts::MAX_MIN).await?;
        interval.max_min.map(|boxed| *boxed).ok_or_else(|| self.client().locate(not_valid()))
    }

    /// Reads the values of every I/O module for the last second.
    pub async fn module_values(&self) -> Result<Vec<ModuleInterval>> {
        Ok(self.interval(Aggregation::Second, Parts::MODULES).await?.modules)
    }

    pub(in crate::meters::accura_3500) async fn fetch_interval(
        &self,
        session: &Session,
        aggregation: Aggregation,
        index: Option<u16>,
        parts: Parts,
    ) -> Result<Option<Interval>> {
        let scales = match parts.intersects(Parts::WITH_TEMPERATURES) {
            true => temperature_scales(session).await?,
            false => Scales::default(),
        };
        let own = parts.spans();
        let with_modules = |words: &Words| {
            let header = Header::decode(words, &Scales::default())?;
            Ok([&own[..], &ModuleInterval::spans(&header, parts)].concat())
        };
        let wanted = match parts.intersects(Parts::ANY_MODULE) {
            true => Wanted::ByHeader(&with_modules),
            false => Wanted::Known(&own),
        };
        let words = self.fetcher.fetch(session, aggregation, index, wanted).await?;
        words.map(|words| Interval::decode(aggregation, parts, &words, scales)).transpose()
    }
}

fn not_valid() -> Error {
    Error::new(ErrorKind::InvalidData, "the meter marks this interval's measurements as not valid")
}
