//! A meter's settings as a TOML file.

mod parse;
mod write;

use std::{path::Path, str::FromStr};

use self::parse::{Entry, Parsed, parse};
use super::text::{check_size, read_text, with_plain_lines};
use crate::{
    AnyMeter, Error, Result,
    driver::{Change, RegisterMap},
};

/// A meter's settings as a TOML file, for setting up other meters in the same way or for replacing
/// a broken one. `docs/cli.md` describes the format.
///
/// ```
/// use wattbus::{Model, definition::SettingsFile, sim::Simulator};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let connect = async || Model::Acm.connect(Simulator::with(1, Model::Acm).connect().await?.unit(1)).await;
/// # let (old, new) = (connect().await?, connect().await?);
/// # old.apply(&old.prepare([("ct1", "600 A")]).await?).await?;
/// let file = SettingsFile::from_meter(&old, &[]).await?; // or SettingsFile::read("incomer.toml")?
/// assert!(file.text().contains(r#"ct1 = "600 A""#));
///
/// new.apply(&file.differences(&new).await?).await?;
/// assert!(file.differences(&new).await?.is_empty());
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[doc(alias = "backup", alias = "configuration", alias = "clone settings")]
pub struct SettingsFile {
    text: String,
    /// The file's path, for errors.
    path: Option<String>,
    parsed: Parsed,
}

impl SettingsFile {
    /// Reads the file at `path`, in any encoding that [`text_of_file`](super::text_of_file) takes.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the file cannot be read, is not valid TOML, names no model, or has a
    /// later version. Names and values are checked by [`changes`](Self::changes).
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(&read_text(&path)?, Some(path.as_ref().display().to_string()))
    }

    /// Reads every setting of `meter` that [can be copied](RegisterMap::is_copyable).
    ///
    /// If `names` has any, it reads only those blocks and settings. A setting that is named in full
    /// is included even if it is normally left out, such as the address.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the model, or one of the names, has nothing that can be written. Any error
    /// of the link.
    pub async fn from_meter(meter: &AnyMeter, names: &[&str]) -> Result<Self> {
        Self::new(&write::text_of(meter, names).await?, None)
    }

    fn new(text: &str, path: Option<String>) -> Result<Self> {
        // Text that was copied from a PDF has no-break spaces and minus signs.
        let text = text.replace('\u{A0}', " ").replace('\u{2212}', "-");
        match parse(&text) {
            Ok(parsed) => Ok(Self { text, path, parsed }),
            Err((place, error)) => Err(error.with_context(place.in_file(path.as_deref()))),
        }
    }

    /// The name of the model that the settings are for.
    pub fn model(&self) -> &str {
        &self.parsed.model.value
    }

    /// The whole text, for saving it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Checks the model and every name and value, without a meter.
    ///
    /// # Errors
    ///
    /// `InvalidInput`, with the line and column, if the file is for another model than `map`, or
    /// has an unknown name or a value that is not allowed.
    pub fn changes(&self, map: &'static RegisterMap) -> Result<Vec<Change>> {
        if !self.model().trim().eq_ignore_ascii_case(map.name()) {
            let message = format!(
                "the file is for the model `{}`, and this meter is `{}`",
                self.model().escape_debug(),
                map.name()
            );
            return Err(Error::invalid_input(message).with_context(self.source(&self.parsed.model)));
        }
        let mut changes = Vec::new();
        for entry in &self.parsed.entries {
            let change = change_of(entry, map).map_err(|it| it.with_context(self.source(entry)))?;
            changes.extend(change.map(|change| change.with_source(self.source(entry))));
        }
        map.check_changes(&changes).map(|()| changes)
    }

    /// Compares the file with `meter`, and returns the changes for [`AnyMeter::apply`]. Nothing is
    /// written. The result is empty if the meter already has these settings.
    ///
    /// # Errors
    ///
    /// Those of [`changes`](Self::changes) and of [`AnyMeter::prepare_differences`].
    pub async fn differences(&self, meter: &AnyMeter) -> Result<Vec<Change>> {
        meter.prepare_differences(self.changes(meter.map())?).await
    }

    fn source(&self, entry: &Entry) -> String {
        entry.place.in_file(self.path.as_deref())
    }
}

/// `None` for a command that is set to `false`.
fn change_of(entry: &Entry, map: &'static RegisterMap) -> Result<Option<Change>> {
    let name = entry.name.replace('-', "_");
    let is_command = map.commands().any(|command| command.name.eq_ignore_ascii_case(&name));
    match entry.value.as_str() {
        value if !is_command => map.parse_change(&entry.name, value).map(Some),
        "true" => map.parse_change(&entry.name, "").map(Some),
        "false" => Ok(None),
        _ => Err(Error::invalid_input(format!("`{}` is a command", entry.name))
            .with_hint("set it to true to run it")),
    }
}

/// Parses the text of a settings file.
impl FromStr for SettingsFile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        check_size(text.len())?;
        Self::new(&with_plain_lines(text), None)
    }
}
