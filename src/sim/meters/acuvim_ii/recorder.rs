//! The IIR's three logs, and the window through which they are read.

use std::time::Duration;

use super::log::DataLog;
use crate::{
    codec::{self, ByteOrder},
    map::{Block, Value},
    meters::acuvim_ii::{Log, internals::*},
    protocol::Span,
    sim::image::Image,
};

pub(super) const SELECTION: Span = Span::new(WINDOW_LOG, 4);
const STATUSES: Span = Span::inclusive(0x6100, 0x630B);

const NOT_READY: u16 = 0xFF;
const ERASED: u16 = 0xBB;
const ERASE_TIME: Duration = Duration::from_millis(100);

/// Ten registers in ten sectors, every 15 minutes: frequency, voltage A, current A, total active
/// power and imported active energy.
const LOG_1: [u16; 12] =
    [0x0A0A, 15, 0x4000, 0x4001, 0x4002, 0x4003, 0x4012, 0x4013, 0x4022, 0x4023, 0x4048, 0x4049];
const LOG_1_DESCRIPTORS: [u16; 3] = [0x0202, 0x0202, 0x0200];

#[derive(Debug, Clone)]
pub(super) struct Recorder {
    pub logs: Vec<DataLog>,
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
    pub fn new(image: &mut Image) -> Self {
        image.set_words(SETTINGS.address, &LOG_1);
        image.set_words(DESCRIPTORS, &LOG_1_DESCRIPTORS);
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
        // The manual has a window that is not ready asked for again, so that cannot set it back.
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
            // The manual has an empty log count as 1.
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
