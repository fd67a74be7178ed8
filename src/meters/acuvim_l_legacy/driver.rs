//! The driver, and its blocks by name.

use std::sync::{Arc, LazyLock};

use super::{measurements::*, settings::*, statistics::*};
use crate::{
    Client, Details, Error, ErrorKind, MeterOptions, Ratios, Result, Snapshot,
    driver::{
        Catalog, DetailsMap, Device, OrLacking, Scaling, Session, SnapshotMap, not_this_model,
    },
    map::{Block, Profile, Scales, Words},
    meters::acuvim::{
        Side, VoltageWiring, details,
        scaling::{AcuvimScaling, RatioRegisters},
        shared::EnabledCommand,
    },
    protocol::Span,
};

static PROFILE: Profile = Profile::new(
    &[0x03, 0x10],
    &[
        Span::inclusive(0x0100, 0x0110),
        Span::inclusive(0x0130, 0x015F),
        Span::inclusive(0x0400, 0x0459),
        Span::inclusive(0x0460, 0x047D),
        Span::inclusive(0x0600, 0x0683),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

static DETAILS: LazyLock<DetailsMap> =
    LazyLock::new(|| details::map_of(&[Measurements::layout(), PowerQuality::layout()]));

const LACKING: &str = "not every variant of the Acuvim-L has this";

/// A first-generation Acuvim-L. Cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLLegacy).connect().await?;
/// let meter = wattbus::meters::AcuvimLLegacy::connect(bus.unit(1)).await?;
/// println!("{}", meter.snapshot().await?);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Its methods fail in the same ways as those of [`AcuvimII`](crate::AcuvimII#errors).
#[derive(Debug, Clone)]
pub struct AcuvimLLegacy {
    device: Device<Modes>,
}

crate::impl_meter!(AcuvimLLegacy, catalog);

struct Modes(AcuvimScaling);

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        let words = session.fetch_run(Span::inclusive(0x0103, 0x0109)).await;
        decode_scaling(&words.map_err(|error| not_this_model(error, "legacy Acuvim-L"))?, options)
            .map(Self)
    }

    fn scales(&self) -> Scales {
        self.0.scales()
    }
}

pub(crate) fn decode_scaling(words: &Words, options: &MeterOptions) -> Result<AcuvimScaling> {
    Ok(AcuvimScaling {
        ratios: RatioRegisters::LEGACY.choose(words, options)?,
        neutral: None,
        float_side: Side::Primary,
        energy_side: Side::Primary,
        wiring: VoltageWiring::from_code(words.word(0x0103).unwrap_or(0)),
    })
}

