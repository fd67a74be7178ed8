//! From a meter's registers to its details.

use super::values::Details;
use crate::{
    Error, Result,
    map::{Layout, Register, Scales, Words},
};

/// Which of a meter's registers make up its [`Details`]. It lets a driver read those alone, and
/// not the whole blocks that they are declared in.
#[derive(Debug)]
pub struct DetailsMap {
    /// The register for each of [`Details::FIELDS`].
    sources: Vec<Option<Register>>,
    layout: Layout,
}

impl DetailsMap {
    /// Takes each value from the register that `source` gives for its name, such as
    /// `current_thd.a`, and leaves it `None` if there is no such register.
    pub fn from_fn(source: impl Fn(&str) -> Option<Register>) -> Self {
        let sources: Vec<_> = Details::FIELDS.iter().map(|(name, _)| source(name)).collect();
        Self { layout: sources.iter().flatten().cloned().collect(), sources }
    }

    /// The registers to read, with [`Session::fetch`](crate::driver::Session::fetch).
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Builds the details from the words of [`layout`](Self::layout).
    ///
    /// # Errors
    ///
    /// Fails if a register has another unit than the value that it is to fill.
    pub fn decode(&self, words: &Words, scales: &Scales) -> Result<Details> {
        let mut numbers = Vec::new();
        for (&(name, unit), source) in Details::FIELDS.iter().zip(&self.sources) {
            numbers.push(match source {
                None => f64::NAN,
                Some(source) if source.unit() == Some(unit) => source.number(words, scales)?,
                Some(source) => {
                    let source = source.name();
                    let message = format!("`{source}` must be in {unit} to fill `details.{name}`");
                    return Err(Error::invalid_input(message));
                }
            });
        }
        Ok(Details::from_numbers(&numbers))
    }
}
