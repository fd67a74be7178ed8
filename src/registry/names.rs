//! Finding a model by its name as people type it.

use crate::{Error, Result};

/// Letter case does not matter, and `_` is as good as `-`.
pub(super) fn plain(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

/// The error suggests the nearest name, and lists them all.
pub(super) fn find_by_name<'a, T>(
    name: &str,
    models: &'a [T],
    name_of: fn(&T) -> &'static str,
) -> Result<&'a T> {
    let wanted = plain(name);
    models.iter().find(|model| plain(name_of(model)) == wanted).ok_or_else(|| {
        let names: Vec<_> = models.iter().map(name_of).collect();
        let (error, all) = (Error::unknown_name("model", name, names.clone()), names.join(", "));
        let hint = match error.hint() {
            Some(hint) if !hint.contains(&all) => format!("{hint} The models are {all}"),
            _ => format!("choose from {all}"),
        };
        error.with_hint(hint)
    })
}
