//! The details that all models share.

use std::sync::Arc;

use super::{
    access::session::AccuraSession,
    control::{PHASE_ENERGY, PhaseEnergy},
    driver::Accura3500,
    identity::Identified,
    interval::{
        header::Aggregation,
        parts::{Interval, Parts},
    },
};
use crate::{
    Details, Result,
    driver::is_refusal,
    map::Block,
    units::{Percent, WattHours},
};

impl Accura3500 {
    /// Reads neutral current, THD and demand from the last second, and the energy of each phase.
    ///
    /// The neutral current is the vector sum of the phase currents, and is `None` on a three-wire
    /// circuit. If the meter marks the interval invalid, only the energy has values.
    #[doc = example!(Accura3500: "let distortion = meter.details().await?.current_thd.a;")]
    ///
    /// # Errors
    ///
    /// The same as [`snapshot`](Self::snapshot).
    pub async fn details(&self) -> Result<Details> {
        let read = |session: AccuraSession, identified: Arc<Identified>| async move {
            let parts = Parts::MEASUREMENTS | Parts::POWER_QUALITY | Parts::DEMAND;
            let fetched = self.fetch_interval(&session, Aggregation::Second, None, parts).await?;
            let (interval, is_measured) = fetched.ok_or_else(|| Aggregation::Second.none_yet())?;
            is_measured?;
            let mut details = details_of(&interval);
            match PHASE_ENERGY.fetch(&session, PhaseEnergy::layout()).await {
                Ok(fetched) => {
                    let phases = PhaseEnergy::decode(&fetched.words, session.scales())?.phase;
                    let counter = |count: i64| (count >= 0).then_some(WattHours(count as f64));
                    details.active_import = phases.clone().map(|it| counter(it.active_import));
                    details.active_export = phases.map(|it| counter(it.active_export));
                }
                // The firmware lacks these counters, or a gateway hides them.
                Err(error) if is_refusal(&error) => {}
                Err(error) => return Err(error),
            }
            if let Some(wiring) = identified.wiring(&session).await? {
                details.forget_unwired(wiring.circuit());
            }
            Ok(details)
        };
        self.reading(read).await
    }
}

fn details_of(interval: &Interval) -> Details {
    let mut details = Details::default();
    let residual = interval.measurements.as_ref().map(|now| now.residual_current);
    details.neutral_current = residual.filter(|current| current.0.is_finite());
    let demand = interval.demand.as_ref().map(|demand| demand.present.active_power_total);
    details.active_demand = demand.filter(|power| power.0.is_finite());
    if let Some(quality) = &interval.power_quality {
        let number = |thd: Percent| thd.0.is_finite().then_some(thd);
        details.voltage_thd = quality.voltage_thd.map(number);
        details.current_thd = quality.current_thd.map(number);
    }
    details
}
