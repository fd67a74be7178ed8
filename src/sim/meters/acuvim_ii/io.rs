//! The I/O modules.

use std::time::Duration;

use super::{
    alarms::NEWS,
    state::{AcuvimII, Io},
};
use crate::{
    Error, Exception, Result,
    codec::TimeLayout,
    map::Value,
    meters::acuvim_ii::{
        AnalogRange, IoSettings, Module, News, RelayAction, RelayUse, Settings,
        internals::{ANALOG_INPUTS, ANALOG_OUTPUTS, INPUTS, RELAYS, Terminals, is_connected},
    },
    protocol::Span,
    sim::Context,
};

const SOE_ENABLE: u16 = 0x101B;
const NEWEST_SOE: u16 = 0x1033;
const VALUES: Span = Span::inclusive(0x4349, 0x4391);

/// The settings of each module, in the order of [`INPUTS`]. Each begins with the bits of the inputs
/// that count, and then the pulse constant.
const SETTINGS: [Span; 6] = [
    Span::inclusive(0x109E, 0x10A2),
    Span::inclusive(0x10A3, 0x10A9),
    Span::inclusive(0x10AA, 0x10AF),
    Span::inclusive(0x10B0, 0x10B4),
    Span::inclusive(0x10B5, 0x10BB),
    Span::inclusive(0x10BC, 0x10C1),
];

impl Io {
    pub fn analog_input(&self, number: usize) -> u16 {
        self.samples.get(number.wrapping_sub(1)).copied().unwrap_or(0)
    }

    pub fn clear_pulse_counters(&mut self, module: Module) {
        module.inputs().into_iter().flatten().for_each(|input| self.pulses[input - 1] = 0);
    }

    /// The index of a terminal, if its module is fitted.
    fn fitted(&self, what: &str, owners: &Terminals, number: u8) -> Result<usize> {
        match is_connected(self.modules, owners, number.into()) {
            true => Ok(usize::from(number) - 1),
            false => Err(Error::invalid_input(format!("no fitted module has {what} {number}"))),
        }
    }
}

impl AcuvimII {
    /// Switches digital input 1 to 28. One that counts pulses counts each time that it comes on;
    /// any other makes an SOE record, if its module is the one chosen for that.
    pub fn set_input(&mut self, input: u8, on: bool, context: &Context) -> Result<()> {
        let index = self.io.fitted("input", INPUTS, input)?;
        self.catch_up(context);
        if self.image.held.inputs.word(index as u16) == Some(on.into()) {
            return Ok(());
        }
        self.image.held.inputs.insert(index as u16, vec![on.into()]);
        let (module, bit) = module_of(index);
        if self.image.word(SETTINGS[module].address) >> bit & 1 == 1 {
            return self.add_pulses(input, on.into(), context);
        }
        if usize::from(self.image.word(SOE_ENABLE)) == module + 1 {
            let state = |input: usize| self.image.held.inputs.word(input as u16 - 1).unwrap_or(0);
            let mut record = TimeLayout::WordsMillis.encode(self.clock.at(context.elapsed))?;
            record.push(INPUTS[module].1.clone().rfold(0, |bits, input| bits << 1 | state(input)));
            let slot = self.io.soe.push(&mut self.image, &record);
            self.image.set_words(NEWEST_SOE, &[self.first_slot() + slot]);
            self.image.set_words(NEWS, &[self.image.word(NEWS) | News::SOE.bits()]);
        }
        Ok(())
    }

    /// Adds pulses to the counter of digital input 1 to 28, however the input is set.
    pub fn add_pulses(&mut self, input: u8, pulses: u32, context: &Context) -> Result<()> {
        let index = self.io.fitted("input", INPUTS, input)?;
        self.catch_up(context);
        self.io.pulses[index] = self.io.pulses[index].wrapping_add(pulses.into());
        Ok(())
    }

    /// Sets the sample of analog input 1 to 4, from 0 to 4095.
    pub fn set_analog_input(&mut self, input: u8, sample: u16, context: &Context) -> Result<()> {
        let index = self.io.fitted("analog input", ANALOG_INPUTS, input)?;
        if sample > 4095 {
            return Err(Error::invalid_input(format!("a sample is at most 4095, not {sample}")));
        }
        self.catch_up(context);
        self.io.samples[index] = sample;
        self.observe();
        Ok(())
    }

