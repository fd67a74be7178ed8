//! Passwords and tokens, and the files and variables that a site file can name.

use std::fmt;

use wattbus::AnyModel;

use super::table::{Parsed, Table};

/// The files, variables and models that a site file can name. The parser itself opens nothing.
pub trait Surroundings {
    fn model(&self, name: &str) -> Result<AnyModel, String>;
    fn variable(&self, name: &str) -> Option<String>;
    fn file(&self, path: &str) -> Result<String, String>;
}

/// Text that cannot be printed by accident.
#[derive(Clone, PartialEq)]
pub struct Secret(pub(super) String);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Reads `key`, `key_env` or `key_file`.
    pub(super) fn read(table: &Table, key: &str, world: &dyn Surroundings) -> Parsed<Option<Self>> {
        let one_line = |text: String, source: &str| match text.trim_end_matches(['\r', '\n']) {
            "" => Err(format!("{source} is empty")),
            text if text.contains(char::is_control) => Err(format!("{source} must be one line")),
            text => Ok(text.to_owned()),
        };
        let (env_key, file_key) = (format!("{key}_env"), format!("{key}_file"));
        // No message repeats the variable's name or the path, in case the secret itself was written
        // there by mistake.
        let from_env = table.text(&env_key, |name| match world.variable(name) {
            Some(text) => one_line(text, "the variable"),
            None => Err("no environment variable of that name is set".into()),
        })?;
        let from_file = table.text(&file_key, |path| one_line(world.file(path)?, "the file"))?;
        let mut given = [table.string(key)?, from_env, from_file].into_iter().flatten();
        match (given.next(), given.next()) {
            (secret, None) => Ok(secret.map(Self)),
            _ => Err(table.mistake(key, format!("give one of `{key}`, `{env_key}`, `{file_key}`"))),
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}
