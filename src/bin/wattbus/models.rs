//! The models that an argument can name.

use std::{ffi::OsStr, sync::LazyLock};

use clap::builder::{PossibleValue, TypedValueParser};
use wattbus::{AnyModel, Registry};

pub static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::new);

/// The model that an argument names, or whose meter file it is.
pub fn model_named(name: &str) -> Result<AnyModel, String> {
    REGISTRY.resolve(name).map_err(|error| error.to_string())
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
