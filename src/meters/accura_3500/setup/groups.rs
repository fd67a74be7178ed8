//! Reading and changing each group of settings.

use super::{measurement::*, network::*, system::*};
use crate::{
    Changed, Error, ErrorKind, Result,
    driver::{BoxFuture, Catalog, OrLacking, Topic},
    map::{Block, Layout, Linear, Scales, Value, Words},
    meters::accura_3500::{
        access::{
            group::{Fetched, Group, LACKING, MEASUREMENT},
            session::AccuraSession,
        },
        driver::Accura3500,
        formats::TEMPERATURE,
        numbering::reg,
    },
};

const LOCALE: Group = Group::at(13021);

/// A change that may refuse. It is boxed so that callers' closures add no copies of a procedure.
pub(crate) type TryEdit<'a, B> = Box<dyn FnOnce(&mut B) -> Result<()> + Send + 'a>;

/// The same for a block of any type: it gives the values that a layout's words are to have.
type ValuesEdit<'a> = Box<dyn FnOnce(&Layout, &Words) -> Result<Vec<Value>> + Send + 'a>;

/// Gives each group a method to read it, one to change it, and a place in the catalog.
macro_rules! groups {
    ($($read:ident, $update:ident: $type:ty $([$base:expr])? = $group:expr, $what:literal $(, $check:path)?;)+) => {
        impl Accura3500 {$(
            #[doc = concat!("Reads ", $what, ". [`Accura3500`] has an example of such a pair of methods.")]
            pub async fn $read(&self) -> Result<$type> {
                self.read_group($group, 0 $(+ $base)?).await
            }

            #[doc = concat!("Changes ", $what, ".")]
            ///
            /// # Errors
            ///
            /// `InvalidInput` for a value that is not allowed, before any write. `NotApplied` if the
            /// meter does not take it. [`Error::changed`] lists what was written.
            pub async fn $update(&self, change: impl FnOnce(&mut $type) + Send) -> Result<()> {
                let edit = Box::new(|settings: &mut $type| {
                    change(settings);
                    Ok(()) $(.and($check(settings)))?
                });
                let layout = <$type>::layout().placed("", 0 $(+ $base)?);
                self.update_block(stringify!($read), $group, layout, edit).await.map(drop)
            }
        )+}

        pub(crate) fn list_groups(catalog: Catalog<Accura3500>) -> Catalog<Accura3500> {
            catalog$(
                .block_at(stringify!($read), 0 $(+ $base)?, |meter| Box::pin(meter.$read()))
                .about(Topic::Settings)
                .updated_by(|meter, edit| Box::pin(meter.$update(edit)))
                $(.with_rules($check))?
            )+
        }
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
    /// Reads which register map a port serves.
    #[doc = example!(Accura3500:
        "let map = meter.map_settings(wattbus::meters::accura_3500::Port::Serial).await?.map;"
    )]
    pub async fn map_settings(&self, port: Port) -> Result<MapSettings> {
        self.read_group(map_of(port)?, 0).await
    }

    /// Changes which register map a port serves. This driver cannot read a port that serves another
    /// map.
    #[doc = example!(Accura3500:
        "use wattbus::meters::accura_3500::{MapChoice, Port};"
        ""
        "meter.update_map_settings(Port::Tcp503, |port| port.map = MapChoice::Rtm200).await?;"
    )]
    pub async fn update_map_settings(
        &self,
        port: Port,
        change: impl FnOnce(&mut MapSettings) + Send,
    ) -> Result<()> {
        let edit = Box::new(|settings: &mut MapSettings| {
            change(settings);
            Ok(())
        });
        self.edit_map_settings(port, edit).await.map(drop)
    }

    pub(crate) async fn edit_map_settings(
        &self,
        port: Port,
        edit: TryEdit<'_, MapSettings>,
    ) -> Result<Vec<Changed>> {
        let layout = MapSettings::layout().placed(port.name(), 0);
        self.update_block("map_settings", map_of(port)?, layout, edit).await
    }

    pub(crate) async fn read_group<B: Block>(&self, group: Group, base: u16) -> Result<B> {
        Layout::build(self.group_values(group, B::layout().placed("", base)).await?)
    }

    fn group_values(&self, group: Group, layout: Layout) -> BoxFuture<'_, Vec<Value>> {
        Box::pin(async move {
            let layout = &layout;
            let read = |session: AccuraSession, _| async move {
                layout.decode_values(
                    &group.fetch(&session, layout).await?.words,
                    0,
                    session.scales(),
                )
            };
            self.reading(read).await.or_lacking(LACKING)
        })
    }

    /// Changes the group that the catalog calls `name`, whose registers `layout` places.
    pub(crate) fn update_block<'a, B: Block>(
        &'a self,
        name: &'a str,
        group: Group,
        layout: Layout,
        edit: TryEdit<'a, B>,
    ) -> BoxFuture<'a, Vec<Changed>> {
        let edit = Box::new(|layout: &Layout, words: &Words| {
            let mut block = layout.decode(words, 0, &Scales::default())?;
            edit(&mut block).map(|()| Layout::values(&block))
        });
        self.update_values(name, group, layout, edit)
    }

    #[inline(never)]
    fn update_values<'a>(
        &'a self,
        name: &'a str,
        group: Group,
        layout: Layout,
        edit: ValuesEdit<'a>,
    ) -> BoxFuture<'a, Vec<Changed>> {
        Box::pin(async move {
            let edit =
                Box::new(|fetched: &Fetched| Ok((layout.clone(), edit(&layout, &fetched.words)?)));
            self.update_group(name, group, &group.always(&layout), edit).await
        })
    }
}

fn map_of(port: Port) -> Result<Group> {
    match port {
        Port::Other(code) => Err(Error::invalid_input(format!("there is no port {code}"))),
        port => Ok(Group { selection: Some(port.code()), ..Group::at(65533) }),
    }
}

/// The factors that convert temperatures to °C. The unit is read each time, because it can be
/// changed at the front panel.
pub(crate) fn temperature_scales(session: &AccuraSession) -> BoxFuture<'_, Scales> {
    Box::pin(async move {
        let fetched = LOCALE.fetch(session, Locale::layout()).await?;
        Locale::decode(&fetched.words, session.scales())?.temperature_unit.scales()
    })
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
