//! Which meter a command is about, and connecting to it.

use std::{ffi::OsStr, fmt, str::FromStr, sync::LazyLock, time::Duration};

use clap::builder::{PossibleValue, TypedValueParser};
use wattbus::{AnyMeter, AnyModel, Bus, MeterOptions, Registry, scan::Detection};

use crate::{
    failure::{Failure, Outcome},
    link::Link,
    output::note,
    parse,
};

pub static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::new);

/// The model that an argument names.
pub fn model_named(name: &str) -> Result<AnyModel, String> {
    REGISTRY.get(name).map_err(|error| error.to_string())
}

/// `MODEL[@UNIT]`.
#[derive(Debug, Clone)]
pub struct MeterChoice {
    /// `None` for `auto`.
    pub model: Option<AnyModel>,
    pub unit: u8,
}

impl MeterChoice {
    /// The model that was named, or else the one that is detected.
    pub async fn resolve(&self, bus: &Bus) -> Outcome<MeterId> {
        let unit = self.unit;
        if let Some(model) = self.model.clone() {
            return Ok(MeterId { model, unit });
        }
        self.detected(REGISTRY.detect(&bus.unit(unit)).await?)
    }

    /// The meter that `auto` has turned out to be.
    pub fn detected(&self, detection: Detection) -> Outcome<MeterId> {
        let unit = self.unit;
        let Some(model) = detection.any_model() else {
            return Err(Failure::failed(format!(
                "unit {unit} answers, but its model is {detection}; if you know it, name it with \
                 --meter to see what its driver finds wrong"
            )));
        };
        let article = if model.name().starts_with(['a', 'e', 'i', 'o', 'u']) { "an" } else { "a" };
        note(format_args!("unit {unit} is {article} {model}"));
        Ok(MeterId { model, unit })
    }
}

/// Refuses a list in which a unit comes twice.
pub fn ensure_distinct(meters: &[MeterChoice]) -> Outcome {
    let mut seen = std::collections::HashSet::new();
    match meters.iter().find(|meter| !seen.insert(meter.unit)) {
        Some(meter) => Err(Failure::usage(format!(
            "unit {} is given twice; give each meter its own, as in --meter MODEL@2",
            meter.unit
        ))),
        None => Ok(()),
    }
}

impl FromStr for MeterChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, unit) = match text.rsplit_once('@') {
            // A path may have an `@` of its own.
            Some((name, unit)) if !unit.to_lowercase().ends_with(".toml") => (name, unit),
            _ => (text, "1"),
        };
        let model = match name.eq_ignore_ascii_case("auto") {
            true => None,
            false => Some(model_named(name)?),
        };
        Ok(Self { model, unit: parse::unit(unit)? })
    }
}

/// Parses as `FromStr` does, and offers the models' names to help and completions.
#[derive(Debug, Clone)]
pub struct WithModelNames<T>(pub fn(&str) -> Result<T, String>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for WithModelNames<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        self.0.parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(REGISTRY.models().iter().map(|model| PossibleValue::new(model.name()))))
    }
}

/// A meter whose model is known.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct MeterId {
    #[serde(rename = "meter")]
    pub model: AnyModel,
    pub unit: u8,
}

impl fmt::Display for MeterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}@{}", self.model, self.unit))
    }
}

/// How a driver reads, for every command that connects one.
#[derive(Debug, clap::Args)]
pub struct Tuning {
    /// Read at most so many registers in one request, for a gateway with small buffers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    max_read: Option<u16>,

    /// How often to read the meter's ratios and modes again [default: 1min]
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    refresh: Option<Duration>,

    /// Read a meter that is in its test mode, although its values are made up
    #[arg(long)]
    accept_test_mode: bool,
}

impl Tuning {
    pub fn options(&self) -> MeterOptions {
        let options = MeterOptions::default().accept_test_mode(self.accept_test_mode);
        let options = self.max_read.map_or(options, |most| options.max_read(most));
        self.refresh.map_or(options, |after| options.refresh(after))
    }
}

/// `URL --meter MODEL[@UNIT]`.
#[derive(Debug, clap::Args)]
pub struct Target {
    #[command(flatten)]
    link: Link,

    /// The model, or `auto` to detect it, and the unit id, by default 1
    #[arg(short, long, value_name = "MODEL[@UNIT]")]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str))]
    meter: MeterChoice,

    #[command(flatten)]
    tuning: Tuning,
}

impl Target {
    /// Opens the link and connects the driver. `check` sees the model as soon as that is known,
    /// so that a wrong call is refused without a meter at hand.
    pub async fn connect<T>(
        &self,
        check: impl Fn(&AnyModel) -> Outcome<T>,
    ) -> Outcome<(MeterId, AnyMeter, T)> {
        self.meter.model.as_ref().map(&check).transpose()?;
        let bus = self.link.open().await?;
        let id = self.meter.resolve(&bus).await?;
        let checked = check(&id.model)?;
        let meter = id.model.connect_with(bus.unit(id.unit), self.tuning.options()).await?;
        Ok((id, meter, checked))
    }
}
