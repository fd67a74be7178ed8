//! One data log. Its records are calculated when they are read, so a long log takes no memory.

use std::{collections::VecDeque, time::Duration};

use jiff::civil::DateTime;

use super::{clock::Clock, measured::measured, phase_counters::counted, presets::Presets};
use crate::{
    codec::{self, ByteOrder, TimeLayout},
    map::{Register, Scales, Words},
    meters::acuvim_ii::internals::{RECORD_OVERHEAD, RawLogSettings, record_crc},
    protocol::Span,
    sim::{
        image::Image,
        mains::{Counters, Mains, Moment},
    },
};

const SECTOR_BYTES: u32 = 65_536;
const MOST_RECORDS: u32 = 299_580;

#[derive(Debug, Clone)]
pub(super) struct DataLog {
    pub settings: RawLogSettings,
    /// The registers that the listed addresses are part of.
    sources: Vec<&'static Register>,
    /// When the last record was due.
    pub due: Duration,
    /// The number of the oldest record.
    oldest: u32,
    pub used: u32,
    stretches: VecDeque<Stretch>,
}

/// A time in which the load and the settings stayed as they were.
#[derive(Debug, Clone)]
pub struct Period {
    pub start: Mains,
    pub end: Mains,
    pub clock: Clock,
    pub presets: Presets,
    pub scales: Scales,
}

/// The records of one period.
#[derive(Debug, Clone)]
struct Stretch {
    first_number: u32,
    first_due: Duration,
    period: Period,
    /// What the listed addresses held, for those that do not follow from the load.
    held: Words,
}

impl DataLog {
    pub fn new(settings: RawLogSettings, image: &Image, now: Duration) -> Self {
        let is_listed = |register: &&Register| {
            register.span().addresses().any(|address| settings.addresses().contains(&address))
        };
        let sources = image.map.registers().filter(is_listed).collect();
        Self { settings, sources, due: now, oldest: 1, used: 0, stretches: VecDeque::new() }
    }

    pub fn record_words(&self) -> u16 {
        (self.settings.addresses().len() + RECORD_OVERHEAD) as u16
    }

    fn records_per_sector(&self) -> u32 {
        SECTOR_BYTES / (2 * u32::from(self.record_words()))
    }

    pub fn capacity(&self) -> u32 {
        (self.records_per_sector() * u32::from(self.settings.sectors)).min(MOST_RECORDS)
    }

    /// How many records have fallen due by `now`.
    pub fn records_due(&self, now: Duration) -> u32 {
        let is_on = self.settings.sectors > 0 && !self.settings.addresses().is_empty();
        let due =
            now.saturating_sub(self.due).as_secs().checked_div(self.settings.interval.as_secs());
        due.filter(|_| is_on)
            .map_or(0, |due| due.min((u32::MAX - self.oldest - self.used).into()) as u32)
    }

    /// Makes the records that fell due in a period.
    pub fn record(&mut self, period: &Period, image: &Image) {
        let (interval, due) = (self.settings.interval, self.records_due(period.end.elapsed));
        let first_due = self.due + interval;
        self.due += interval * due;
        let (skipped, count) = match self.settings.timer_enabled {
            true => self.within_timer(stamp(period.clock.at(first_due)), due),
            false => (0, due),
        };
        if count == 0 {
            return;
        }
        let mut held = Words::default();
        for &address in self.settings.addresses() {
            held.insert(address, vec![image.word(address)]);
        }
        self.stretches.push_back(Stretch {
            first_number: self.oldest + self.used,
            first_due: first_due + interval * skipped,
            period: period.clone(),
            held,
        });
        self.used += count;
        self.erase_sectors();
    }

    /// Of `due` records from the time `first`: how many come too early, and how many are made.
    fn within_timer(&self, first: DateTime, due: u32) -> (u32, u32) {
        let before = |time: Option<DateTime>, slack: i64| {
            let seconds = time.map_or(0, |time| time.duration_since(first).as_secs() + slack);
            let records = (seconds.max(0) as u64).div_ceil(self.settings.interval.as_secs());
            records.min(due.into()) as u32
        };
        let (early, in_time) =
            (before(self.settings.timer_start, 0), before(self.settings.timer_end, 1));
        (early, in_time.saturating_sub(early).min(self.capacity() - self.used))
    }

    fn erase_sectors(&mut self) {
        let (excess, sector) =
            (self.used.saturating_sub(self.capacity()), self.records_per_sector());
        let erased = excess.div_ceil(sector) * sector;
        self.oldest += erased;
        self.used -= erased;
        while self.stretches.get(1).is_some_and(|next| next.first_number <= self.oldest) {
            self.stretches.pop_front();
        }
    }

    /// The number of the record at `offset`, its stretch, and when it fell due.
    fn find(&self, offset: u32) -> Option<(u32, &Stretch, Duration)> {
        let number = (offset < self.used).then(|| self.oldest + offset)?;
        let index = self.stretches.partition_point(|stretch| stretch.first_number <= number);
        let stretch = self.stretches.get(index.checked_sub(1)?)?;
        let due = stretch.first_due + self.settings.interval * (number - stretch.first_number);
        Some((number, stretch, due))
    }

    pub fn time(&self, offset: u32) -> Option<DateTime> {
        self.find(offset).map(|(_, stretch, due)| stamp(stretch.period.clock.at(due)))
    }

    pub fn words(&self, offset: u32) -> Option<Vec<u16>> {
        let (number, Stretch { period, held, .. }, due) = self.find(offset)?;
        let (mains, mut held) = (period.mains_at(due), held.clone());
        for register in &self.sources {
            let value = match register.name().split_once('.')? {
                ("energy", name) => counted(mains.energy, name)
                    .and_then(|used| period.presets.value(name, used, &period.scales)),
                (block, name) => measured(&mains, block, name),
            };
            if let Some(value) = value {
                register.store(&value, &mut held, &period.scales).ok()?;
            }
        }
        let mut body = TimeLayout::Bytes.encode(stamp(period.clock.at(due))).ok()?;
        body.extend(self.settings.addresses().iter().filter_map(|address| held.word(*address)));
        let crc = record_crc(number, &body);
        Some([codec::encode(number, ByteOrder::Abcd), body, vec![crc]].concat())
    }

    /// From the lowest listed address to the highest.
    pub fn extent(&self) -> Option<Span> {
        self.sources.iter().map(|register| register.span()).reduce(Span::union)
    }
}

impl Period {
    fn mains_at(&self, elapsed: Duration) -> Mains {
        let Self { start, end, .. } = self;
        let length = end.elapsed.saturating_sub(start.elapsed);
        let share = elapsed.saturating_sub(start.elapsed).div_duration_f64(length).min(1.0);
        let between = |counter: fn(&Counters) -> f64| {
            counter(&start.energy) + share * (counter(&end.energy) - counter(&start.energy))
        };
        let energy = Counters {
            active_import: between(|energy| energy.active_import),
            active_export: between(|energy| energy.active_export),
            reactive_import: between(|energy| energy.reactive_import),
            reactive_export: between(|energy| energy.reactive_export),
            apparent: between(|energy| energy.apparent),
        };
        // A load swings once a minute, so records would all catch it at the same point.
        let now = Moment::of(&start.load, elapsed / 97);
        Mains { energy, now, elapsed, ..start.clone() }
    }
}

/// The time stamp of a record has whole minutes.
fn stamp(time: DateTime) -> DateTime {
    time.date().at(time.hour(), time.minute(), 0, 0)
}
