//! Which meter a command is about, and connecting to it.

use std::{ffi::OsStr, fmt, str::FromStr};

use clap::builder::{PossibleValue, TypedValueParser};
use wattbus::{Bus, Client, Endpoint, Model};

use crate::{
    failure::{Failure, Outcome},
    output::note,
    parse,
};

pub const URL_HELP: &str = "tcp://HOST[:502], rtu:///dev/ttyUSB0, rtu://COM3 or \
                            rtu+tcp://HOST:PORT, then options as in ?baud=9600&parity=even";

/// `MODEL[@UNIT]`.
#[derive(Debug, Clone, Copy)]
pub struct MeterChoice {
    /// `None` for `auto`.
    pub model: Option<Model>,
    pub unit: u8,
}

impl MeterChoice {
    /// The model that was named, or else the one that is detected.
    pub async fn resolve(self, bus: &Bus) -> Outcome<MeterId> {
        let unit = self.unit;
        if let Some(model) = self.model {
            return Ok(MeterId { model, unit });
        }
        let detection = Model::detect(&bus.unit(unit)).await?;
        let Some(model) = detection.model() else {
            return Err(Failure::failed(format!(
                "unit {unit} answers, but its model is {detection}; if you know it, name it with \
                 --meter to see what its driver finds wrong"
            )));
        };
        note(format_args!("unit {unit} is an {model}"));
        Ok(MeterId { model, unit })
    }
}

/// Refuses a list in which a unit comes twice.
pub fn ensure_distinct(meters: &[MeterChoice]) -> Outcome {
    let mut seen = std::collections::HashSet::new();
    match meters.iter().find(|meter| !seen.insert(meter.unit)) {
        Some(meter) => Err(Failure::usage(format!(
            "unit {} is given twice; give each meter its own, as in --meter acm@2",
            meter.unit
        ))),
        None => Ok(()),
    }
}

impl FromStr for MeterChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, unit) = text.split_once('@').unwrap_or((text, "1"));
        let model = match name.eq_ignore_ascii_case("auto") {
            true => None,
            false => Some(name.parse::<Model>().map_err(|error| error.to_string())?),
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
        Some(Box::new(Model::ALL.iter().map(|model| PossibleValue::new(model.name()))))
    }
}

/// A meter whose model is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct MeterId {
    #[serde(rename = "meter")]
    pub model: Model,
    pub unit: u8,
}

impl fmt::Display for MeterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}@{}", self.model, self.unit))
    }
}

/// `URL --meter MODEL[@UNIT]`.
#[derive(Debug, clap::Args)]
pub struct Target {
    #[arg(value_name = "URL", help = URL_HELP)]
    endpoint: Endpoint,

    /// The model, or `auto` to detect it, and the unit id, by default 1
    #[arg(short, long, value_name = "MODEL[@UNIT]")]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str))]
    meter: MeterChoice,
}

impl Target {
    /// Opens the link. `check` sees the model as soon as that is known, so that a wrong call is
    /// refused without a meter at hand.
    pub async fn open<T>(
        &self,
        check: impl Fn(Model) -> Outcome<T>,
    ) -> Outcome<(MeterId, Client, T)> {
        self.meter.model.map(&check).transpose()?;
        let bus = Bus::open(self.endpoint.clone()).await?;
        let id = self.meter.resolve(&bus).await?;
        Ok((id, bus.unit(id.unit), check(id.model)?))
    }
}
