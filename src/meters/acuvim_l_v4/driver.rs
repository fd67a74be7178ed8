//! The driver, and its blocks by name.

use std::sync::{Arc, LazyLock};

use super::blocks::{MAX_MIN, Measurements, POWER_QUALITY};
use crate::{
    Client, MeterOptions, Result, Snapshot,
    driver::{AnyModel, Catalog, Device, Evidence, OrLacking, Session, SnapshotMap},
    map::{Block, Layout, Profile},
    meters::{
        acuvim::signs::{II_VALUES, L_ENERGY, L_VALUES},
        acuvim_ii::{MaxMin, PowerQuality},
        acuvim_l_v3::Energy,
        acuvim_later::{Modes, SETTINGS, connect, shared_methods},
    },
    protocol::Span,
};

static PROFILE: Profile = Profile::new(
    &[0x03, 0x10],
    &[
        SETTINGS,
        L_ENERGY,
        Span::inclusive(0x2180, 0x21D3),
        Span::inclusive(0x405A, 0x412A),
        Span::inclusive(0x4136, 0x429F),
        Span::inclusive(0x4500, 0x45BF),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

/// An Acuvim-L V4. Cheap to clone.
#[derive(Debug, Clone)]
pub struct AcuvimLV4 {
    device: Device<Modes>,
}

crate::impl_meter!(AcuvimLV4, catalog);
shared_methods!(AcuvimLV4);

impl AcuvimLV4 {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let (floats, hint) = ([L_VALUES, II_VALUES], "try acuvim-ii or acuvim-ii-v3");
        Ok(Self { device: connect(client, &PROFILE, options, floats, hint).await? })
    }

    /// Reads what all meters have in common, in two requests.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.scaling.snapshot(&SNAPSHOT, &session.fetch(SNAPSHOT.layout()).await?, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and demand.
    pub async fn measurements(&self) -> Result<Measurements> {
        self.device.read().await
    }

    /// Reads the energy counters, on the primary side in whichever mode the meter counts.
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.read_as(&POWER_QUALITY).await
    }

    /// Reads the maxima and minima, with their times.
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.read_as(&MAX_MIN).await
    }

    /// Reads a block of the Acuvim II by the V4's layout of it.
    async fn read_as<B: Block>(&self, layout: &Layout) -> Result<B> {
        let procedure = |session: Session, _| async move {
            layout.decode(&session.fetch(layout).await?, 0, session.scales())
        };
        self.device.reading(procedure).await.or_lacking("not every variant has this")
    }
}

fn catalog() -> Catalog<AcuvimLV4> {
    let catalog = Catalog::<AcuvimLV4>::new("acuvim-l-v4", &PROFILE)
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .listing("energy", &Energy::layout().read_only(), |meter| {
            Box::pin(async { Ok(meter.energy().await?.readings()) })
        })
        .listing("power_quality", &POWER_QUALITY, |meter| {
            Box::pin(async { Ok(meter.power_quality().await?.readings()) })
        })
        .listing("max_min", &MAX_MIN, |meter| {
            Box::pin(async { Ok(meter.max_min().await?.readings()) })
        });
    AcuvimLV4::shared_blocks(catalog)
}

/// It has no rule to be recognised by, since no identity register is known.
pub(crate) fn model() -> AnyModel {
    AnyModel::of::<AcuvimLV4>().made_by("Accuenergy").resting_on(&[Evidence::OtherProjects])
}
