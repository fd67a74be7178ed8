//! The I/O modules, whose channels show both in their own sections and in the short block.
//!
//! Registers go by the manual's numbers here.

use std::{ops::RangeInclusive, time::Duration};

use crate::{
    map::Words,
    meters::{accura_3500::numbering::reg, accura_3500_old::Module},
    protocol::Span,
    sim::image::Image,
};

pub(super) const ON: u16 = 0x00FF;

const SECTIONS: [(Module, RangeInclusive<u16>); 6] = [
    (Module::Dio, 1201..=1214),
    (Module::Di, 1215..=1226),
    (Module::Do, 1227..=1238),
    (Module::Ai, 1239..=1244),
    (Module::Ao, 1245..=1250),
    (Module::Do, 1251..=1256),
];

/// Each digital output's state, which its mode and pulse width follow, and its control in the
/// short block. The first two are the DIO module's.
const OUTPUTS: [(u16, u16); 8] = [
    (1209, 9062),
    (1212, 9063),
    (1227, 9083),
    (1230, 9084),
    (1233, 9085),
    (1236, 9086),
    (1251, 9099),
    (1254, 9100),
];

/// How far up the short block repeats the analog channels.
const ANALOG_SHIFT: u16 = 9087 - 1239;

#[derive(Debug, Clone)]
pub(super) struct Modules {
    /// The registers of the modules that are fitted.
    words: Words,
    /// When each output that is pulsing goes off.
    pulse_ends: Vec<(u16, Duration)>,
}

impl Modules {
    pub fn new(basic: Module, extension: Module) -> Self {
        let mut modules = Self { words: Words::default(), pulse_ends: Vec::new() };
        for (module, numbers) in SECTIONS {
            if [basic, extension].contains(&module) {
                modules.words.insert(*numbers.start(), vec![0; numbers.len()]);
            }
        }
        for (state, _) in OUTPUTS {
            modules.set(state + 2, 10);
        }
        modules
    }

    pub fn set_input(&mut self, module: Module, input: u8, word: u16) {
        let mut inputs = match module {
            Module::Dio => 1201..=1208,
            Module::Di => 1215..=1226,
            _ => 1239..=1244,
        };
        if let Some(number) = input.checked_sub(1).and_then(|index| inputs.nth(index.into())) {
            self.set(number, word);
        }
    }

    pub fn write(&mut self, address: u16, word: u16, now: Duration) {
        let number = address.wrapping_add(1);
        let output = OUTPUTS.into_iter().find(|&(state, short)| [state, short].contains(&number));
        match (output, number) {
            (Some((state, _)), _) if word == 0 => self.switch(state, false, now),
            (Some((state, _)), _) if word == if number == state { ON } else { 1 } => {
                self.switch(state, true, now)
            }
            (Some(_), _) => {}
            (None, 9093..=9098) => self.set(number - ANALOG_SHIFT, word.min(4095)),
            (None, _) => self.set(number, word),
        }
    }

    pub fn advance(&mut self, now: Duration) {
        for (state, _) in OUTPUTS {
            if self.pulse_ends.iter().any(|&(pulsing, end)| pulsing == state && end <= now) {
                self.switch(state, false, now);
            }
        }
    }

    pub fn show(&self, image: &mut Image) {
        let mut show = |number, word| image.set_words(reg(number), &[word]);
        for number in 1201..=1256 {
            show(number, self.get(number));
        }
        for number in 1239..=1250 {
            show(number + ANALOG_SHIFT, self.get(number));
        }
        for (state, short) in OUTPUTS {
            show(short, self.bits([state]));
        }
        show(9060, self.bits(1201..=1208));
        show(9061, self.bits(OUTPUTS[..2].iter().map(|output| output.0)));
        show(9081, self.bits(1215..=1226));
        show(9082, self.bits(OUTPUTS[2..].iter().map(|output| output.0)));
    }

    fn switch(&mut self, state: u16, on: bool, now: Duration) {
        self.set(state, if on { ON } else { 0 });
        self.pulse_ends.retain(|(pulsing, _)| *pulsing != state);
        if on && self.get(state + 1) == 1 {
            let width = Duration::from_millis(100) * self.get(state + 2).into();
            self.pulse_ends.push((state, now.saturating_add(width)));
        }
    }

    fn bits(&self, numbers: impl IntoIterator<Item = u16>) -> u16 {
        let bit = |(bit, number)| u16::from(self.get(number) == ON) << bit;
        numbers.into_iter().enumerate().map(bit).sum()
    }

    fn get(&self, number: u16) -> u16 {
        self.words.word(number).unwrap_or(0)
    }

    fn set(&mut self, number: u16, word: u16) {
        if let Some([held]) = self.words.get_mut(Span::new(number, 1)) {
            *held = word;
        }
    }
}

/// Whether it is one of the short block's registers that drive an output.
pub(super) fn is_short_control(address: u16) -> bool {
    let number = address.wrapping_add(1);
    (9093..=9098).contains(&number) || OUTPUTS.iter().any(|output| output.1 == number)
}
