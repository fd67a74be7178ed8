//! What a caller can choose when connecting to a meter.

use std::time::Duration;

use crate::{
    error::{Error, ErrorKind, Result},
    units::{Amperes, Volts},
};

/// Options for a driver's `connect_with`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// // For a gateway that takes at most 50 registers in one request.
/// let options = wattbus::MeterOptions::default().max_read(50);
/// let meter = wattbus::AcuvimII::connect_with(bus.unit(1), options).await?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct MeterOptions {
    pub(super) max_read: u16,
    pub(super) refresh: Duration,
    pub(super) ratios: Option<Ratios>,
    multi_block: bool,
    pub(super) function_04: bool,
    accept_test_mode: bool,
}

impl Default for MeterOptions {
    fn default() -> Self {
        Self {
            max_read: 125,
            refresh: Duration::from_secs(60),
            ratios: None,
            multi_block: true,
            function_04: false,
            accept_test_mode: false,
        }
    }
}

impl MeterOptions {
    /// The most registers to read in one request. Default 125, or the model's limit if lower.
    ///
    /// Lower it for a gateway with small buffers. Raise it for a model that allows more.
    #[doc = example!(plain: "let options = wattbus::MeterOptions::default().max_read(50);")]
    pub fn max_read(self, registers: u16) -> Self {
        Self { max_read: registers, ..self }
    }

    /// How often the meter's ratios and modes are read again. Default one minute.
    ///
    /// [`Device`](super::Device) lists the other occasions on which they are read.
    #[doc = example!(plain:
        "let options = wattbus::MeterOptions::default().refresh(std::time::Duration::from_secs(10));"
    )]
    pub fn refresh(self, after: Duration) -> Self {
        Self { refresh: after, ..self }
    }

    /// Ratios to use in place of the meter's own.
    ///
    /// They scale secondary-side registers. What the meter has already scaled stays as it is.
    #[doc = example!(plain:
        "use wattbus::units::{Amperes, Volts};"
        ""
        "let ratios = wattbus::Ratios::new(Volts(11_000.0), Volts(110.0), Amperes(600.0), Amperes(5.0))?;"
        "let options = wattbus::MeterOptions::default().ratios(ratios);"
    )]
    pub fn ratios(self, ratios: Ratios) -> Self {
        Self { ratios: Some(ratios), ..self }
    }

    /// Whether to try function 65H, which reads several blocks at once, on a model that has it.
    /// Default true.
    #[doc = example!(plain: "let options = wattbus::MeterOptions::default().multi_block(false);")]
    pub fn multi_block(self, enabled: bool) -> Self {
        Self { multi_block: enabled, ..self }
    }

    /// Whether to read by function 04 in place of 03, on a model that has both. Default false.
    #[doc = example!(plain: "let options = wattbus::MeterOptions::default().function_04(true);")]
    pub fn function_04(self, enabled: bool) -> Self {
        Self { function_04: enabled, ..self }
    }

    /// Whether to return the simulated values of a meter that is in its test mode. Default false:
    /// they are an error, unless this driver switched the test mode on.
    #[doc = example!(plain:
        "let options = wattbus::MeterOptions::default().accept_test_mode(true);"
    )]
    pub fn accept_test_mode(self, accepted: bool) -> Self {
        Self { accept_test_mode: accepted, ..self }
    }
}

/// For driver authors: reading the options.
impl MeterOptions {
    /// The ratios to use in place of the meter's own, if any were given.
    pub fn given_ratios(&self) -> Option<Ratios> {
        self.ratios
    }

    /// Whether [`multi_block`](Self::multi_block) is on.
    pub fn tries_multi_block(&self) -> bool {
        self.multi_block
    }

    /// Whether [`function_04`](Self::function_04) is on.
    pub fn uses_function_04(&self) -> bool {
        self.function_04
    }

    /// Whether [`accept_test_mode`](Self::accept_test_mode) is on.
    pub fn accepts_test_mode(&self) -> bool {
        self.accept_test_mode
    }

    /// Fails if ratios were given. It is for meters that give only primary values, where the ratios
    /// would have no effect.
    pub fn refuse_ratios(&self) -> Result<()> {
        match self.ratios {
            None => Ok(()),
            Some(_) => Err(Error::new(ErrorKind::Unsupported, "this meter applies its own ratios")
                .with_hint("set them in the meter, not in the options")),
        }
    }
}

/// The ratings of a meter's voltage and current transformers.
#[doc(alias = "CT ratio", alias = "PT ratio", alias = "VT ratio")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Ratios {
    /// The voltage transformer's primary rating.
    pub pt1: Volts,
    /// Its secondary rating.
    pub pt2: Volts,
    /// The current transformer's primary rating.
    pub ct1: Amperes,
    /// Its secondary rating: 1 A for a millivolt or milliampere input.
    pub ct2: Amperes,
}

impl Ratios {
    /// Ratios of `pt1 / pt2` and `ct1 / ct2`. All four must be above zero.
    #[doc = example!(plain:
        "use wattbus::units::{Amperes, Volts};"
        ""
        "// Voltages connected directly, and 600/5 A current transformers."
        "let ratios = wattbus::Ratios::new(Volts(400.0), Volts(400.0), Amperes(600.0), Amperes(5.0))?;"
    )]
    pub fn new(pt1: Volts, pt2: Volts, ct1: Amperes, ct2: Amperes) -> Result<Self> {
        let ratios = Self { pt1, pt2, ct1, ct2 };
        ratios.check().map(|()| ratios)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self { pt1, pt2, ct1, ct2 } = self;
        match [pt1.0, pt2.0, ct1.0, ct2.0].iter().all(|rating| rating.is_finite() && *rating > 0.0)
        {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "{pt1}/{pt2} and {ct1}/{ct2} are no ratios: every rating must be above zero"
            ))),
        }
    }
}