impl AcuvimLLegacy {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimLLegacy:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::AcuvimLLegacy::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await?.stateless() })
    }

    /// The ratios that the integer blocks are scaled by.
    #[doc = example!(AcuvimLLegacy:
        "let ratios = meter.ratios().await?;"
        r#"println!("CT {} / {}", ratios.ct1, ratios.ct2);"#
    )]
    pub async fn ratios(&self) -> Result<Ratios> {
        Ok(self.device.scaling().await?.0.ratios)
    }

    /// Reads what all meters have in common, in two requests.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLLegacy).connect().await?;
    /// # let meter = wattbus::AcuvimLLegacy::connect(bus.unit(1)).await?;
    /// if let Some(power) = meter.snapshot().await?.active_power_total {
    ///     println!("{power}");
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.0.snapshot(&SNAPSHOT, &session.fetch(SNAPSHOT.layout()).await?, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the neutral current, THD and demand, in two requests. It has no energy by phase.
    #[doc = example!(AcuvimLLegacy: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = details::fetch(&session, DETAILS.layout()).await?;
            details::decode(&DETAILS, &words, &session, &modes.0)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and demand, from the floats.
    #[doc = example!(AcuvimLLegacy: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        self.device.read().await
    }

    /// Reads the basic measurements and demand, from the integers.
    #[doc = example!(AcuvimLLegacy: "let voltage = meter.integer_measurements().await?.voltage.a;")]
    pub async fn integer_measurements(&self) -> Result<IntegerMeasurements> {
        self.device.read().await
    }

    /// Reads the energy counters.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLLegacy).connect().await?;
    /// # let meter = wattbus::AcuvimLLegacy::connect(bus.unit(1)).await?;
    /// println!("{:?}", meter.energy().await?.active_import);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Overwrites the energy counters that `change` alters.
    #[doc = example!(AcuvimLLegacy:
        "let old_meter = wattbus::units::WattHours(48_000_000.0);"
        "meter.preset_energy(|energy| energy.active_import = old_meter).await?;"
    )]
    pub async fn preset_energy(&self, change: impl FnOnce(&mut Energy) + Send) -> Result<()> {
        // No ratio scales these counters, so the ratios are not read again.
        let procedure = |session: Session, _| async move {
            let layout = Energy::layout();
            let changes = session.changes(layout, session.fetch(layout).await?, |energy| {
                change(energy);
                Ok(())
            })?;
            session.commit(&changes).await
        };
        self.device.changing("energy", procedure).await
    }

    /// Reads the total harmonic distortion.
    #[doc = example!(AcuvimLLegacy: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads harmonics 2 to 15.
    #[doc = example!(AcuvimLLegacy: "let fifth = meter.harmonics().await?.current.a[5];")]
    pub async fn harmonics(&self) -> Result<Harmonics> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads the maxima and minima, from the floats.
    #[doc = example!(AcuvimLLegacy: "let highest = meter.max_min().await?.max.current.a;")]
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads the maxima and minima, from the integers.
    #[doc = example!(AcuvimLLegacy: "let highest = meter.integer_max_min().await?.max.current.a;")]
    pub async fn integer_max_min(&self) -> Result<IntegerMaxMin> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads the run time.
    #[doc = example!(AcuvimLLegacy: "let run_time = meter.status().await?.run_time;")]
    pub async fn status(&self) -> Result<Status> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Reads the system settings.
    #[doc = example!(AcuvimLLegacy: "let ct_primary = meter.settings().await?.ct1;")]
    pub async fn settings(&self) -> Result<Settings> {
        self.device.read().await
    }

    /// Changes system settings. After a new address or baud rate, connect again.
    #[doc = example!(AcuvimLLegacy:
        "meter.update_settings(|settings| settings.ct1 = wattbus::units::Amperes(600.0)).await?;"
    )]
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        self.device.update_as("settings", change).await
    }

    /// Clears the maxima and minima.
    #[doc = example!(AcuvimLLegacy: "meter.clear_max_min().await?;")]
    pub async fn clear_max_min(&self) -> Result<()> {
        self.device.run(CLEAR_MAX_MIN).await
    }

    /// Clears every energy counter. The meter takes this command only while clearing is enabled, so
    /// the driver enables it first and puts it back afterwards.
    #[doc = example!(AcuvimLLegacy: "meter.clear_energy().await?;")]
    pub async fn clear_energy(&self) -> Result<()> {
        let command = EnabledCommand { enable: CLEAR_ENERGY_ENABLE, command: CLEAR_ENERGY };
        let procedure = |mut session, _| async move {
            if command.run(&mut session).await? || is_about_zero(&session.read().await?) {
                return Ok(());
            }
            session.note_undoing(&Ok(()), &CLEAR_ENERGY.changed());
            Err(Error::new(
                ErrorKind::NotApplied,
                "`clear_energy` was disabled before it could run",
            )
            .with_hint("check whether another master writes to this meter"))
        };
        command.disable_after(self.client(), self.device.writing(procedure).await).await
    }

    /// Clears the run time.
    #[doc = example!(AcuvimLLegacy: "meter.clear_run_time().await?;")]
    pub async fn clear_run_time(&self) -> Result<()> {
        self.device.run(CLEAR_RUN_TIME).await
    }
}

/// Whether the counters hold no more than a large load uses in a moment.
fn is_about_zero(energy: &Energy) -> bool {
    energy
        .readings()
        .iter()
        .all(|counter| counter.value.as_f64().is_some_and(|held| held <= 1000.0))
}

fn catalog() -> Catalog<AcuvimLLegacy> {
    Catalog::<AcuvimLLegacy>::new("acuvim-l-legacy", &PROFILE)
        .scaled_by(|meter, assumed| Box::pin(meter.device.scales_after(assumed)))
        .details(|meter| Box::pin(meter.details()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("integer_measurements", |meter| Box::pin(meter.integer_measurements()))
        .block("energy", |meter| Box::pin(meter.energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("harmonics", |meter| Box::pin(meter.harmonics()))
        .block("max_min", |meter| Box::pin(meter.max_min()))
        .block("integer_max_min", |meter| Box::pin(meter.integer_max_min()))
        .block("status", |meter| Box::pin(meter.status()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(CLEAR_RUN_TIME, |meter| Box::pin(meter.clear_run_time()))
}
