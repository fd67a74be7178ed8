//! The names of a meter's energy counters.

use std::{fmt, sync::Arc};

use crate::Snapshot;

/// One of a meter's energy counters.
///
/// ```
/// use wattbus::energy::Counter;
///
/// assert_eq!(Counter::from("active_import"), Counter::ActiveImport);
/// assert_eq!(Counter::from("details.active_import.a").name(), "details.active_import.a");
/// ```
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[doc(alias = "register", alias = "totalizer")]
#[non_exhaustive]
pub enum Counter {
    /// Active energy drawn from the supply, in Wh.
    ActiveImport,
    /// Active energy fed into the supply, in Wh.
    ActiveExport,
    /// Reactive energy drawn from the supply, in varh.
    ReactiveImport,
    /// Reactive energy fed into the supply, in varh.
    ReactiveExport,
    /// Apparent energy, in VAh.
    Apparent,
    /// A counter that a snapshot does not have, such as that of one phase.
    Other(Arc<str>),
}

impl Counter {
    /// The counters of a [`Snapshot`], in the order of its fields.
    pub const OF_SNAPSHOT: [Self; 5] = [
        Self::ActiveImport,
        Self::ActiveExport,
        Self::ReactiveImport,
        Self::ReactiveExport,
        Self::Apparent,
    ];

    /// Its name, such as `active_import`.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::energy::Counter::ActiveImport.name(), "active_import");"#
    )]
    pub fn name(&self) -> &str {
        match self {
            Self::ActiveImport => "active_import",
            Self::ActiveExport => "active_export",
            Self::ReactiveImport => "reactive_import",
            Self::ReactiveExport => "reactive_export",
            Self::Apparent => "apparent",
            Self::Other(name) => name,
        }
    }

    /// Its reading, and the power that drives it. A negative power flows the other way.
    pub(super) fn read(&self, snapshot: &Snapshot) -> (Option<f64>, Option<f64>) {
        let energy = &snapshot.energy;
        let active = snapshot.active_power_total.map(|power| power.0);
        let reactive = snapshot.reactive_power_total.map(|power| power.0);
        let apparent = snapshot.apparent_power_total.map(|power| power.0);
        match self {
            Self::ActiveImport => (energy.active_import.map(|it| it.0), active),
            Self::ActiveExport => (energy.active_export.map(|it| it.0), active.map(|it| -it)),
            Self::ReactiveImport => (energy.reactive_import.map(|it| it.0), reactive),
            Self::ReactiveExport => (energy.reactive_export.map(|it| it.0), reactive.map(|it| -it)),
            Self::Apparent => (energy.apparent.map(|it| it.0), apparent),
            Self::Other(_) => (None, None),
        }
    }
}

impl From<&str> for Counter {
    fn from(name: &str) -> Self {
        let known = Self::OF_SNAPSHOT.into_iter().find(|counter| counter.name() == name);
        known.unwrap_or_else(|| Self::Other(name.into()))
    }
}

impl fmt::Display for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
