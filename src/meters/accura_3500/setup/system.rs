//! Description, locale, time and the front panel.

use std::{net::Ipv4Addr, time::Duration};

use jiff::{Timestamp, civil::Date};

use crate::{
    meters::accura_3500::{
        formats::{DATE, IPV4, MICROSECONDS},
        interval::measurements::EnergyUnit,
        numbering::reg,
    },
    units::Percent,
};

crate::block! {
    /// A feature that is on or off.
    pub struct Switch {
        /// Whether it is on.
        enabled: bool = u16 at 0, rw;
    }

    /// What the meter is called, and where it is.
    pub struct Description {
        /// Up to 30 ASCII characters.
        name: String = text(15) at reg(13302), rw;
        /// Up to 30 ASCII characters.
        location: String = text(15) at reg(13317), rw;
        /// When it was installed.
        installed: Option<Date> = format(&DATE) at reg(13332), rw;
    }

    /// The time zone, and the units that the meter works in. The driver gives base units either way.
    pub struct Locale {
        /// Minutes east of UTC.
        utc_offset_minutes: i16 = i16 at reg(13022), rw, range(-720, 840);
        /// The unit of temperatures.
        temperature_unit: TemperatureUnit = u16 at reg(13023), rw;
        /// The unit of the 32-bit energy counters.
        energy_unit: EnergyUnit = u16 at reg(13024), rw;
    }

    pub(crate) struct Clock {
        /// The meter's clock.
        time: Option<Timestamp> = format(&MICROSECONDS) at reg(13062), rw;
    }

    /// Summer time, for the meter's display.
    pub struct SummerTime {
        /// Whether it is kept.
        enabled: bool = u16 at reg(13002), rw;
        /// When it starts.
        start: Changeover = block at reg(13003);
        /// When it ends.
        end: Changeover = block at reg(13007);
        /// How far the clock is put forward, in whole minutes.
        offset: Duration = u16 at reg(13011), times(60), rw, range(0, 86_340);
    }

    /// When summer time starts or ends.
    pub struct Changeover {
        /// The month.
        month: u8 = u16 at 0, rw, range(1, 12);
        /// Which such weekday of the month. 5 is the last.
        week: u8 = u16 at 1, rw, range(1, 5);
        /// The weekday, 0 being Sunday.
        weekday: u8 = u16 at 2, rw, range(0, 6);
        /// Minutes after midnight.
        minute: u16 = u16 at 3, rw, range(0, 1439);
    }

    /// Setting the clock from the network.
    pub struct NtpSettings {
        /// The time server.
        server: Ipv4Addr = format(&IPV4) at reg(13042), rw;
        /// When it is asked.
        mode: NtpMode = u16 at reg(13044), rw;
        /// How often it is asked. In automatic mode, the longest time between requests.
        period: Duration = u16 at reg(13045), rw, range(60, 999);
        /// The drift that automatic mode allows.
        max_drift: Duration = u16 at reg(13046), per(1000), rw, range(0.001, 1);
    }

    /// How long the event LED stays lit.
    pub struct EventHoldSettings {
        /// 60,000 s means until someone acknowledges it.
        hold: Duration = u16 at reg(13952), rw, range(5, 60_000);
    }

    /// The setup menu of the front panel.
    pub struct MenuSettings {
        /// How long it stays open with no key pressed.
        timeout: Duration = u16 at reg(13982), rw, range(60, 3600);
    }

    /// How the LEDs blink.
    pub struct LedSettings {
        /// The communication LED.
        communication: Blinking = block at reg(13902);
        /// The event LED.
        event: Blinking = block at reg(13904);
    }

    /// How one LED blinks.
    pub struct Blinking {
        /// From one flash to the next.
        period: Duration = u16 at 0, per(1000), rw, range(0.2, 5);
        /// How long each is.
        on_time: Duration = u16 at 1, per(1000), rw, range(0.1, 5);
    }

    /// How bright the front panel is, in steps of 10 %.
    pub struct DisplaySettings {
        /// The digits.
        digits: Percent = u16 at reg(13942), times(10), rw, range(30, 100);
        /// The LEDs.
        leds: Percent = u16 at reg(13943), times(10), rw, range(30, 100);
    }

    /// When test mode ends by itself.
    pub struct TestModeSettings {
        /// After this many whole minutes. 0 means never.
        timeout: Duration = u16 at reg(14002), times(60), rw, range(0, 86_400);
    }
}

crate::codes! {
    /// The unit in which the meter gives temperatures.
    pub enum TemperatureUnit {
        /// °C.
        Celsius = 0 "celsius",
        /// °F.
        Fahrenheit = 1 "fahrenheit",
    }

    /// When the time server is asked.
    pub enum NtpMode {
        /// Never.
        Off = 0 "off",
        /// As often as the clock's drift calls for.
        Auto = 1 "auto",
        /// Once each period.
        Periodic = 2 "periodic",
    }
}
