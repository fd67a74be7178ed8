//! One meter to poll, and how.

use std::{
    fmt,
    sync::{Arc, LazyLock},
    time::Duration,
};

use super::extras::Extras;
use crate::{AnyModel, Client, Error, MeterOptions, Registry, Result};

/// A meter for a [`Poller`](super::Poller): its name, its model or `auto`, and what to read.
///
/// ```
/// use std::time::Duration;
/// use wattbus::poll::{PolledMeter, Poller};
///
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
/// let incomer = PolledMeter::auto("incomer", bus.unit(17), Duration::from_secs(1))
///     .also(["details"])
///     .also_every(Duration::from_secs(10));
/// let mut samples = Poller::new().add_meter(incomer).start()?;
///
/// if let Some(sample) = samples.next().await {
///     assert_eq!(sample.model, "acuvim-ii");
///     for reading in sample.extras.iter().flat_map(|extras| &extras.readings) {
///         println!("{reading}");
///     }
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct PolledMeter {
    pub(super) name: Arc<str>,
    pub(super) model: ModelChoice,
    pub(super) client: Client,
    pub(super) every: Duration,
    pub(super) options: MeterOptions,
    pub(super) also: Vec<String>,
    pub(super) also_every: Duration,
    pub(super) on_model: Option<ModelHook>,
}

pub(super) type ModelHook = Arc<dyn Fn(Option<&AnyModel>) + Send + Sync>;

#[derive(Clone)]
pub(super) enum ModelChoice {
    Named(Arc<AnyModel>),
    Auto(Arc<Registry>),
}

impl PolledMeter {
    /// A meter of a known model, to be read once in each interval `every`.
    #[doc = example!(AcuvimII:
        "use wattbus::{Model, poll::PolledMeter};"
        ""
        "let every = std::time::Duration::from_secs(1);"
        r#"let incomer = PolledMeter::new("incomer", Model::AcuvimII, bus.unit(1), every);"#
    )]
    pub fn new(
        name: impl Into<Arc<str>>,
        model: impl Into<AnyModel>,
        client: Client,
        every: Duration,
    ) -> Self {
        Self::with_choice(name.into(), ModelChoice::Named(Arc::new(model.into())), client, every)
    }

    /// A meter whose model is detected, among those of [`Registry::new`].
    ///
    /// It is detected again after it has been absent, and when its driver refuses its replies. So a
    /// meter can be replaced by another model while the poller runs.
    #[doc = example!(AcuvimII:
        "let every = std::time::Duration::from_secs(1);"
        r#"let incomer = wattbus::poll::PolledMeter::auto("incomer", bus.unit(1), every);"#
    )]
    #[doc(alias = "detect")]
    pub fn auto(name: impl Into<Arc<str>>, client: Client, every: Duration) -> Self {
        static SHARED: LazyLock<Arc<Registry>> = LazyLock::new(Arc::default);
        Self::auto_among(name, SHARED.clone(), client, every)
    }

    /// Like [`auto`](Self::auto), among the models of your own registry.
    #[doc = example!(AcuvimII:
        "let mut registry = wattbus::Registry::empty();"
        "registry.add(wattbus::Model::AcuvimII)?;"
        "let (client, every) = (bus.unit(1), std::time::Duration::from_secs(1));"
        r#"let incomer = wattbus::poll::PolledMeter::auto_among("incomer", registry.into(), client, every);"#
    )]
    pub fn auto_among(
        name: impl Into<Arc<str>>,
        registry: Arc<Registry>,
        client: Client,
        every: Duration,
    ) -> Self {
        // Builds the models now. In a task, that would delay other meters and count as bus time.
        let _ = registry.models();
        Self::with_choice(name.into(), ModelChoice::Auto(registry), client, every)
    }

    fn with_choice(name: Arc<str>, model: ModelChoice, client: Client, every: Duration) -> Self {
        let (options, also, also_every) = (MeterOptions::default(), Vec::new(), Duration::ZERO);
        Self { name, model, client, every, options, also, also_every, on_model: None }
    }

    /// Sets the options of its driver.
    #[doc = example!(AcuvimII:
        "# let every = std::time::Duration::from_secs(1);"
        r#"# let incomer = wattbus::poll::PolledMeter::auto("incomer", bus.unit(1), every);"#
        "let incomer = incomer.options(wattbus::MeterOptions::default().max_read(50));"
    )]
    pub fn options(self, options: MeterOptions) -> Self {
        Self { options, ..self }
    }

    /// Reads these too, after the snapshot: `details`, or any name that
    /// [`AnyMeter::get`](crate::AnyMeter::get) takes. They arrive in
    /// [`Sample::extras`](super::Sample::extras).
    #[doc = example!(AcuvimII:
        "# let every = std::time::Duration::from_secs(1);"
        r#"# let incomer = wattbus::poll::PolledMeter::auto("incomer", bus.unit(1), every);"#
        r#"let incomer = incomer.also(["details", "relays"]);"#
    )]
    pub fn also(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.also.extend(names.into_iter().map(Into::into));
        self
    }

    /// Reads the names of [`also`](Self::also) only once in this interval. Default: in each round.
    #[doc = example!(AcuvimII:
        "# let every = std::time::Duration::from_secs(1);"
        r#"# let incomer = wattbus::poll::PolledMeter::auto("incomer", bus.unit(1), every);"#
        r#"let incomer = incomer.also(["details"]).also_every(std::time::Duration::from_secs(10));"#
    )]
    pub fn also_every(self, also_every: Duration) -> Self {
        Self { also_every, ..self }
    }

    /// For an `auto` meter: calls `hook` with `None` before requests to a device of unknown model,
    /// and with the model before its driver is used. A recording needs this, to know which
    /// registers hold passwords.
    pub fn on_model(self, hook: impl Fn(Option<&AnyModel>) + Send + Sync + 'static) -> Self {
        Self { on_model: Some(Arc::new(hook)), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.every < Duration::from_millis(1) {
            let message = format!("the interval of `{}` must be at least 1 ms", self.name);
            return Err(Error::invalid_input(message));
        }
        if let ModelChoice::Named(model) = &self.model {
            for name in &self.also {
                Extras::full_name(model.map(), name).map_err(|it| it.with_context(&self.name))?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for PolledMeter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}
