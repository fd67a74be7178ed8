//! Connecting, and the blocks that need no procedure.

use std::sync::{Arc, LazyLock};

use jiff::civil::DateTime;

use super::{
    alarms::AlarmRing,
    settings::{CLOCK, ENERGY_SIDE},
    variants::*,
    *,
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Ratios, Result, Snapshot,
    map::{Block, Linear, Profile, Scales, Words},
    meters::{
        acuvim::{
            Displayed, Side, clock,
            scaling::{AcuvimScaling, RatioRegisters, current_ratings, mode},
            shared::{confirm_by_load_nature, in_time_order},
        },
        driver::{Device, OrLacking, Scaling, Session, SnapshotMap, not_this_model},
        meter::impl_meter,
    },
    protocol::Span,
};

pub(super) static PROFILE: Profile = Profile::new(
    &[0x01, 0x02, 0x03, 0x05, 0x10],
    &[
        Span::inclusive(0x1000, 0x102D),
        Span::inclusive(0x1100, 0x1117),
        Span::inclusive(0x1120, 0x1131),
        Span::inclusive(0x1140, 0x1897),
        Span::inclusive(0x1900, 0x1912),
        Span::inclusive(0x2000, 0x20D3),
        Span::inclusive(0x2160, 0x2167),
        Span::inclusive(0x2180, 0x21E1),
        Span::inclusive(0x2280, 0x22BF),
        Span::inclusive(0x22C1, 0x22C1),
        Span::inclusive(0x23C0, 0x2592),
        Span::inclusive(0x3000, 0x30DB),
        Span::inclusive(0x3200, 0x3263),
        Span::inclusive(0x32C0, 0x32C6),
        Span::inclusive(0x3300, 0x336F),
        Span::inclusive(0x3500, 0x36DF),
        Span::inclusive(0x3800, 0x39DF),
        Span::inclusive(0x3B00, 0x3BC7),
        Span::inclusive(0x3C00, 0x3D4F),
    ],
);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

/// A third-generation Acuvim-L. Cheap to clone.
#[derive(Debug, Clone)]
pub struct AcuvimLV3 {
    pub(super) device: Device<Modes>,
}

impl_meter!(AcuvimLV3, super::catalog::catalog);

pub(super) struct Modes(AcuvimScaling);

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        let words = session.fetch_run(Span::inclusive(0x1004, ENERGY_SIDE)).await;
        let words = words.map_err(|error| not_this_model(error, "Acuvim-L v3"))?;
        let other = "an Acuvim-L V4, or an Acuvim II";
        let fits_other = RatioRegisters::V4.fits(&words) || RatioRegisters::ACUVIM_II.fits(&words);
        let scaling = decode_scaling(&words, options).map_err(|error| match fits_other {
            true => error
                .with_hint(format!("PT1 lies at 0x1005, so this is another generation: {other}")),
            false => error,
        })?;
        if fits_other {
            let load_nature = Measurements::layout().register("load_nature")?.span().address;
            confirm_by_load_nature(session, load_nature, other).await?;
        }
        Ok(Self(scaling))
    }

    fn scales(&self) -> Scales {
        self.0.scales()
    }
}

pub(crate) fn decode_scaling(words: &Words, options: &MeterOptions) -> Result<AcuvimScaling> {
    let ratios = RatioRegisters::V3.choose(words, options)?;
    let neutral = match mode("the neutral current's mode", 0x100D, words, [false, true])? {
        true => Some(current_ratings(["CTN1", "CTN2"], 0x100B, words)?),
        false => None,
    };
    let wiring =
        Settings::layout().register("voltage_wiring")?.decode(words, 0, &Scales::default())?;
    Ok(AcuvimScaling {
        ratios,
        neutral: neutral.map(|(primary, secondary)| Linear::ratio(primary, secondary)),
        float_side: Side::Primary,
        energy_side: mode("the energy mode", ENERGY_SIDE, words, [Side::Primary, Side::Secondary])?,
        wiring: crate::map::Layout::build(vec![wiring])?,
    })
}

/// Names the seal as the likely cause of a write that was refused or ignored.
pub(super) fn explain_seal(error: Error) -> Error {
    match error.kind() {
        ErrorKind::NotApplied | ErrorKind::Exception(_) if !error.kind().is_transient() => {
            error.with_hint("a sealed meter refuses or ignores this write: check the seal key")
        }
        _ => error,
    }
}

