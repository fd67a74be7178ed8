//! A meter that a test feeds to a ledger by hand.

use std::time::Duration;

use wattbus::{
    Snapshot,
    energy::{Counter, Entry, Jump, Ledger, Period, Periods, Tally},
    jiff::{SignedDuration, Timestamp},
    units::{WattHours, Watts},
};

pub const IMPORT: &Counter = &Counter::ActiveImport;
pub const QUARTER: Duration = Duration::from_secs(900);
pub const START: &str = "2026-03-02T00:00:00Z";

pub fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

pub struct Meter {
    pub ledger: Ledger,
    pub entries: Vec<Entry>,
    /// The time of the next poll.
    pub time: Timestamp,
    pub every: Duration,
    pub power: Option<f64>,
    pub export: Option<f64>,
    pub scale: Option<f64>,
    /// The energy that the load has used since the start.
    pub used: f64,
    /// The readings that were not in doubt.
    pub published: Vec<f64>,
}

impl Meter {
    /// With a load of 3.6 kW, which is 1 Wh a second.
    pub fn new(every_ms: u64) -> Self {
        let every = Duration::from_millis(every_ms);
        Self {
            ledger: Ledger::new(every),
            entries: Vec::new(),
            time: at(START),
            every,
            power: Some(3600.0),
            export: None,
            scale: None,
            used: 0.0,
            published: Vec::new(),
        }
    }

    /// One poll. The ledger is stored and restored each time, and its total must never fall.
    pub fn read(&mut self, value: Option<f64>) {
        let mut snapshot = Snapshot::empty(self.time).with_energy_scale(self.scale);
        snapshot.active_power_total = self.power.map(Watts);
        snapshot.energy.active_import = value.map(WattHours);
        snapshot.energy.active_export = self.export.map(WattHours);
        let before = self.ledger.booked(IMPORT);
        self.entries.extend(self.ledger.record(&snapshot));
        self.ledger = Ledger::from_bytes(&self.ledger.to_bytes()).unwrap();
        assert!(self.ledger.booked(IMPORT) >= before);
        self.published.extend(value.filter(|_| !self.ledger.is_in_doubt(IMPORT)));
        self.wait(self.every.as_secs_f64());
    }

    /// Makes this many polls. `counter` gives the reading from the energy that has been used.
    pub fn poll(&mut self, polls: usize, counter: impl Fn(f64) -> f64) -> &mut Self {
        (0..polls).for_each(|_| self.read(Some(counter(self.used))));
        self
    }

    pub fn wait(&mut self, seconds: f64) -> &mut Self {
        self.time += SignedDuration::from_millis((seconds * 1e3).round() as i64);
        self.used += seconds;
        self
    }

    pub fn periods(&self) -> Vec<Period> {
        let mut periods = Periods::new(QUARTER);
        periods.add(&self.entries);
        periods.add(&self.ledger.undated());
        periods.take_until(Timestamp::MAX)
    }

    /// All of the time since 2026 as one period.
    pub fn total(&self) -> Tally {
        let mut total = Tally::default();
        for period in self.periods() {
            total.add(&period.tally(IMPORT), at("2026-01-01T00:00Z"));
        }
        total
    }

    /// Placed or not.
    pub fn energy(&self) -> f64 {
        let total = self.total();
        total.energy.unwrap_or(0.0) + total.unplaced.unwrap_or(0.0)
    }

    pub fn jumps(&self) -> Vec<Jump> {
        self.periods().into_iter().flat_map(|period| period.jumps).collect()
    }
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 1e-3, "{actual} is not {expected}");
}
