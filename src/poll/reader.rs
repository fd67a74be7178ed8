//! Getting a snapshot from one meter: probing, detecting, connecting and reading.

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use super::{
    absence::{Presence, cost, is_silence},
    meter::{ModelChoice, ModelHook, PolledMeter},
    schedule,
};
use crate::{
    AnyMeter, AnyModel, Client, Error, ErrorKind, MeterOptions, Registry, Result, Snapshot,
    driver::read_span, map::Table, protocol::Span,
};

/// Detecting an absent meter takes many timeouts. Once this many meters of a bus are absent, the
/// others must answer a probe first.
const ABSENT_BEFORE_PROBING: u32 = 2;
/// About the most requests that a detection leaves unanswered.
const DETECTION_REQUESTS: u32 = 32;

pub(super) struct Reader {
    pub presence: Presence,
    pub client: Client,
    pub model: Option<Arc<AnyModel>>,
    pub driver: Option<AnyMeter>,
    options: MeterOptions,
    auto: Option<Auto>,
}

/// The state of a meter whose model is detected.
struct Auto {
    registry: Arc<Registry>,
    on_model: Option<ModelHook>,
    may_be_replaced: bool,
    /// A known model is not detected again before this time.
    next_detection: Instant,
}

impl Reader {
    pub fn new(meter: &PolledMeter, presence: Presence) -> Self {
        let (model, auto) = match meter.model.clone() {
            ModelChoice::Named(model) => (Some(model), None),
            ModelChoice::Auto(registry) => {
                let (on_model, next_detection) = (meter.on_model.clone(), Instant::now());
                (None, Some(Auto { registry, on_model, may_be_replaced: false, next_detection }))
            }
        };
        let (client, options) = (meter.client.clone(), meter.options);
        Self { presence, client, model, driver: None, options, auto }
    }

    pub async fn snapshot(&mut self) -> Result<Snapshot> {
        // The rare steps are boxed, since they would enlarge every task.
        if self.presence.is_absent() {
            let began = Instant::now();
            if let Err(error) = Box::pin(self.probe()).await {
                self.mark_absent(&error, cost(&self.client, began, 1));
                return Err(error);
            }
        }
        let (began, had_driver) = (Instant::now(), self.driver.is_some());
        let detects_again = self.detects_again();
        let snapshot = match &self.driver {
            Some(driver) if !detects_again => driver.snapshot().await,
            _ => Box::pin(self.connect_and_read(detects_again)).await,
        };
        match &snapshot {
            Ok(_) => self.presence.mark_present(),
            Err(error) => self.note_failure(error, began, had_driver),
        }
        snapshot
    }

    fn note_failure(&mut self, error: &Error, began: Instant, had_driver: bool) {
        let (is_silent, tries) = (is_silence(error), u32::from(self.client.retries()) + 1);
        if let Some(auto) = &mut self.auto {
            auto.may_be_replaced |= is_silent || !error.kind().is_transient();
        }
        if is_silent {
            // It may come back with other settings, so it is connected again.
            self.driver = None;
            let cost = cost(&self.client, began, tries);
            match had_driver {
                // This may be a glitch, so the next round asks again.
                true => self.presence.mark_absent(error, 0, cost),
                false => self.mark_absent(error, cost),
            }
        } else if self.model.is_none() {
            self.mark_absent(error, cost(&self.client, began, DETECTION_REQUESTS));
        } else {
            self.presence.mark_present();
        }
    }

    fn mark_absent(&mut self, error: &Error, cost: Duration) {
        self.presence.mark_absent(error, self.presence.failures().saturating_add(1), cost);
    }

    fn detects_again(&self) -> bool {
        let doubted = self.auto.as_ref().filter(|it| it.may_be_replaced && self.model.is_some());
        doubted.is_some_and(|it| {
            self.client.timed_decision("detect", it.next_detection <= Instant::now())
        })
    }

    async fn connect_and_read(&mut self, detects_again: bool) -> Result<Snapshot> {
        let earlier = self.driver.take();
        let model = match &self.model {
            Some(model) if !detects_again => model.clone(),
            _ => self.detect().await?,
        };
        self.announce(Some(&model));
        let driver = match earlier.filter(|it| std::ptr::eq(it.map(), model.map())) {
            Some(driver) => driver,
            None => model.connect_with(self.client.clone(), self.options).await?,
        };
        self.driver.insert(driver).snapshot().await
    }

    async fn detect(&mut self) -> Result<Arc<AnyModel>> {
        let bus = self.presence.bus.clone();
        let _turn = bus.detecting.lock().await;
        let is_first_try = self.model.is_none() && !self.presence.is_absent();
        let many_are_absent = bus.absent_meters() >= ABSENT_BEFORE_PROBING;
        if is_first_try && self.client.timed_decision("probe", many_are_absent) {
            self.probe().await?;
        }
        self.announce(None);
        let mut found = String::new();
        if let Some(auto) = &mut self.auto {
            let began = Instant::now();
            let detection = auto.registry.detect_with(&self.client, self.options).await?;
            auto.may_be_replaced = false;
            auto.next_detection = Instant::now() + schedule::pause_after_detection(began.elapsed());
            // If the result is unclear, the driver of the earlier model decides.
            self.model = detection.any_model().map(Arc::new).or(self.model.take());
            found = detection.to_string();
        }
        self.model.clone().ok_or_else(|| {
            let message = format!("unit {} answers, but its model is {found}", self.client.unit());
            Error::new(ErrorKind::WrongModel, message).with_hint("if you know its model, name it")
        })
    }

    fn announce(&self, model: Option<&AnyModel>) {
        if let Some(Auto { on_model: Some(hook), .. }) = &self.auto {
            hook(model);
        }
    }

    /// Sends one request. It succeeds if the meter answers, even with an exception.
    async fn probe(&self) -> Result<()> {
        self.announce(None);
        let (table, span) = self.probe_address();
        match read_span(&self.client.with_retries(0), table, span).await {
            Err(error) if is_silence(&error) => Err(error),
            _ => Ok(()),
        }
    }

    /// Some meters ignore addresses that they lack. So for `auto`, the probes go through an address
    /// of each model, and every second one is for the model that was there last.
    fn probe_address(&self) -> (Table, Span) {
        let count = self.presence.failures() as usize;
        let landmark = |index: usize| {
            let all = self.auto.as_ref()?.registry.landmarks();
            Some((Table::Holding, *all.get(index.checked_rem(all.len())?)?))
        };
        let Some(model) = &self.model else {
            return landmark(count).unwrap_or((Table::Holding, Span::new(0, 1)));
        };
        let profile = model.map().profile();
        let table = if profile.functions.contains(&0x03) { Table::Holding } else { Table::Input };
        let own = (table, Span::new(profile.readable.first().map_or(0, |range| range.address), 1));
        if count % 2 == 0 { own } else { landmark(count / 2).unwrap_or(own) }
    }
}
