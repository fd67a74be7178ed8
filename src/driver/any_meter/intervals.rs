//! Reading by name from a meter that averages over intervals of several lengths.

use super::AnyMeter;
use crate::{
    Error, Result,
    driver::{IntervalFeed, IntervalQuery, Intervals, RegisterMap},
};

impl AnyMeter {
    /// Reads blocks from the meter's own averaging intervals, such as an Accura's aggregations.
    ///
    /// `length` is one of [`RegisterMap::interval_lengths`]. With no `blocks`, it reads the
    /// measurements and the energy. Each item of the feed holds the readings of one interval, and
    /// begins with the block `interval`, which has its index and its times.
    ///
    /// ```
    /// use wattbus::driver::{Intervals, Streamed};
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// let meter = wattbus::Model::Accura3500.connect(bus.unit(1)).await?;
    /// let mut hours = meter.intervals("1h", &["energy"], Intervals::Stored).await?;
    /// while let Some(item) = hours.next().await {
    ///     match item? {
    ///         Streamed::Item(readings) => readings.iter().for_each(|it| println!("{it}")),
    ///         Streamed::Gap(gap) => eprintln!("{gap}"),
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the model has no intervals of this length, or they lack one of the blocks.
    #[doc(alias = "aggregation")]
    pub async fn intervals(
        &self,
        length: &str,
        blocks: &[&str],
        which: Intervals,
    ) -> Result<IntervalFeed> {
        let map = self.map();
        let length = map.interval_length(length)?;
        let blocks =
            blocks.iter().map(|name| Ok(map.block(name)?.name())).collect::<Result<_>>()?;
        let read = self.0.intervals(IntervalQuery { length, blocks, which });
        read.ok_or_else(|| map.cannot_read("intervals"))?.await
    }
}

impl RegisterMap {
    /// The lengths of the intervals that the meter averages over, such as `1min`. Most models have none.
    pub fn interval_lengths(&self) -> &'static [&'static str] {
        self.interval_lengths
    }

    /// The entry of [`interval_lengths`](Self::interval_lengths) that `name` stands for.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there is no such entry. The hint lists the lengths.
    pub fn interval_length(&self, name: &str) -> Result<&'static str> {
        let wanted = name.replace(' ', "").replace('_', "-").to_lowercase();
        match self.interval_lengths.iter().find(|length| **length == wanted) {
            Some(length) => Ok(length),
            None if self.interval_lengths.is_empty() => Err(self.cannot_read("intervals")),
            None => {
                let message =
                    format!("the {} has no interval `{}`", self.name, name.escape_debug());
                let hint = format!("choose from {}", self.interval_lengths.join(", "));
                Err(Error::invalid_input(message).with_hint(hint))
            }
        }
    }
}
