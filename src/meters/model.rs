//! The models that this crate has drivers for.

use std::{fmt, str::FromStr};

use super::*;
use crate::{Client, Error, Result};

/// A model of meter, for choosing a driver at run time.
///
/// ```
/// let model: wattbus::Model = "Acuvim-II".parse()?;
/// assert_eq!(model.name(), "acuvim-ii");
/// assert_eq!(model.map().register("pt1")?.span().address, 0x1005);
/// # Ok::<(), wattbus::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Model {
    /// `acuvim-ii`: see [`AcuvimII`].
    AcuvimII,
    /// `acuvim-l-legacy`: see [`AcuvimLLegacy`].
    AcuvimLLegacy,
    /// `acuvim-l-v3`: see [`AcuvimLV3`].
    AcuvimLV3,
    /// `acm`: see [`Acm`].
    Acm,
    /// `accura-3500`: see [`Accura3500`].
    Accura3500,
    /// `accura-3500-old`: see [`Accura3500Old`].
    Accura3500Old,
}

/// Evaluates `$body` with `$driver` standing for the model's driver.
macro_rules! with_driver {
    ($model:expr, $driver:ident => $body:expr) => {
        with_driver!($model, $driver => $body; AcuvimII AcuvimLLegacy AcuvimLV3 Acm Accura3500 Accura3500Old)
    };
    ($model:expr, $driver:ident => $body:expr; $($name:ident)+) => {
        match $model {
            $(Model::$name => {
                type $driver = $name;
                $body
            })+
        }
    };
}

impl Model {
    /// Every model.
    pub const ALL: &[Self] = &[
        Self::AcuvimII,
        Self::AcuvimLLegacy,
        Self::AcuvimLV3,
        Self::Acm,
        Self::Accura3500,
        Self::Accura3500Old,
    ];

    /// Its name on the command line and in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::AcuvimII => "acuvim-ii",
            Self::AcuvimLLegacy => "acuvim-l-legacy",
            Self::AcuvimLV3 => "acuvim-l-v3",
            Self::Acm => "acm",
            Self::Accura3500 => "accura-3500",
            Self::Accura3500Old => "accura-3500-old",
        }
    }

    /// Every block, register and command that it has.
    pub fn map(self) -> &'static RegisterMap {
        with_driver!(self, Driver => Driver::catalog().map())
    }

    /// Connects this model's driver.
    pub async fn connect(self, client: Client) -> Result<AnyMeter> {
        self.connect_with(client, MeterOptions::default()).await
    }

    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(self, client: Client, options: MeterOptions) -> Result<AnyMeter> {
        with_driver!(self, Driver => Box::pin(Driver::connect_with(client, options)).await.map(AnyMeter::from))
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Letter case does not matter, and `_` is as good as `-`.
impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let wanted = name.trim().to_lowercase().replace('_', "-");
        let names = || Self::ALL.iter().map(|model| model.name());
        Self::ALL.iter().copied().find(|model| model.name() == wanted).ok_or_else(|| {
            let error = Error::unknown_name("model", name, names());
            let all = names().collect::<Vec<_>>().join(", ");
            match error
                .hint()
                .filter(|hint| !hint.contains(&all))
                .map(|hint| format!("{hint} The models are {all}"))
            {
                Some(hint) => error.with_hint(hint),
                None => error,
            }
        })
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Model {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
