//! Reading and driving the I/O modules.

use super::{
    driver::{Accura3500Old, Identified},
    io::*,
    settings::{Information, Module},
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    driver::{BoxFuture, FetchWords, Session},
    map::Block,
    units::Amperes,
};

/// Each of these is [`ErrorKind::Unsupported`] unless the meter has the module.
impl Accura3500Old {
    /// Reads the inputs of the DIO module.
    #[doc = example!(Accura3500Old: "let is_first_closed = meter.dio_inputs().await?.input[0];")]
    pub async fn dio_inputs(&self) -> Result<DioInputs> {
        self.read_module(Module::Dio).await
    }

    /// Reads the outputs of the DIO module.
    #[doc = example!(Accura3500Old: "let is_first_on = meter.dio_outputs().await?.output[0];")]
    pub async fn dio_outputs(&self) -> Result<DioOutputs> {
        self.read_module(Module::Dio).await
    }

    /// Switches output 1 or 2 of the DIO module. One that latches is read back.
    #[doc = example!(Accura3500Old: "meter.set_dio_output(1, true).await?;")]
    pub async fn set_dio_output(&self, output: u8, on: bool) -> Result<()> {
        self.switch(Module::Dio, &[(output, on)]).await
    }

    /// Reads the settings of the DIO module's outputs.
    #[doc = example!(Accura3500Old:
        "let mode = meter.dio_output_settings().await?.output[0].mode;"
    )]
    pub async fn dio_output_settings(&self) -> Result<DioOutputSettings> {
        self.read_module(Module::Dio).await
    }

    /// Changes the settings of the DIO module's outputs.
    #[doc = example!(Accura3500Old:
        "use wattbus::meters::accura_3500_old::OutputMode;"
        ""
        "meter.update_dio_output_settings(|it| it.output[0].mode = OutputMode::Pulse).await?;"
    )]
    pub async fn update_dio_output_settings(
        &self,
        change: impl FnOnce(&mut DioOutputSettings) + Send,
    ) -> Result<()> {
        self.update_module("dio_output_settings", Module::Dio, Box::new(change)).await
    }

    /// Reads the inputs of the DI module.
    #[doc = example!(Accura3500Old:
        "let is_first_closed = meter.digital_inputs().await?.input[0];"
    )]
    pub async fn digital_inputs(&self) -> Result<DigitalInputs> {
        self.read_module(Module::Di).await
    }

    /// Reads the outputs of the DO module.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Do)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "let is_first_on = meter.digital_outputs().await?.output[0];"
    )]
    pub async fn digital_outputs(&self) -> Result<DigitalOutputs> {
        self.read_module(Module::Do).await
    }

    /// Switches output 1 to 6 of the DO module. One that latches is read back.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Do)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "meter.set_digital_output(6, true).await?;"
    )]
    pub async fn set_digital_output(&self, output: u8, on: bool) -> Result<()> {
        self.switch(Module::Do, &[(output, on)]).await
    }

    /// Reads the settings of the DO module's outputs.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Do)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "let mode = meter.digital_output_settings().await?.output[0].mode;"
    )]
    pub async fn digital_output_settings(&self) -> Result<DigitalOutputSettings> {
        self.read_module(Module::Do).await
    }

    /// Changes the settings of the DO module's outputs.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Do)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "let pulse = wattbus::meters::accura_3500_old::OutputMode::Pulse;"
        "meter.update_digital_output_settings(|it| it.output[0].mode = pulse).await?;"
    )]
    pub async fn update_digital_output_settings(
        &self,
        change: impl FnOnce(&mut DigitalOutputSettings) + Send,
    ) -> Result<()> {
        self.update_module("digital_output_settings", Module::Do, Box::new(change)).await
    }

    /// Reads the inputs of the AI module.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Ai)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "let first = meter.analog_inputs().await?.input[0];"
    )]
    pub async fn analog_inputs(&self) -> Result<AnalogInputs> {
        self.read_module(Module::Ai).await
    }

    /// Reads the outputs of the AO module.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Ao)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "let first = meter.analog_outputs().await?.output[0];"
    )]
    pub async fn analog_outputs(&self) -> Result<AnalogOutputs> {
        self.read_module(Module::Ao).await
    }

    /// Sets output 1 to 6 of the AO module to a current from 4 to 20 mA.
    #[doc = example!(device "Accura3500Old::new().with_modules(Module::None, Module::Ao)":
        "# use wattbus::meters::accura_3500_old::Module;"
        "# let meter = wattbus::Accura3500Old::connect(client).await?;"
        "meter.set_analog_output(1, wattbus::units::Amperes(0.012)).await?;"
    )]
    pub async fn set_analog_output(&self, output: u8, current: Amperes) -> Result<()> {
        let index = index_of(output, 6)?;
        let change = |block: &mut AnalogOutputs| block.output[index] = current;
        self.update_module("analog_outputs", Module::Ao, Box::new(change)).await
    }

    async fn read_module<B: Block>(&self, module: Module) -> Result<B> {
        self.device.read_by(B::layout(), &*of_module(module)).await
    }

    pub(super) async fn update_module<B: Block>(
        &self,
        name: &str,
        module: Module,
        change: Box<dyn FnOnce(&mut B) + Send + '_>,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            require(&session, module).await?;
            session.update(change).await
        };
        self.device.changing(name, procedure).await
    }

    /// Checks all of the outputs, and then switches them. A state is written even if the output has
    /// it already, because that may start a new pulse.
    pub(super) async fn switch(&self, module: Module, states: &[(u8, bool)]) -> Result<()> {
        let (name, outputs) = match module {
            Module::Dio => ("dio_outputs", DioOutputs::layout().registers()),
            _ => ("digital_outputs", DigitalOutputs::layout().registers()),
        };
        let of_output = |&(output, on)| Ok((&outputs[index_of(output, outputs.len())?], on));
        let states: Vec<_> = states.iter().map(of_output).collect::<Result<_>>()?;
        let procedure = |session: Session, _| async move {
            require(&session, module).await?;
            let mut modes = Vec::new();
            for (output, _) in &states {
                modes
                    .push(session.read_at::<OutputSettings>(output.span().address + 1).await?.mode);
            }
            for ((output, on), mode) in states.into_iter().zip(modes) {
                let (word, state) = if on { (ON, "on") } else { (0, "off") };
                let (address, name) = (output.span().address, session.full_name(output.name()));
                let written = [Changed::new(&name, ChangeKind::Written)];
                session.write_as(address, &[word], &written).await?;
                if mode != OutputMode::Pulse && session.word(address).await? != word {
                    session.note_undoing(&Ok(()), &written[0]);
                    let message = format!("`{name}` did not switch {state}");
                    return Err(Error::new(ErrorKind::NotApplied, message));
                }
            }
            Ok(())
        };
        self.device.changing(name, procedure).await
    }
}

/// The index of an output that is counted from 1.
fn index_of(output: u8, count: usize) -> Result<usize> {
    usize::from(output).checked_sub(1).filter(|index| *index < count).ok_or_else(|| {
        Error::invalid_input(format!("there is no output {output}: they run from 1 to {count}"))
    })
}

impl Information {
    pub(super) fn has(&self, module: Module) -> bool {
        [self.basic_module, self.extension_module].contains(&module)
    }
}

/// Reads registers of `module`, if the meter has that module.
fn of_module(module: Module) -> Box<FetchWords<Identified>> {
    Box::new(move |session, _, layout| {
        Box::pin(async move {
            require(session, module).await?;
            session.fetch(layout).await
        })
    })
}

/// Fails unless the meter has `module`. It is checked on each call, because the registers of a
/// missing module read 0, like inputs that are off.
fn require(session: &Session, module: Module) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        let information: Information = session.read().await?;
        if information.has(module) {
            return Ok(());
        }
        let Information { basic_module, extension_module, .. } = information;
        Err(Error::new(ErrorKind::Unsupported, format!("this meter has no `{module}` module"))
        .with_hint(format!(
            "its basic module is `{basic_module}`, and its extension module `{extension_module}`"
        )))
    })
}
