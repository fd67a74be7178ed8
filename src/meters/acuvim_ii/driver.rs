//! Connecting, the clock and the alarms.

use std::sync::{OnceLock, atomic::AtomicBool};

use jiff::civil::DateTime;

use super::{
    alarms::{AlarmChannels, AlarmRecord, AlarmRing, AlarmSettings, NEWEST_ALARM},
    firmware::{Firmware, FirmwareCache, PHASE_ENERGY},
    measurements::Measurements,
    settings::CLOCK,
    updating::update_alarm_settings,
};
use crate::{
    Client, MeterOptions, Ratios, Result,
    driver::{BoxFuture, Device, NewTime, Scaling, Session, not_this_model},
    map::{Block, Profile, Scales, Words},
    meters::acuvim::{
        Side, VoltageWiring, clock, ring,
        scaling::{AcuvimScaling, RatioRegisters, mode},
        shared::confirm_by_load_nature,
    },
    protocol::Span,
};

const ENERGY_MODE: u16 = 0x1019;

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
        PHASE_ENERGY,
        Span::inclusive(0x6000, 0x607E),
        Span::inclusive(0x6100, 0x610B),
        Span::inclusive(0x6200, 0x620B),
        Span::inclusive(0x6300, 0x630B),
    ],
);

/// An Acuvim II or IIR, with early or later firmware. Cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
/// println!("{}", meter.energy().await?.active_import);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Any method can fail with an error of the link, such as a timeout. Another model, or a ratio
/// outside the manual's range, is [`WrongModel`](crate::ErrorKind::WrongModel). What this variant
/// lacks is [`Unsupported`](crate::ErrorKind::Unsupported).
#[derive(Debug, Clone)]
pub struct AcuvimII {
    pub(super) device: Device<Modes>,
    firmware: FirmwareCache,
}

/// The ratios and modes, and what has been found out about the meter since they were read.
pub(super) struct Modes {
    pub scaling: AcuvimScaling,
    firmware: OnceLock<Firmware>,
    /// Whether the meter has shown that it is no Acuvim-L V4.
    pub is_no_l_v4: AtomicBool,
}

impl Scaling for Modes {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        let words = session.fetch_run(Span::inclusive(0x1003, 0x101D)).await;
        let words = words.map_err(|error| not_this_model(error, "Acuvim II"))?;
        let fits_v3 = RatioRegisters::V3.fits(&words);
        let scaling = decode_scaling(&words, options).map_err(|error| match fits_v3 {
            true => error.with_hint("the ratios lie as on another generation: try acuvim-l-v3"),
            false if words.word(ENERGY_MODE) == Some(2) => error
                .with_hint("only later models have energy mode 2: try acuvim-ii-v3 or acuvim-l-v4"),
            false => error,
        })?;
        if fits_v3 {
            let load_nature = Measurements::layout().register("load_nature")?.span().address;
            confirm_by_load_nature(session, load_nature, "an Acuvim-L v3").await?;
        }
        Ok(Self { scaling, firmware: OnceLock::new(), is_no_l_v4: false.into() })
    }

    fn scales(&self) -> Scales {
        self.scaling.scales()
    }

    fn other_modes(&self) -> Vec<Scales> {
        self.scaling.other_modes()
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
        energy_side: mode("the energy mode", ENERGY_MODE, words, [Side::Primary, Side::Secondary])?,
        wiring: match words.word(0x1003).unwrap_or(0) {
            4 => VoltageWiring::OneLineLine,
            code => VoltageWiring::from_code(code),
        },
    })
}

