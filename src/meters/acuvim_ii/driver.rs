//! Connecting, and the blocks that need no procedure.

use std::sync::{Arc, LazyLock};

use jiff::civil::DateTime;

use super::{
    alarms::{AlarmChannels, AlarmRecord, AlarmRing, AlarmSettings, NEWEST_ALARM},
    log::status::has_logs,
    measurements::{CurrentDemand, Energy, Measurements},
    quality::{Harmonics, PhaseAngles, PowerQuality, SequenceComponents, UpperHarmonics},
    settings::{CLOCK, Settings, Status},
    statistics::MaxMin,
    updating::update_alarm_settings,
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Ratios, Result, Snapshot,
    driver::{Device, OrLacking, Scaling, Session, SnapshotMap, not_this_model},
    map::{Block, Profile, Scales, Words},
    meters::acuvim::{
        Displayed, Side, VoltageWiring, clock, ring,
        scaling::{AcuvimScaling, RatioRegisters, mode},
        shared::confirm_by_load_nature,
    },
    protocol::Span,
};

pub(super) static PROFILE: Profile = Profile::new(
    &[0x01, 0x02, 0x03, 0x05, 0x10],
    &[
        Span::inclusive(0x1000, 0x10C5),
        Span::inclusive(0x1100, 0x133F),
        Span::inclusive(0x4000, 0x412A),
        Span::inclusive(0x4136, 0x4380),
        Span::inclusive(0x4385, 0x4388),
        Span::inclusive(0x438A, 0x4391),
        Span::inclusive(0x4399, 0x4439),
        Span::inclusive(0x4500, 0x45BF),
        Span::inclusive(0x4600, 0x461A),
        Span::inclusive(0x6000, 0x607E),
        Span::inclusive(0x6100, 0x610B),
        Span::inclusive(0x6200, 0x620B),
        Span::inclusive(0x6300, 0x630B),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

/// An Acuvim II or IIR. Cheap to clone.
#[derive(Debug, Clone)]
pub struct AcuvimII {
    pub(super) device: Device<Modes>,
}

pub(super) struct Modes(AcuvimScaling);

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        let words = session.fetch_run(Span::inclusive(0x1003, 0x101D)).await;
        let words = words.map_err(|error| not_this_model(error, "Acuvim II"))?;
        let fits_v3 = RatioRegisters::V3.fits(&words);
        let scaling = decode_scaling(&words, options).map_err(|error| match fits_v3 {
            true => error.with_hint("the ratios lie as on another generation: try acuvim-l-v3"),
            false => error,
        })?;
        if fits_v3 {
            let load_nature = Measurements::layout().register("load_nature")?.span().address;
            confirm_by_load_nature(session, load_nature, "an Acuvim-L v3").await?;
        }
        Ok(Self(scaling))
    }

    fn scales(&self) -> Scales {
        self.0.scales()
    }

    fn other_modes(&self) -> Vec<Scales> {
        self.0.other_modes()
    }
}

pub(crate) fn decode_scaling(words: &Words, options: &MeterOptions) -> Result<AcuvimScaling> {
    Ok(AcuvimScaling {
        ratios: RatioRegisters::ACUVIM_II.choose(words, options)?,
        neutral: None,
        float_side: mode(
            "the basic parameter mode",
            0x101D,
            words,
            [Side::Secondary, Side::Primary],
        )?,
        energy_side: mode("the energy mode", 0x1019, words, [Side::Primary, Side::Secondary])?,
        wiring: VoltageWiring::from_code(words.word(0x1003).unwrap_or(0)),
    })
}

