//! The 16 alarm channels.

use std::time::Duration;

use super::state::AcuvimII;
use crate::{
    codec::TimeLayout,
    map::{Block, Value, Words},
    meters::acuvim_ii::{
        AlarmChannels, AlarmRecord, AlarmSettings, Comparison, News, Parameter,
        internals::NEW_ALARM_FLAGS,
    },
    protocol::Span,
    sim::meters::acuvim::number,
};

pub(super) const NEWS: u16 = 0x102E;
const NEWEST_RECORD: u16 = 0x1032;
const ENABLED: u16 = 0x1046;
const PAIRS: u16 = 0x1049;

impl AcuvimII {
    pub(super) fn watch_alarms(&mut self) {
        if self.image.word(ENABLED) == 0 {
            (self.alarms.channels, self.alarms.relays) = Default::default();
            return;
        }
        let (Ok(switches), Ok(AlarmChannels { channel: channels })) =
            (self.image.block::<AlarmSettings>(), self.image.block())
        else {
            return;
        };
        let values = channels.each_ref().map(|channel| self.watched(channel.parameter));
        let holds = |index: usize| {
            let (channel, value) = (&channels[index], values[index]);
            let limit = channel.setpoint.value;
            switches.channel_enabled[index]
                && match channel.comparison {
                    Comparison::Above => value > limit,
                    Comparison::Equal => (value - limit).abs() <= limit.abs() / 10_000.0,
                    Comparison::Below => value < limit,
                    Comparison::Other(_) => false,
                }
        };
        self.alarms.relays = [false; 8];
        for (index, channel) in channels.iter().enumerate() {
            let holds = holds(index) && (!switches.pair_and[index / 2] || holds(index ^ 1));
            let alarm = &mut self.alarms.channels[index];
            if let Some(when) = alarm.update(holds, channel.delay, self.mains.elapsed) {
                self.record_alarm(index, channel.parameter, values[index], when);
            }
            let relay = usize::from(channel.relay).checked_sub(1);
            if let Some(relay) = relay.and_then(|relay| self.alarms.relays.get_mut(relay)) {
                *relay |= self.alarms.channels[index].is_on;
            }
        }
    }

    /// The present value of a parameter, or NaN for an unknown one.
    pub(super) fn watched(&self, parameter: Parameter) -> f64 {
        let value = match parameter.name().split_once('.') {
            Some(("analog_input", input)) => {
                input.parse().ok().map(|input| self.io.analog_input(input).into())
            }
            _ if parameter == Parameter::LoadNature => Some(match self.mains.now.load_nature() {
                "inductive" => b'L'.into(),
                "capacitive" => b'C'.into(),
                _ => b'R'.into(),
            }),
            _ => number(&self.mains, parameter.name()),
        };
        value.unwrap_or(f64::NAN)
    }

    /// The status word has bit 0 set if the alarm began, and bit 1 if the channel is one of a pair.
    /// No manual gives the high byte a meaning, so here it has the channel's number.
    fn record_alarm(&mut self, index: usize, parameter: Parameter, value: f64, when: Duration) {
        let is_paired = self.image.word(PAIRS) >> (index / 2) & 1;
        let began = u16::from(self.alarms.channels[index].is_on);
        let status = (index as u16 + 1) << 8 | is_paired << 1 | began;
        let mut words = Words::from_run(0, vec![status, parameter.code(), 0]);
        let time = AlarmRecord::layout()
            .register("value")
            .and_then(|r| r.store(&Value::number(value, None), &mut words, &self.image.scales))
            .and_then(|()| TimeLayout::WordsMillis.encode(self.clock.at(when)));
        let (Some(head), Ok(time)) = (words.get(Span::new(0, 3)), time) else {
            return;
        };
        let slot = self.alarms.records.push(&mut self.image, &[head, &time].concat());
        self.image.set_words(NEWEST_RECORD, &[self.first_slot() + slot]);
        if self.later_firmware.is_none() {
            self.image.set_words(NEW_ALARM_FLAGS + slot, &[1]);
            self.show_alarm_news();
        }
    }

    pub(super) fn show_alarm_news(&mut self) {
        let mut news = News::from_bits_retain(self.image.word(NEWS));
        news.set(News::ALARM, (0..16).any(|slot| self.image.word(NEW_ALARM_FLAGS + slot) != 0));
        self.image.set_words(NEWS, &[news.bits()]);
    }
}
