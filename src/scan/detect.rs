//! Detecting the model of one unit.

use std::fmt;

use crate::{
    AnyModel, Client, MeterOptions, Model, Registry, Result,
    driver::{Fit, Probe, Reply, Stage},
    protocol::Span,
};

/// The result of [`Registry::detect`] for a device that answers.
///
/// To connect to the meter, call [`any_model`](Self::any_model), which covers every kind of model.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// It is this built-in model.
    Model(Model),
    /// It fits each of these, and nothing in its registers tells them apart.
    Ambiguous(Vec<Model>),
    /// It is none of the models, or is set up in a way that their drivers refuse.
    Unknown,
    /// It is this model, which is a bundled meter file, your own file or your own driver.
    Registered(AnyModel),
    /// Like [`Ambiguous`](Self::Ambiguous), where not all of them are built in.
    AmbiguousRegistered(Vec<AnyModel>),
}

impl Detection {
    /// The model, only if it is one of the drivers in the enum [`Model`].
    ///
    /// **This is `None` for a meter that was detected as a meter file**, such as an Eastron, a
    /// Carlo Gavazzi or an ABB. Call [`any_model`](Self::any_model) to get every detected model.
    #[doc = example!(AcuvimII:
        "let detection = wattbus::Registry::new().detect(&bus.unit(1)).await?;"
        "assert_eq!(detection.model(), Some(wattbus::Model::AcuvimII));"
    )]
    pub fn model(&self) -> Option<Model> {
        match self {
            Self::Model(model) => Some(*model),
            _ => None,
        }
    }

    /// The detected model, whether it is a built-in driver, a meter file or your own driver. It is
    /// `None` if the device is unknown or ambiguous. [`Registry::detect`] has an example.
    pub fn any_model(&self) -> Option<AnyModel> {
        match self {
            Self::Model(model) => Some((*model).into()),
            Self::Registered(model) => Some(model.clone()),
            _ => None,
        }
    }

    fn among(models: Vec<AnyModel>) -> Self {
        let built_in: Option<Vec<Model>> = models.iter().map(Model::of).collect();
        match (built_in, &models[..]) {
            (_, []) => Self::Unknown,
            (Some(built_in), [_]) => Self::Model(built_in[0]),
            (Some(built_in), _) => Self::Ambiguous(built_in),
            (None, [model]) => Self::Registered(model.clone()),
            (None, _) => Self::AmbiguousRegistered(models),
        }
    }
}

/// The model's name, `ambiguous (one or another)` or `unknown`.
impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = match self {
            Self::Model(model) => return model.fmt(f),
            Self::Registered(model) => return model.fmt(f),
            Self::Unknown => return f.pad("unknown"),
            Self::Ambiguous(models) => models.iter().map(|model| model.name()).collect(),
            Self::AmbiguousRegistered(models) => models.iter().map(AnyModel::name).collect(),
        };
        f.pad(&format!("ambiguous ({})", names.join(" or ")))
    }
}

impl Registry {
    /// Detects which of these models a unit is, by its identity registers, or else by which
    /// addresses it answers.
    ///
    /// It only reads. It uses function 03 alone until it has ruled out the models that close the
    /// connection on other functions. The meter needs no voltage. It may answer unknown addresses
    /// with an exception, with zeros or not at all; each unanswered probe costs one timeout. A
    /// meter that serves two maps is named by the newer map.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
    /// let detection = wattbus::Registry::new().detect(&bus.unit(17)).await?;
    /// if let Some(model) = detection.any_model() {
    ///     println!("{}", model.connect(bus.unit(17)).await?.snapshot().await?);
    /// }
    /// # assert_eq!(detection.to_string(), "acuvim-ii");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the unit answers no request at all, or if the connection fails. A device that
    /// answers but fits no model is [`Detection::Unknown`], which is no error.
    #[doc(alias = "auto", alias = "identify", alias = "autodetect")]
    pub async fn detect(&self, client: &Client) -> Result<Detection> {
        self.detect_with(client, MeterOptions::default()).await
    }

    /// Like [`detect`](Self::detect), keeping to the [`max_read`](MeterOptions::max_read) of
    /// `options`, down to 16 registers.
    #[doc = example!(AcuvimII:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let detection = wattbus::Registry::new().detect_with(&bus.unit(1), options).await?;"
    )]
    pub async fn detect_with(&self, client: &Client, options: MeterOptions) -> Result<Detection> {
        // A timeout counts as evidence here, so retry: one lost reply must not change the result.
        let mut probe = Probe::new(client.with_retries(client.retries().max(1)), options);
        if let Some(detection) = self.detect_at(Stage::First, &mut probe).await? {
            return Ok(detection);
        }
        let by_shape = self.detect_at(Stage::Shape, &mut probe).await?;
        // A unit that is not there should not cost a timeout for every identity too.
        self.ensure_present(&mut probe).await?;
        probe.has_match = by_shape.is_some();
        let by_identity = self.detect_at(Stage::Identity, &mut probe).await?;
        Ok(by_identity.or(by_shape).unwrap_or(Detection::Unknown))
    }

    /// `None` if no model of this stage fits the device.
    async fn detect_at(&self, stage: Stage, probe: &mut Probe) -> Result<Option<Detection>> {
        let (mut sure, mut possible, mut is_refused) = (Vec::new(), Vec::new(), false);
        for model in self.models() {
            let Some(recognition) = model.recognition().filter(|rule| rule.stage == stage) else {
                continue;
            };
            match (recognition.rule)(probe).await? {
                Fit::Yes => sure.push(model.clone()),
                Fit::Possible => possible.push(model.clone()),
                Fit::Refused => is_refused = true,
                Fit::No => {}
            }
            if stage == Stage::First && !sure.is_empty() {
                break;
            }
        }
        Ok(match (sure.len(), possible.len()) {
            (1.., _) => Some(Detection::among(sure)),
            (_, 2..) => Some(Detection::among(possible)),
            _ => is_refused.then_some(Detection::Unknown),
        })
    }

    async fn ensure_present(&self, probe: &mut Probe) -> Result<()> {
        for landmark in self.landmarks() {
            if probe.read(landmark).await? != Reply::Silent {
                break;
            }
        }
        probe.ensure_heard()
    }

    /// Each model answers at least one of these, if only with an exception.
    pub(crate) fn landmarks(&self) -> Vec<Span> {
        let mut landmarks = Vec::new();
        for landmark in self.models().iter().filter_map(|model| model.recognition()?.landmark) {
            if !landmarks.contains(&landmark) {
                landmarks.push(landmark);
            }
        }
        if landmarks.is_empty() { vec![Span::new(0, 1)] } else { landmarks }
    }
}

impl Model {
    /// Like [`Registry::detect`], among the models of a new registry.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// use wattbus::Model;
    ///
    /// assert_eq!(Model::detect(&bus.unit(1)).await?.model(), Some(Model::AcuvimII));
    /// # Ok(()) }
    /// ```
    pub async fn detect(client: &Client) -> Result<Detection> {
        Registry::new().detect(client).await
    }
}
