//! A model of meter, wherever its driver comes from.

use std::{
    fmt,
    panic::{RefUnwindSafe, UnwindSafe},
    sync::Arc,
};

use super::{AnyMeter, BoxFuture, Meter, MeterOptions, Recognition, RegisterMap};
use crate::{Client, Result};

type Connect = dyn Fn(Client, MeterOptions) -> BoxFuture<'static, AnyMeter> + Send + Sync;

/// What is known of a model with no meter at hand: its map, how to connect it, and how it is
/// recognised. It may be built in, read from a file, or a driver of your own.
///
/// Clones are cheap. Two are equal if they have the same map.
#[derive(Clone)]
#[must_use]
pub struct AnyModel {
    map: &'static RegisterMap,
    connect: Arc<Connect>,
    maker: Option<Arc<str>>,
    evidence: Arc<[Evidence]>,
    recognition: Option<Recognition>,
}

/// What a model's map rests on.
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
        Self { map, connect, maker: None, evidence: Arc::new([]), recognition: None }
    }

    /// Says who makes it.
    pub fn made_by(self, maker: &str) -> Self {
        Self { maker: Some(maker.into()), ..self }
    }

    /// Says what its map rests on.
    pub fn resting_on(self, evidence: &[Evidence]) -> Self {
        Self { evidence: evidence.into(), ..self }
    }

    /// Lets detection and scans name it.
    pub fn recognised_by(self, recognition: Recognition) -> Self {
        Self { recognition: Some(recognition), ..self }
    }

    /// Its name on the command line and in output.
    pub fn name(&self) -> &'static str {
        self.map.name()
    }

    /// Its blocks, registers and commands, and whether it has logs, events and waveforms.
    pub fn map(&self) -> &'static RegisterMap {
        self.map
    }

    /// Who makes it.
    pub fn maker(&self) -> Option<&str> {
        self.maker.as_deref()
    }

    /// What its map rests on.
    pub fn evidence(&self) -> &[Evidence] {
        &self.evidence
    }

    /// How it is recognised. A model with no rule has to be named by hand.
    pub fn recognition(&self) -> Option<&Recognition> {
        self.recognition.as_ref()
    }

    /// Connects its driver.
    pub async fn connect(&self, client: Client) -> Result<AnyMeter> {
        self.connect_with(client, MeterOptions::default()).await
    }

    /// Like [`connect`](Self::connect), with options.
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
