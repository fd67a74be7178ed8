//! Reading and driving the I/O modules.

use super::{AcuvimII, Status, io::*};
use crate::{
    Error, ErrorKind, Result,
    driver::{OrLacking, Session},
    map::Block,
    meters::acuvim::shared::{in_time_order, index_of, switch},
};

const NO_MODULE: &str = "check that the I/O module is connected";

impl AcuvimII {
    /// Reads the settings of the I/O modules.
    pub async fn io_settings(&self) -> Result<IoSettings> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Changes the settings of the I/O modules.
    pub async fn update_io_settings(
        &self,
        change: impl FnOnce(&mut IoSettings) + Send,
    ) -> Result<()> {
        self.device.update(change).await.map_err(|error| match error.kind() {
            ErrorKind::NotApplied => error.with_hint(NO_MODULE),
            _ => error,
        })
    }

    /// Reads the relays.
    pub async fn relays(&self) -> Result<Relays> {
        self.terminals(RELAYS, |block: &mut Relays| &mut block.relay).await
    }

    /// Switches relay 1 to 8. One that latches is read back.
    pub async fn set_relay(&self, relay: u8, on: bool) -> Result<()> {
        let coil = index_of("relay", relay, 8)?;
        let procedure = |session: Session, _| async move {
            let lacking =
                |why: &str| Err(Error::new(ErrorKind::Unsupported, format!("relay {relay} {why}")));
            if !is_connected(connected(&session).await?, RELAYS, relay.into()) {
                return lacking("is on a module that is not connected");
            }
            match session.read::<IoSettings>().await?.relay(coil) {
                (RelayUse::Alarm, ..) => lacking("is set to follow alarms"),
                (_, action, _) => switch(&session, coil, on, action != RelayAction::Pulse).await,
            }
        };
        self.device.writing(procedure).await
    }

    /// Reads the digital inputs.
    pub async fn digital_inputs(&self) -> Result<DigitalInputs> {
        self.terminals(INPUTS, |block: &mut DigitalInputs| &mut block.input).await
    }

    /// Reads the pulse counters of the digital inputs.
    pub async fn pulse_counters(&self) -> Result<PulseCounters> {
        self.terminals(INPUTS, |block: &mut PulseCounters| &mut block.input).await
    }

    /// Reads the analog inputs.
    pub async fn analog_inputs(&self) -> Result<AnalogInputs> {
        self.terminals(ANALOG_INPUTS, |block: &mut AnalogInputs| &mut block.input).await
    }

    /// Reads the analog outputs.
    pub async fn analog_outputs(&self) -> Result<AnalogOutputs> {
        let mut block =
            self.terminals(ANALOG_OUTPUTS, |block: &mut AnalogOutputs| &mut block.output).await?;
        let settings = self.io_settings().await?;
        for (index, output) in block.output.iter_mut().enumerate() {
            *output = output.and_then(|held| settings.analog_output(index, held.value));
        }
        Ok(block)
    }

    /// Reads the sequence-of-events records, oldest first.
    pub async fn soe_records(&self) -> Result<Vec<SoeRecord>> {
        let ring: SoeRing = self.device.read().await.or_lacking(NO_MODULE)?;
        Ok(in_time_order(ring.record, |record| record.time))
    }

    /// Reads which module the SOE records come from.
    pub async fn soe_module(&self) -> Result<Module> {
        Ok(self.device.read::<SoeSource>().await.or_lacking(NO_MODULE)?.module)
    }

    /// Reads a block of terminals. The meter gives 0 for those of an absent module: no reading.
    async fn terminals<B: Block, T: Default + PartialEq, const N: usize>(
        &self,
        owners: &Terminals,
        values: fn(&mut B) -> &mut [Option<T>; N],
    ) -> Result<B> {
        let procedure = |session: Session, _| async move {
            Ok((connected(&session).await?, session.read().await?))
        };
        let (modules, mut block) = self.device.reading(procedure).await.or_lacking(NO_MODULE)?;
        for (value, number) in values(&mut block).iter_mut().zip(1..) {
            value.take_if(|value| *value == T::default() && !is_connected(modules, owners, number));
        }
        Ok(block)
    }
}

async fn connected(session: &Session) -> Result<Modules> {
    let address = Status::layout().register("modules")?.span().address;
    session.word(address).await.map(Modules::from_bits_retain)
}
