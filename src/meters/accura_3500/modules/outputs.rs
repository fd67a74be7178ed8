//! Driving the modules' outputs, and clearing their pulse counters.
//!
//! Each output is written at its own register. Register 16301 is not used, because it needs a
//! selected module, and another master could select a different one just before the write.

use std::time::Duration;

use super::{
    configure::read_settings,
    kind::{ModuleType, check_id},
    setup::{AnalogOutput, ModuleSettings, OutputMode},
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    codec::{self, ByteOrder},
    driver::OrLacking,
    map::Command,
    meters::accura_3500::{
        access::{group::LACKING, lock::Lock, session::AccuraSession},
        control::run_unlocked,
        driver::Accura3500,
        information::ModuleInformation,
        numbering::reg,
    },
    protocol::{Request, Span},
};

/// Six registers for each module, which take [`OFF`] or one more for on.
pub(crate) const DIGITAL_OUTPUTS: u16 = reg(17001);
/// Six floats for each module.
pub(crate) const ANALOG_OUTPUTS: u16 = reg(17101);
pub(crate) const CLEAR_INPUT_PULSES: u16 = reg(18071);
pub(crate) const CLEAR_OUTPUT_PULSES: u16 = reg(18072);

const OFF: u16 = 0x10;

crate::block! {
    /// How long each digital output with a definite hold time has still to run.
    pub struct HoldTimes {
        /// The module with each id, from 1.
        module: [ModuleHoldTimes; 9] = block at reg(54101), whole;
    }

    /// The hold times of one module.
    pub struct ModuleHoldTimes {
        /// Its type.
        module_type: ModuleType = bits(0, 8) at 0;
        /// Whether the meter could read it.
        valid: bool = bits(8, 8) at 0, on(2);
        /// In whole minutes, for each output that it has. 0 for one that is not being held.
        remaining: [Option<Duration>; 6] = u16 at 1, times(60);
    }
}

/// The write that sets one output.
struct Setting {
    address: u16,
    words: Vec<u16>,
    /// False for an output that pulses, and so cannot be read back.
    lasts: bool,
    /// What to say if it reads back otherwise.
    failure: String,
}

