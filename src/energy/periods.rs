//! A ledger's entries, added up by period.

use std::time::Duration;

use jiff::Timestamp;

use super::{
    counter::Counter,
    entry::{Entry, Jump, timestamp},
    tally::{Tally, floor, length_of},
};

/// Adds up the entries of a [`Ledger`](super::Ledger) in periods of one length.
///
/// Periods begin at multiples of their length since 1970, so quarter hours fit every time zone.
/// A period that lies inside a gap has no entries, and is left out. For calendar days or months,
/// [`add`](Tally::add) up the tallies of their quarter hours.
///
/// [The module](super) has an example.
#[derive(Debug, Clone)]
#[doc(alias = "interval data", alias = "load profile", alias = "15 minutes")]
pub struct Periods {
    length: Duration,
    /// In order of time.
    open: Vec<Period>,
}

/// What a meter's counters add up to in one period.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// Its first moment.
    pub start: Timestamp,
    /// The first moment after it.
    pub end: Timestamp,
    /// The jumps in it.
    pub jumps: Vec<Jump>,
    tallies: Vec<(Counter, Tally)>,
}

impl Periods {
    /// No periods yet.
    #[doc = example!(plain:
        "let quarter_hours = wattbus::energy::Periods::new(std::time::Duration::from_secs(900));"
    )]
    pub fn new(length: Duration) -> Self {
        Self { length, open: Vec::new() }
    }

    /// Adds entries, in the order in which the ledger gave them.
    pub fn add(&mut self, entries: &[Entry]) {
        for entry in entries {
            Tally::split(entry, self.length, &mut |start, part| {
                self.period_at(start).add(entry.counter(), part);
            });
            if let Entry::Jump(jump) = entry {
                self.period_at(jump.time).jumps.push(jump.clone());
            }
        }
    }

    /// Removes and returns the periods that end at or before `time`, oldest first.
    /// [`Ledger::settled_until`](super::Ledger::settled_until) gives the time up to which they are final.
    #[doc = example!(plain:
        "# let mut periods = wattbus::energy::Periods::new(std::time::Duration::from_secs(900));"
        "# let ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "for period in periods.take_until(ledger.settled_until()) {"
        "    let import = period.tally(&wattbus::energy::Counter::ActiveImport);"
        r#"    println!("{}: {:?} Wh", period.start, import.energy);"#
        "}"
    )]
    pub fn take_until(&mut self, time: Timestamp) -> Vec<Period> {
        let later = self.open.split_off(self.open.partition_point(|period| period.end <= time));
        std::mem::replace(&mut self.open, later)
    }

    fn period_at(&mut self, time: Timestamp) -> &mut Period {
        let length = length_of(self.length);
        let first = floor(time.as_millisecond(), length);
        let (start, end) = (timestamp(first), timestamp(first + length));
        let index = self.open.partition_point(|period| period.start < start);
        if self.open.get(index).is_none_or(|period| period.start != start) {
            self.open.insert(index, Period { start, end, jumps: Vec::new(), tallies: Vec::new() });
        }
        &mut self.open[index]
    }
}

impl Period {
    /// The energy and the readings of one counter.
    pub fn tally(&self, counter: &Counter) -> Tally {
        let found = self.tallies.iter().find(|(own, _)| own == counter);
        found.map(|(_, tally)| *tally).unwrap_or_default()
    }

    fn add(&mut self, counter: &Counter, part: &Tally) {
        let index = self.tallies.iter().position(|(own, _)| own == counter).unwrap_or_else(|| {
            self.tallies.push((counter.clone(), Tally::default()));
            self.tallies.len() - 1
        });
        self.tallies[index].1.add(part, self.start);
    }
}
