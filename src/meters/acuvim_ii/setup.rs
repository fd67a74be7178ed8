//! Reading and changing the system settings, some of which depend on the firmware.

use super::{
    driver::AcuvimII,
    firmware::Firmware,
    settings::{Settings, Status},
};
use crate::{
    Error, Result,
    driver::{Assignments, Session},
    map::{Block, Changes, Layout, Reading, Value},
    meters::acuvim::{DemandMethod, VoltageWiring},
    units::Celsius,
};

impl AcuvimII {
    /// Reads the system settings.
    ///
    /// On later firmware, wiring code 1 may mean 2LN or 1LN. It is then `VoltageWiring::Other(1)`.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// println!("the CT's primary is {}", meter.settings().await?.ct1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    pub async fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.device.read().await?;
        let early = as_understood_by(Firmware::Early, settings.clone());
        match early == as_understood_by(Firmware::Later, settings.clone()) {
            true => Ok(early),
            false => Ok(as_understood_by(self.firmware().await?, settings)),
        }
    }

    /// Changes the system settings that `change` alters. After a new address or baud rate, connect
    /// again.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// use wattbus::{AcuvimII, units::Amperes};
    ///
    /// let meter = AcuvimII::connect(bus.unit(1)).await?;
    /// meter.update_settings(|settings| (settings.ct1, settings.ct2) = (Amperes(800.0), 1)).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Nothing is written if a value is out of range ([`InvalidInput`]), or if the meter has later
    /// firmware that may give the value another meaning ([`Unsupported`], or [`WrongModel`] on an
    /// Acuvim II V3). A value that does not read back is [`NotApplied`].
    ///
    /// [`InvalidInput`]: crate::ErrorKind::InvalidInput
    /// [`Unsupported`]: crate::ErrorKind::Unsupported
    /// [`WrongModel`]: crate::ErrorKind::WrongModel
    /// [`NotApplied`]: crate::ErrorKind::NotApplied
    #[doc(alias = "CT ratio", alias = "PT ratio", alias = "VT ratio", alias = "slave id")]
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        let firmware = match self.device.scaling().await?.scaling.wiring {
            VoltageWiring::TwoLineNeutral | VoltageWiring::OneLineLine => self.firmware().await?,
            _ => Firmware::Early,
        };
        let edit = |session: Session, _| edit_settings(session, firmware, Box::new(change));
        let Some(wanted) = self.device.changing("settings", edit).await? else { return Ok(()) };
        // Between two procedures, since a meter that ignores these reads may cost the connection.
        self.check_settings(&wanted).await?;
        let write =
            |session: Session, _| async move { session.assign(Settings::layout(), &wanted).await };
        self.device.changing("settings", write).await
    }

    /// Refuses each new value that the meter's firmware does not take. Nothing is written.
    pub(super) async fn check_settings(&self, wanted: &Assignments) -> Result<()> {
        if !depends_on_firmware(wanted) {
            return Ok(());
        }
        let firmware = Firmware::read(self.device.client()).await?;
        let held = as_understood_by(firmware, self.device.read().await?);
        let has_later_methods = firmware == Firmware::V3
            || matches!(held.demand_method, DemandMethod::Fixed | DemandMethod::Rolling);
        let held = held.readings();
        let is_held = |name, value| held.iter().any(|it| it.name == name && it.value == value);
        for (name, value) in wanted {
            let what = format!("`{name}` cannot be {value}");
            let error = match (Restriction::of(name, value), firmware) {
                _ if is_held(name.as_str(), value.clone()) => continue,
                (None, _) | (Some(Restriction::EarlyOnly(_)), Firmware::Early) => continue,
                (Some(Restriction::EarlyOnly(why)), _) => firmware.refusal(&what, why),
                (Some(Restriction::LaterOnly(range)), Firmware::Early | Firmware::Unknown) => {
                    Error::invalid_input(what).with_hint(format!("this firmware takes {range}"))
                }
                _ if name == "demand_method" && !has_later_methods => {
                    firmware.refusal(&what, "only some editions have that method")
                }
                _ => continue,
            };
            return Err(self.device.client().locate(error));
        }
        Ok(())
    }

    pub(super) async fn list_settings(&self) -> Result<Vec<Reading>> {
        let settings = self.settings().await?;
        let is_unknown = settings.voltage_wiring == VoltageWiring::Other(1);
        Ok(without_values(settings.readings(), |name| is_unknown && name == "voltage_wiring"))
    }

    /// Reads the status, run time and temperature.
    ///
    /// Later firmware has no flags for new alarms and may have no temperature. The flags are then
    /// `false`, and the temperature is NaN.
    #[doc = example!(AcuvimII: "let run_time = meter.status().await?.run_time;")]
    pub async fn status(&self) -> Result<Status> {
        let mut status: Status = self.device.read().await?;
        if self.firmware().await? != Firmware::Early {
            (status.new_alarm, status.temperature) = ([false; 16], Celsius(f64::NAN));
        }
        Ok(status)
    }

    pub(super) async fn list_status(&self) -> Result<Vec<Reading>> {
        let status = self.status().await?;
        let is_later = self.firmware().await? != Firmware::Early;
        Ok(without_values(status.readings(), |name| is_later && name.starts_with("new_alarm")))
    }
}

