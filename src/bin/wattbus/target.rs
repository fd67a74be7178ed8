//! Which meter a command is about, and connecting to it.

use std::{fmt, str::FromStr, sync::OnceLock, time::Duration};

use jiff::Timestamp;
use wattbus::{AnyMeter, AnyModel, Bus, MeterOptions, scan::Detection};

use crate::{
    failure::{Failure, Outcome},
    link::LinkArgs,
    models::{REGISTRY, WithModelNames, model_named},
    output::note,
    parse,
};

/// `MODEL[@UNIT]`.
#[derive(Debug, Clone)]
pub struct MeterChoice {
    /// `None` for `auto`.
    pub model: Option<AnyModel>,
    pub unit: u8,
}

impl MeterChoice {
    /// Sends no request if the model was named.
    pub async fn detect(
        &self,
        link: &LinkArgs,
        bus: &Bus,
        tuning: &Tuning,
    ) -> wattbus::Result<Detection> {
        link.hide_passwords(self.unit, self.model.as_ref());
        match &self.model {
            Some(model) => Ok(Detection::Registered(model.clone())),
            None => REGISTRY.detect_with(&bus.unit(self.unit), tuning.options()).await,
        }
    }

    /// Fails if the model is unknown or ambiguous. Prints the model if it was detected.
    pub fn identify(&self, link: &LinkArgs, detection: &Detection) -> Outcome<MeterId> {
        let unit = self.unit;
        let Some(model) = detection.any_model() else {
            return Err(Failure::failed(format!(
                "unit {unit} answers, but its model is {detection}; if you know it, name it with \
                 --meter to see what its driver finds wrong"
            )));
        };
        if self.model.is_none() {
            link.hide_passwords(unit, Some(&model));
            let is_vowel = model.name().starts_with(['a', 'e', 'i', 'o', 'u']);
            note(format_args!("unit {unit} is {} {model}", if is_vowel { "an" } else { "a" }));
        }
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
    /// Read at most N registers in one request, for a gateway with small buffers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    max_read: Option<u16>,

    /// How often to read the meter's ratios and modes again [default: 1min]
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    refresh: Option<Duration>,

    /// Read a meter that is in its test mode, although its values are made up
    #[arg(long)]
    accept_test_mode: bool,

    /// Read by function 04 in place of 03, on a model that has both
    #[arg(long = "function-04")]
    function_04: bool,
}

impl Tuning {
    pub fn options(&self) -> MeterOptions {
        let options = MeterOptions::default()
            .accept_test_mode(self.accept_test_mode)
            .function_04(self.function_04);
        let options = self.max_read.map_or(options, |most| options.max_read(most));
        self.refresh.map_or(options, |after| options.refresh(after))
    }
}

/// `URL --meter MODEL[@UNIT]`.
#[derive(Debug, clap::Args)]
pub struct Target {
    #[command(flatten)]
    link: LinkArgs,

    /// The model (see `wattbus models`), a meter file (*.toml), or `auto` to detect the model.
    /// UNIT is the unit id (slave id), by default 1
    #[arg(short, long, value_name = "MODEL[@UNIT]")]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str), hide_possible_values = true)]
    meter: MeterChoice,

    #[command(flatten)]
    tuning: Tuning,

    #[arg(skip)]
    bus: OnceLock<Bus>,
}

impl Target {
    /// Whether the answers come from a recording, so that there is nothing to wait for.
    pub fn is_replay(&self) -> bool {
        self.link.is_replay()
    }

    /// The time of what has just been read, which on a replay is the recorded time.
    pub fn now(&self) -> Timestamp {
        self.bus.get().map_or_else(Timestamp::now, Bus::now)
    }

    /// Opens the link and connects the driver. `check` sees the model as soon as that is known,
    /// so that wrong arguments are refused even if no meter is connected.
    pub async fn connect<T>(
        &self,
        check: impl Fn(&AnyModel) -> Outcome<T>,
    ) -> Outcome<(MeterId, AnyMeter, T)> {
        self.meter.model.as_ref().map(&check).transpose()?;
        let bus = self.link.open().await?;
        let _ = self.bus.set(bus.clone());
        let detection = self.meter.detect(&self.link, &bus, &self.tuning).await?;
        let id = self.meter.identify(&self.link, &detection)?;
        let checked = check(&id.model)?;
        let meter = id.model.connect_with(bus.unit(id.unit), self.tuning.options()).await?;
        Ok((id, meter, checked))
    }
}
