//! The I/O modules.

use std::time::Duration;

use crate::{
    codec::{ByteOrder::Abcd, decode, encode},
    map::{Scales, Value, Words},
    meters::accura_3500::{
        AnalogOutput, CurrentRange, HoldMode, ModuleSettings, ModuleType, OutputMode,
        numbering::{reg, regs},
    },
    protocol::Span,
    sim::{Context, image::Image, mains::Moment},
};

pub(super) const SETUP: Span = regs(16003, 16252);

/// The manual's defaults, by the last part of a register's name.
const DEFAULTS: [(&str, &str); 13] = [
    ("least_pulse", "0.1"),
    ("pulse_period", "0.2"),
    ("pulse_on_time", "0.1"),
    ("energy_per_pulse", "350"),
    ("hold_time", "10"),
    ("high", "20"),
    ("low", "4"),
    ("averaging", "0.032"),
    ("burden", "1200"),
    ("internal_resistance", "1000"),
    ("led_period", "1"),
    ("led_on_time", "0.1"),
    ("wires", "3-wire"),
];

const SENSORS: usize = 2;

/// In the order in which they are plugged in.
#[derive(Debug, Clone, Default)]
pub(super) struct Modules(pub Vec<Module>);

#[derive(Debug, Clone)]
pub(super) struct Module {
    pub id: u16,
    pub module_type: ModuleType,
    pub setup: Words,
    inputs: [Contact; 12],
    outputs: [Contact; 6],
    analog_outputs: [f32; 6],
}

#[derive(Debug, Clone, Copy, Default)]
struct Contact {
    on: bool,
    pulses: u16,
    switched: Duration,
}

impl Contact {
    fn set(&mut self, on: bool) {
        self.pulses = self.pulses.wrapping_add((on && !self.on).into());
        self.on = on;
    }
}

impl Module {
    fn new(id: u16, module_type: ModuleType) -> Self {
        let mut setup = Words::from_run(SETUP.address, vec![0; SETUP.count.into()]);
        let layout =
            ModuleSettings::layout(module_type).map(|layout| layout.placed("", SETUP.address));
        for register in layout.iter().flat_map(|layout| layout.registers()) {
            let default = DEFAULTS
                .iter()
                .find(|(field, _)| register.name().split('.').any(|part| part == *field));
            if let Some(Ok(value)) = default.map(|(_, text)| register.parse(text)) {
                let _ = register.store(&value, &mut setup, &Scales::default());
            }
        }
        Self {
            id,
            module_type,
            setup,
            inputs: Default::default(),
            outputs: Default::default(),
            analog_outputs: [4.0; 6],
        }
    }

    fn settings(&self) -> Option<ModuleSettings> {
        ModuleSettings::decode(self.module_type, &self.setup, SETUP.address, &Scales::default())
            .ok()?
    }

    pub fn set_input(&mut self, channel: u8, closed: bool) {
        self.inputs
            .get_mut(usize::from(channel).wrapping_sub(1))
            .into_iter()
            .for_each(|input| input.set(closed));
    }

    pub fn clear_pulses(&mut self, of_input: bool, channel: u8) {
        let contacts = if of_input { &mut self.inputs[..] } else { &mut self.outputs[..] };
        contacts
            .get_mut(usize::from(channel).wrapping_sub(1))
            .into_iter()
            .for_each(|contact| contact.pulses = 0);
    }

    /// The words of 16303 onwards: each digital output, each analog one, and masks of 0.
    pub fn control_words(&self) -> Vec<u16> {
        let digital = self.outputs.iter().map(|output| output.on.into());
        let analog = self.analog_outputs.iter().flat_map(|value| encode(*value, Abcd));
        digital.chain(analog).chain([0; 12]).collect()
    }

    /// Applies such words, where their masks are 1.
    pub fn control(&mut self, words: &[u16], context: &Context) {
        for channel in 0..6 {
            if words[18 + channel] == 1 {
                self.switch(channel, words[channel] != 0, context);
            }
            if words[24 + channel] == 1 {
                self.set_analog_output(channel, &words[6 + 2 * channel..][..2]);
            }
        }
    }

    /// An output that the module lacks, or that gives energy pulses, stays as it is.
    pub fn switch(&mut self, channel: usize, on: bool, context: &Context) {
        let mode = self.settings().and_then(|it| Some(it.digital_outputs().get(channel)?.mode));
        if mode.is_some_and(|mode| mode != OutputMode::EnergyPulse) {
            self.outputs[channel].set(on);
            self.outputs[channel].switched = context.elapsed;
        }
    }

    pub fn set_analog_output(&mut self, channel: usize, words: &[u16]) {
        if channel < usize::from(self.module_type.analog_outputs()) {
            self.analog_outputs[channel] = decode(words, Abcd).unwrap_or_default();
        }
    }

    /// Switches off the outputs whose time is up, and gives the minutes that the others have left.
    pub fn run_holds(&mut self, context: &Context) -> [u16; 6] {
        let mut minutes = [0; 6];
        let settings = self.settings();
        let setups = settings.iter().flat_map(ModuleSettings::digital_outputs);
        for ((output, setup), minutes) in self.outputs.iter_mut().zip(setups).zip(&mut minutes) {
            if output.on && setup.hold == HoldMode::Definite {
                let left = (output.switched + setup.hold_time).saturating_sub(context.elapsed);
                (*minutes, output.on) = (left.as_secs().div_ceil(60) as u16, !left.is_zero());
            }
        }
        minutes
    }

