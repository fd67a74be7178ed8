//! The set of models that detection, scans and names go by.

use std::path::Path;

use super::{
    Model,
    names::{find_by_name, plain},
};
use crate::{AnyModel, Error, Result};

/// Models by name. It starts with those that are built in, and takes your own.
///
/// ```
/// let registry = wattbus::Registry::new();
/// for model in registry.models() {
///     assert_eq!(registry.get(model.name())?, *model);
/// }
/// # Ok::<(), wattbus::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Registry {
    models: Vec<AnyModel>,
}

impl Registry {
    /// Every [`Model`], and with the feature `files` the bundled meter files too.
    pub fn new() -> Self {
        let models = Model::ALL.iter().copied().map(AnyModel::from);
        #[cfg(feature = "files")]
        let models = models.chain(crate::definition::bundled().iter().cloned());
        Self { models: models.collect() }
    }

    /// No model at all, for a program that is to detect only those that it adds.
    pub fn empty() -> Self {
        Self { models: Vec::new() }
    }

    /// Adds a model. Its name must be new.
    pub fn add(&mut self, model: impl Into<AnyModel>) -> Result<()> {
        let model = model.into();
        if self.models.iter().any(|known| plain(known.name()) == plain(model.name())) {
            return Err(Error::invalid_input(format!("there is a model `{model}` already")));
        }
        self.models.push(model);
        Ok(())
    }

    /// Every model, in the order of adding.
    pub fn models(&self) -> &[AnyModel] {
        &self.models
    }

    /// The model called `name`. Letter case does not matter, and `_` is as good as `-`.
    pub fn get(&self, name: &str) -> Result<AnyModel> {
        find_by_name(name, &self.models, AnyModel::name).cloned()
    }

    /// The model called `name`, or else that of the meter file `name` if it ends in `.toml`.
    /// The file's model is not added.
    pub fn resolve(&self, name: &str) -> Result<AnyModel> {
        self.resolve_in("", name)
    }

    /// Like [`resolve`](Self::resolve), where a relative path counts from `directory`.
    pub fn resolve_in(&self, directory: impl AsRef<Path>, name: &str) -> Result<AnyModel> {
        let path = directory.as_ref().join(name);
        if name.to_ascii_lowercase().ends_with(".toml") {
            return read_file(&path);
        }
        self.get(name).map_err(|error| match path.is_file() {
            true => error.with_hint("the name of a meter file must end in .toml"),
            false => error,
        })
    }
}

#[cfg(feature = "files")]
fn read_file(path: &Path) -> Result<AnyModel> {
    crate::definition::MeterFile::read(path).map(AnyModel::from)
}

#[cfg(not(feature = "files"))]
fn read_file(path: &Path) -> Result<AnyModel> {
    let message = format!("{} is a meter file, which needs the feature `files`", path.display());
    Err(Error::new(crate::ErrorKind::Unsupported, message))
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
