//! Finding a model by its name as people type it.

use crate::{Error, Result};

/// An error lists the names if there are at most this many.
const MOST_LISTED: usize = 16;

/// Letter case does not matter, and `_` is the same as `-`.
pub(super) fn plain(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

/// The index of `name` among `names`. The error suggests the nearest name.
pub(super) fn find_by_name(name: &str, names: &[&'static str]) -> Result<usize> {
    let wanted = plain(name);
    names.iter().position(|known| plain(known) == wanted).ok_or_else(|| {
        let error = Error::unknown_name("model", name, names.iter().copied());
        let without_maker =
            names.iter().find(|known| known.split_once('-').is_some_and(|(_, it)| it == wanted));
        let nearest = error.hint().filter(|hint| hint.starts_with("did you mean"));
        let suggestion = (without_maker.map(|known| format!("did you mean `{known}`?")))
            .or(nearest.map(str::to_owned));
        let (some, rest) = names.split_at(names.len().min(MOST_LISTED));
        let listed = match rest.len() {
            0 => some.join(", "),
            more => format!("{} and {more} more, which `wattbus models` lists", some.join(", ")),
        };
        let hint = match suggestion {
            Some(suggestion) => format!("{suggestion} The models are {listed}"),
            None => format!("choose from {listed}"),
        };
        error.with_hint(hint)
    })
}
