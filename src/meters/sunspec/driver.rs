//! The driver, and its blocks by name.

use std::sync::Arc;

use super::{
    blocks::{Energy, Information, Measurements, Settings},
    chain::{Chain, Location},
    values::{self, energy_layout, measurements_layout},
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{Catalog, Device, Session, Topic},
    map::{Block, Layout, Profile, Reading, Words},
    protocol::Span,
};

/// A model has no holes, and no request leaves its model.
static PROFILE: Profile =
    Profile::new(&[0x03], &[Span::inclusive(40_000, u16::MAX), Span::inclusive(0, 40_200)]);

/// Where the map lists the two models: as they lie in a meter whose chain has no others.
const LISTED_COMMON: u16 = 40_002;
const LISTED_METER: u16 = 40_070;

type LayoutAt = fn(Location) -> &'static Layout;

/// The first meter in a SunSpec device's chain of models. Cheap to clone.
#[derive(Debug, Clone)]
pub struct SunSpec {
    device: Device<Chain>,
}

crate::impl_meter!(SunSpec, catalog);

impl SunSpec {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await?.stateless() })
    }

    /// Which model the meter is, and where it lies.
    pub async fn location(&self) -> Result<Location> {
        Ok(self.device.scaling().await?.0)
    }

    /// Reads what all meters have in common, in one request.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let (words, at) = self.fetch(&[measurements_layout, energy_layout]).await?;
        values::snapshot(&words, at, self.device.client().bus().now())
    }

    /// Reads the measurements, each with its exponent.
    pub async fn measurements(&self) -> Result<Measurements> {
        let (words, at) = self.fetch(&[measurements_layout]).await?;
        values::measurements(&words, at)
    }

    /// Reads the energy counters.
    pub async fn energy(&self) -> Result<Energy> {
        let (words, at) = self.fetch(&[energy_layout]).await?;
        values::energy(&words, at)
    }

    /// Reads the maker, model and serial number.
    pub async fn information(&self) -> Result<Information> {
        Ok(self.common().await?.0)
    }

    /// Reads the unit id that the common model gives.
    pub async fn settings(&self) -> Result<Settings> {
        Ok(self.common().await?.0)
    }

    /// A block of the common model, and where that lies.
    async fn common<B: Block>(&self) -> Result<(B, u16)> {
        let procedure = |session: Session, chain: Arc<Chain>| async move {
            let base = chain.0.common.ok_or_else(|| {
                Error::new(ErrorKind::Unsupported, "no common model comes before the meter")
            })?;
            Ok((session.read_at(base).await?, base))
        };
        self.device.reading(procedure).await
    }

    /// Reads parts of the meter's model with its id, which proves that the model has not moved.
    async fn fetch(&self, layouts: &[LayoutAt]) -> Result<(Words, Location)> {
        let procedure = |session: Session, chain: Arc<Chain>| async move {
            let at = chain.0;
            let spans = layouts.iter().flat_map(|layout| layout(at).spans());
            let spans = spans.map(|span| Span::new(at.address + span.address, span.count));
            let spans: Vec<Span> = spans.chain([Span::new(at.address, 1)]).collect();
            Ok((session.fetch_spans(&spans).await?, at))
        };
        for _ in 0..2 {
            let (words, at) = self.device.reading(procedure).await?;
            if words.word(at.address) == Some(at.id) {
                return Ok((words, at));
            }
            self.device.forget_scaling();
        }
        Err(Error::new(
            ErrorKind::InvalidData,
            "the meter's model keeps moving in the SunSpec chain",
        ))
    }

    async fn list_common<B: Block>(&self) -> Result<Vec<Reading>> {
        let (block, base) = self.common::<B>().await?;
        Ok(B::layout().placed("", base).readings(&block))
    }

    async fn list<B: Block>(
        &self,
        layout: LayoutAt,
        decode: fn(&Words, Location) -> Result<B>,
    ) -> Result<Vec<Reading>> {
        let (words, at) = self.fetch(&[layout]).await?;
        Ok(layout(at).placed("", at.address).readings(&decode(&words, at)?))
    }
}

fn catalog() -> Catalog<SunSpec> {
    Catalog::<SunSpec>::new("sunspec", &PROFILE)
        .listing("information", &Information::layout().placed("", LISTED_COMMON), |meter| {
            Box::pin(meter.list_common::<Information>())
        })
        .listing("measurements", &Measurements::layout().placed("", LISTED_METER), |meter| {
            Box::pin(meter.list(measurements_layout, values::measurements))
        })
        .listing("energy", &Energy::layout().placed("", LISTED_METER), |meter| {
            Box::pin(meter.list(energy_layout, values::energy))
        })
        .listing("settings", &Settings::layout().placed("", LISTED_COMMON), |meter| {
            Box::pin(meter.list_common::<Settings>())
        })
        .about(Topic::Settings)
}