    /// The value that the driver calls `name`, such as `input.3`.
    pub fn value(&self, name: &str, now: &Moment, temperature: f64) -> Option<Value> {
        if name == "count" {
            return Some(Value::Integer(SENSORS as i128));
        }
        let (quantity, channel) = name.split_once('.')?;
        let channel = channel.parse::<usize>().ok()?.checked_sub(1)?;
        let settings = self.settings()?;
        let (input, output) = (self.inputs.get(channel), self.outputs.get(channel));
        let analog = settings.analog_outputs().get(channel);
        let scaled = || {
            let Some(AnalogOutput { source, .. }) = analog else {
                return 12.0 + channel as f64;
            };
            let kilo = if source.name().ends_with("power_total") { 1000.0 } else { 1.0 };
            now.number(source.name())
                .map_or(self.analog_outputs[channel].into(), |measured| measured / kilo)
        };
        Some(match quantity {
            "input" => Value::Bool(
                input?.on != (self.setup.word(SETUP.address + 14 * channel as u16)? != 0),
            ),
            "input_closed" => Value::Bool(input?.on),
            "input_pulses" => Value::Integer(input?.pulses.into()),
            "output" => Value::Bool(output?.on),
            "output_closed" => {
                Value::Bool(output?.on != settings.digital_outputs().get(channel)?.reversed)
            }
            "output_pulses" => Value::Integer(output?.pulses.into()),
            "source" => Value::Code(analog?.source.name()),
            "valid" => Value::Bool(channel < SENSORS),
            "scaled" => return number(scaled()),
            "current" => {
                return number(
                    analog.map_or(scaled(), |setup| milliamperes(setup, scaled())) / 1000.0,
                );
            }
            "resistance" => return number(100.0 + 0.385 * temperature),
            "temperature" => return number(temperature),
            "leakage" => return number(0.004 + 0.001 * channel as f64),
            _ => return None,
        })
    }
}

pub(super) fn number(value: f64) -> Option<Value> {
    Some(Value::number(value, None))
}

fn milliamperes(setup: &AnalogOutput, value: f64) -> f64 {
    let least = if setup.range == CurrentRange::From0 { 0.0 } else { 4.0 };
    least + (20.0 - least) * ((value - setup.low) / (setup.high - setup.low)).clamp(0.0, 1.0)
}

impl Modules {
    pub fn plug(&mut self, id: u8, module_type: ModuleType) {
        self.0.retain(|module| module.id != u16::from(id));
        if module_type != ModuleType::None && (1..=9).contains(&id) {
            let place = self.0.partition_point(|module| module.id < id.into());
            self.0.insert(place, Module::new(id.into(), module_type));
        }
    }

    /// Where two have the same id, the first.
    pub fn get(&self, id: u16) -> Option<&Module> {
        self.0.iter().find(|module| module.id == id)
    }

    pub fn get_mut(&mut self, id: u16) -> Option<&mut Module> {
        self.0.iter_mut().find(|module| module.id == id)
    }

    pub fn show_information(&self, image: &mut Image) {
        let describe = |module: Option<&Module>| match module {
            None => [0, 0, 0, 0xFFFF, 0, 0, 0, 0, 0, 0],
            Some(Module { id, module_type: kind, .. }) => {
                let has_conflict = self.0.iter().filter(|other| other.id == *id).count() > 1;
                let counts = [
                    kind.digital_inputs(),
                    kind.digital_outputs(),
                    6 * u8::from(*kind == ModuleType::Ai),
                    kind.analog_outputs(),
                ];
                let channels =
                    counts.iter().rev().fold(0, |word, count| word << 4 | u16::from(*count));
                [
                    *id,
                    if has_conflict { 2 } else { 3 },
                    3,
                    kind.code(),
                    2,
                    1000 + id,
                    104,
                    100,
                    1,
                    channels,
                ]
            }
        };
        for place in 0..9 {
            image.set_words(reg(10061) + 10 * place, &describe(self.get(place + 1)));
            image.set_words(reg(10201) + 10 * place, &describe(self.0.get(usize::from(place))));
        }
        image.set_words(reg(10200), &[self.0.len() as u16]);

        let chosen = self.get(image.word(reg(10301)));
        let count = if chosen.is_some_and(|module| module.module_type == ModuleType::Temp) {
            SENSORS as u16
        } else {
            0
        };
        image.set_words(reg(10302), &[count]);
        for id in 1..=6 {
            let sensor = if id <= count {
                [2, id, 0x5453, 3, 2000 + id, 102, 100, 1, 1, 0]
            } else {
                [0; 10]
            };
            image.set_words(reg(10293) + 10 * id, &sensor);
        }
    }

    /// Shows the ids of the first two, and each output at its own register.
    pub fn show_controls(&self, image: &mut Image) {
        let ids = [0, 1].map(|place| self.0.get(place).map_or(0, |module| module.id));
        image.set_words(reg(16601), &ids);
        for id in 1..=9 {
            let words = self.get(id).map_or(vec![0; 18], Module::control_words);
            let states: Vec<u16> = words[..6].iter().map(|on| 0x10 | on).collect();
            image.set_words(reg(17001) + 6 * (id - 1), &states);
            image.set_words(reg(17101) + 12 * (id - 1), &words[6..18]);
        }
    }

    pub fn show_hold_times(&mut self, image: &mut Image, context: &Context) {
        for module in self.0.iter_mut().filter(|module| module.module_type.digital_outputs() > 0) {
            let address = reg(54101) + 7 * (module.id - 1);
            image.set_words(address, &[0x0200 | module.module_type.code()]);
            image.set_words(address + 1, &module.run_holds(context));
        }
    }

    pub fn run_holds(&mut self, context: &Context) {
        self.0.iter_mut().for_each(|module| _ = module.run_holds(context));
    }
}
