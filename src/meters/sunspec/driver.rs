//! The driver, and its blocks by name.

use std::sync::{Arc, Mutex};

use super::{
    blocks::{Energy, Information, Measurements, Settings},
    chain::{ACUREV_BASE, ACUREV_PROFILE, Chain, Location, MARKER, PROFILE},
    quirks::FactorUnit,
    values::{self, Fetched, energy_layout, measurements_layout, phase_energy_layout},
};
use crate::{
    Client, Details, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{BoxFuture, Catalog, Device, Session, Topic, read_span},
    map::{Block, Layout, Reading, Table},
    protocol::Span,
};

/// Where the map lists the two models: as they are in a meter whose chain has no others.
const LISTED_COMMON: u16 = 40_002;
const LISTED_METER: u16 = 40_070;

/// The last offset at which a short model agrees with the standard.
const LAST_OF_SHORT: u32 = 54;

type LayoutAt = fn(Location) -> &'static Layout;

/// The first meter in a SunSpec device's chain of models. Cheap to clone.
#[doc = example!(SunSpec:
    "let meter = wattbus::SunSpec::connect(bus.unit(1)).await?;"
    r#"println!("{}", meter.information().await?.model);"#
)]
///
/// # Errors
///
/// Any method can fail with an error of the link, such as a timeout. A device that has no SunSpec
/// meter model is [`WrongModel`](crate::ErrorKind::WrongModel).
#[derive(Debug, Clone)]
pub struct SunSpec {
    device: Device<Chain>,
    factor_unit: Arc<Mutex<Option<FactorUnit>>>,
}

crate::impl_meter!(SunSpec, catalog);

impl SunSpec {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(SunSpec:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::SunSpec::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let device = match Device::connect(client.clone(), &PROFILE, options).await {
            // If the device ignores the three standard bases, the bus reconnects before the fourth.
            Err(error) if error.kind() == ErrorKind::Timeout => {
                let (once, marker) = (client.with_retries(0), Span::new(ACUREV_BASE, 2));
                let words = read_span(&once, Table::Holding, marker).await;
                match words.is_ok_and(|words| words == MARKER) {
                    true => Device::connect(client, &ACUREV_PROFILE, options).await?,
                    false => return Err(error),
                }
            }
            device => device?,
        };
        Ok(Self { device: device.stateless(), factor_unit: Arc::default() })
    }

    /// Which model the meter is, and where it is.
    #[doc = example!(SunSpec: "let model_id = meter.location().await?.id;")]
    pub async fn location(&self) -> Result<Location> {
        Ok(self.device.scaling().await?.at)
    }

    /// Reads what all meters have in common, in one request.
    #[doc = example!(SunSpec: "let power = meter.snapshot().await?.active_power_total;")]
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let fetched = self.fetch(&[measurements_layout, energy_layout]).await?;
        values::snapshot(&fetched, self.device.client().bus().now())
    }

    /// Reads the measurements, each with its exponent.
    #[doc = example!(SunSpec: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        values::measurements(&self.fetch(&[measurements_layout]).await?)
    }

    /// Reads the energy counters.
    #[doc = example!(SunSpec: "let imported = meter.energy().await?.active_import;")]
    pub async fn energy(&self) -> Result<Energy> {
        values::energy(&self.fetch(&[energy_layout]).await?)
    }

    /// Reads active energy by phase. SunSpec's meter models have none of the other details.
    #[doc = example!(SunSpec: "let imported = meter.details().await?.active_import.a;")]
    pub async fn details(&self) -> Result<Details> {
        values::details(&self.fetch(&[phase_energy_layout]).await?)
    }

    /// Reads the maker, model and serial number.
    #[doc = example!(SunSpec: "let serial_number = meter.information().await?.serial_number;")]
    pub async fn information(&self) -> Result<Information> {
        Ok(self.common().await?.0)
    }

    /// Reads the unit id that the common model gives.
    #[doc = example!(SunSpec: "let unit_id = meter.settings().await?.address;")]
    pub async fn settings(&self) -> Result<Settings> {
        Ok(self.common().await?.0)
    }

    /// A block of the common model, and where that model is.
    async fn common<B: Block>(&self) -> Result<(B, u16)> {
        let procedure = |session: Session, chain: Arc<Chain>| async move {
            let base = chain.at.common.ok_or_else(|| {
                Error::new(ErrorKind::Unsupported, "no common model comes before the meter")
            })?;
            Ok((session.read_at(base).await?, base))
        };
        self.device.reading(procedure).await
    }

    /// Reads parts of the meter's model with its id, which proves that the model has not moved.
    fn fetch<'a, 'm: 'a>(&'m self, layouts: &'a [LayoutAt]) -> BoxFuture<'a, Fetched<'m>> {
        Box::pin(async move {
            let procedure = |session: Session, chain: Arc<Chain>| async move {
                let Chain { at, quirks } = *chain;
                let spans = layouts.iter().flat_map(|layout| layout(at).spans());
                let spans =
                    spans.filter(|span| !quirks.is_short || span.end() <= LAST_OF_SHORT + 1);
                let spans = spans.map(|span| Span::new(at.address + span.address, span.count));
                let spans: Vec<Span> = spans.chain([Span::new(at.address, 1)]).collect();
                Ok((session.fetch_spans(&spans).await?.with_gaps_absent(), *chain))
            };
            for _ in 0..2 {
                let (mut words, chain) = self.device.reading(procedure).await?;
                if words.word(chain.at.address) == Some(chain.at.id) {
                    chain.quirks.fix_counters(&mut words, chain.at.address);
                    return Ok(Fetched { words, chain, factor_unit: &self.factor_unit });
                }
                self.device.forget_scaling();
            }
            Err(Error::new(
                ErrorKind::InvalidData,
                "the meter's model keeps moving in the SunSpec chain",
            ))
        })
    }

    async fn list_common<B: Block>(&self) -> Result<Vec<Reading>> {
        let (block, base) = self.common::<B>().await?;
        Ok(B::layout().placed("", base).readings(&block))
    }

    async fn list<B: Block>(
        &self,
        layout: LayoutAt,
        decode: fn(&Fetched<'_>) -> Result<B>,
    ) -> Result<Vec<Reading>> {
        let fetched = self.fetch(&[layout]).await?;
        let at = fetched.chain.at;
        Ok(layout(at).placed("", at.address).readings(&decode(&fetched)?))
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
        .details(|meter| Box::pin(meter.details()))
}
