//! What a poller delivers.

use std::sync::Arc;

use super::extras::Extras;
use crate::{AnyMeter, AnyModel, Result, Snapshot};

/// The result of one round of one meter.
#[doc = example!(AcuvimII:
    "# let (model, every) = (wattbus::Model::AcuvimII, std::time::Duration::from_secs(1));"
    r#"# let mut samples = wattbus::poll::Poller::new().add("incomer", model, bus.unit(1), every).start()?;"#
    r#"let sample = samples.next().await.ok_or("the bus is closed")?;"#
    "match &sample.snapshot {"
    r#"    Ok(snapshot) => println!("{}: {:?}", sample.name, snapshot.active_power_total),"#
    r#"    Err(error) => eprintln!("{}: {error}", sample.name),"#
    "}"
)]
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The name that the meter was added under.
    pub name: Arc<str>,
    /// The name of its model, or `auto` until that has been detected.
    pub model: &'static str,
    /// Its unit id.
    pub unit: u8,
    /// The number of the round, from 0. If it rises by more than 1, rounds were skipped.
    pub round: u64,
    /// The readings, or why there are none.
    pub snapshot: Result<Snapshot>,
    /// The readings of [`PolledMeter::also`](super::PolledMeter::also), if they were due and the
    /// snapshot succeeded.
    pub extras: Option<Extras>,
    /// False if the meter is absent and got no request in this round. The error is then its last one.
    pub was_asked: bool,
    pub(super) any_model: Option<Arc<AnyModel>>,
    pub(super) driver: Option<AnyMeter>,
}

impl Sample {
    /// Its model, unless that has yet to be detected.
    pub fn any_model(&self) -> Option<&AnyModel> {
        self.any_model.as_deref()
    }

    /// The driver that the poller uses, if the meter is connected. Your own calls on it take turns
    /// with the polling.
    #[doc(alias = "driver")]
    pub fn meter(&self) -> Option<&AnyMeter> {
        self.driver.as_ref()
    }
}
