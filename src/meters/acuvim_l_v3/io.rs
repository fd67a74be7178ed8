//! The I/O module: its inputs, outputs, counters and records.

use std::time::Duration;

use jiff::civil::DateTime;

use super::{
    driver::{AcuvimLV3, unchecked},
    variants::NO_MODULE,
};
use crate::{
    Error, ErrorKind, Result,
    codec::TimeLayout,
    driver::{OrLacking, Session},
    map::Block,
    meters::acuvim::{
        PulseSource,
        ring::{self, Pointer},
        shared::{index_of, switch},
    },
};

pub(crate) const SOE_SELECTION: u16 = 0x32C6;
const NEWEST_SOE: Pointer = Pointer { address: 0x32C5, first: 1 };

crate::block! {
    /// The settings of the I/O module.
    pub struct IoSettings {
        /// Whether the input counts pulses, rather than make SOE records.
        counts_pulses: [bool; 4] = bit(0) at 0x1900, rw;
        /// How many input pulses make one count.
        input_pulse_constant: u16 = u16 at 0x1901, rw, range(1, 65_535);
        /// What drives the output.
        output_use: [OutputUse; 2] = u16 at 0x1903, rw;
        /// How many output pulses make a secondary-side kWh.
        output_pulse_constant: u16 = u16 at 0x1905, rw, range(1, 60_000);
        /// How long an output pulses.
        pulse_width: Duration = u16 at 0x1906, per(1000), rw, range(0.02, 3);
        /// The energy that the output pulses for.
        pulse_source: [PulseSource; 2] = u16 at 0x1907, rw;
        /// What an output does when it is switched on over Modbus.
        output_action: OutputAction = u16 at 0x1912, rw;
    }

    /// The digital outputs. Index 0 is output 1.
    pub struct DigitalOutputs {
        /// Whether the output is on.
        output: [bool; 2] = coil at 0, rw;
    }

    /// The digital inputs. Index 0 is input 1.
    pub struct DigitalInputs {
        /// Whether the input is on.
        input: [bool; 4] = discrete_input at 0;
    }

    /// The pulse counters. Index 0 is input 1.
    pub struct PulseCounters {
        /// The count.
        input: [u32; 4] = u32 at 0x2160;
    }

    pub(super) struct SoeRing {
        record: [SoeRecord; 20] = block at 0x3200, whole;
    }

    /// A change of the inputs.
    pub struct SoeRecord {
        /// When it happened.
        time: Option<DateTime> = time(TimeLayout::BytesMillis) at 0;
        /// Whether the input was then on.
        input: [bool; 4] = bit(0) at 4;
    }

    /// The window that shows one SOE record.
    pub struct SelectedSoeRecord {
        /// The record.
        record: SoeRecord = block at 0x32C0;
        /// The number of the newest record.
        newest: u16 = u16 at NEWEST_SOE.address;
        /// The number of the record that is shown.
        number: u16 = u16 at SOE_SELECTION;
    }
}

crate::codes! {
    /// What drives a digital output.
    pub enum OutputUse {
        /// Energy pulses.
        Pulse = 0 "pulse",
        /// Alarm channel 1.
        Alarm1 = 1 "alarm_1",
        /// Alarm channel 2.
        Alarm2 = 2 "alarm_2",
        /// Either alarm channel.
        EitherAlarm = 3 "either_alarm",
        /// Requests over Modbus.
        Control = 4 "control",
    }

    /// What an output does when switched on.
    pub enum OutputAction {
        /// It stays on.
        Latch = 1 "latch",
        /// It switches off again after the pulse width.
        Pulse = 2 "pulse",
    }
}