    /// A relay that is absent, or follows alarms, stays as it is.
    pub(super) fn switch_relay(&mut self, coil: u16, on: bool) -> Result<(), Exception> {
        let settings = self.image.block::<IoSettings>().map_err(|_| Exception::IllegalValue)?;
        let until = self.io.on_until.get_mut(usize::from(coil)).ok_or(Exception::IllegalAddress)?;
        *until = match settings.relay(coil) {
            (RelayUse::Control, RelayAction::Pulse, width) if on => self.mains.elapsed + width,
            (RelayUse::Control, ..) if on => Duration::MAX,
            _ => Duration::ZERO,
        };
        Ok(())
    }

    pub(super) fn show_relays(&mut self) {
        let Ok(settings) = self.image.block::<IoSettings>() else {
            return;
        };
        let is_on = |index: usize| match settings.relay(index as u16) {
            _ if !is_connected(self.io.modules, RELAYS, index + 1) => false,
            (RelayUse::Alarm, ..) => self.alarms.relays[index],
            _ => self.mains.elapsed < self.io.on_until[index],
        };
        self.image.held.coils.insert(0, (0..8).map(|index| is_on(index).into()).collect());
    }

    pub(super) fn show_io(&mut self, span: Span) {
        self.image.set_words(0x4439, &[self.image.word(SOE_ENABLE)]);
        if !span.overlaps(VALUES) {
            return;
        }
        let outputs = [0, 1, 2, 3].map(|index| self.analog_output(index));
        let constants = SETTINGS.map(|settings| self.image.word(settings.address + 1).max(1));
        self.image.fill(VALUES, |block, name| {
            let index = name.rsplit('.').next()?.parse::<usize>().ok()?.checked_sub(1)?;
            Some(match block {
                "pulse_counters" => {
                    let count = self.io.pulses[index] / u64::from(constants[module_of(index).0]);
                    Value::Integer((count as u32).into())
                }
                "analog_inputs" => Value::Integer(self.io.samples[index].into()),
                _ => Value::number(outputs[index].unwrap_or(0.0), None),
            })
        });
    }

    /// In mA or V. The range spans 45 to 65 Hz, or from zero to what the ratings allow.
    fn analog_output(&self, index: usize) -> Option<f64> {
        if !is_connected(self.io.modules, ANALOG_OUTPUTS, index + 1) {
            return None;
        }
        let (io, ratings) =
            (self.image.block::<IoSettings>().ok()?, self.image.block::<Settings>());
        let (volts, amperes) = ratings.map(|ratings| (ratings.pt1.0, ratings.ct1.0)).ok()?;
        let source = io.analog_source[index];
        let value = self.watched(source).abs();
        let share = match source.name() {
            "frequency" => (value - 45.0) / 20.0,
            name if name.contains("voltage") => value / volts,
            name if name.contains("current") => value / amperes,
            name if name.contains("factor") => value,
            _ => value / (3.0 * volts * amperes),
        };
        let (low, high) = match io.analog_output_range(index) {
            AnalogRange::Milliamperes0To20 => (0.0, 20.0),
            AnalogRange::Milliamperes4To20 => (4.0, 20.0),
            AnalogRange::Volts0To5 => (0.0, 5.0),
            AnalogRange::Volts1To5 => (1.0, 5.0),
            AnalogRange::Other(_) => return None,
        };
        Some(low + (high - low) * share.clamp(0.0, 1.0))
    }

    /// Undoes what a write did to modules that are not fitted. `before` starts at `origin`.
    pub(super) fn restore_absent_modules(&mut self, origin: u16, before: &[u16]) {
        for ((module, _), settings) in INPUTS.iter().zip(SETTINGS) {
            let old = settings.indices_from(origin).and_then(|indices| before.get(indices));
            if let Some(old) = old.filter(|_| !self.io.modules.contains(*module)) {
                self.image.set_words(settings.address, old);
            }
        }
    }
}

/// The place in [`INPUTS`] of the module that has an input, and the input's place on it.
fn module_of(index: usize) -> (usize, usize) {
    let module = INPUTS.iter().position(|(_, inputs)| inputs.contains(&(index + 1))).unwrap_or(0);
    (module, index + 1 - INPUTS[module].1.start())
}
