//! Connecting, and the blocks that need no procedure.

use std::sync::{Arc, LazyLock};

use jiff::civil::{DateTime, Weekday};

use super::{
    alarms::{AlarmRecord, AlarmRing, AlarmSettings, Parameter},
    energy::{DailyEnergy, Energy, PhaseEnergy},
    measurements::{IntegerMeasurements, Measurements},
    modes::Modes,
    quality::{Harmonics, PowerQuality, UpperHarmonics},
    settings::{CLOCK, SealStatus, Settings, Status, WEEKDAY},
    statistics::MaxMin,
    variants::*,
};
use crate::{
    Client, Details, Error, ErrorKind, MeterOptions, Ratios, Result, Snapshot,
    driver::{DetailsMap, Device, NewTime, OrLacking, Session, SnapshotMap},
    map::{Block, Changes, Layout, Profile},
    meters::acuvim::{Displayed, clock, details, ring, seal::explain_seal},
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

static DETAILS: LazyLock<DetailsMap> = LazyLock::new(|| {
    details::map_of(&[Measurements::layout(), PowerQuality::layout(), PhaseEnergy::layout()])
});

/// The details, and the measurements that tell a KL from the other variants. Nothing is writable
/// here, so that a KL's zeros for the energy of a phase are not kept as a counter's.
static FOR_DETAILS: LazyLock<Layout> = LazyLock::new(|| {
    [Measurements::layout().clone(), DETAILS.layout().read_only()].into_iter().collect()
});

/// A third-generation Acuvim-L. Cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV3).connect().await?;
/// let meter = wattbus::meters::AcuvimLV3::connect(bus.unit(1)).await?;
/// println!("{}", meter.daily_energy().await?.days_ago[0].active_import);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Its methods fail in the same ways as those of [`AcuvimII`](crate::AcuvimII#errors).
#[derive(Debug, Clone)]
pub struct AcuvimLV3 {
    pub(super) device: Device<Modes>,
}

impl AcuvimLV3 {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimLV3:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::AcuvimLV3::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Ok(Self { device: Device::connect(client, &PROFILE, options).await?.stateless() })
    }

    /// The ratios that secondary-side values are scaled by.
    #[doc = example!(AcuvimLV3:
        "let ratios = meter.ratios().await?;"
        r#"println!("CT {} / {}", ratios.ct1, ratios.ct2);"#
    )]
    pub async fn ratios(&self) -> Result<Ratios> {
        Ok(self.device.scaling().await?.scaling.ratios)
    }

    /// Reads what all meters have in common, in two requests. A KL may take more.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV3).connect().await?;
    /// # let meter = wattbus::AcuvimLV3::connect(bus.unit(1)).await?;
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
            let words = fetch_measured(&session, &modes, SNAPSHOT.layout()).await?;
            modes.scaling.snapshot(&SNAPSHOT, &words, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the neutral current, THD, demand and energy by phase, in three requests. A KL has
    /// only the neutral current.
    #[doc = example!(AcuvimLV3: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = fetch_measured(&session, &modes, &FOR_DETAILS).await?;
            details::decode(&DETAILS, &words, &session, &modes.scaling)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and demand, from the floats.
    #[doc = example!(AcuvimLV3: "let voltage = meter.measurements().await?.voltage.a;")]
    pub async fn measurements(&self) -> Result<Measurements> {
        self.measured().await
    }

    /// Reads the basic measurements and demand, from the integers.
    #[doc = example!(AcuvimLV3: "let voltage = meter.integer_measurements().await?.voltage.a;")]
    pub async fn integer_measurements(&self) -> Result<IntegerMeasurements> {
        self.measured().await
    }

    fn measured<B: Block>(&self) -> impl Future<Output = Result<B>> {
        self.device.read_by(B::layout(), &fetch_measured)
    }

    /// Reads a block that a KL lacks. If a KL answers with zeros, that is `Unsupported`.
    pub(super) async fn read_unless_kl<B: Block>(
        &self,
        layout: &Layout,
        why: &'static str,
    ) -> Result<B> {
        self.device.read_by(layout, &*unless_kl(why)).await
    }

    /// Changes the block called `name`. If the read is refused, the variant lacks the block, and
    /// `lacking` is the hint. If the write is refused, the hint names the seal.
    pub(super) async fn try_update<B: Block>(
        &self,
        name: &str,
        layout: &Layout,
        lacking: &str,
        change: impl FnOnce(&mut B) -> Result<()> + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let changes = session.edit(layout, change).await.or_lacking(lacking)?;
            session.commit(&changes).await.map_err(explain_seal)
        };
        self.device.changing(name, procedure).await
    }

    /// Reads the energy counters, on the primary side whichever side the meter counts on.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV3).connect().await?;
    /// # let meter = wattbus::AcuvimLV3::connect(bus.unit(1)).await?;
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

    /// Reads the energy counters as the display shows them.
    #[doc = example!(AcuvimLV3:
        "let shown = meter.displayed_energy().await?;"
        r#"println!("{} on the {} side", shown.energy.active_import, shown.side);"#
    )]
    pub async fn displayed_energy(&self) -> Result<Displayed<Energy>> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.scaling.displayed(&session.fetch(Energy::layout()).await?)
        };
        self.device.reading(procedure).await
    }

    /// Overwrites the energy counters that `change` alters, with primary-side values.
    #[doc = example!(AcuvimLV3:
        "let old_meter = wattbus::units::WattHours(48_000_000.0);"
        "meter.preset_energy(|energy| energy.active_import = old_meter).await?;"
    )]
    pub async fn preset_energy(&self, change: impl FnOnce(&mut Energy) + Send) -> Result<()> {
        self.try_update("energy", Energy::layout(), EVERY_VARIANT, unchecked(change)).await
    }

    /// Reads the energy of each phase.
    #[doc = example!(AcuvimLV3: "let imported = meter.phase_energy().await?.active_import.a;")]
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        self.read_unless_kl(PhaseEnergy::layout(), NOT_KL).await
    }

    /// Overwrites the counters of the phases that `change` alters, with primary-side values.
    #[doc = example!(AcuvimLV3:
        "let old_meter = wattbus::units::WattHours(16_000_000.0);"
        "meter.preset_phase_energy(|energy| energy.active_import.a = old_meter).await?;"
    )]
    pub async fn preset_phase_energy(
        &self,
        change: impl FnOnce(&mut PhaseEnergy) + Send,
    ) -> Result<()> {
        self.try_update("phase_energy", PhaseEnergy::layout(), NOT_KL, unchecked(change)).await
    }

    /// Reads the counters as they stood at the last seven midnights.
    #[doc = example!(AcuvimLV3: "let last_midnight = &meter.daily_energy().await?.days_ago[0];")]
    pub async fn daily_energy(&self) -> Result<DailyEnergy> {
        self.device.read().await.or_lacking("this firmware keeps no daily energy")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    #[doc = example!(AcuvimLV3: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        self.read_unless_kl(PowerQuality::layout(), NOT_KL).await
    }

    /// Reads harmonics 2 to 31.
    #[doc = example!(AcuvimLV3: "let fifth = meter.harmonics().await?.current.a[5];")]
    pub async fn harmonics(&self) -> Result<Harmonics> {
        self.read_unless_kl(Harmonics::layout(), NOT_KL).await
    }

    /// Reads harmonics 32 to 63.
    #[doc = example!(AcuvimLV3: "let order_35 = meter.upper_harmonics().await?.current.a[35];")]
    pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
        self.read_unless_kl(UpperHarmonics::layout(), NOT_CL_OR_KL).await
    }

    /// Reads the maxima and minima, with their times.
    #[doc = example!(AcuvimLV3:
        "let highest = meter.max_min().await?.max.current.a;"
        r#"println!("{} at {:?}", highest.value, highest.time);"#
    )]
    pub async fn max_min(&self) -> Result<MaxMin> {
        self.read_unless_kl(MaxMin::layout(), NOT_KL).await
    }

    /// Reads the run times.
    #[doc = example!(AcuvimLV3: "let hours_with_load = meter.status().await?.load_run_time;")]
    pub async fn status(&self) -> Result<Status> {
        self.device.read().await
    }

    /// Reads the state of the seal key.
    #[doc = example!(AcuvimLV3: "let code = meter.seal_status().await?.code;")]
    pub async fn seal_status(&self) -> Result<SealStatus> {
        self.device.read().await.or_lacking("this meter has no seal")
    }

    /// Reads the system settings.
    #[doc = example!(AcuvimLV3: "let ct_primary = meter.settings().await?.ct1;")]
    pub async fn settings(&self) -> Result<Settings> {
        self.device.read().await.or_lacking(EVERY_VARIANT)
    }

    /// Changes system settings. One call can change only one of the two communication channels.
    ///
    /// After a change to the channel in use, connect again.
    #[doc = example!(AcuvimLV3:
        "meter.update_settings(|settings| settings.ct1 = wattbus::units::Amperes(600.0)).await?;"
    )]
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        let checked = |settings: &mut Settings| {
            let old = settings.clone();
            change(settings);
            settings.check_against(&old)
        };
        let procedure = |session: Session, _| async move {
            let changes =
                session.edit(Settings::layout(), checked).await.or_lacking(EVERY_VARIANT)?;
            commit_settings(&session, &changes).await.map_err(explain_seal)
        };
        self.device.changing("settings", procedure).await
    }

    /// Reads the meter's local time. It is `None` if the clock holds no valid date.
    #[doc = example!(AcuvimLV3: "let local_time = meter.clock().await?;")]
    pub async fn clock(&self) -> Result<Option<DateTime>> {
        self.device.reading(|session, _| async move { clock::read(&session, CLOCK).await }).await
    }

    /// Reads the day of the week that the meter's clock shows. It is `None` if that is no day.
    #[doc = example!(AcuvimLV3: "let weekday = meter.weekday().await?;")]
    pub async fn weekday(&self) -> Result<Option<Weekday>> {
        let read = |session: Session, _| async move { session.word(WEEKDAY).await };
        let day = i8::try_from(self.device.reading(read).await?).ok();
        Ok(day.and_then(|day| Weekday::from_sunday_zero_offset(day).ok()))
    }

    /// Sets the clock, and with it the day of the week.
    #[doc = example!(AcuvimLV3:
        "meter.set_clock(wattbus::jiff::civil::date(2026, 3, 1).at(12, 0, 0, 0)).await?;"
    )]
    pub async fn set_clock(&self, time: DateTime) -> Result<()> {
        self.write_clock(time.into()).await
    }

    pub(super) async fn write_clock(&self, time: NewTime<DateTime>) -> Result<()> {
        let procedure = |session, _| async move { clock::set(&session, CLOCK, time, true).await };
        self.device.changing("clock.time", procedure).await.map_err(explain_seal)
    }

    /// Reads the alarm settings.
    #[doc = example!(AcuvimLV3:
        "let first = &meter.alarm_settings().await?.channel[0];"
        r#"println!("{} {} {}", first.parameter, first.comparison, first.setpoint);"#
    )]
    pub async fn alarm_settings(&self) -> Result<AlarmSettings> {
        self.device.read().await.or_lacking(NOT_KL)
    }

    /// Changes the alarm settings. A setpoint must be in the unit of its parameter, so a parameter
    /// of another unit needs a new setpoint with it.
    #[doc = example!(AcuvimLV3:
        "use wattbus::meters::acuvim_l_v3::{Comparison, Parameter};"
        ""
        "meter.update_alarm_settings(|alarms| {"
        "    alarms.channel[0].parameter = Parameter::VoltageA;"
        "    alarms.channel[0].comparison = Comparison::Above;"
        "    alarms.channel[0].setpoint = wattbus::units::Volts(253.0).into();"
        "}).await?;"
    )]
    pub async fn update_alarm_settings(
        &self,
        change: impl FnOnce(&mut AlarmSettings) + Send,
    ) -> Result<()> {
        let with_setpoints = |settings: &mut AlarmSettings| {
            let old = settings.channel.clone();
            change(settings);
            // The setpoint of the parameter `none` has no unit, so the old setpoint is set to 0.
            for (new, old) in settings.channel.iter_mut().zip(old) {
                let is_kept = new.parameter != old.parameter && new.setpoint == old.setpoint;
                if new.parameter == Parameter::None && (is_kept || new.setpoint.unit.is_some()) {
                    new.setpoint = 0.0.into();
                }
            }
            Ok(())
        };
        self.try_update("alarm_settings", AlarmSettings::layout(), NOT_KL, with_setpoints).await
    }

    /// Reads the alarm records, oldest first by their times: no register says which is the newest.
    ///
    /// A record with an invalid date has no time, and follows the record in the slot before it.
    #[doc = example!(AcuvimLV3:
        "for record in meter.alarm_records().await? {"
        r#"    println!("{:?}: {}", record.time, record.parameter);"#
        "}"
    )]
    pub async fn alarm_records(&self) -> Result<Vec<AlarmRecord>> {
        let procedure = |session: Session, _| async move {
            ring::read(&session, AlarmRing::layout(), None, |record: &AlarmRecord| record.time)
                .await
        };
        self.device.reading(procedure).await.or_lacking(NOT_KL)
    }
}

/// A change of a block that has no rules between its fields.
pub(super) fn unchecked<B>(change: impl FnOnce(&mut B)) -> impl FnOnce(&mut B) -> Result<()> {
    |block| {
        change(block);
        Ok(())
    }
}

async fn commit_settings(session: &Session, changes: &Changes<'_>) -> Result<()> {
    session.commit(changes).await?;
    if !changes.changes_link() {
        return Ok(());
    }
    // A meter that took the new link settings no longer answers. If it answers with the old ones,
    // it ignored the write.
    match session.fetch(changes.layout()).await.map(|now| session.verify(changes, &now)) {
        Ok(Err(_)) => {
            Err(Error::new(ErrorKind::NotApplied, "the meter keeps its old channel settings"))
        }
        _ => Ok(()),
    }
}