impl AcuvimII {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimII:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::AcuvimII::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let device = Device::connect(client, &PROFILE, options).await?.stateless();
        Ok(Self { device, firmware: FirmwareCache::default() })
    }

    /// The meter's firmware. It is checked again whenever the ratios have been read again.
    pub(super) fn firmware(&self) -> BoxFuture<'_, Firmware> {
        Box::pin(async {
            let modes = self.device.scaling().await?;
            if let Some(firmware) = modes.firmware.get() {
                return Ok(*firmware);
            }
            let firmware = self.firmware.read(self.device.client()).await?;
            Ok(*modes.firmware.get_or_init(|| firmware))
        })
    }

    /// The ratios that values are scaled by.
    #[doc = example!(AcuvimII:
        "let ratios = meter.ratios().await?;"
        r#"println!("CT {} / {}", ratios.ct1, ratios.ct2);"#
    )]
    pub async fn ratios(&self) -> Result<Ratios> {
        Ok(self.device.scaling().await?.scaling.ratios)
    }

    /// Reads the meter's local time. It is `None` if the clock holds no valid date.
    #[doc = example!(AcuvimII: "let local_time = meter.clock().await?;")]
    pub async fn clock(&self) -> Result<Option<DateTime>> {
        self.device.reading(|session, _| async move { clock::read(&session, CLOCK).await }).await
    }

    /// Sets the clock.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// meter.set_clock(wattbus::jiff::civil::date(2026, 3, 29).at(14, 30, 0, 0)).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// After any error, [`Error::is_outcome_unknown`](crate::Error::is_outcome_unknown) says whether
    /// the write may have been applied.
    pub async fn set_clock(&self, time: DateTime) -> Result<()> {
        self.write_clock(time.into()).await
    }

    pub(super) async fn write_clock(&self, time: NewTime<DateTime>) -> Result<()> {
        let set = |session, _| async move { clock::set(&session, CLOCK, time, false).await };
        self.device.changing("clock.time", set).await
    }

    /// Reads the settings that apply to all alarm channels.
    #[doc = example!(AcuvimII: "let are_alarms_on = meter.alarm_settings().await?.enabled;")]
    pub async fn alarm_settings(&self) -> Result<AlarmSettings> {
        self.device.read().await
    }

    /// Changes the settings that apply to all alarm channels.
    #[doc = example!(AcuvimII:
        "meter.update_alarm_settings(|alarms| alarms.channel_enabled[0] = true).await?;"
    )]
    pub async fn update_alarm_settings(
        &self,
        change: impl FnOnce(&mut AlarmSettings) + Send,
    ) -> Result<()> {
        self.device
            .changing("alarm_settings", |session, _| update_alarm_settings(session, change))
            .await
    }

    /// Reads the 16 alarm channels.
    #[doc = example!(AcuvimII:
        "let first = &meter.alarm_channels().await?.channel[0];"
        r#"println!("{} {} {}", first.parameter, first.comparison, first.setpoint);"#
    )]
    pub async fn alarm_channels(&self) -> Result<AlarmChannels> {
        self.device.read().await
    }

    /// Changes alarm channels. A setpoint must be in the unit of its parameter.
    ///
    /// Each channel changes in one request, so the meter never compares a new parameter with the
    /// old setpoint.
    #[doc = example!(AcuvimII:
        "use wattbus::meters::acuvim_ii::{Comparison, Parameter};"
        ""
        "meter.update_alarm_channels(|alarms| {"
        "    alarms.channel[0].parameter = Parameter::VoltageA;"
        "    alarms.channel[0].comparison = Comparison::Above;"
        "    alarms.channel[0].setpoint = wattbus::units::Volts(253.0).into();"
        "}).await?;"
    )]
    pub async fn update_alarm_channels(
        &self,
        change: impl FnOnce(&mut AlarmChannels) + Send,
    ) -> Result<()> {
        self.device.update_as("alarm_channels", change).await
    }

    /// Reads the alarm records in the order that the meter made them, whatever their times.
    #[doc = example!(AcuvimII:
        "for record in meter.alarm_records().await? {"
        r#"    println!("{:?}: {}", record.time, record.parameter);"#
        "}"
    )]
    pub async fn alarm_records(&self) -> Result<Vec<AlarmRecord>> {
        let newest = self.firmware().await?.ring_pointer(NEWEST_ALARM);
        let procedure = |session: Session, _| async move {
            let time = |record: &AlarmRecord| record.time;
            ring::read(&session, AlarmRing::layout(), newest, time).await
        };
        self.device.reading(procedure).await
    }
}
