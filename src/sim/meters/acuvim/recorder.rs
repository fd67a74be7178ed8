//! The three logs of an Acuvim IIR or an Acuvim-L V4, and the window through which they are read.

use std::time::Duration;

use super::data_log::{DataLog, Period};
use crate::{
    codec::{self, ByteOrder},
    map::{Block, Value},
    meters::acuvim_ii::{Log, internals::*},
    protocol::Span,
    sim::image::Image,
};

pub const SELECTION: Span = Span::new(WINDOW_LOG, 4);
const STATUSES: Span = Span::inclusive(0x6100, 0x630B);

const NOT_READY: u16 = 0xFF;
const ERASED: u16 = 0xBB;
const ERASE_TIME: Duration = Duration::from_millis(100);

const DAY: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Clone)]
pub struct Recorder {
    logs: Vec<DataLog>,
    window: Window,
    erasing_until: Duration,
    pub window_delay: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Window {
    /// Nothing will change until it is written to. This is its status.
    Settled(u16),
    Preparing {
        selection: Selection,
        until: Duration,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Selection {
    log: usize,
    count: u16,
    offset: u32,
}

impl Recorder {
    /// Sets up log 1 in ten sectors, to record the two-register values at `addresses`, with an
    /// interval of `minutes`.
    pub fn new(image: &mut Image, minutes: u16, addresses: &[u16]) -> Self {
        let mut words = vec![(2 * addresses.len() as u16) << 8 | 10, minutes];
        words.extend(addresses.iter().flat_map(|address| [*address, address + 1]));
        image.set_words(SETTINGS.address, &words);
        let widths = addresses.chunks(2).map(|pair| if pair.len() == 2 { 0x0202 } else { 0x0200 });
        image.set_words(DESCRIPTORS, &widths.collect::<Vec<_>>());
        Self {
            logs: Log::ALL
                .into_iter()
                .filter_map(|log| empty(log, image, Duration::ZERO))
                .collect(),
            window: Window::Settled(NOT_READY),
            erasing_until: Duration::ZERO,
            window_delay: Duration::from_millis(20),
        }
    }

    /// The registers that the records due by `now` hold. `None` if no record is due.
    pub fn registers_due(&self, now: Duration) -> Option<Span> {
        let due = self.logs.iter().filter(|log| log.records_due(now) > 0);
        due.map(|log| log.extent().unwrap_or(Span::new(0, 0))).reduce(Span::union)
    }

    /// Makes the records that fell due in `period`.
    pub fn record(&mut self, period: &Period, image: &Image) {
        self.logs.iter_mut().for_each(|log| log.record(period, image));
    }

    /// Fills log 1 as if the meter had been running for a day. `now` is the meter at its start.
    pub fn record_the_day_before(&mut self, mut now: Period, image: &Image) {
        let [active, reactive, apparent] = now.start.mean().totals();
        now.start.energy.add(active, reactive, apparent, -24.0);
        now.end.elapsed = DAY;
        now.clock.set(now.clock.at(Duration::ZERO), DAY);
        if let Some(log) = self.logs.first_mut() {
            log.record(&now, image);
            log.due = Duration::ZERO;
        }
    }

    /// Takes in a write to the window's header, or to a log's settings, which erases that log.
    pub fn take_written(&mut self, span: Span, image: &mut Image, now: Duration) {
        if SELECTION.contains(span) {
            return self.select(image, now);
        }
        let index = usize::from((span.address - SETTINGS.address) / Log::Two.settings_base());
        if let Some(log) = Log::ALL.get(index).and_then(|log| empty(*log, image, now)) {
            self.logs[index] = log;
        }
        self.erasing_until = now + ERASE_TIME;
        self.window = Window::Settled(ERASED);
    }

    fn select(&mut self, image: &Image, now: Duration) {
        let [log, header, high, low] = [0, 1, 2, 3].map(|index| image.word(WINDOW_LOG + index));
        let offset = codec::decode(&[high, low], ByteOrder::Abcd).unwrap_or(0);
        let wanted = Selection { log: (log >> 8).into(), count: header >> 8, offset };
        // The manual says to select a window again if it is not ready, so that must not restart it.
        if !matches!(self.window, Window::Preparing { selection, .. } if selection == wanted) {
            let until = now.saturating_add(self.window_delay);
            self.window = Window::Preparing { selection: wanted, until };
        }
    }

    /// Brings the window and the status blocks up to date, if `span` takes them in.
    pub fn show(&mut self, span: Span, image: &mut Image, now: Duration) {
        if span.overlaps(SELECTION.union(WINDOW)) {
            let status = self.window_status(image, now);
            image.set_words(WINDOW_HEADER, &[image.word(WINDOW_HEADER) & 0xFF00 | status]);
        }
        if span.overlaps(STATUSES) {
            image.fill(span, |_, name| self.status(name));
        }
    }

    fn window_status(&mut self, image: &mut Image, now: Duration) -> u16 {
        match self.window {
            _ if now < self.erasing_until => ERASING,
            Window::Settled(status) => status,
            Window::Preparing { selection: Selection { log, count, offset }, until } => {
                let Some(log) = self.logs.get(log).filter(|_| now >= until) else {
                    return NOT_READY;
                };
                // Whatever the records do not cover stays from earlier windows.
                let count = count.min(WINDOW.count / log.record_words());
                let records = (0..count.into()).map_while(|n| log.words(offset.checked_add(n)?));
                image.set_words(WINDOW.address, &records.flatten().collect::<Vec<_>>());
                self.window = Window::Settled(READY);
                READY
            }
        }
    }

    fn status(&self, name: &str) -> Option<Value> {
        let (number, field) = name.split_once('.')?;
        let log = self.logs.get(number.parse::<usize>().ok()?.checked_sub(1)?)?;
        let time = |offset| log.time(offset).map_or(Value::None, Value::DateTime);
        Some(match field {
            "capacity" => Value::Integer(log.capacity().into()),
            // The manual says that an empty log reports 1 record.
            "used" => Value::Integer(log.used.max(1).into()),
            "record_size" => Value::Integer((2 * log.record_words()).into()),
            "first" => time(0),
            _ => time(log.used.saturating_sub(1)),
        })
    }
}

/// A log with no records, set as the registers say.
fn empty(log: Log, image: &Image, now: Duration) -> Option<DataLog> {
    let settings =
        RawLogSettings::layout().decode(image.words(), log.settings_base(), &image.scales);
    Some(DataLog::new(settings.ok()?, image, now))
}
