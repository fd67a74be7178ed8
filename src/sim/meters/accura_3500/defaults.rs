//! What a new meter holds.

use std::sync::LazyLock;

use crate::{Meter, meters::accura_3500::numbering::reg, sim::image::Image};

/// All zeros, as the buffers of a new connection are.
pub(super) static BLANK: LazyLock<Image> =
    LazyLock::new(|| Image::new(crate::Accura3500::catalog().map()));

pub(super) static FACTORY_STATE: LazyLock<Image> = LazyLock::new(|| {
    let mut image = BLANK.clone();
    image.set(DEFAULTS);
    image.set_words(reg(10005), &[0x0200, 0x0035, 0x0001]);
    image.set_words(reg(65526), &[0x4142, 0x4344, 0x4546, 0x4748]);
    image
});

const DEFAULTS: &[(&str, &str)] = &[
    ("information.product_id", "3500"),
    ("information.serial_number", "35001234"),
    ("information.major_version", "2"),
    ("information.minor_version", "1"),
    ("information.description", "A3500 Main"),
    ("information.mcu_connection", "connected"),
    ("information.mcu_operation", "operating"),
    ("information.rated_current", "5"),
    ("settings.reference_voltage", "400"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.least_voltage", "5"),
    ("settings.reference_current", "600"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.least_current", "0.005"),
    ("settings.tdd_reference", "peak-demand"),
    ("settings.demand_subintervals", "1"),
    ("settings.demand_subinterval", "900"),
    ("settings.thermal_response", "90"),
    ("settings.phase_power", "rms"),
    ("settings.unity_at_no_load", "on"),
    ("settings.signed_power_factor", "on"),
    ("settings.signed_reactive_power", "on"),
    ("settings.rotation", "positive"),
    ("blackout_settings.enabled", "on"),
    ("overtemperature_settings.threshold", "50"),
    ("overtemperature_settings.hysteresis", "2"),
    ("ethernet_settings.address", "10.10.10.100"),
    ("ethernet_settings.prefix_length", "24"),
    ("ethernet_settings.gateway", "10.10.10.1"),
    ("rs485_settings.baud", "19200"),
    ("timeout_settings.idle", "600"),
    ("storm_control_settings.enabled", "on"),
    ("description.installed", "1970-01-01"),
    ("locale.utc_offset_minutes", "540"),
    ("summer_time.start.month", "3"),
    ("summer_time.start.week", "2"),
    ("summer_time.start.minute", "120"),
    ("summer_time.end.month", "11"),
    ("summer_time.end.week", "1"),
    ("summer_time.end.minute", "120"),
    ("summer_time.offset", "3600"),
    ("ntp_settings.server", "10.10.10.1"),
    ("ntp_settings.mode", "auto"),
    ("ntp_settings.period", "180"),
    ("ntp_settings.max_drift", "0.001"),
    ("event_hold_settings.hold", "60000"),
    ("buzzer_settings.enabled", "on"),
    ("menu_settings.timeout", "600"),
    ("led_settings.communication.period", "0.4"),
    ("led_settings.communication.on_time", "0.2"),
    ("led_settings.event.period", "1"),
    ("led_settings.event.on_time", "0.5"),
    ("display_settings.digits", "100"),
    ("display_settings.leds", "100"),
    ("test_mode_settings.timeout", "3600"),
];
