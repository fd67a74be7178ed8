//! Settings behind access registers, and all else that a lock protects.

use super::{
    connection::{Connection, Lock},
    events::EventLog,
    meter::Accura3500,
    modules::SETUP,
};
use crate::{
    Exception,
    codec::{ByteOrder::Abcd, decode, encode},
    map::Words,
    meters::accura_3500::{
        Clock, TestMode,
        numbering::{reg, regs},
    },
    protocol::{Framing, Span},
    sim::{Context, image::Image},
};

/// Each access register, and the last register of the buffer behind it.
#[rustfmt::skip]
const GROUPS: [(u16, u16); 25] = [
    (13001, 13011), (13021, 13024), (13041, 13046), (13061, 13065), (13301, 13334),
    (13601, 13606), (13621, 13622), (13641, 13642), (13681, 13682), (13701, 13705),
    (13721, 13722), (13901, 13905), (13941, 13943), (13951, 13952), (13961, 13962),
    (13981, 13982), (14001, 14002), (15141, 15142), (15161, 15162), (15401, 15402),
    (15421, 15427), (16002, 16252), (16302, 16502), (18101, 18185), (65533, 65534),
];

const FETCHED: u16 = 0x8000;
const UNIT: u16 = reg(13702);

pub(super) fn copy(from: &Words, to: &mut Image, span: Span) {
    to.set_words(span.address, from.get(span).unwrap_or_default());
}

impl Accura3500 {
    /// Fills the buffer behind any access register that `span` touches.
    pub(super) fn fetch_settings(&mut self, image: &mut Image, span: Span, context: &Context) {
        for (access, last) in GROUPS.into_iter().filter(|it| span.contains(regs(it.0, it.0))) {
            let (buffer, selected) = (regs(access + 1, last), image.word(reg(access - 1)));
            let mut status = FETCHED;
            match (access, self.modules.get_mut(selected)) {
                (16002, Some(module)) => {
                    copy(&module.setup, image, SETUP);
                    status |= module.module_type.code();
                }
                (16302, Some(module)) => {
                    module.run_holds(context);
                    image.set_words(buffer.address, &module.control_words());
                    status |= module.module_type.code();
                }
                (16002 | 16302, None) if (access, selected) != (16002, 0) => status = 0,
                (13061, _) => image
                    .set_block(&Clock { time: context.now.checked_add(self.clock_offset).ok() }),
                (18101, _) => {
                    let counters = self.intervals.energy.as_flattened().iter();
                    let words: Vec<u16> =
                        counters.flat_map(|it| encode(*it as i64, Abcd)).collect();
                    image.set_words(buffer.address, &words);
                }
                (65533, _) => {
                    image.set_words(buffer.address, &[self.maps.word(selected).unwrap_or(0)])
                }
                _ => {
                    // It learns its address from where it was put on the bus.
                    if self.shared.word(UNIT) == 0 {
                        self.shared.set_words(UNIT, &[context.unit.into()]);
                    }
                    copy(self.shared.words(), image, buffer);
                }
            }
            image.set_words(reg(access), &[status]);
        }
    }

    pub(super) fn write_protected(
        &mut self,
        connection: &mut Connection,
        address: u16,
        value: u16,
        context: &Context,
    ) -> Result<(), Exception> {
        let number = address.wrapping_add(1);
        let group = GROUPS.into_iter().find(|(access, last)| (access..=last).contains(&&number));
        let lock = match number {
            16302..=16502 | 17001..=17054 | 17101..=17208 | 18101..=18185 => Lock::Control,
            18001..=18004 | 18007 | 18008 | 18051 | 18071 | 18072 => Lock::Control,
            16601 | 16602 => Lock::Setup,
            _ => group.map(|_| Lock::Setup).ok_or(Exception::IllegalAddress)?,
        };
        match group {
            _ if !connection.is_open(lock) && self.refuses_locked_writes => {
                return Err(Exception::IllegalFunction);
            }
            _ if !connection.is_open(lock) => {}
            Some((access, last)) if access == number => {
                self.apply(&connection.image, access, regs(access + 1, last), value, context);
                // A new IP address ends the connection.
                if matches!((access, value, context.framing), (13601 | 13721, 1, Framing::Tcp)) {
                    *connection = Connection::new();
                }
            }
            Some(_) => connection.image.set_words(address, &[value]),
            None => return self.control(&mut connection.image, number, value, context),
        }
        Ok(())
    }

