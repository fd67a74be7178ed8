//! A meter file that has passed every check.

use std::{
    collections::BTreeMap,
    path::Path,
    str::FromStr,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::{
    declared::{Declared, LineSettings},
    loaded::Loaded,
    parse::{Mistake, parse},
    text::{check_size, read_text, with_plain_lines},
};
use crate::{AnyModel, Error, Result};

/// A meter file that has passed every check. [`into_model`](Self::into_model) makes a model of it.
///
/// A mistake is an error of the kind [`InvalidInput`](crate::ErrorKind::InvalidInput), with its
/// line and column, its cause, and the nearest valid word.
#[derive(Debug)]
#[doc(alias = "template", alias = "device profile", alias = "register map file")]
pub struct MeterFile {
    text: String,
    declared: Declared,
    warnings: Vec<String>,
}

type Models = BTreeMap<&'static str, (&'static MeterFile, AnyModel)>;

/// Every file that has become a model, by its text.
fn models() -> MutexGuard<'static, Models> {
    static MODELS: Mutex<Models> = Mutex::new(BTreeMap::new());
    MODELS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl MeterFile {
    /// Reads and checks the file at `path`, in any encoding that
    /// [`text_of_file`](super::text_of_file) accepts.
    ///
    /// ```no_run
    /// let file = wattbus::definition::MeterFile::read("my-meter.toml")?;
    /// for warning in file.warnings() {
    ///     eprintln!("my-meter.toml: {warning}");
    /// }
    /// let model = file.into_model();
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the file cannot be read or has a mistake.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::checked(&read_text(path)?, |line, column| {
            format!("{}:{line}:{column}", path.display())
        })
    }

    fn checked(text: &str, place: impl FnOnce(usize, usize) -> String) -> Result<Self> {
        // Text that was copied from a PDF has no-break spaces and minus signs.
        let text = text.replace('\u{A0}', " ").replace('\u{2212}', "-");
        match parse(&text) {
            Ok((declared, warnings)) => {
                let show = |warning: Mistake| {
                    let (line, column) = warning.place(&text);
                    format!("line {line}, column {column}: {}", warning.error)
                };
                Ok(Self { warnings: warnings.into_iter().map(show).collect(), text, declared })
            }
            Err(mistake) => {
                let (line, column) = mistake.place(&text);
                Err(mistake.error.with_context(place(line, column)))
            }
        }
    }

    /// The model that it declares, for a [`Registry`](crate::Registry), a poller or a simulator.
    ///
    /// A model's map is `'static`, so its memory is never freed. Loading the same text again gives
    /// the same model, and uses no more memory.
    pub fn into_model(self) -> AnyModel {
        let mut models = models();
        if let Some((_, model)) = models.get(self.text.as_str()) {
            return model.clone();
        }
        let file: &'static Self = Box::leak(Box::new(self));
        let model = Loaded::leak(&file.declared).model().with_warnings(&file.warnings);
        models.insert(&file.text, (file, model.clone()));
        model
    }

    /// The file that `model` was made of, if it was made of one.
    pub fn of(model: &AnyModel) -> Option<&'static Self> {
        models().values().find(|(_, made)| made == model).map(|(file, _)| *file)
    }

    /// Likely mistakes that did not stop the file from loading, such as a misnamed field. Each is
    /// one line, with the place in the file and the fix. Its model has them too.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.declared.name
    }

    /// Which meters it is for.
    pub fn description(&self) -> Option<&str> {
        self.declared.description.as_deref()
    }

    /// How the meter's serial port is set at the factory. Nothing applies this by itself.
    pub fn line(&self) -> Option<LineSettings> {
        self.declared.line
    }

    /// Where its facts come from.
    pub fn sources(&self) -> &[String] {
        &self.declared.sources
    }

    /// What it assumes, what it has from one source only, and what it leaves out.
    pub fn unconfirmed(&self) -> &[String] {
        &self.declared.unconfirmed
    }

    /// All of its text.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Checks the text of a meter file.
impl FromStr for MeterFile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        check_size(text.len())?;
        Self::checked(&with_plain_lines(text), |line, column| {
            format!("line {line}, column {column}")
        })
    }
}

impl From<MeterFile> for AnyModel {
    fn from(file: MeterFile) -> Self {
        file.into_model()
    }
}
