//! Setting up and controlling modules.

use super::*;
use crate::{
    ErrorKind,
    driver::{OrLacking, Session},
    map::{Block, Command, Value},
    meters::accura_3500::{
        Accura3500, ModuleInformation,
        control::registers::{CLEAR_INPUT_PULSES, CLEAR_OUTPUT_PULSES},
        setup::{
            LACKING,
            access::{Group, Lock},
        },
    },
};

pub(crate) const SETUP_BASE: u16 = reg(16003);

crate::block! {
    pub(crate) struct ControlWords {
        output: [bool; 6] = u16 at reg(16303), rw;
        analog_output: [f64; 6] = f32 at reg(16309), rw;
        output_mask: [bool; 6] = u16 at reg(16321), rw;
        analog_output_mask: [bool; 6] = u16 at reg(16327), rw;
    }
}

impl Accura3500 {
    /// Reads the setup of the module with this id.
    pub async fn module_settings(&self, module: u8) -> Result<ModuleSettings> {
        check_id(module)?;
        self.device
            .reading(|session, _| async move { Ok(read_settings(&session, module).await?.1) })
            .await
    }

    /// Changes the setup of the module with this id. `change` must leave the variant as it is.
    pub async fn update_module_settings(
        &self,
        module: u8,
        change: impl FnOnce(&mut ModuleSettings) + Send,
    ) -> Result<()> {
        self.try_update_module_settings(module, |_, settings| {
            change(settings);
            Ok(())
        })
        .await
    }

    pub(in crate::meters::accura_3500) async fn try_update_module_settings(
        &self,
        module: u8,
        change: impl FnOnce(ModuleType, &mut ModuleSettings) -> Result<()> + Send,
    ) -> Result<()> {
        check_id(module)?;
        self.changing(Lock::SETUP, |session| async move {
            let (module_type, layout) = stage_setup(&session, module).await?;
            let change = |values| {
                let before = ModuleSettings::build(module_type, values)?
                    .ok_or_else(|| undocumented(module, module_type))?;
                let mut settings = before.clone();
                change(module_type, &mut settings)?;
                if std::mem::discriminant(&settings) != std::mem::discriminant(&before) {
                    return Err(Error::invalid_input(format!(
                        "module {module} takes only settings of type `{module_type}`"
                    )));
                }
                settings.check(&before).map(|()| settings.values().1)
            };
            Group::module_setup(module)
                .update(session, &layout.placed("", SETUP_BASE), change)
                .await
        })
        .await
    }

    /// Reads the ids of the first two modules.
    pub async fn module_ids(&self) -> Result<ModuleIds> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Changes the ids of the first two modules.
    pub async fn update_module_ids(
        &self,
        change: impl FnOnce(&mut ModuleIds) + Send,
    ) -> Result<()> {
        self.update_unstaged(Lock::SETUP, |ids: &mut ModuleIds| {
            let before = ids.position;
            change(ids);
            match ids.position {
                [first, second] if first == second && ids.position != before => Err(
                    Error::invalid_input(format!("two modules cannot both have the id {first}")),
                ),
                _ => Ok(()),
            }
        })
        .await
    }

    /// Reads how long each digital output with a definite hold has still to run.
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
    pub async fn set_digital_output(&self, module: u8, channel: u8, on: bool) -> Result<()> {
        self.control(module, "output", channel, Value::Bool(on), |settings| {
            match channel_of(settings.digital_outputs(), module, channel, "digital output")?.mode {
                OutputMode::EnergyPulse => {
                    let message = format!("output {channel} of module {module} gives energy pulses, and cannot be switched");
                    Err(Error::new(ErrorKind::Unsupported, message))
                }
                mode => Ok(mode == OutputMode::Latch),
            }
        })
        .await
    }

    /// Sets an analog output, counted from 1, to a value between the bounds of its setup.
    pub async fn set_analog_output(&self, module: u8, channel: u8, value: f64) -> Result<()> {
        self.control(module, "analog_output", channel, Value::number(value, None), |settings| {
            let AnalogOutput { low, high, .. } = *channel_of(settings.analog_outputs(), module, channel, "analog output")?;
            match (low.min(high)..=low.max(high)).contains(&value) {
                true => Ok(true),
                false => Err(Error::invalid_input(format!(
                    "analog output {channel} of module {module} is set up for {low} to {high}, and cannot be {value}"
                ))),
            }
        })
        .await
    }