    /// Carries out a write that needs no access register.
    fn control(
        &mut self,
        image: &mut Image,
        number: u16,
        value: u16,
        context: &Context,
    ) -> Result<(), Exception> {
        match (number, value) {
            (16601 | 16602, 1..=9) => {
                let module = self.modules.0.get_mut(usize::from(number - 16601));
                module.into_iter().for_each(|module| module.id = value);
            }
            (17001..=17054, 0x10 | 0x11) => {
                let (id, channel) = ((number - 17001) / 6 + 1, (number - 17001) % 6);
                if let Some(module) = self.modules.get_mut(id) {
                    module.switch(channel.into(), value == 0x11, context);
                }
            }
            // A float takes effect with its second word.
            (17101..=17208, _) if number % 2 == 1 => image.set_words(reg(number), &[value]),
            (17101..=17208, _) => {
                let (id, channel) = ((number - 17101) / 12 + 1, (number - 17101) % 12 / 2);
                if let Some(module) = self.modules.get_mut(id) {
                    module.set_analog_output(channel.into(), &[image.word(reg(number - 1)), value]);
                }
            }
            // The simulated demand is the load's mean, so there is nothing to clear.
            (18001 | 18002 | 18008, 1) => {}
            (18003, 1) => self.intervals.cleared = context.elapsed.as_millis() as i64,
            (18004, 1) => self.intervals.energy = Default::default(),
            (18007, 1) => self.events = EventLog::starting_at(0),
            (18051, 0..=2) => self.set_test_mode(TestMode::from_code(value), context),
            (18071 | 18072, _) => {
                let [id, channel] = value.to_be_bytes();
                let module = self.modules.get_mut(id.into()).ok_or(Exception::IllegalValue)?;
                module.clear_pulses(number == 18071, channel);
            }
            _ => return Err(Exception::IllegalValue),
        }
        Ok(())
    }

    /// Takes whatever the buffer holds, fetched or not.
    fn apply(&mut self, image: &Image, access: u16, buffer: Span, value: u16, context: &Context) {
        let (words, selected) =
            (image.words().get(buffer).unwrap_or_default(), image.word(reg(access - 1)));
        let module = self.modules.get_mut(selected).filter(|it| it.module_type.code() == value);
        match (access, module) {
            (16002, Some(module)) => module.setup.insert(buffer.address, words.to_vec()),
            (16302, Some(module)) => module.control(words, context),
            (16002, None) if (selected, value) == (0, 0) => {
                self.shared.set_words(buffer.address, words)
            }
            (16002 | 16302, _) => {}
            _ if value != 1 => {}
            (13061, _) => {
                let time = image.block::<Clock>().ok().and_then(|clock| clock.time);
                self.clock_offset =
                    time.map_or(self.clock_offset, |time| time.duration_since(context.now));
            }
            (18101, _) => {
                for (counter, words) in
                    self.intervals.energy.as_flattened_mut().iter_mut().zip(words.chunks(4))
                {
                    *counter = decode::<i64>(words, Abcd).unwrap_or_default() as f64;
                }
            }
            (65533, _) => self.maps.insert(selected, vec![image.word(buffer.address)]),
            _ => {
                self.shared.set_words(buffer.address, words);
                if access == 13701 && context.framing != Framing::Tcp {
                    self.new_unit = Some(self.shared.word(UNIT) as u8);
                }
            }
        }
    }
}
