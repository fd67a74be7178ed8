//! The rules by which models are detected.

use std::{fmt, sync::Arc};

use super::{BoxFuture, Probe};
use crate::protocol::Span;

/// When a [`Recognition`] is tried, and which result wins if several models fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// An identity that is read before all else, by function 03 alone, because the model closes
    /// the connection on functions that it lacks. The first model that fits ends the search.
    First,
    /// For a model with no identity register: which addresses answer, and with what ranges of values.
    Shape,
    /// An identity register. A match here wins over a match by [`Shape`](Self::Shape).
    Identity,
}

/// How well a device fits a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// It is another model.
    No,
    /// It has the model's identity, but the driver refuses it. It is then no other model either.
    Refused,
    /// Its registers suit this model and another equally well.
    Possible,
    /// It is this model.
    Yes,
}

impl From<bool> for Fit {
    fn from(fits: bool) -> Self {
        if fits { Self::Yes } else { Self::No }
    }
}

type Rule = dyn for<'a> Fn(&'a mut Probe) -> BoxFuture<'a, Fit> + Send + Sync;

/// A rule that tells whether a device is a certain model. It must only read.
#[derive(Clone)]
#[must_use]
pub struct Recognition {
    pub(crate) stage: Stage,
    pub(crate) landmark: Option<Span>,
    pub(crate) rule: Arc<Rule>,
}

impl Recognition {
    /// A rule to be tried at `stage`.
    pub fn new(
        stage: Stage,
        rule: impl for<'a> Fn(&'a mut Probe) -> BoxFuture<'a, Fit> + Send + Sync + 'static,
    ) -> Self {
        Self { stage, landmark: None, rule: Arc::new(rule) }
    }

    /// Names holding registers that the model always answers, for one that may ignore addresses
    /// that it lacks. Each different landmark adds a round to a scan.
    pub fn landmark(self, registers: Span) -> Self {
        Self { landmark: Some(registers), ..self }
    }
}

impl fmt::Debug for Recognition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Recognition({:?})", self.stage)
    }
}
