//! The set of models that detection, scans and names go by.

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
        Self { models: Model::ALL.iter().copied().map(AnyModel::from).collect() }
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
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
