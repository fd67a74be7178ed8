//! Reading and driving the I/O modules.

use super::{driver::AcuvimII, io::*, settings::Status, updating::update_io_settings};
use crate::{
    Error, ErrorKind, Result,
    driver::{OrLacking, Session},
    map::Block,
    meters::acuvim::{
        ring,
        shared::{index_of, switch},
    },
};

const NO_MODULE: &str = "check that the I/O module is connected";

impl AcuvimII {
    /// Reads the settings of the I/O modules.
    #[doc = example!(AcuvimII: "let relay_use = meter.io_settings().await?.io11.relay_use;")]
    pub async fn io_settings(&self) -> Result<IoSettings> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Changes the settings of the I/O modules.
    #[doc = example!(AcuvimII:
        "meter.update_io_settings(|io| io.io11.counts_pulses[0] = true).await?;"
    )]
    pub async fn update_io_settings(
        &self,
        change: impl FnOnce(&mut IoSettings) + Send,
    ) -> Result<()> {
        let update =
            self.device.changing("io_settings", |session, _| update_io_settings(session, change));
        update.await.map_err(|error| match error.kind() {
            ErrorKind::NotApplied => error.with_hint(NO_MODULE),
            _ => error,
        })
    }

    /// Reads the relays.
    #[doc = example!(AcuvimII: "let is_first_on = meter.relays().await?.relay[0];")]
    pub async fn relays(&self) -> Result<Relays> {
        self.terminals(RELAYS, |block: &mut Relays| &mut block.relay).await
    }

    /// Switches relay 1 to 8. One that latches is read back.
    #[doc = example!(AcuvimII:
        "meter.set_relay(1, true).await?;"
        "assert_eq!(meter.relays().await?.relay[0], Some(true));"
    )]
    pub async fn set_relay(&self, relay: u8, on: bool) -> Result<()> {
        self.set_relays(&[(relay, on)]).await
    }

    /// Switches several relays, in this order. All are checked before the first is switched.
    #[doc = example!(AcuvimII: "meter.set_relays(&[(1, false), (2, true)]).await?;")]
    pub async fn set_relays(&self, states: &[(u8, bool)]) -> Result<()> {
        let coil = |(relay, _): &(u8, bool)| index_of("relay", *relay, 8);
        let coils: Vec<u16> = states.iter().map(coil).collect::<Result<_>>()?;
        let procedure = |session: Session, _| async move {
            let lacking = |coil: u16, why: &str| {
                Err(Error::new(ErrorKind::Unsupported, format!("relay {} {why}", coil + 1)))
            };
            let modules = connected(&session).await?;
            let is_absent = |coil: &&u16| !is_connected(modules, RELAYS, usize::from(**coil) + 1);
            if let Some(coil) = coils.iter().find(is_absent) {
                return lacking(*coil, "is on a module that is not connected");
            }
            let settings: IoSettings = session.read().await?;
            if let Some(coil) =
                coils.iter().find(|coil| settings.relay(**coil).0 == RelayUse::Alarm)
            {
                return lacking(*coil, "is set to follow alarms");
            }
            for (&coil, &(_, on)) in coils.iter().zip(states) {
                switch(&session, coil, on, settings.relay(coil).1 != RelayAction::Pulse).await?;
            }
            Ok(())
        };
        self.device.changing("relays.relay", procedure).await
    }

    /// Reads the digital inputs.
    #[doc = example!(AcuvimII: "let is_first_closed = meter.digital_inputs().await?.input[0];")]
    pub async fn digital_inputs(&self) -> Result<DigitalInputs> {
        self.terminals(INPUTS, |block: &mut DigitalInputs| &mut block.input).await
    }

    /// Reads the pulse counters of the digital inputs.
    #[doc = example!(AcuvimII: "let pulses_of_first = meter.pulse_counters().await?.input[0];")]
    pub async fn pulse_counters(&self) -> Result<PulseCounters> {
        self.terminals(INPUTS, |block: &mut PulseCounters| &mut block.input).await
    }

    /// Reads the analog inputs.
    #[doc = example!(AcuvimII: "let first = meter.analog_inputs().await?.input[0];")]
    pub async fn analog_inputs(&self) -> Result<AnalogInputs> {
        self.terminals(ANALOG_INPUTS, |block: &mut AnalogInputs| &mut block.input).await
    }

    /// Reads the analog outputs.
    #[doc = example!(AcuvimII: "let first = meter.analog_outputs().await?.output[0];")]
    pub async fn analog_outputs(&self) -> Result<AnalogOutputs> {
        let mut block =
            self.terminals(ANALOG_OUTPUTS, |block: &mut AnalogOutputs| &mut block.output).await?;
        let settings = self.io_settings().await?;
        for (index, output) in block.output.iter_mut().enumerate() {
            *output = output.and_then(|held| settings.analog_output(index, held.value));
        }
        Ok(block)
    }

    /// Reads the sequence-of-events records in the order that the meter made them, whatever their
    /// times. [`soe_module`](Self::soe_module) tells which module's inputs they show.
    #[doc = example!(AcuvimII:
        "for record in meter.soe_records().await? {"
        r#"    println!("{:?}: {:?}", record.time, record.input);"#
        "}"
    )]
    pub async fn soe_records(&self) -> Result<Vec<SoeRecord>> {
        let newest = self.firmware().await?.ring_pointer(NEWEST_SOE);
        let procedure = |session: Session, _| async move {
            let time = |record: &SoeRecord| record.time;
            ring::read(&session, SoeRing::layout(), newest, time).await
        };
        self.device.reading(procedure).await.or_lacking(NO_MODULE)
    }

    /// Reads which module the SOE records come from.
    #[doc = example!(AcuvimII: "let module = meter.soe_module().await?;")]
    pub async fn soe_module(&self) -> Result<Module> {
        Ok(self.device.read::<SoeSource>().await.or_lacking(NO_MODULE)?.module)
    }

    /// Reads a block of terminals. The meter gives 0 for those of an absent module, which become `None`.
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
