//! Naming the model of one unit.

use std::fmt;

use crate::{
    AnyModel, Client, MeterOptions, Model, Registry, Result,
    driver::{Fit, Probe, Reply, Stage},
    protocol::Span,
};

/// What [`Registry::detect`] makes of a device that answers.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// It is this built-in model.
    Model(Model),
    /// It fits each of these, and nothing in its registers tells them apart.
    Ambiguous(Vec<Model>),
    /// It is none of the models, or is set up in a way that their drivers refuse.
    Unknown,
    /// It is this model, which is a meter file or a driver of your own.
    Registered(AnyModel),
    /// Like [`Ambiguous`](Self::Ambiguous), where not all of them are built in.
    AmbiguousRegistered(Vec<AnyModel>),
}

impl Detection {
    /// The model, if there is no doubt about it and it is built in.
    pub fn model(&self) -> Option<Model> {
        match self {
            Self::Model(model) => Some(*model),
            _ => None,
        }
    }

    /// The model, if there is no doubt about it.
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
    /// Finds out which of these models a unit is, by its identity registers or else by the shape
    /// of its map.
    ///
    /// It only reads, and by function 03 alone until the models that hang up on other functions
    /// are ruled out. The meter needs no voltage, and may answer unknown addresses with an
    /// exception, with zeros or not at all; silence costs a time-out each. A meter that serves two
    /// maps is named by the newer.
    ///
    /// A unit that answers nothing is an error, and so is a fault of the link.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let model = wattbus::Model::ALL[0];
    /// # let bus = wattbus::sim::Simulator::with(17, model).connect().await?;
    /// let detection = wattbus::Registry::new().detect(&bus.unit(17)).await?;
    /// if let Some(model) = detection.any_model() {
    ///     println!("{}", model.connect(bus.unit(17)).await?.snapshot().await?);
    /// }
    /// # assert_eq!(detection.model(), Some(model));
    /// # Ok(()) }
    /// ```
    pub async fn detect(&self, client: &Client) -> Result<Detection> {
        self.detect_with(client, MeterOptions::default()).await
    }

    /// Like [`detect`](Self::detect), keeping to the [`max_read`](MeterOptions::max_read) of
    /// `options`, down to 16 registers.
    pub async fn detect_with(&self, client: &Client, options: MeterOptions) -> Result<Detection> {
        // Silence counts as evidence here, so one lost reply must not pass for it.
        let mut probe = Probe::new(client.with_retries(client.retries().max(1)), options);
        if let Some(detection) = self.detect_at(Stage::First, &mut probe).await? {
            return Ok(detection);
        }
        let by_shape = self.detect_at(Stage::Shape, &mut probe).await?;
        // A unit that is not there should not cost a time-out for every identity too.
        self.ensure_present(&mut probe).await?;
        let by_identity = self.detect_at(Stage::Identity, &mut probe).await?;
        Ok(by_identity.or(by_shape).unwrap_or(Detection::Unknown))
    }

    /// `None` if no model of this stage lays claim to the device.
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
    pub(super) fn landmarks(&self) -> Vec<Span> {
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
    pub async fn detect(client: &Client) -> Result<Detection> {
        Registry::new().detect(client).await
    }
}
