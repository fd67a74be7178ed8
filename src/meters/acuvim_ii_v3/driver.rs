//! The driver, and its blocks by name.

use std::sync::{Arc, LazyLock};

use super::{
    identity::{Information, Seller},
    power_unit,
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{Catalog, Device, OrLacking, Probe, Session, SnapshotMap},
    map::{Block, Profile},
    meters::{
        acuvim::signs::{IDENTITY, II_VALUES, L_VALUES},
        acuvim_ii::{CurrentDemand, Energy, MaxMin, Measurements, PowerQuality},
        acuvim_later::{Modes, SETTINGS, connect, shared_methods},
    },
    protocol::Span,
};

static PROFILE: Profile = Profile::new(
    &[0x03, 0x10],
    &[
        SETTINGS,
        Span::inclusive(0x4000, 0x412A),
        Span::inclusive(0x4136, 0x429F),
        Span::inclusive(0x4500, 0x45BF),
        Span::inclusive(0x4600, 0x461A),
        IDENTITY,
        Span::new(0xF040, 6),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

/// The part of a snapshot that lies among the measurements.
static LIVE: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), None));

/// An Acuvim II V3. Cheap to clone.
#[derive(Debug, Clone)]
pub struct AcuvimIIV3 {
    device: Device<Modes>,
}

crate::impl_meter!(AcuvimIIV3, catalog);
shared_methods!(AcuvimIIV3);

impl AcuvimIIV3 {
    /// Like [`connect`](Self::connect), with options.
    ///
    /// A meter with an unknown product code is accepted, since others sell it under their own.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let floats = [II_VALUES, L_VALUES];
        let device = connect(client, &PROFILE, options, floats, "try acuvim-l-v4").await?;
        let code = device.client().read_holding_registers(IDENTITY.address, IDENTITY.count).await;
        if Seller::of(&Probe::accepted(code)?.unwrap_or_default()) == Seller::Abb {
            let message = "its product code is that of ABB's version, which keeps energy elsewhere";
            return Err(Error::new(ErrorKind::WrongModel, message));
        }
        Ok(Self { device })
    }

    /// Reads what all meters have in common, in one request.
    ///
    /// It fails with [`ErrorKind::InvalidData`] if the powers turn out to be in kW.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = session.fetch(SNAPSHOT.layout()).await?;
            let snapshot = modes.scaling.snapshot(&SNAPSHOT, &words, &session)?;
            power_unit::check(&snapshot).map(|()| snapshot)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and power demand. The powers are checked as in a snapshot.
    pub async fn measurements(&self) -> Result<Measurements> {
        let procedure = |session: Session, _| async move {
            let words = session.fetch(Measurements::layout()).await?;
            power_unit::check(&LIVE.decode(
                &words,
                session.scales(),
                session.client().bus().now(),
            )?)?;
            Measurements::decode(&words, session.scales())
        };
        self.device.reading(procedure).await
    }

    /// Reads the energy counters, on the primary side in whichever mode the meter counts.
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Reads current demand and its peaks.
    pub async fn current_demand(&self) -> Result<CurrentDemand> {
        self.device.read().await.or_lacking("this firmware has no current demand at 0x4600")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.device.read().await
    }

    /// Reads the maxima and minima, with their times.
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.device.read().await
    }

    /// Reads the product code and the serial number.
    pub async fn information(&self) -> Result<Information> {
        self.device.read().await.or_lacking("an earlier Acuvim II has no identity")
    }
}

fn catalog() -> Catalog<AcuvimIIV3> {
    let catalog = Catalog::<AcuvimIIV3>::new("acuvim-ii-v3", &PROFILE)
        .block("information", |meter| Box::pin(meter.information()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .listing("energy", &Energy::layout().read_only(), |meter| {
            Box::pin(async { Ok(meter.energy().await?.readings()) })
        })
        .block("current_demand", |meter| Box::pin(meter.current_demand()))
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("max_min", |meter| Box::pin(meter.max_min()));
    AcuvimIIV3::shared_blocks(catalog)
}
