//! Connecting, and reading what the meter measures and counts.

use std::sync::{Arc, LazyLock};

use super::blocks::{MAX_MIN, Measurements, POWER_QUALITY};
use crate::{
    Client, Details, MeterOptions, Result, Snapshot,
    driver::{DetailsMap, Device, OrLacking, Session, SnapshotMap},
    map::{Block, Layout, Profile},
    meters::{
        acuvim::{
            clearing::only,
            details,
            signs::{II_ENERGY, II_VALUES, L_VALUES},
        },
        acuvim_ii::{MaxMin, PowerQuality},
        acuvim_l_v3::{Energy, PhaseEnergy},
        acuvim_later::{Modes, SETTINGS, connect, shared_methods},
    },
    protocol::Span,
    units::Amperes,
};

pub(super) static PROFILE: Profile = Profile::new(
    &[0x03, 0x10],
    &[
        SETTINGS,
        Span::inclusive(0x1100, 0x133F),
        Span::inclusive(0x2080, 0x20D3),
        Span::inclusive(0x2180, 0x21D3),
        Span::inclusive(0x405A, 0x412A),
        Span::inclusive(0x4136, 0x429F),
        Span::inclusive(0x4500, 0x45BF),
        Span::inclusive(0x6000, 0x607E),
        Span::inclusive(0x6100, 0x610B),
        Span::inclusive(0x6200, 0x620B),
        Span::inclusive(0x6300, 0x630B),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

static DETAILS: LazyLock<DetailsMap> = LazyLock::new(|| {
    details::map_of(&[Measurements::layout(), PowerQuality::layout(), PhaseEnergy::layout()])
});

/// The details, and the calculated neutral current.
static FOR_DETAILS: LazyLock<Layout> = LazyLock::new(|| {
    [only::<Measurements>(|name| name == CALCULATED), DETAILS.layout().clone()]
        .into_iter()
        .collect()
});

const CALCULATED: &str = "calculated_neutral_current";
const LACKING: &str = "not every variant has this";

/// An Acuvim-L V4. Cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV4).connect().await?;
/// let meter = wattbus::meters::AcuvimLV4::connect(bus.unit(1)).await?;
/// meter.update_settings(|settings| settings.ct1 = wattbus::units::Amperes(800.0)).await?;
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Its methods fail in the same ways as those of [`AcuvimII`](crate::AcuvimII#errors).
#[derive(Debug, Clone)]
pub struct AcuvimLV4 {
    pub(super) device: Device<Modes>,
}

shared_methods!(AcuvimLV4);

impl AcuvimLV4 {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimLV4:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::AcuvimLV4::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let (ii, hint) = ([II_VALUES, II_ENERGY], "try acuvim-ii or acuvim-ii-v3");
        Ok(Self { device: connect(client, &PROFILE, options, L_VALUES, ii, hint).await? })
    }

    /// Connecting has already refused an Acuvim II.
    fn is_identified(&self) -> bool {
        true
    }

    /// Reads what all meters have in common, in two requests.
    #[doc = example!(AcuvimLV4: "let power = meter.snapshot().await?.active_power_total;")]
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.scaling.snapshot(&SNAPSHOT, &session.fetch(SNAPSHOT.layout()).await?, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the neutral current, THD, demand and energy by phase, in three requests.
    ///
    /// The neutral current is the measured one. If that is zero, as it is with no CT on the
    /// neutral, or has no value, it is the calculated one.
    #[doc = example!(AcuvimLV4: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = details::fetch(&session, &FOR_DETAILS).await?;
            let mut details = DETAILS.decode(&words, session.scales())?;
            let calculated =
                FOR_DETAILS.register(CALCULATED)?.decode(&words, 0, session.scales())?;
            if details.neutral_current.is_none_or(|measured| measured.0 == 0.0) {
                let calculated = calculated.as_f64().filter(|amperes| *amperes != 0.0);
                details.neutral_current = calculated.map(Amperes).or(details.neutral_current);
            }
            details.forget_unwired(modes.scaling.circuit());
            Ok(details)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and demand.
    #[doc = example!(AcuvimLV4: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        self.device.read().await
    }

    /// Reads the energy counters, on the primary side in whichever mode the meter counts.
    #[doc = example!(AcuvimLV4: "let imported = meter.energy().await?.active_import;")]
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Reads the energy of each phase.
    #[doc = example!(AcuvimLV4: "let imported = meter.phase_energy().await?.active_import.a;")]
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    #[doc = example!(AcuvimLV4: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        Modes::read_as(&self.device, &POWER_QUALITY).await.or_lacking(LACKING)
    }

    /// Reads the maxima and minima, with their times.
    #[doc = example!(AcuvimLV4:
        "let highest = meter.max_min().await?.max.current.a;"
        r#"println!("{} at {:?}", highest.value, highest.time);"#
    )]
    pub async fn max_min(&self) -> Result<MaxMin> {
        Modes::read_as(&self.device, &MAX_MIN).await.or_lacking(LACKING)
    }
}