impl AcuvimII {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await?.stateless() })
    }

    /// The ratios that values are scaled by.
    pub async fn ratios(&self) -> Result<Ratios> {
        Ok(self.device.scaling().await?.0.ratios)
    }

    /// Reads what all meters have in common, in one request.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.0.snapshot(&SNAPSHOT, &session.fetch(SNAPSHOT.layout()).await?, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and power demand.
    pub async fn measurements(&self) -> Result<Measurements> {
        self.device.read().await
    }

    /// Reads the energy counters, on the primary side whichever side the meter counts on.
    pub async fn energy(&self) -> Result<Energy> {
        self.device.read().await
    }

    /// Reads the energy counters as the display shows them.
    pub async fn displayed_energy(&self) -> Result<Displayed<Energy>> {
        self.device
            .reading(|session, modes| async move { modes.0.read_displayed(&session).await })
            .await
    }

    /// Overwrites the energy counters that `change` alters, with primary-side values.
    pub async fn preset_energy(&self, change: impl FnOnce(&mut Energy) + Send) -> Result<()> {
        self.device.update_as("energy", change).await
    }

    /// Reads current demand and its peaks.
    pub async fn current_demand(&self) -> Result<CurrentDemand> {
        self.device.read().await.or_lacking("early firmware has no current demand")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.device.read().await
    }

    /// Reads harmonics 2 to 31.
    pub async fn harmonics(&self) -> Result<Harmonics> {
        self.device.read().await
    }

    /// Reads harmonics 32 to 63. On a plain Acuvim II this is [`ErrorKind::Unsupported`].
    pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
        const WHY: &str = "only the Acuvim IIR measures harmonics above the 31st";
        let procedure = |session: Session, _| async move {
            let block: UpperHarmonics = session.read().await?;
            // A meter that answers unknown addresses with zeros would pass for one with none.
            let is_blank =
                block.readings().iter().all(|reading| reading.value.as_f64() == Some(0.0));
            if is_blank && !has_logs(&session).await? {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    "the upper harmonics read as zeros",
                )
                .with_hint(WHY));
            }
            Ok(block)
        };
        self.device.reading(procedure).await.or_lacking(WHY)
    }

    /// Reads the maxima and minima, with their times.
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.device.read().await
    }

    /// Reads the symmetrical components.
    pub async fn sequence_components(&self) -> Result<SequenceComponents> {
        self.device.read().await
    }

    /// Reads the phase angles.
    pub async fn phase_angles(&self) -> Result<PhaseAngles> {
        self.device.read().await
    }

    /// Reads the status, run time and temperature.
    pub async fn status(&self) -> Result<Status> {
        self.device.read().await
    }

    /// Reads the system settings.
    pub async fn settings(&self) -> Result<Settings> {
        self.device.read().await
    }

    /// Changes system settings. After a new address or baud rate, connect again.
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        self.device.update_as("settings", change).await
    }

    /// Reads the clock. It is `None` if it holds no date.
    pub async fn clock(&self) -> Result<Option<DateTime>> {
        self.device.reading(|session, _| async move { clock::read(&session, CLOCK).await }).await
    }

    /// Sets the clock.
    pub async fn set_clock(&self, time: DateTime) -> Result<()> {
        self.device
            .changing("clock.time", |session, _| async move {
                clock::set(&session, CLOCK, time, &[]).await
            })
            .await
    }

    /// Reads the switches over all alarm channels.
    pub async fn alarm_settings(&self) -> Result<AlarmSettings> {
        self.device.read().await
    }

    /// Changes the switches over all alarm channels.
    pub async fn update_alarm_settings(
        &self,
        change: impl FnOnce(&mut AlarmSettings) + Send,
    ) -> Result<()> {
        self.device
            .changing("alarm_settings", |session, _| update_alarm_settings(session, change))
            .await
    }

    /// Reads the 16 alarm channels.
    pub async fn alarm_channels(&self) -> Result<AlarmChannels> {
        self.device.read().await
    }

    /// Changes alarm channels. A setpoint must be in the unit of its parameter.
    ///
    /// Each channel changes in one request, so a new parameter never meets the old setpoint.
    pub async fn update_alarm_channels(
        &self,
        change: impl FnOnce(&mut AlarmChannels) + Send,
    ) -> Result<()> {
        self.device.update_as("alarm_channels", change).await
    }

    /// Reads the alarm records in the order that the meter made them, whatever their times.
    pub async fn alarm_records(&self) -> Result<Vec<AlarmRecord>> {
        let procedure = |session: Session, _| async move {
            let time = |record: &AlarmRecord| record.time;
            ring::read(&session, AlarmRing::layout(), Some(NEWEST_ALARM), time).await
        };
        self.device.reading(procedure).await
    }
}
