//! Reading and changing each group of settings.

pub(crate) mod access;
mod measurement;
mod network;
mod system;

use access::{Group, Lock, MEASUREMENT};
use jiff::Timestamp;
pub use measurement::*;
pub use network::*;
pub use system::*;

use super::{Accura3500, formats::TEMPERATURE, reg};
use crate::{
    Error, ErrorKind, Result,
    driver::{Catalog, OrLacking, Session, Topic},
    map::{Block, Layout, Linear, Scales, Words},
};

/// The hint for registers that are refused.
pub(super) const LACKING: &str = "its firmware lacks these registers, or a gateway hides them";

pub(crate) const LOCALE: Group = Group::at(13021);
pub(crate) const CLOCK: Group = Group::at(13061);
pub(crate) const PORTS: [Port; 3] = [Port::Tcp502, Port::Tcp503, Port::Serial];

/// Gives each group a method to read it, one to change it, and a place in the catalog.
macro_rules! groups {
    ($($read:ident, $update:ident: $type:ty $([$base:expr])? = $group:expr, $what:literal $(, $check:path)?;)+) => {
        impl Accura3500 {$(
            #[doc = concat!("Reads ", $what, ".")]
            pub async fn $read(&self) -> Result<$type> {
                self.read_group($group, 0 $(+ $base)?).await
            }

            #[doc = concat!("Changes ", $what, ".")]
            pub async fn $update(&self, change: impl FnOnce(&mut $type) + Send) -> Result<()> {
                self.update_group($group, 0 $(+ $base)?, |settings: &mut $type| {
                    change(settings);
                    Ok(()) $(.and($check(settings)))?
                })
                .await
            }
        )+}

        pub(super) fn list_groups(catalog: Catalog<Accura3500>) -> Catalog<Accura3500> {
            catalog$(
                .block_at(stringify!($read), 0 $(+ $base)?, |meter| Box::pin(meter.$read()))
                .about(Topic::Settings)
                .updated_by(|meter, edit| Box::pin(meter.$update(edit)))
            )+
        }

        /// Each group, with the name of its block.
        #[cfg(feature = "sim")]
        pub(crate) const GROUPS: &[(&str, Group)] = &[$((stringify!($read), $group)),+];
    };
}

groups! {
    settings, update_settings: Settings = MEASUREMENT, "the measurement setup", Settings::check;
    fuse_fail_settings, update_fuse_fail_settings: Switch[reg(15142)] = Group::at(15141), "whether a failed fuse is an event";
    phase_open_settings, update_phase_open_settings: Switch[reg(15162)] = Group::at(15161), "whether an open phase is an event";
    blackout_settings, update_blackout_settings: Switch[reg(15402)] = Group::at(15401), "whether a blackout is an event";
    overtemperature_settings, update_overtemperature_settings: OvertemperatureSettings = Group::at(15421), "when heat is an event";
    ethernet_settings, update_ethernet_settings: EthernetSettings = Group::at(13601), "the IP address";
    dhcp_settings, update_dhcp_settings: DhcpSettings = Group::at(13721), "whether DHCP is used";
    rs485_settings, update_rs485_settings: Rs485Settings = Group::at(13701), "the serial port's settings";
    timeout_settings, update_timeout_settings: TimeoutSettings = Group::at(13621), "when an idle connection is closed";
    rstp_settings, update_rstp_settings: Switch[reg(13642)] = Group::at(13641), "whether the spanning tree protocol is used";
    storm_control_settings, update_storm_control_settings: Switch[reg(13682)] = Group::at(13681), "whether a broadcast storm restarts the network";
    description, update_description: Description = Group::at(13301), "the meter's name and place";
    locale, update_locale: Locale = LOCALE, "the time zone and units";
    summer_time, update_summer_time: SummerTime = Group::at(13001), "the rules of summer time";
    ntp_settings, update_ntp_settings: NtpSettings = Group::at(13041), "how the clock is set from the network";
    event_hold_settings, update_event_hold_settings: EventHoldSettings = Group::at(13951), "how long the event LED stays lit";
    buzzer_settings, update_buzzer_settings: Switch[reg(13962)] = Group::at(13961), "whether the keys beep";
    menu_settings, update_menu_settings: MenuSettings = Group::at(13981), "when the setup menu closes";
    led_settings, update_led_settings: LedSettings = Group::at(13901), "how the LEDs blink";
    display_settings, update_display_settings: DisplaySettings = Group::at(13941), "the brightness";
    test_mode_settings, update_test_mode_settings: TestModeSettings = Group::at(14001), "when test mode ends";
}

impl Accura3500 {
    /// Reads the clock. `None` if it has never been set.
    pub async fn clock(&self) -> Result<Option<Timestamp>> {
        Ok(self.read_group::<Clock>(CLOCK, 0).await?.time)
    }

