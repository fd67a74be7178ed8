//! A model of meter that is chosen at run time.

use std::{
    fmt,
    panic::{RefUnwindSafe, UnwindSafe},
    sync::Arc,
};

use super::{AnyMeter, BoxFuture, Meter, MeterOptions, Recognition, RegisterMap};
use crate::{Client, Result};

type Connect = dyn Fn(Client, MeterOptions) -> BoxFuture<'static, AnyMeter> + Send + Sync;

/// A model of meter: its register map, how to connect to it, and how it is detected.
///
/// It may be a built-in [`Model`](crate::Model), a meter file, or a driver of your own. Get one by
/// name from a [`Registry`](crate::Registry). Clones are cheap. Two are equal if they have the
/// same map.
///
/// ```
/// let model = wattbus::Registry::new().get("acuvim-ii")?;
/// assert_eq!(model.maker(), Some("Accuenergy"));
/// for block in model.map().blocks() {
///     println!("{}: {} values", block.name(), block.registers().len());
/// }
/// # Ok::<(), wattbus::Error>(())
/// ```
#[doc(alias = "device type", alias = "meter type", alias = "profile")]
#[derive(Clone)]
#[must_use]
pub struct AnyModel {
    map: &'static RegisterMap,
    connect: Arc<Connect>,
    maker: Option<Arc<str>>,
    description: Option<Arc<str>>,
    evidence: Arc<[Evidence]>,
    recognition: Option<Recognition>,
    warnings: &'static [String],
}

/// What a model's map was checked against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Evidence {
    /// The maker's own documents.
    Manual,
    /// Exchanges that were captured from a real meter.
    Captures,
    /// The maps of other projects.
    OtherProjects,
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Manual => "manual",
            Self::Captures => "captures",
            Self::OtherProjects => "other projects",
        })
    }
}

impl AnyModel {
    /// The model that the driver `M` reads.
    pub fn of<M: Meter>() -> Self {
        Self::new(M::catalog().map(), |client, options| {
            Box::pin(async move { Ok(M::connect_with(client, options).await?.into()) })
        })
    }

    /// A model whose map is built at run time. See [`AnyMeter::new`].
    pub fn new(
        map: &'static RegisterMap,
        connect: impl Fn(Client, MeterOptions) -> BoxFuture<'static, AnyMeter> + Send + Sync + 'static,
    ) -> Self {
        let connect = Arc::new(connect);
        Self {
            map,
            connect,
            maker: None,
            description: None,
            evidence: Arc::new([]),
            recognition: None,
            warnings: &[],
        }
    }

    /// Says who makes it.
    pub fn made_by(self, maker: &str) -> Self {
        Self { maker: Some(maker.into()), ..self }
    }

    /// Says which meters it is for, by the types that are printed on them.
    pub fn described_as(self, description: &str) -> Self {
        Self { description: Some(description.into()), ..self }
    }

    /// Says what its map was checked against.
    pub fn resting_on(self, evidence: &[Evidence]) -> Self {
        Self { evidence: evidence.into(), ..self }
    }

    /// Lets detection and scans name it.
    pub fn recognised_by(self, recognition: Recognition) -> Self {
        Self { recognition: Some(recognition), ..self }
    }

    /// Sets what [`warnings`](Self::warnings) gives.
    pub fn with_warnings(self, warnings: &'static [String]) -> Self {
        Self { warnings, ..self }
    }

    /// Likely mistakes in its meter file that did not stop the file from loading, such as a
    /// misnamed field. Show them to whoever wrote the file.
    ///
    /// Each is one line, with the place in the file and the fix. Built-in models have none.
    #[doc = example!(plain:
        r#"for warning in wattbus::Registry::new().resolve("acm")?.warnings() {"#
        r#"    eprintln!("{warning}");"#
        "}"
    )]
    pub fn warnings(&self) -> &[String] {
        self.warnings
    }

    /// Its name on the command line and in output.
    #[doc = example!(plain: r#"assert_eq!(wattbus::Registry::new().get("ACM")?.name(), "acm");"#)]
    pub fn name(&self) -> &'static str {
        self.map.name()
    }

    /// Its blocks, registers and commands, and whether it has logs, events and waveforms.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Registry::new().get("acuvim-ii")?.map().logs(), 3);"#
    )]
    pub fn map(&self) -> &'static RegisterMap {
        self.map
    }

    /// Who makes it.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Registry::new().get("acm")?.maker(), Some("Rawet"));"#
    )]
    pub fn maker(&self) -> Option<&str> {
        self.maker.as_deref()
    }

    /// Which meters it is for, such as `SDM630, SDM630MCT`.
    #[doc = example!(plain:
        r#"println!("{:?}", wattbus::Registry::new().get("acm")?.description());"#
    )]
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// What its map was checked against.
    #[doc = example!(plain:
        r#"let model = wattbus::Registry::new().get("acm")?;"#
        "assert!(model.evidence().contains(&wattbus::driver::Evidence::Manual));"
    )]
    pub fn evidence(&self) -> &[Evidence] {
        &self.evidence
    }

    /// How it is detected. A model with no rule is never detected, and has to be named.
    pub fn recognition(&self) -> Option<&Recognition> {
        self.recognition.as_ref()
    }

    /// Connects its driver to the unit that `client` talks to.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::SunSpec).connect().await?;
    /// let model = wattbus::Registry::new().get("sunspec")?;
    /// let meter = model.connect(bus.unit(1)).await?;
    /// println!("{:?}", meter.snapshot().await?.energy.active_import);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`WrongModel`](crate::ErrorKind::WrongModel) if the device is clearly another model, and
    /// any error of a request, such as [`Timeout`](crate::ErrorKind::Timeout). Many meter files
    /// send no request here, so a meter that does not answer fails only at the first read.
    pub async fn connect(&self, client: Client) -> Result<AnyMeter> {
        self.connect_with(client, MeterOptions::default()).await
    }

    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimII:
        r#"let model = wattbus::Registry::new().get("acuvim-ii")?;"#
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = model.connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(&self, client: Client, options: MeterOptions) -> Result<AnyMeter> {
        (self.connect)(client, options).await
    }
}

// It never changes once it is made, and a `Detection` that holds one must stay unwind-safe.
impl UnwindSafe for AnyModel {}
impl RefUnwindSafe for AnyModel {}

impl PartialEq for AnyModel {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.map, other.map)
    }
}

impl Eq for AnyModel {}

impl fmt::Display for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyModel({self})")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for AnyModel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