impl AcuvimLV3 {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await? })
    }

    /// The ratios that secondary-side values are scaled by.
    pub async fn ratios(&self) -> Result<Ratios> {
        Ok(self.device.scaling().await?.0.ratios)
    }

    /// Reads what all meters have in common, in two requests.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.0.snapshot(
                &SNAPSHOT,
                &fetch_measured(&session, SNAPSHOT.layout()).await?,
                &session,
            )
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and demand, from the floats.
    pub async fn measurements(&self) -> Result<Measurements> {
        self.measured().await
    }

    /// Reads the basic measurements and demand, from the integers.
    pub async fn integer_measurements(&self) -> Result<IntegerMeasurements> {
        self.measured().await
    }

    async fn measured<B: Block>(&self) -> Result<B> {
        let procedure = |session: Session, _| async move {
            B::decode(&fetch_measured(&session, B::layout()).await?, session.scales())
        };
        self.device.reading(procedure).await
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
        self.device.update(change).await.map_err(explain_seal)
    }

    /// Reads the energy of each phase.
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        self.device.read().await.or_lacking(NOT_KL)
    }

    /// Overwrites the counters of the phases that `change` alters, with primary-side values.
    pub async fn preset_phase_energy(
        &self,
        change: impl FnOnce(&mut PhaseEnergy) + Send,
    ) -> Result<()> {
        self.device.update(change).await.map_err(explain_seal)
    }

    /// Reads the counters as they stood at the last seven midnights.
    pub async fn daily_energy(&self) -> Result<DailyEnergy> {
        self.device.read().await.or_lacking("this firmware keeps no daily energy")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.device.read().await.or_lacking(NOT_KL)
    }

    /// Reads harmonics 2 to 31.
    pub async fn harmonics(&self) -> Result<Harmonics> {
        let procedure = |session: Session, _| async move {
            Harmonics::decode(
                &fetch_around_gaps(&session, Harmonics::layout()).await?,
                session.scales(),
            )
        };
        self.device.reading(procedure).await.or_lacking(NOT_KL)
    }

    /// Reads harmonics 32 to 63.
    pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
        self.device.read().await.or_lacking(NOT_CL_OR_KL)
    }

    /// Reads the maxima and minima, with their times.
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.device.read().await.or_lacking(NOT_KL)
    }

    /// Reads the run times.
    pub async fn status(&self) -> Result<Status> {
        self.device.read().await
    }

    /// Reads the state of the seal key.
    pub async fn seal_status(&self) -> Result<SealStatus> {
        self.device.read().await.or_lacking("this meter has no seal")
    }

    /// Reads the system settings.
    pub async fn settings(&self) -> Result<Settings> {
        self.device.read().await
    }

    /// Changes system settings. After a change to the channel in use, connect again.
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let mut wanted = None;
            let checked = |settings: &mut Settings| {
                let old = settings.clone();
                change(settings);
                wanted = Some(settings.clone()).filter(|new| channels(new) != channels(&old));
                settings.check_against(&old)
            };
            session.try_update(Settings::layout(), checked).await?;
            // A meter that has moved is silent. One that answers with its old channels is sealed.
            let Some(wanted) = wanted else { return Ok(()) };
            match session.read::<Settings>().await {
                Ok(now) if channels(&now) != channels(&wanted) => Err(Error::new(
                    ErrorKind::NotApplied,
                    "the meter keeps its old channel settings",
                )),
                _ => Ok(()),
            }
        };
        self.device.writing(procedure).await.map_err(explain_seal)
    }

    /// Reads the clock. It is `None` if it holds no date.
    pub async fn clock(&self) -> Result<Option<DateTime>> {
        self.device.reading(|session, _| async move { clock::read(&session, CLOCK).await }).await
    }

    /// Sets the clock, and with it the day of the week.
    pub async fn set_clock(&self, time: DateTime) -> Result<()> {
        let weekday = time.weekday().to_sunday_zero_offset() as u16;
        let procedure =
            |session, _| async move { clock::set(&session, CLOCK, time, &[weekday]).await };
        self.device.writing(procedure).await.map_err(explain_seal)
    }

    /// Reads the alarm settings.
    pub async fn alarm_settings(&self) -> Result<AlarmSettings> {
        self.device.read().await.or_lacking(NOT_KL)
    }

    /// Changes the alarm settings. A setpoint must be in the unit of its parameter.
    pub async fn update_alarm_settings(
        &self,
        change: impl FnOnce(&mut AlarmSettings) + Send,
    ) -> Result<()> {
        self.device.update(change).await.map_err(explain_seal)
    }

    /// Reads the alarm records, oldest first.
    pub async fn alarm_records(&self) -> Result<Vec<AlarmRecord>> {
        let ring: AlarmRing = self.device.read().await.or_lacking(NOT_KL)?;
        Ok(in_time_order(ring.record, |record| record.time))
    }
}

fn channels(s: &Settings) -> impl PartialEq + use<> {
    (
        (s.address, s.baud, s.format),
        (s.channel2_protocol, s.channel2_address, s.channel2_baud, s.channel2_format),
    )
}
