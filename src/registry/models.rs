//! The set of models that can be named or detected.

use std::{path::Path, sync::OnceLock};

use super::{
    Model,
    names::{find_by_name, plain},
};
#[cfg(feature = "files")]
use crate::definition::MeterFile;
use crate::{AnyModel, Error, Result};

/// Models by name: the built-in drivers, the bundled meter files, and any that you add.
///
/// Use it where the model is chosen at run time, or to [`detect`](Self::detect) a meter's model.
/// Creating one is cheap, because each model's map is built when it is first needed.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
/// let model = wattbus::Registry::new().get("acm")?;
/// let meter = model.connect(bus.unit(1)).await?;
/// println!("{}", meter.snapshot().await?);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[doc(alias = "supported meters", alias = "device list")]
pub struct Registry {
    entries: Vec<Entry>,
    /// The model of each entry, once they have all been needed.
    models: OnceLock<Vec<AnyModel>>,
}

#[derive(Debug, Clone)]
enum Entry {
    Driver(Model),
    /// An index of `MeterFile::bundled`.
    #[cfg(feature = "files")]
    Bundled(usize),
    Added(AnyModel),
}

impl Entry {
    fn name(&self) -> &'static str {
        match self {
            Self::Driver(model) => model.name(),
            #[cfg(feature = "files")]
            Self::Bundled(index) => MeterFile::bundled()[*index].name,
            Self::Added(model) => model.name(),
        }
    }

    fn model(&self) -> Result<AnyModel> {
        match self {
            Self::Driver(model) => Ok((*model).into()),
            #[cfg(feature = "files")]
            Self::Bundled(index) => MeterFile::bundled()[*index].model(),
            Self::Added(model) => Ok(model.clone()),
        }
    }
}

impl Registry {
    /// Every [`Model`], and with the feature `files` the bundled meter files too.
    #[doc = example!(plain: r#"assert!(wattbus::Registry::new().names().contains(&"acuvim-ii"));"#)]
    pub fn new() -> Self {
        let entries = Model::ALL.iter().copied().map(Entry::Driver);
        #[cfg(feature = "files")]
        let entries = entries.chain((0..MeterFile::bundled().len()).map(Entry::Bundled));
        Self { entries: entries.collect(), models: OnceLock::new() }
    }

    /// A registry with no models, for a program that detects only the models that it adds.
    #[doc = example!(plain:
        "let mut registry = wattbus::Registry::empty();"
        "registry.add(wattbus::Model::Acm)?;"
        r#"assert_eq!(registry.names(), ["acm"]);"#
    )]
    pub fn empty() -> Self {
        Self { entries: Vec::new(), models: OnceLock::new() }
    }

    /// Adds a model, such as a meter file or a driver of your own.
    ///
    /// ```
    /// let mut registry = wattbus::Registry::empty();
    /// registry.add(wattbus::Model::SunSpec)?;
    /// assert_eq!(registry.names(), ["sunspec"]);
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the registry has a model of that name. The exception is a meter file that was first
    /// bundled after version 0.1.0: your model then takes its place.
    pub fn add(&mut self, model: impl Into<AnyModel>) -> Result<()> {
        let model = model.into();
        match self.entries.iter_mut().find(|known| plain(known.name()) == plain(model.name())) {
            None => self.entries.push(Entry::Added(model)),
            // Bundling a meter must not break a program that has added its own under that name.
            #[cfg(feature = "files")]
            Some(entry @ &mut Entry::Bundled(MeterFile::FIRST_RELEASE..)) => {
                *entry = Entry::Added(model)
            }
            Some(_) => {
                return Err(Error::invalid_input(format!("there is a model `{model}` already")));
            }
        }
        self.models.take();
        Ok(())
    }

    /// Every model, in the order of adding. The first call builds all their maps.
    #[doc = example!(plain:
        "for model in wattbus::Registry::new().models() {"
        r#"    println!("{model}: {:?}", model.description());"#
        "}"
    )]
    pub fn models(&self) -> &[AnyModel] {
        self.models.get_or_init(|| self.entries.iter().flat_map(Entry::model).collect())
    }

    /// The name of every model, in the order of adding. It builds no map.
    #[doc = example!(plain: r#"println!("{}", wattbus::Registry::new().names().join(", "));"#)]
    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(Entry::name).collect()
    }

    /// The model called `name`. Letter case does not matter, and `_` is the same as `-`.
    ///
    /// ```
    /// let registry = wattbus::Registry::new();
    /// assert_eq!(registry.get("Acuvim_II")?.name(), "acuvim-ii");
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if there is no such model. The error suggests the nearest name.
    pub fn get(&self, name: &str) -> Result<AnyModel> {
        self.entries[find_by_name(name, &self.names())?].model()
    }

    /// Takes a model's name or the path of a meter file, as `wattbus --meter` does. A name that
    /// ends in `.toml` is a path. The file's model is not added to the registry.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Registry::new().resolve("acm")?.name(), "acm");"#
    )]
    ///
    /// # Errors
    ///
    /// Fails if there is no such model, or if the file cannot be read or has a mistake.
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
    MeterFile::read(path).map(AnyModel::from)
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
