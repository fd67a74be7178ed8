//! Naming the model of one unit.

use std::fmt;

use super::{probe::Probe, signs};
use crate::{Client, Model, Result};

/// What [`Model::detect`] makes of a device that answers.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// It is this model.
    Model(Model),
    /// It fits each of these, and nothing in its registers tells them apart.
    Ambiguous(Vec<Model>),
    /// It is none of the models, or is set up in a way that their drivers refuse.
    Unknown,
}

impl Detection {
    /// The model, if there is no doubt about it.
    pub fn model(&self) -> Option<Model> {
        match self {
            Self::Model(model) => Some(*model),
            _ => None,
        }
    }
}

/// `acuvim-ii`, `ambiguous (acuvim-ii or acuvim-l-v3)` or `unknown`.
impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(model) => model.fmt(f),
            Self::Ambiguous(models) => {
                let names: Vec<_> = models.iter().map(|model| model.name()).collect();
                f.pad(&format!("ambiguous ({})", names.join(" or ")))
            }
            Self::Unknown => f.pad("unknown"),
        }
    }
}

impl Model {
    /// Finds out which model a unit is, by its identity registers and the shape of its map.
    ///
    /// It only reads, and by function 03 alone until an Accura 3500 is ruled out, since that hangs
    /// up on functions that it lacks. The meter needs no voltage, and may answer unknown addresses
    /// with an exception, with zeros or not at all; silence costs a time-out each. An Accura that
    /// serves both of its maps is named by the newer.
    ///
    /// A unit that answers nothing is an error, and so is a fault of the link.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
    /// use wattbus::Model;
    ///
    /// let detection = Model::detect(&bus.unit(17)).await?;
    /// assert_eq!(detection.model(), Some(Model::AcuvimII));
    /// # Ok(()) }
    /// ```
    pub async fn detect(client: &Client) -> Result<Detection> {
        // Silence counts as evidence here, so one lost reply must not pass for it.
        let mut probe = Probe::new(client.with_retries(client.retries().max(1)));
        if let Some(detection) = signs::accura(&mut probe).await? {
            return Ok(detection);
        }
        let mut models = signs::acuvim_ii_or_v3(&mut probe).await?;
        if signs::is_legacy(&mut probe).await? {
            models.push(Self::AcuvimLLegacy);
        }
        if signs::is_acm(&mut probe).await? {
            models.push(Self::Acm);
        }
        probe.ensure_heard()?;
        Ok(match models[..] {
            [] => Detection::Unknown,
            [model] => Detection::Model(model),
            _ => Detection::Ambiguous(models),
        })
    }
}