impl Accura3500 {
    /// Reads how long each digital output with a definite hold has still to run.
    #[doc = example!(Accura3500:
        "let of_first_output = meter.hold_times().await?.module[0].remaining[0];"
    )]
    pub async fn hold_times(&self) -> Result<HoldTimes> {
        let mut times: HoldTimes = self.device.read().await.or_lacking(LACKING)?;
        for module in &mut times.module {
            let outputs = match module.module_type {
                _ if !module.valid => 0,
                ModuleType::Dc => 6,
                known => known.digital_outputs(),
            };
            module.remaining.iter_mut().skip(outputs.into()).for_each(|time| *time = None);
        }
        Ok(times)
    }

    /// Switches a digital output, counted from 1. With reversed polarity, on opens the contact.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
    /// meter.set_digital_output(1, 2, true).await?; // module 1, output 2
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the module has no such output. `Unsupported` if there is no such module,
    /// or the output gives energy pulses. `NotApplied` if it does not switch.
    #[doc(alias = "relay")]
    pub async fn set_digital_output(&self, module: u8, channel: u8, on: bool) -> Result<()> {
        let setting = |settings: &ModuleSettings| {
            let mode =
                channel_of(settings.digital_outputs(), module, channel, "digital output")?.mode;
            let output = format!("output {channel} of module {module}");
            if mode == OutputMode::EnergyPulse {
                let message = format!("{output} gives energy pulses, and cannot be switched");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
            Ok(Setting {
                address: DIGITAL_OUTPUTS + place(module, channel),
                words: vec![OFF + u16::from(on)],
                lasts: mode == OutputMode::Latch,
                failure: format!("{output} did not switch {}", if on { "on" } else { "off" }),
            })
        };
        self.set_output("set_digital_output", module, &setting).await
    }

    /// Sets an analog output, counted from 1, to a value between the bounds of its setup.
    #[doc = example!(device "Accura3500::new().with_module(3, ModuleType::Ao)":
        "# use wattbus::meters::accura_3500::ModuleType;"
        "# let meter = wattbus::Accura3500::connect(client).await?;"
        "meter.set_analog_output(3, 1, 12.0).await?; // module 3, output 1"
    )]
    pub async fn set_analog_output(&self, module: u8, channel: u8, value: f64) -> Result<()> {
        let setting = |settings: &ModuleSettings| {
            let AnalogOutput { low, high, .. } =
                *channel_of(settings.analog_outputs(), module, channel, "analog output")?;
            let output = format!("analog output {channel} of module {module}");
            if !(low.min(high)..=low.max(high)).contains(&value) {
                let message =
                    format!("{output} is set up for {low} to {high}, and cannot be {value}");
                return Err(Error::invalid_input(message));
            }
            Ok(Setting {
                address: ANALOG_OUTPUTS + 2 * place(module, channel),
                words: codec::encode(value as f32, ByteOrder::Abcd),
                lasts: true,
                failure: format!("{output} did not go to {value}"),
            })
        };
        self.set_output("set_analog_output", module, &setting).await
    }

    /// Clears the pulse counter of a digital input, counted from 1.
    #[doc = example!(Accura3500: "meter.clear_input_pulses(1, 2).await?; // module 1, input 2")]
    pub async fn clear_input_pulses(&self, module: u8, channel: u8) -> Result<()> {
        let value = u16::from_be_bytes([module, channel]);
        let command = Command::erasing("clear_input_pulses", CLEAR_INPUT_PULSES, value);
        self.clear_pulses(command, ModuleType::digital_inputs, "digital input").await
    }

    /// Clears the pulse counter of a digital output, counted from 1.
    #[doc = example!(Accura3500: "meter.clear_output_pulses(1, 2).await?; // module 1, output 2")]
    pub async fn clear_output_pulses(&self, module: u8, channel: u8) -> Result<()> {
        let value = u16::from_be_bytes([module, channel]);
        let command = Command::erasing("clear_output_pulses", CLEAR_OUTPUT_PULSES, value);
        self.clear_pulses(command, ModuleType::digital_outputs, "digital output").await
    }

    async fn clear_pulses(
        &self,
        command: Command,
        count: fn(ModuleType) -> u8,
        what: &str,
    ) -> Result<()> {
        let [module, channel] = command.value.to_be_bytes();
        check_id(module)?;
        let procedure = |session: AccuraSession| async move {
            let found = ModuleInformation::read(&session, module).await?;
            if !(1..=count(found.module_type)).contains(&channel) {
                return Err(no_channel(module, channel, what));
            }
            run_unlocked(session, command).await
        };
        self.changing("", Lock::CONTROL, procedure).await
    }

    async fn set_output(
        &self,
        action: &str,
        module: u8,
        setting: &(dyn Fn(&ModuleSettings) -> Result<Setting> + Sync),
    ) -> Result<()> {
        check_id(module)?;
        let procedure = |mut session: AccuraSession| async move {
            let setting = setting(&read_settings(&session, module).await?)?;
            let changed = Changed::new(action, ChangeKind::Run);
            Lock::CONTROL
                .around(&mut session, async |session| setting.make(session, changed).await)
                .await
        };
        self.changing(action, Lock::CONTROL, procedure).await
    }
}

impl Setting {
    async fn make(self, session: &AccuraSession, changed: Changed) -> Result<()> {
        let Self { address, words, lasts, failure } = self;
        let (lock, changed) = (Lock::CONTROL, [changed]);
        let write = match words[..] {
            [word] => Request::WriteRegister(address, word),
            _ => Request::WriteRegisters(address, words.clone()),
        };
        session.send(write, &changed).await?;
        let stayed_open = lock.stayed_open(session, &changed).await?;
        if !lasts {
            return stayed_open.then_some(()).ok_or_else(|| lock.closed_early());
        }
        let span = Span::new(address, words.len() as u16);
        if session.fetch_run(span).await?.get(span) == Some(&words) {
            return Ok(());
        }
        session.note_undoing(&Ok(()), &changed[0]);
        Err(match stayed_open {
            true => Error::new(ErrorKind::NotApplied, failure),
            false => lock.closed_early().with_context(failure),
        })
    }
}

/// The number of an output among those of all modules, from 0. Both arguments have been checked.
fn place(module: u8, channel: u8) -> u16 {
    u16::from(6 * (module - 1) + channel - 1)
}

fn channel_of<'a, T>(channels: &'a [T], module: u8, channel: u8, what: &str) -> Result<&'a T> {
    channels
        .get(usize::from(channel).wrapping_sub(1))
        .ok_or_else(|| no_channel(module, channel, what))
}

fn no_channel(module: u8, channel: u8, what: &str) -> Error {
    Error::invalid_input(format!("module {module} has no {what} {channel}"))
}
