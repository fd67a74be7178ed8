//! The ledger of one meter.

use std::time::Duration;

use jiff::Timestamp;

use super::{
    account::Account,
    counter::Counter,
    entry::{Entry, JumpCause, timestamp},
    mark::Mark,
    state::{self, state},
    timeline::Timeline,
};
use crate::{Error, ErrorKind, Result, Snapshot};

/// Judges the counters of one meter, and books their energy.
///
/// Give it each snapshot, in order. A reading that does not fit the earlier ones is in doubt
/// until later readings show whether it was energy, a false reading or a jump. Its energy is then
/// booked at the time when it was used.
///
/// ```
/// use std::time::Duration;
/// use wattbus::{
///     Snapshot,
///     energy::{Counter, Ledger},
///     jiff::Timestamp,
///     units::WattHours,
/// };
///
/// let mut snapshot = Snapshot::empty(Timestamp::now());
/// snapshot.energy.active_import = Some(WattHours(8e6));
/// let mut ledger = Ledger::new(Duration::from_secs(1));
/// ledger.record(&snapshot);
/// let stored = ledger.to_bytes();
///
/// // The program starts again, and the meter is booting.
/// let mut ledger = Ledger::from_bytes(&stored)?;
/// ledger.note_restart();
/// snapshot.energy.active_import = Some(WattHours(0.0));
/// ledger.record(&snapshot);
/// assert!(ledger.is_in_doubt(&Counter::ActiveImport));
/// assert_eq!(ledger.booked(&Counter::ActiveImport), Some(8e6));
/// # Ok::<(), wattbus::Error>(())
/// ```
#[derive(Debug, Clone)]
#[doc(alias = "billing", alias = "kWh", alias = "accumulator", alias = "glitch filter")]
pub struct Ledger {
    /// In milliseconds.
    every: i64,
    timeline: Timeline,
    is_clock_trusted: Option<bool>,
    energy_scale: Option<f64>,
    /// One for each counter that has had a value.
    accounts: Vec<Account>,
}

state!(Ledger: every, timeline, is_clock_trusted, energy_scale, accounts);

