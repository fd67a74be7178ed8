//! The models that an argument can name.

use std::{
    ffi::OsStr,
    fmt::Display,
    sync::{LazyLock, Mutex, PoisonError},
};

use clap::builder::{PossibleValue, TypedValueParser};
use wattbus::{AnyModel, Registry};

use crate::output::note;

pub static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::new);

/// The model that an argument names, or whose meter file it is. The file's warnings are printed.
pub fn model_named(name: &str) -> Result<AnyModel, String> {
    let model = REGISTRY.resolve(name).map_err(|error| error.to_string())?;
    show_warnings(name, &model);
    Ok(model)
}

/// Prints the warnings of the meter file at `path`, once however many meters use the file.
pub fn show_warnings(path: impl Display, model: &AnyModel) {
    static SHOWN: Mutex<Vec<AnyModel>> = Mutex::new(Vec::new());
    let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if !shown.contains(model) {
        shown.push(model.clone());
        model.warnings().iter().for_each(|it| note(format_args!("warning: {path}: {it}")));
    }
}

/// Parses as `FromStr` does, and offers the models' names to shell completions.
///
/// Give the argument `hide_possible_values`, since the names are too many for `--help`.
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
        Some(Box::new(REGISTRY.names().into_iter().map(PossibleValue::new)))
    }
}
