//! Reading and driving the I/O modules.

use super::{io::ON, *};
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Block, Layout},
    meters::acuvim::shared::index_of,
    units::Amperes,
};

/// Each of these is [`ErrorKind::Unsupported`] unless the meter has the module.
impl Accura3500Old {
    /// Reads the inputs of the DIO module.
    pub async fn dio_inputs(&self) -> Result<DioInputs> {
        self.read_module(Module::Dio).await
    }

    /// Reads the outputs of the DIO module.
    pub async fn dio_outputs(&self) -> Result<DioOutputs> {
        self.read_module(Module::Dio).await
    }

    /// Switches output 1 or 2 of the DIO module. One that latches is read back.
    pub async fn set_dio_output(&self, output: u8, on: bool) -> Result<()> {
        self.switch(Module::Dio, DioOutputs::layout(), output, on).await
    }

    /// Reads the settings of the DIO module's outputs.
    pub async fn dio_output_settings(&self) -> Result<DioOutputSettings> {
        self.read_module(Module::Dio).await
    }

    /// Changes the settings of the DIO module's outputs.
    pub async fn update_dio_output_settings(
        &self,
        change: impl FnOnce(&mut DioOutputSettings) + Send,
    ) -> Result<()> {
        self.update_module(Module::Dio, change).await
    }

    /// Reads the inputs of the DI module.
    pub async fn digital_inputs(&self) -> Result<DigitalInputs> {
        self.read_module(Module::Di).await
    }

    /// Reads the outputs of the DO module.
    pub async fn digital_outputs(&self) -> Result<DigitalOutputs> {
        self.read_module(Module::Do).await
    }

    /// Switches output 1 to 6 of the DO module. One that latches is read back.
    pub async fn set_digital_output(&self, output: u8, on: bool) -> Result<()> {
        self.switch(Module::Do, DigitalOutputs::layout(), output, on).await
    }

    /// Reads the settings of the DO module's outputs.
    pub async fn digital_output_settings(&self) -> Result<DigitalOutputSettings> {
        self.read_module(Module::Do).await
    }

    /// Changes the settings of the DO module's outputs.
    pub async fn update_digital_output_settings(
        &self,
        change: impl FnOnce(&mut DigitalOutputSettings) + Send,
    ) -> Result<()> {
        self.update_module(Module::Do, change).await
    }

    /// Reads the inputs of the AI module.
    pub async fn analog_inputs(&self) -> Result<AnalogInputs> {
        self.read_module(Module::Ai).await
    }

    /// Reads the outputs of the AO module.
    pub async fn analog_outputs(&self) -> Result<AnalogOutputs> {
        self.read_module(Module::Ao).await
    }

    /// Sets output 1 to 6 of the AO module to a current from 4 to 20 mA.
    pub async fn set_analog_output(&self, output: u8, current: Amperes) -> Result<()> {
        let index = usize::from(index_of("output", output, 6)?);
        self.update_module(Module::Ao, |block: &mut AnalogOutputs| block.output[index] = current)
            .await
    }

    async fn read_module<B: Block>(&self, module: Module) -> Result<B> {
        let procedure = |session: Session, _| async move {
            require(&session, module).await?;
            session.read().await
        };
        self.device.reading(procedure).await
    }

    pub(super) async fn update_module<B: Block>(
        &self,
        module: Module,
        change: impl FnOnce(&mut B) + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            require(&session, module).await?;
            session.update(change).await
        };
        self.device.writing(procedure).await
    }

    /// Writes the state even if the output has it already, since that may start a pulse anew.
    async fn switch(&self, module: Module, outputs: &Layout, output: u8, on: bool) -> Result<()> {
        let outputs = outputs.registers();
        let index = index_of("output", output, outputs.len() as u8)?;
        let address = outputs[usize::from(index)].span().address;
        let (word, state) = if on { (ON, "on") } else { (0, "off") };
        let procedure = |session: Session, _| async move {
            require(&session, module).await?;
            let settings: OutputSettings = session.read_at(address + 1).await?;
            session.write(address, &[word]).await?;
            if settings.mode == OutputMode::Pulse {
                return Ok(());
            }
            match session.word(address).await.map_err(|error| error.with_written([address]))? {
                now if now == word => Ok(()),
                _ => Err(Error::new(
                    ErrorKind::NotApplied,
                    format!("output {output} did not switch {state}"),
                )),
            }
        };
        self.device.writing(procedure).await
    }
}

impl Information {
    pub(super) fn has(&self, module: Module) -> bool {
        [self.basic_module, self.extension_module].contains(&module)
    }
}

/// Asks each time, since the registers of a missing module would pass for inputs that are off.
async fn require(session: &Session, module: Module) -> Result<()> {
    let information: Information = session.read().await?;
    if information.has(module) {
        return Ok(());
    }
    let Information { basic_module, extension_module, .. } = information;
    Err(Error::new(ErrorKind::Unsupported, format!("this meter has no `{module}` module"))
        .with_hint(format!(
            "its basic module is `{basic_module}`, and its extension module `{extension_module}`"
        )))
}