impl Ledger {
    /// An empty ledger for a meter that is polled at this interval.
    #[doc = example!(plain:
        "let ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
    )]
    pub fn new(every: Duration) -> Self {
        Self {
            every: milliseconds(every),
            timeline: Timeline::default(),
            is_clock_trusted: None,
            energy_scale: None,
            accounts: Vec::new(),
        }
    }

    /// Changes the interval. It decides how long a pause between snapshots must be to be a gap.
    pub fn set_interval(&mut self, every: Duration) {
        self.every = milliseconds(every);
    }

    /// Judges the counters of a snapshot, and returns what can be booked now.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "for entry in ledger.record(&meter.snapshot().await?) {"
        r#"    println!("{}: {entry:?}", entry.counter());"#
        "}"
    )]
    pub fn record(&mut self, snapshot: &Snapshot) -> Vec<Entry> {
        self.timeline.advance(snapshot.time.as_millisecond(), self.is_clock_trusted.take());
        if let Some(scale) = snapshot.energy_scale() {
            if self.energy_scale.replace(scale).is_some_and(|before| before != scale) {
                self.expect_jump(JumpCause::Rescaled);
            }
        }
        let (mut entries, mut jumped_at) = (Vec::with_capacity(self.accounts.len()), None);
        for counter in &Counter::OF_SNAPSHOT {
            let (value, power) = counter.read(snapshot);
            jumped_at = self.read(counter, value, power, self.every, &mut entries).or(jumped_at);
        }
        // An idle counter cannot confirm its own jump by counting. So it is confirmed when another
        // counter confirms a jump at the same time.
        if let Some(hours) = jumped_at {
            let jumped_too =
                |it: &&mut Account| it.held.first().is_some_and(|it| it.hours == hours);
            self.accounts.iter_mut().filter(jumped_too).for_each(|it| it.settle(&mut entries));
        }
        entries
    }

    /// Judges one more counter, which was read with the latest snapshot and is read at this interval.
    #[doc = example!(AcuvimII:
        "# let every = std::time::Duration::from_secs(1);"
        "# let mut ledger = wattbus::energy::Ledger::new(every);"
        r#"let water = wattbus::energy::Counter::from("water");"#
        "ledger.record(&meter.snapshot().await?);"
        "ledger.record_counter(&water, Some(1520.0), every);"
        "assert_eq!(ledger.booked(&water), Some(1520.0));"
    )]
    pub fn record_counter(
        &mut self,
        counter: &Counter,
        value: Option<f64>,
        every: Duration,
    ) -> Vec<Entry> {
        let mut entries = Vec::new();
        self.read(counter, value, None, milliseconds(every), &mut entries);
        entries
    }

    /// Says that a read has failed since the last snapshot. A pause of over 2½ intervals is then a
    /// gap, even if it is shorter than a minute.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "match meter.snapshot().await {"
        r#"    Ok(snapshot) => println!("{:?}", ledger.record(&snapshot)),"#
        "    Err(_) => ledger.note_failure(),"
        "}"
    )]
    pub fn note_failure(&mut self) {
        self.accounts.iter_mut().for_each(|account| account.misses += 1);
    }

    /// Says that the program has been stopped since the last snapshot. The host may have been off
    /// for longer than its clock shows, so a larger rise is possible.
    #[doc = example!(AcuvimII:
        "# let stored = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1)).to_bytes();"
        "let mut ledger = wattbus::energy::Ledger::from_bytes(&stored)?;"
        "ledger.note_restart();"
    )]
    pub fn note_restart(&mut self) {
        self.timeline.restarts += 1;
    }

    /// Says that the next snapshot comes from another meter. The step to its counters is a jump.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "# let (known_serial_number, serial_number) = (1, 2);"
        "if serial_number != known_serial_number {"
        "    ledger.note_new_meter();"
        "}"
        "ledger.record(&meter.snapshot().await?);"
    )]
    pub fn note_new_meter(&mut self) {
        self.energy_scale = None;
        self.expect_jump(JumpCause::NewMeter);
    }

    /// Says whether the time of the next snapshot is right, for a caller that watches its clock.
    ///
    /// Otherwise the ledger doubts a time that is before the newest one, or over a year after it,
    /// until the clock has run for a day. Energy is not put in any period at a time in doubt.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "ledger.note_clock(false); // the host has not reached its time server yet"
        "ledger.record(&meter.snapshot().await?);"
        "assert_eq!(ledger.believed_time(), None);"
    )]
    pub fn note_clock(&mut self, is_trusted: bool) {
        self.is_clock_trusted = Some(is_trusted);
    }

    /// A total that starts at the counter's first believed reading, and grows by the booked energy.
    /// It has no step at a jump, and never falls.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// # use wattbus::energy::Ledger;
    /// use wattbus::energy::Counter;
    ///
    /// let mut ledger = Ledger::new(std::time::Duration::from_secs(1));
    /// ledger.record(&meter.snapshot().await?);
    /// assert!(ledger.booked(&Counter::ActiveImport) > Some(0.0));
    /// # Ok(()) }
    /// ```
    #[doc(alias = "total_increasing", alias = "monotonic")]
    pub fn booked(&self, counter: &Counter) -> Option<f64> {
        let account = self.account(counter)?;
        account.trusted.map(|_| account.book.total)
    }

    /// Whether the counter's latest reading is not believed, or not yet.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "let mut snapshot = meter.snapshot().await?;"
        "ledger.record(&snapshot);"
        "snapshot.energy.active_import = Some(wattbus::units::WattHours(0.0));"
        "ledger.record(&snapshot);"
        "assert!(ledger.is_in_doubt(&wattbus::energy::Counter::ActiveImport));"
    )]
    pub fn is_in_doubt(&self, counter: &Counter) -> bool {
        self.account(counter).is_some_and(|account| account.is_in_doubt)
    }

    /// The time of the latest snapshot, unless that time is in doubt.
    pub fn believed_time(&self) -> Option<Timestamp> {
        self.timeline.time().map(timestamp)
    }

    /// No later entry will change a period that ends at or before this time.
    #[doc = example!(AcuvimII:
        "# let mut ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "let mut periods = wattbus::energy::Periods::new(std::time::Duration::from_secs(900));"
        "periods.add(&ledger.record(&meter.snapshot().await?));"
        "let finished = periods.take_until(ledger.settled_until());"
    )]
    pub fn settled_until(&self) -> Timestamp {
        let newest = self.timeline.newest().unwrap_or(i64::MIN);
        let open_from = |account: &Account| {
            let (entered_at, mark) = (account.book.entered_at?, account.trusted?);
            let may_be_joined = newest <= entered_at + mark.longest_step(false);
            (may_be_joined || !account.held.is_empty()).then_some(entered_at)
        };
        timestamp(self.accounts.iter().filter_map(open_from).fold(newest, i64::min))
    }

    /// What has been booked while the clock is in doubt, as unplaced energy at the last believed
    /// time. It is for showing only: [`record`](Self::record) returns it once the clock is believed.
    pub fn undated(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        self.accounts.iter().for_each(|account| account.book.undated(&mut entries));
        entries
    }

    /// Its whole state, held readings included, in a form that later releases will read too.
    #[doc = example!(plain:
        "# let ledger = wattbus::energy::Ledger::new(std::time::Duration::from_secs(1));"
        "let stored = ledger.to_bytes();"
        "let ledger = wattbus::energy::Ledger::from_bytes(&stored)?;"
    )]
    pub fn to_bytes(&self) -> Vec<u8> {
        state::write(&mut self.clone())
    }

    /// Restores what [`to_bytes`](Self::to_bytes) gave. If snapshots have been missed since, call
    /// [`note_restart`](Self::note_restart) next.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// # use wattbus::energy::Ledger;
    /// # let mut ledger = Ledger::new(std::time::Duration::from_secs(1));
    /// # ledger.record(&meter.snapshot().await?);
    /// let stored: Vec<u8> = ledger.to_bytes();
    ///
    /// let mut restored = Ledger::from_bytes(&stored)?;
    /// restored.note_restart();
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidData`] if the bytes are damaged, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let mut ledger = Self::new(Duration::ZERO);
        match state::read(&mut ledger, bytes) {
            true => Ok(ledger),
            false => Err(Error::new(
                ErrorKind::InvalidData,
                "the stored ledger is damaged, or comes from a newer release",
            )),
        }
    }

    fn account(&self, counter: &Counter) -> Option<&Account> {
        self.accounts.iter().find(|account| account.book.counter == *counter)
    }

    fn expect_jump(&mut self, cause: JumpCause) {
        for account in &mut self.accounts {
            account.known_jump = Some(cause);
            account.held.clear();
        }
    }

    /// Returns the hours of a jump that this reading confirms.
    fn read(
        &mut self,
        counter: &Counter,
        value: Option<f64>,
        power: Option<f64>,
        every: i64,
        entries: &mut Vec<Entry>,
    ) -> Option<f64> {
        let index = self.accounts.iter().position(|account| account.book.counter == *counter);
        let Some(value) = value.filter(|value| value.is_finite()) else {
            self.accounts[index?].misses += 1;
            return None;
        };
        let index = index.unwrap_or_else(|| {
            self.accounts.reserve_exact(1);
            self.accounts.push(Account::new(counter.clone()));
            self.accounts.len() - 1
        });
        let Timeline { hours, restarts, .. } = self.timeline;
        let (time, power) = (self.timeline.time(), power.filter(|power| power.is_finite()));
        let mark =
            Mark { value, power, time, hours, restarts, every, rose_at: hours, ..Mark::default() };
        self.accounts[index].read(mark, entries)
    }
}

/// At most a year.
fn milliseconds(duration: Duration) -> i64 {
    duration.as_millis().min(366 * 86_400_000) as i64
}
