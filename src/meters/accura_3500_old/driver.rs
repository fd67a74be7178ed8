//! Connecting, and the blocks that need no procedure.

use std::sync::{Arc, LazyLock};

use super::{
    measurements::{Energy, Measurements},
    quality::{Harmonics, Phasors, PowerQuality},
    settings::{Information, Settings, WiringSetting},
    statistics::{Demand, MaxMin},
};
use crate::{
    Client, Details, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{
        BoxFuture, DetailsMap, Device, Scaling, Session, SnapshotMap, is_refusal, not_this_model,
    },
    map::{Block, Profile, Scales},
    meters::accura_3500::{
        Wiring,
        numbering::{reg, regs},
    },
};

pub(super) static PROFILE: Profile =
    Profile::new(&[0x03, 0x06, 0x10], &[regs(1, 1100), regs(1201, 1256), regs(9001, 9100)])
        .with_max_read(250);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

static DETAILS: LazyLock<DetailsMap> = LazyLock::new(|| {
    let blocks = [PowerQuality::layout(), Demand::layout()];
    DetailsMap::from_fn(|name| blocks.iter().find_map(|block| block.register(name).ok().cloned()))
});

/// The driver of an Accura 3500 that serves the old register map. Clones are cheap, and share the
/// connection.
#[doc = example!(Accura3500Old:
    "let meter = wattbus::Accura3500Old::connect(bus.unit(1)).await?;"
    r#"println!("{}", meter.energy().await?.active_import);"#
)]
///
/// # Errors
///
/// Any method can fail with an error of the link, such as a timeout. Another model is
/// [`WrongModel`](crate::ErrorKind::WrongModel). A module that the meter lacks is
/// [`Unsupported`](crate::ErrorKind::Unsupported). A change that the meter does not take is
/// [`NotApplied`](crate::ErrorKind::NotApplied).
#[derive(Debug, Clone)]
pub struct Accura3500Old {
    pub(super) device: Device<Identified>,
}

/// The scales are read with the values, so this only confirms the model and holds the wiring mode.
pub(super) struct Identified {
    wiring: Wiring,
}

impl Scaling for Identified {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        check_model(session).await?;
        Ok(Self { wiring: session.read::<WiringSetting>().await?.wiring })
    }

    fn scales(&self) -> Scales {
        Scales::default()
    }
}

fn check_model(session: &Session) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        const MODEL: &str = "Accura 3500 with the old map";
        let error = match session.word(reg(1)).await {
            Ok(3501) => return Ok(()),
            // A meter with the current map may also have 3500 here, and zeros in the other registers.
            // Those would look like a dead circuit, so check that the voltage scale is valid.
            Ok(3500) => match word_if_any(session, reg(109)).await? {
                Some(1 | 10 | 100 | 1000) => return Ok(()),
                _ => None,
            },
            Ok(other) => {
                let message = format!("this is no {MODEL}: its product id (register 1) is {other}");
                Some(Error::new(ErrorKind::WrongModel, message).with_hint("check the model"))
            }
            Err(error) if is_refusal(&error) => Some(not_this_model(error, MODEL)),
            Err(error) => return Err(error),
        };
        match (word_if_any(session, reg(10001)).await, error) {
            (Ok(Some(3500)), _) => {
                Err(Error::new(ErrorKind::WrongModel, "this Accura 3500 serves the current map")
                    .with_hint("try accura-3500"))
            }
            (_, Some(error)) => Err(error),
            (looked, None) => looked.map(drop),
        }
    })
}

async fn word_if_any(session: &Session, address: u16) -> Result<Option<u16>> {
    match session.word(address).await {
        Err(error) if is_refusal(&error) => Ok(None),
        word => word.map(Some),
    }
}