    /// Sets the clock.
    pub async fn set_clock(&self, time: Timestamp) -> Result<()> {
        let register = Clock::layout().register("time")?;
        let mut words = Words::default();
        register.encode(&crate::map::Value::Timestamp(time), &mut words, &Scales::default())?;
        self.unlocked(Lock::SETUP, async |session| {
            let span = register.span();
            let began = tokio::time::Instant::now();
            session.write(span.address, words.get(span).unwrap_or_default()).await?;
            CLOCK.apply(session, 0).await?;
            let now =
                Clock::decode(&CLOCK.fetch(session, Clock::layout()).await?, session.scales())?
                    .time;
            // The clock has run on meanwhile, and may keep whole seconds only.
            let ahead = -1.0..=began.elapsed().as_secs_f64() + 1.0;
            match now {
                Some(now) if ahead.contains(&now.duration_since(time).as_secs_f64()) => Ok(()),
                _ => Err(Error::new(
                    ErrorKind::NotApplied,
                    format!("the clock did not take the time {time}"),
                )
                .with_hint("check whether NTP sets it")),
            }
        })
        .await
    }

    /// Reads which register map a port serves.
    pub async fn map_settings(&self, port: Port) -> Result<MapSettings> {
        self.read_group(map_of(port)?, 0).await
    }

    /// Changes which register map a port serves. With another one, this driver cannot read it there.
    pub async fn update_map_settings(
        &self,
        port: Port,
        change: impl FnOnce(&mut MapSettings) + Send,
    ) -> Result<()> {
        self.update_group(map_of(port)?, 0, |settings| {
            change(settings);
            Ok(())
        })
        .await
    }

    /// Locks setup and control.
    ///
    /// Every change does that itself. This is for after a change of the RS-485 settings, when the
    /// meter could no longer be reached to be locked.
    pub async fn lock(&self) -> Result<()> {
        self.client().call(Lock::SETUP.closing()).await?;
        self.client().call(Lock::CONTROL.closing()).await.map(drop)
    }

    pub(super) async fn read_group<B: Block>(&self, group: Group, base: u16) -> Result<B> {
        let layout = &B::layout().placed("", base);
        self.device
            .reading(|session, _| async move {
                layout.decode(&group.fetch(&session, layout).await?, 0, session.scales())
            })
            .await
            .or_lacking(LACKING)
    }

    pub(super) async fn update_group<B: Block>(
        &self,
        group: Group,
        base: u16,
        change: impl FnOnce(&mut B) -> Result<()> + Send,
    ) -> Result<()> {
        let layout = B::layout().placed("", base);
        let change = |values| {
            let mut block = Layout::build(values)?;
            change(&mut block).map(|()| Layout::values(&block))
        };
        self.changing(group.lock, |session| group.update(session, &layout, change)).await
    }

    /// Runs a procedure that opens `lock`. Behind a gateway or an adapter the meter does not learn
    /// that a connection was lost, so it is then locked on the next one.
    pub(super) async fn changing<F: Future<Output = Result<()>>>(
        &self,
        lock: Lock,
        procedure: impl FnOnce(Session) -> F,
    ) -> Result<()> {
        let connection = self.client().revision().connection;
        let outcome = self.device.writing(|session, _| procedure(session)).await;
        if outcome.is_err() && self.client().revision().connection != connection {
            if let Err(error) = self.client().call(lock.closing()).await {
                tracing::warn!(%error, "{} may still be unlocked", lock.name);
            }
        }
        outcome
    }

    /// A procedure that is all under one lock.
    pub(super) async fn unlocked(
        &self,
        lock: Lock,
        action: impl AsyncFnOnce(&Session) -> Result<()>,
    ) -> Result<()> {
        self.changing(lock, |mut session| async move { lock.around(&mut session, action).await })
            .await
    }
}

pub(crate) fn map_of(port: Port) -> Result<Group> {
    match port {
        Port::Other(code) => Err(Error::invalid_input(format!("there is no port {code}"))),
        port => Ok(Group { selector: Some((reg(65532), port.code())), ..Group::at(65533) }),
    }
}

/// What brings temperatures to °C. It is read each time, since the front panel can change it.
pub(super) async fn temperature_scales(session: &Session) -> Result<Scales> {
    let locale = Locale::decode(&LOCALE.fetch(session, Locale::layout()).await?, session.scales())?;
    locale.temperature_unit.scales()
}

impl TemperatureUnit {
    pub(crate) fn scales(self) -> Result<Scales> {
        let to_celsius = match self {
            Self::Celsius => Linear::ONE,
            Self::Fahrenheit => Linear::ratio(5.0, 9.0).plus(-32.0),
            Self::Other(code) => {
                let message =
                    format!("the temperature unit (register 13023) is {code}, not 0 or 1");
                return Err(
                    Error::new(ErrorKind::InvalidData, message).with_hint("check the model")
                );
            }
        };
        Ok(Scales::default().with(TEMPERATURE, to_celsius))
    }
}