    /// Clears the pulse counter of a digital input, counted from 1.
    pub async fn clear_input_pulses(&self, module: u8, channel: u8) -> Result<()> {
        self.clear_pulses(
            CLEAR_INPUT_PULSES,
            module,
            channel,
            ModuleType::digital_inputs,
            "digital input",
        )
        .await
    }

    /// Clears the pulse counter of a digital output, counted from 1.
    pub async fn clear_output_pulses(&self, module: u8, channel: u8) -> Result<()> {
        self.clear_pulses(
            CLEAR_OUTPUT_PULSES,
            module,
            channel,
            ModuleType::digital_outputs,
            "digital output",
        )
        .await
    }

    async fn clear_pulses(
        &self,
        address: u16,
        module: u8,
        channel: u8,
        count: fn(ModuleType) -> u8,
        what: &str,
    ) -> Result<()> {
        check_id(module)?;
        let found = self
            .device
            .reading(|session, _| async move { ModuleInformation::read(&session, module).await })
            .await?;
        if !(1..=count(found.module_type)).contains(&channel) {
            return Err(no_channel(module, channel, what));
        }
        self.run(Command::erasing("clear_pulses", address, u16::from_be_bytes([module, channel])))
            .await
    }

    /// Sets one of the control words under its mask. `check` says whether the value should last.
    async fn control(
        &self,
        module: u8,
        kind: &str,
        channel: u8,
        value: Value,
        check: impl FnOnce(&ModuleSettings) -> Result<bool> + Send,
    ) -> Result<()> {
        check_id(module)?;
        let (group, layout) = (Group::module_control(module), ControlWords::layout());
        self.changing(group.lock, |mut session| async move {
            let (module_type, settings) = read_settings(&session, module).await?;
            let should_last = check(&settings)?;
            let (target, mask) =
                (layout.register(&format!("{kind}.{channel}"))?, format!("{kind}_mask.{channel}"));
            let mut words = group.fetch(&session, layout).await?;
            target.encode(&value, &mut words, session.scales())?;
            for register in
                layout.registers().iter().filter(|register| register.name().contains("_mask"))
            {
                register.encode(
                    &Value::Bool(register.name() == mask),
                    &mut words,
                    session.scales(),
                )?;
            }
            let apply = async |session: &Session| {
                let all =
                    layout.spans().iter().copied().reduce(Span::union).unwrap_or(target.span());
                session.write(all.address, words.get(all).unwrap_or_default()).await?;
                group.apply(session, module_type.code()).await?;
                if should_last
                    && group.fetch(session, layout).await?.get(target.span())
                        != words.get(target.span())
                {
                    let message =
                        format!("{kind} {channel} of module {module} did not go to {value}");
                    return Err(Error::new(ErrorKind::NotApplied, message));
                }
                Ok(())
            };

            group.lock.around(&mut session, apply).await
        })
        .await
    }
}

async fn stage_setup(session: &Session, module: u8) -> Result<(ModuleType, &'static Layout)> {
    match Group::module_setup(module).stage(session).await.or_lacking(LACKING)? {
        None | Some(0 | 0x7FFF) => {
            Err(Error::new(ErrorKind::Unsupported, format!("no module has the id {module}")))
        }
        Some(code) => {
            let module_type = ModuleType::from_code(code);
            Ok((
                module_type,
                ModuleSettings::layout(module_type)
                    .ok_or_else(|| undocumented(module, module_type))?,
            ))
        }
    }
}

async fn read_settings(session: &Session, module: u8) -> Result<(ModuleType, ModuleSettings)> {
    let (module_type, layout) = stage_setup(session, module).await?;
    let words = session.fetch(&layout.placed("", SETUP_BASE)).await?;
    let settings = ModuleSettings::decode(module_type, &words, SETUP_BASE, session.scales())?;
    Ok((module_type, settings.ok_or_else(|| undocumented(module, module_type))?))
}

fn undocumented(module: u8, module_type: ModuleType) -> Error {
    let message =
        format!("module {module} is of type `{module_type}`, for which the manual gives no layout");
    Error::new(ErrorKind::Unsupported, message)
}

fn channel_of<'a, T>(channels: &'a [T], module: u8, channel: u8, what: &str) -> Result<&'a T> {
    channels
        .get(usize::from(channel).wrapping_sub(1))
        .ok_or_else(|| no_channel(module, channel, what))
}

fn no_channel(module: u8, channel: u8, what: &str) -> Error {
    Error::invalid_input(format!("module {module} has no {what} {channel}"))
}