/// A value of a setting that not every firmware takes.
enum Restriction {
    /// With the reason why later firmware does not.
    EarlyOnly(&'static str),
    /// With what the early firmware takes.
    LaterOnly(&'static str),
}

impl Restriction {
    fn of(name: &str, value: &Value) -> Option<Self> {
        let number = value.as_f64().unwrap_or(f64::NAN);
        Some(match (name, value) {
            ("voltage_wiring", Value::Code("2ln")) => Self::EarlyOnly("its code may mean 1LN"),
            ("voltage_wiring", Value::Code("1ll")) => Self::LaterOnly("3ln, 2ln, 2ll or 3ll"),
            ("demand_method", Value::Code("fixed" | "rolling")) => {
                Self::LaterOnly("sliding or thermal")
            }
            ("active_pulse_constant" | "reactive_pulse_constant", _) if number > 6000.0 => {
                Self::LaterOnly("1 to 6000")
            }
            ("baud", _) if number < 1200.0 => Self::EarlyOnly("the lowest rate is 1200"),
            ("pt1", _) if number < 50.0 => Self::EarlyOnly("the lowest rating is 50 V"),
            _ => return None,
        })
    }
}

fn depends_on_firmware(wanted: &Assignments) -> bool {
    wanted.iter().any(|(name, value)| Restriction::of(name, value).is_some())
}

/// Writes what `change` alters. If that depends on the firmware, it writes nothing and returns the
/// new values.
async fn edit_settings(
    session: Session,
    firmware: Firmware,
    change: Box<dyn FnOnce(&mut Settings) + Send + '_>,
) -> Result<Option<Assignments>> {
    let (layout, scales) = (Settings::layout(), session.scales());
    let words = session.fetch(layout).await?;
    let mut settings = as_understood_by(firmware, Settings::decode(&words, scales)?);
    let old = Layout::values(&settings);
    change(&mut settings);
    let altered = settings.readings().into_iter().zip(old).filter(|(new, old)| new.value != *old);
    let wanted: Assignments = altered.map(|(new, _)| (new.name, new.value)).collect();

    let values = layout.assigned(layout.decode_values(&words, 0, scales)?, &wanted);
    let changes = Changes::new(layout, words, values, scales)?;
    if depends_on_firmware(&wanted) {
        return Ok(Some(wanted));
    }
    session.commit(&changes).await.map(|()| None)
}

/// The layout names the codes of every firmware. This keeps only the names that hold on one.
fn as_understood_by(firmware: Firmware, mut settings: Settings) -> Settings {
    use VoltageWiring::*;
    settings.voltage_wiring = match (settings.voltage_wiring, firmware) {
        (TwoLineNeutral, Firmware::V3) => OneLineNeutral,
        (TwoLineNeutral, Firmware::Later | Firmware::Unknown) => Other(1),
        (OneLineLine, Firmware::Early) => Other(4),
        (wiring, _) => wiring,
    };
    settings.demand_method = match (settings.demand_method, firmware) {
        (DemandMethod::Fixed, Firmware::Early) => DemandMethod::Other(0),
        (DemandMethod::Rolling, Firmware::Early) => DemandMethod::Other(3),
        (method, _) => method,
    };
    settings
}

/// The same readings, with no value for those that `is_unknown` selects by name.
pub(super) fn without_values(
    mut readings: Vec<Reading>,
    is_unknown: impl Fn(&str) -> bool,
) -> Vec<Reading> {
    for reading in readings.iter_mut().filter(|reading| is_unknown(&reading.name)) {
        reading.value = Value::None;
    }
    readings
}