impl Accura3500Old {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(Accura3500Old:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::Accura3500Old::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await?.stateless() })
    }

    /// Reads what all meters have in common, in one request.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500Old).connect().await?;
    /// # let meter = wattbus::Accura3500Old::connect(bus.unit(1)).await?;
    /// assert!(meter.snapshot().await?.voltage.a.is_some());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidData` if a scale register is not valid. `WrongModel` while the meter is starting up.
    /// Any error of the link.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, identified: Arc<Identified>| async move {
            let words = session.fetch(SNAPSHOT.layout()).await?;
            let mut snapshot =
                SNAPSHOT.decode(&words, session.scales(), session.client().bus().now())?;
            snapshot.forget_unwired(identified.wiring.circuit());
            Ok(snapshot)
        };
        self.device.reading(procedure).await
    }

    /// Reads THD and demand. This map has no neutral current and no energy by phase.
    #[doc = example!(Accura3500Old: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let procedure = |session: Session, identified: Arc<Identified>| async move {
            let words = session.fetch(DETAILS.layout()).await?;
            let mut details = DETAILS.decode(&words, session.scales())?;
            details.forget_unwired(identified.wiring.circuit());
            Ok(details)
        };
        self.device.reading(procedure).await
    }

    /// Reads the meter's identity, versions and modules.
    #[doc = example!(Accura3500Old:
        "let serial_number = meter.information().await?.serial_number;"
    )]
    pub async fn information(&self) -> Result<Information> {
        self.device.read().await
    }

    /// Reads the basic measurements.
    #[doc = example!(Accura3500Old: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        self.device.read().await
    }

    /// Reads the energy counters.
    #[doc = example!(Accura3500Old: "let imported = meter.energy().await?.active_import;")]
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Overwrites the energy counters that `change` alters. The two totals cannot be written.
    #[doc = example!(Accura3500Old:
        "let old_meter = wattbus::units::WattHours(48_000_000.0);"
        "meter.preset_energy(|energy| energy.active_import = old_meter).await?;"
    )]
    pub async fn preset_energy(&self, change: impl FnOnce(&mut Energy) + Send) -> Result<()> {
        self.device.update_as("energy", change).await
    }

    /// Reads THD and K factor.
    #[doc = example!(Accura3500Old: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.device.read().await
    }

    /// Reads the demand and its peaks.
    #[doc = example!(Accura3500Old: "let demand = meter.demand().await?.active_demand;")]
    pub async fn demand(&self) -> Result<Demand> {
        self.device.read().await
    }

    /// Reads the maxima and minima.
    #[doc = example!(Accura3500Old: "let highest = meter.max_min().await?.max.voltage.a;")]
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.device.read().await
    }

    /// Reads the harmonics.
    #[doc = example!(Accura3500Old: "let fifth = meter.harmonics().await?.current.a[5];")]
    pub async fn harmonics(&self) -> Result<Harmonics> {
        self.device.read().await
    }

    /// Reads the vector diagram.
    #[doc = example!(Accura3500Old: "let angle = meter.phasors().await?.current.a.angle();")]
    pub async fn phasors(&self) -> Result<Phasors> {
        self.device.read().await
    }

    /// Reads the settings.
    #[doc = example!(Accura3500Old: "let ct_ratio = meter.settings().await?.ct_ratio;")]
    pub async fn settings(&self) -> Result<Settings> {
        self.device.read().await
    }

    /// Changes settings. After a new address or line format, connect again.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500Old).connect().await?;
    /// # let meter = wattbus::Accura3500Old::connect(bus.unit(1)).await?;
    /// meter.update_settings(|settings| settings.ct_ratio = 160).await?;
    /// assert_eq!(meter.settings().await?.ct_ratio, 160);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` for a value out of range, or for a new address together with a new line
    /// format. `NotApplied` if the meter does not take a value.
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        let checked = |settings: &mut Settings| {
            let before = settings.clone();
            change(settings);
            settings.check_link_change(&before)
        };
        let update = |session: Session, _| async move {
            session.try_update(Settings::layout(), checked).await
        };
        self.device.changing("settings", update).await
    }
}