impl AcuvimLV3 {
    /// Reads the settings of the I/O module.
    #[doc = example!(AcuvimLV3: "let use_of_first = meter.io_settings().await?.output_use[0];")]
    pub async fn io_settings(&self) -> Result<IoSettings> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Changes the settings of the I/O module.
    #[doc = example!(AcuvimLV3:
        "meter.update_io_settings(|io| io.counts_pulses[0] = true).await?;"
    )]
    pub async fn update_io_settings(
        &self,
        change: impl FnOnce(&mut IoSettings) + Send,
    ) -> Result<()> {
        self.try_update("io_settings", IoSettings::layout(), NO_MODULE, unchecked(change)).await
    }

    /// Reads the digital outputs.
    #[doc = example!(AcuvimLV3: "let is_first_on = meter.digital_outputs().await?.output[0];")]
    pub async fn digital_outputs(&self) -> Result<DigitalOutputs> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Switches output 1 or 2, which must be set to [`OutputUse::Control`]. One that latches is read back.
    #[doc = example!(AcuvimLV3:
        "use wattbus::meters::acuvim_l_v3::OutputUse;"
        ""
        "meter.update_io_settings(|io| io.output_use[0] = OutputUse::Control).await?;"
        "meter.set_digital_output(1, true).await?;"
    )]
    pub async fn set_digital_output(&self, output: u8, on: bool) -> Result<()> {
        self.set_digital_outputs(&[(output, on)]).await
    }

    /// Checks all the outputs before it switches any.
    pub(super) async fn set_digital_outputs(&self, states: &[(u8, bool)]) -> Result<()> {
        let coil = |&(output, on)| Ok((index_of("output", output, 2)?, on));
        let coils: Vec<(u16, bool)> = states.iter().map(coil).collect::<Result<_>>()?;
        let procedure = |session: Session, _| async move {
            let settings: IoSettings = session.read().await.or_lacking(NO_MODULE)?;
            for &(coil, _) in &coils {
                let used_for = settings.output_use[usize::from(coil)];
                if used_for != OutputUse::Control {
                    let message = format!("output {} is set to `{used_for}`", coil + 1);
                    return Err(Error::new(ErrorKind::Unsupported, message)
                        .with_hint("set its `output_use` to `control` first"));
                }
            }
            for (coil, on) in coils {
                switch(&session, coil, on, settings.output_action != OutputAction::Pulse).await?;
            }
            Ok(())
        };
        self.device.changing("digital_outputs.output", procedure).await
    }

    /// Reads the digital inputs.
    #[doc = example!(AcuvimLV3: "let is_first_closed = meter.digital_inputs().await?.input[0];")]
    pub async fn digital_inputs(&self) -> Result<DigitalInputs> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Reads the pulse counters of the digital inputs.
    #[doc = example!(AcuvimLV3: "let pulses_of_first = meter.pulse_counters().await?.input[0];")]
    pub async fn pulse_counters(&self) -> Result<PulseCounters> {
        self.device.read().await.or_lacking(NO_MODULE)
    }

    /// Reads the sequence-of-events records in the order that the meter made them, whatever their
    /// times. A record with an invalid date has no time.
    #[doc = example!(AcuvimLV3:
        "for record in meter.soe_records().await? {"
        r#"    println!("{:?}: {:?}", record.time, record.input);"#
        "}"
    )]
    pub async fn soe_records(&self) -> Result<Vec<SoeRecord>> {
        let procedure = |session: Session, _| async move {
            let time = |record: &SoeRecord| record.time;
            ring::read(&session, SoeRing::layout(), Some(NEWEST_SOE), time).await
        };
        self.device.reading(procedure).await.or_lacking(NO_MODULE)
    }

    /// Reads one SOE record by the meter's number for it, from 0 to 20.
    #[doc = example!(AcuvimLV3: "let time = meter.soe_record(1).await?.record.time;")]
    pub async fn soe_record(&self, number: u8) -> Result<SelectedSoeRecord> {
        if number > 20 {
            return Err(Error::invalid_input(format!(
                "there is no SOE record {number}: they run up to 20"
            )));
        }
        let procedure = |session: Session, _| async move {
            session
                .client()
                .for_selecting()
                .write_registers(SOE_SELECTION, &[number.into()])
                .await?;
            let selected: SelectedSoeRecord = session.read().await?;
            if selected.number != u16::from(number) {
                let message =
                    format!("the meter shows SOE record {}, not {number}", selected.number);
                return Err(Error::new(ErrorKind::InvalidData, message)
                    .with_hint("check whether another master selects records"));
            }
            Ok(selected)
        };
        self.device.reading(procedure).await.or_lacking(NO_MODULE)
    }
}
