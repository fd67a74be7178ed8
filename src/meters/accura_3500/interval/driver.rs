//! Reading intervals, and their parts one at a time.

use super::{
    fetch::Wanted,
    header::{Aggregation, Header},
    measurements::*,
    parts::{Interval, Parts},
    statistics::MaxMin,
    waveform::Waveform,
};
use crate::{
    Error, ErrorKind, Result,
    driver::BoxFuture,
    map::{Block, Scales, Words},
    meters::accura_3500::{
        access::session::AccuraSession, driver::Accura3500, modules::interval::ModuleInterval,
        setup::groups::temperature_scales,
    },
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
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
    /// use wattbus::meters::accura_3500::{Aggregation, Parts};
    ///
    /// let hour = meter.interval(Aggregation::Hour, Parts::MEASUREMENTS | Parts::MAX_MIN).await?;
    /// assert!(hour.measurements.is_some() && hour.energy.is_none());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the aggregation lacks one of the parts. `InvalidData` if no such interval
    /// has ended yet. Otherwise the same as [`snapshot`](Self::snapshot).
    pub async fn interval(&self, aggregation: Aggregation, parts: Parts) -> Result<Interval> {
        parts.check(aggregation)?;
        self.reading(|session, _| async move {
            let fetched = self.fetch_interval(&session, aggregation, None, parts).await?;
            let (interval, is_measured) = fetched.ok_or_else(|| aggregation.none_yet())?;
            is_measured.map(|()| interval)
        })
        .await
    }

    parts! {
        /// Reads the basic measurements of the last second.
        ///
        /// ```
        /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
        /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
        /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
        /// let now = meter.measurements().await?;
        /// println!("{} at {}", now.active_power_total, now.frequency);
        /// # Ok(()) }
        /// ```
        ///
        /// # Errors
        ///
        /// `InvalidData` if the meter marks the interval invalid. Otherwise the same as
        /// [`snapshot`](Self::snapshot). The methods for the other parts have the same errors.
        measurements: Measurements = MEASUREMENTS of Second;
        /// Reads the distortion and unbalance of the last second.
        #[doc = example!(Accura3500:
            "let distortion = meter.power_quality().await?.current_thd.a;"
        )]
        power_quality: PowerQuality = POWER_QUALITY of Second;
        /// Reads the meter's own temperature.
        #[doc = example!(Accura3500: "let inside = meter.temperature().await?.internal;")]
        temperature: Temperature = TEMPERATURE of Second;
        /// Reads the energy counters.
        #[doc = example!(Accura3500: "let imported = meter.energy().await?.active_import;")]
        energy: Energy = ENERGY of Second;
        /// Reads the phasors of the last second.
        #[doc = example!(Accura3500: "let angle = meter.phasors().await?.current.a.angle();")]
        phasors: Phasors = PHASORS of Second;
        /// Reads RMS values cycle by cycle.
        #[doc = example!(Accura3500: "let first_cycle = meter.trends().await?.voltage.a[0];")]
        trends: Trends = TRENDS of Second;
        /// Reads demand and predicted demand.
        #[doc = example!(Accura3500:
            "let predicted = meter.demand().await?.predicted.active_power_total;"
        )]
        demand: Demand = DEMAND of Second;
        /// Reads the harmonics of the last 0.2 s.
        #[doc = example!(Accura3500: "let fifth = meter.harmonics().await?.current.a[5];")]
        harmonics: Harmonics = HARMONICS of Frame;
        /// Reads the samples of the last 0.2 s.
        #[doc = example!(Accura3500: "let samples = meter.waveform().await?.voltage.a;")]
        waveform: Waveform = WAVEFORM of Frame;
    }

    /// Reads the maxima and minima since they were last cleared.
    #[doc = example!(Accura3500:
        "let highest = meter.max_min().await?.max.current.a;"
        r#"println!("{} at {:?}", highest.value, highest.time);"#
    )]
    pub async fn max_min(&self) -> Result<MaxMin> {
        let interval = self.interval(Aggregation::SinceReset, Parts::MAX_MIN).await?;
        interval.max_min.map(|boxed| *boxed).ok_or_else(|| self.client().locate(not_valid()))
    }

    /// Reads the values of every I/O module for the last second.
    #[doc = example!(Accura3500:
        "for module in meter.module_values().await? {"
        r#"    println!("module {}: {:?}", module.id, module.values);"#
        "}"
    )]
    pub async fn module_values(&self) -> Result<Vec<ModuleInterval>> {
        Ok(self.interval(Aggregation::Second, Parts::MODULES).await?.modules)
    }

    /// Fetches the interval with this index, or the newest. The inner error says that its values
    /// come from test mode.
    pub(crate) fn fetch_interval<'a>(
        &'a self,
        session: &'a AccuraSession,
        aggregation: Aggregation,
        index: Option<u16>,
        parts: Parts,
    ) -> BoxFuture<'a, Option<(Interval, Result<()>)>> {
        Box::pin(async move {
            let scales = match parts.intersects(Parts::WITH_TEMPERATURES) {
                true => temperature_scales(session).await?,
                false => Scales::default(),
            };
            let spans = parts.spans();
            let of_modules = |words: &Words| {
                let header = Header::decode(words, &Scales::default())?;
                Ok(ModuleInterval::spans(header.module, parts.contains(Parts::MODULE_MAX_MIN)))
            };
            let wanted = Wanted {
                aggregation,
                index,
                spans: &spans,
                by_header: parts.intersects(Parts::ANY_MODULE).then_some(&of_modules),
                // Test mode leaves the header and the modules alone.
                test_mode: !spans.is_empty() && self.test_guard.is_needed(),
            };
            let Some(words) = self.fetcher.fetch(session, wanted).await? else {
                return Ok(None);
            };
            let interval = Interval::decode(aggregation, parts, &words, scales)?;
            Ok(Some((interval, self.test_guard.check(&words))))
        })
    }
}

fn not_valid() -> Error {
    Error::new(ErrorKind::InvalidData, "the meter marks this interval's measurements as not valid")
}
