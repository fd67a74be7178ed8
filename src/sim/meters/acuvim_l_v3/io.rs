//! The I/O module, and the two alarm channels that can drive it.

use std::time::Duration;

use super::{
    AcuvimLV3,
    io_state::{ALARM_RECORDS, Io, SOE_RECORDS},
};
use crate::{
    Error, Exception, Result,
    codec::{self, ByteOrder, TimeLayout},
    map::{Block, Value, Words},
    meters::{
        acuvim::shared::index_of,
        acuvim_l_v3::{
            AlarmRecord, AlarmSettings, Comparison, IoSettings, OutputAction, OutputUse, Parameter,
            io::SOE_SELECTION,
        },
    },
    protocol::Span,
    sim::{Context, meters::acuvim::number},
};

const PULSE_COUNTERS: u16 = 0x2160;
const SOE_WINDOW: u16 = 0x32C0;
const NEWEST_SOE: u16 = 0x32C5;

impl AcuvimLV3 {
    /// Switches digital input 1 to 4. One that counts pulses counts each time that it comes on, and
    /// any other makes an SOE record.
    pub fn set_input(&mut self, input: u8, on: bool, context: &Context) -> Result<()> {
        let index = self.fitted_input(input)?;
        self.catch_up(context);
        if self.image.held.inputs.word(index) == Some(on.into()) {
            return Ok(());
        }
        self.image.held.inputs.insert(index, vec![on.into()]);
        if self.image.block::<IoSettings>()?.counts_pulses[usize::from(index)] {
            return self.add_pulses(input, on.into(), context);
        }
        let state = |index| self.image.held.inputs.word(index).unwrap_or(0);
        let mut record = TimeLayout::BytesMillis.encode(self.clock.at(context.elapsed))?;
        record.push((0..4).rfold(0, |bits, index| bits << 1 | state(index)));
        let slot = self.io.soe.push(&mut self.image, &record);
        self.image.set_words(NEWEST_SOE, &[slot + 1]);
        Ok(())
    }

    /// Adds pulses to the counter of digital input 1 to 4, however the input is set.
    pub fn add_pulses(&mut self, input: u8, pulses: u32, context: &Context) -> Result<()> {
        let index = usize::from(self.fitted_input(input)?);
        self.catch_up(context);
        self.io.pulses[index] = self.io.pulses[index].wrapping_add(pulses.into());
        Ok(())
    }

    fn fitted_input(&self, input: u8) -> Result<u16> {
        match self.access.has_module() {
            true => index_of("input", input, 4),
            false => Err(Error::invalid_input("this meter has no I/O module")),
        }
    }

    /// An output that is in other use stays as it is.
    pub(super) fn switch_output(&mut self, coil: u16, on: bool) -> Result<(), Exception> {
        let settings = self.image.block::<IoSettings>().map_err(|_| Exception::IllegalValue)?;
        let index = usize::from(coil);
        let until = self.io.on_until.get_mut(index).ok_or(Exception::IllegalAddress)?;
        *until = match (settings.output_use[index], settings.output_action) {
            (OutputUse::Control, OutputAction::Pulse) if on => {
                self.mains.elapsed.saturating_add(settings.pulse_width)
            }
            (OutputUse::Control, _) if on => Duration::MAX,
            _ => Duration::ZERO,
        };
        Ok(())
    }

    /// Brings the outputs, the pulse counters and the SOE window up to date.
    pub(super) fn show_io(&mut self) {
        let Ok(settings) = self.image.block::<IoSettings>() else {
            return;
        };
        let [first, second] = self.io.alarms.map(|alarm| alarm.is_on);
        let is_on = |index: usize| match settings.output_use[index] {
            OutputUse::Alarm1 => first,
            OutputUse::Alarm2 => second,
            OutputUse::EitherAlarm => first || second,
            OutputUse::Control => self.mains.elapsed < self.io.on_until[index],
            _ => false,
        };
        self.image.held.coils.insert(0, vec![is_on(0).into(), is_on(1).into()]);

        let counts = self.io.pulses.map(|n| n / u64::from(settings.input_pulse_constant.max(1)));
        let words = counts.map(|count| codec::encode(count as u32, ByteOrder::Abcd));
        self.image.set_words(PULSE_COUNTERS, &words.concat());

        let slot = self.image.word(SOE_SELECTION).checked_sub(1).filter(|slot| *slot < 20);
        let word = |offset| slot.map_or(0, |slot| self.image.word(SOE_RECORDS + 5 * slot + offset));
        self.image.set_words(SOE_WINDOW, &[0, 1, 2, 3, 4].map(word));
    }

    pub(super) fn watch_alarms(&mut self) {
        let Ok(settings) = self.image.block::<AlarmSettings>() else {
            return;
        };
        for (index, channel) in settings.channel.iter().enumerate() {
            let value = number(&self.mains, channel.parameter.name());
            let holds = value.is_some_and(|value| match channel.comparison {
                Comparison::Above => value > channel.setpoint.value,
                Comparison::Below => value < channel.setpoint.value,
                Comparison::Other(_) => false,
            });
            let change = self.io.alarms[index].update(holds, settings.delay, self.mains.elapsed);
            if let Some((when, value)) = change.zip(value) {
                self.record_alarm(index, channel.parameter, value, when);
            }
        }
    }

    /// A clock that has run past 2099 makes no record.
    fn record_alarm(&mut self, index: usize, parameter: Parameter, value: f64, when: Duration) {
        let Ok(time) = TimeLayout::BytesMillis.encode(self.clock.at(when)) else {
            return;
        };
        let status = (index as u16) << 8 | u16::from(self.io.alarms[index].is_on);
        let mut words = Words::from_run(0, [&time[..], &[status, parameter.code(), 0]].concat());
        let stored = AlarmRecord::layout()
            .register("value")
            .and_then(|it| it.store(&Value::number(value, None), &mut words, &self.image.scales));
        if let (Ok(()), Some(record)) = (stored, words.get(Span::new(0, 7))) {
            self.io.alarm_records.push(&mut self.image, record);
        }
    }

    pub(super) fn clear_alarm_records(&mut self) {
        self.io.alarm_records = Io::new().alarm_records;
        self.image.set_words(ALARM_RECORDS, &[0; 16 * 7]);
    }
}
