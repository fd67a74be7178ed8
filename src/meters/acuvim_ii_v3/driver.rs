//! The driver, and its blocks by name.

use std::sync::{Arc, LazyLock};

use super::{
    identity::{Information, Seller},
    power_unit,
};
use crate::{
    Client, Details, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{Catalog, Device, OrLacking, Probe, Session, SnapshotMap, read_span},
    map::{Block, Layout, Profile, Table, Words},
    meters::{
        acuvim::{
            details,
            signs::{IDENTITY, II_VALUES, L_ENERGY, L_VALUES},
        },
        acuvim_ii::{
            CurrentDemand, EARLY_DETAILS, Energy, LATER_DETAILS, MaxMin, Measurements,
            PHASE_ENERGY, PhaseEnergy, PowerQuality,
            later_scales::{MAX_MIN, POWER_QUALITY},
        },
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
        PHASE_ENERGY,
        IDENTITY,
        Span::new(0xF040, 6),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

/// The part of a snapshot that lies among the measurements.
static LIVE: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), None));

/// The details, and the measurements by which the unit of the demand is checked.
static FOR_DETAILS: LazyLock<Layout> =
    LazyLock::new(|| [LIVE.layout(), LATER_DETAILS.layout()].into_iter().cloned().collect());

/// An Acuvim II V3. Cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimIIV3).connect().await?;
/// let meter = wattbus::meters::AcuvimIIV3::connect(bus.unit(1)).await?;
/// println!("{}", meter.phase_energy().await?.active_import.a);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Its methods fail in the same ways as those of [`AcuvimII`](crate::AcuvimII#errors).
#[derive(Debug, Clone)]
pub struct AcuvimIIV3 {
    device: Device<Modes>,
    has_identity: bool,
}

crate::impl_meter!(AcuvimIIV3, catalog);
shared_methods!(AcuvimIIV3);

impl AcuvimIIV3 {
    /// Like [`connect`](Self::connect), with options.
    ///
    /// A meter with an unknown product code is accepted, since others sell it under their own.
    #[doc = example!(AcuvimIIV3:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::AcuvimIIV3::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let (v4, hint) = ([L_VALUES, L_ENERGY], "try acuvim-l-v4");
        let device = connect(client, &PROFILE, options, II_VALUES, v4, hint).await?;
        let code = read_span(device.client(), Table::Holding, IDENTITY).await;
        let code = Probe::accepted(code)?.unwrap_or_default();
        if Seller::of(&code) == Seller::Abb {
            let message = "its product code is that of ABB's version, which keeps energy elsewhere";
            return Err(Error::new(ErrorKind::WrongModel, message));
        }
        Ok(Self { device, has_identity: code.iter().any(|word| !matches!(*word, 0 | u16::MAX)) })
    }

    /// An earlier Acuvim II passes the other checks on connecting, but has no identity.
    fn is_identified(&self) -> bool {
        self.has_identity
    }

    /// Reads what all meters have in common, in one request.
    #[doc = example!(AcuvimIIV3: "let power = meter.snapshot().await?.active_power_total;")]
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidData`] if the powers turn out to be in kW.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = session.fetch(SNAPSHOT.layout()).await?;
            let snapshot = modes.scaling.snapshot(&SNAPSHOT, &words, &session)?;
            power_unit::check(&snapshot).map(|()| snapshot)
        };
        self.device.reading(procedure).await
    }

    /// Reads the neutral current, THD, demand and energy by phase, in two requests.
    #[doc = example!(AcuvimIIV3: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = details::fetch(&session, &FOR_DETAILS).await?;
            check_power_unit(&words, &session)?;
            let map =
                if self.may_lack_phase_energy(&words) { &*EARLY_DETAILS } else { &*LATER_DETAILS };
            details::decode(map, &words, &session, &modes.scaling)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and power demand. The powers are checked as in a snapshot.
    #[doc = example!(AcuvimIIV3: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        let procedure = |session: Session, _| async move {
            let words = session.fetch(Measurements::layout()).await?;
            check_power_unit(&words, &session)?;
            Measurements::decode(&words, session.scales())
        };
        self.device.reading(procedure).await
    }

    /// Reads the energy counters, on the primary side in whichever mode the meter counts.
    #[doc = example!(AcuvimIIV3: "let imported = meter.energy().await?.active_import;")]
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Reads the energy of each phase.
    #[doc = example!(AcuvimIIV3: "let imported = meter.phase_energy().await?.active_import.a;")]
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        const WHY: &str = "an earlier Acuvim II may have no energy by phase: try acuvim-ii";
        let procedure = |session: Session, _| async move {
            let words = session.fetch(PhaseEnergy::layout()).await?;
            if self.may_lack_phase_energy(&words) {
                let message = "the energy by phase reads as zeros, and the meter has no identity";
                return Err(Error::new(ErrorKind::Unsupported, message).with_hint(WHY));
            }
            PhaseEnergy::decode(&words, session.scales())
        };
        self.device.reading(procedure).await.or_lacking(WHY)
    }

    /// Whether this may be an early Acuvim II that gives zeros for the counters that it lacks.
    fn may_lack_phase_energy(&self, words: &Words) -> bool {
        let mut held = PHASE_ENERGY.addresses().filter_map(|address| words.word(address));
        !self.has_identity && held.all(|word| word == 0)
    }

    /// Reads current demand and its peaks.
    #[doc = example!(AcuvimIIV3: "let peak = meter.current_demand().await?.peak.a.value;")]
    pub async fn current_demand(&self) -> Result<CurrentDemand> {
        self.device.read().await.or_lacking("this firmware has no current demand at 0x4600")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor. A crest factor or
    /// K factor whose scale is in doubt is NaN.
    #[doc = example!(AcuvimIIV3: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        Modes::read_as(&self.device, &POWER_QUALITY).await
    }

    /// Reads the maxima and minima, with their times. A frequency whose scale is in doubt is NaN.
    #[doc = example!(AcuvimIIV3:
        "let highest = meter.max_min().await?.max.current.a;"
        r#"println!("{} at {:?}", highest.value, highest.time);"#
    )]
    pub async fn max_min(&self) -> Result<MaxMin> {
        Modes::read_as(&self.device, &MAX_MIN).await
    }

    /// Reads the product code and the serial number.
    #[doc = example!(AcuvimIIV3: "let serial_number = meter.information().await?.serial_number;")]
    pub async fn information(&self) -> Result<Information> {
        self.device.read().await.or_lacking("an earlier Acuvim II has no identity")
    }
}

fn check_power_unit(words: &Words, session: &Session) -> Result<()> {
    power_unit::check(&LIVE.decode(words, session.scales(), session.client().bus().now())?)
}

fn catalog() -> Catalog<AcuvimIIV3> {
    let catalog = Catalog::<AcuvimIIV3>::new("acuvim-ii-v3", &PROFILE)
        .block("information", |meter| Box::pin(meter.information()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .listing("energy", &Energy::layout().read_only(), |meter| {
            Box::pin(async { Ok(meter.energy().await?.readings()) })
        })
        .block("phase_energy", |meter| Box::pin(meter.phase_energy()))
        .block("current_demand", |meter| Box::pin(meter.current_demand()))
        .listing("power_quality", &POWER_QUALITY, |meter| {
            Box::pin(async { Ok(meter.power_quality().await?.readings()) })
        })
        .listing("max_min", &MAX_MIN, |meter| {
            Box::pin(async { Ok(meter.max_min().await?.readings()) })
        });
    AcuvimIIV3::shared_blocks(catalog)
}
