//! Where the service hands over what is to be stored. Nothing here waits for the disk.

use std::{
    collections::{HashMap, HashSet},
    mem,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use wattbus::{Snapshot, energy::Counter};

use super::{
    clock::HostClock,
    extra_set::ExtraSet,
    live::LiveMeter,
    sample::{SampleRow, Source},
    store::Batch,
    stored::Stored,
    totals::Energies,
    tracker::{Tracker, set_counters},
};
use crate::serve::{
    event::MeterEvent,
    extras::Extras,
    health::{Health, lock},
    readings::{self, COUNTERS},
};

/// This many samples are queued while the disk fails or stalls. Up to as many more are in the batch
/// that is being retried.
const MOST_WAITING: usize = 20_000;
/// On a large site, the limit is this many samples for each meter.
const MOST_WAITING_OF_EACH: usize = 5;
const MOST_WAITING_EVENTS: usize = 10_000;

#[derive(Debug)]
pub struct Recorder {
    pub health: Arc<Health>,
    shared: Mutex<Shared>,
}

#[derive(Debug)]
pub(super) struct Shared {
    pub waiting: Batch,
    pub clock: HostClock,
    meters: Vec<LiveMeter>,
    indices: HashMap<String, usize>,
    /// The names that have been queued for the history. Only a new name forces a commit.
    named: HashSet<String>,
    /// Whether the stored ledgers have been read.
    pub is_restored: bool,
}

/// Takes the rounds of one meter.
#[derive(Debug, Clone)]
pub struct MeterRecorder {
    recorder: Arc<Recorder>,
    index: usize,
}

/// What the outputs may publish of a snapshot.
#[derive(Debug, Clone, Copy)]
pub struct Judged {
    /// A counter in doubt has no value.
    pub snapshot: Snapshot,
    pub booked: Energies,
}

impl Recorder {
    pub(super) fn new() -> Self {
        let shared = Shared {
            waiting: Batch::default(),
            clock: HostClock::new(),
            meters: Vec::new(),
            indices: HashMap::new(),
            named: HashSet::new(),
            is_restored: false,
        };
        Self { health: Arc::new(Health::new("history")), shared: Mutex::new(shared) }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Shared> {
        lock(&self.shared)
    }

    pub(super) fn meter(self: &Arc<Self>, name: &str) -> MeterRecorder {
        MeterRecorder { recorder: self.clone(), index: self.lock().index_of(name) }
    }

    pub(super) fn add_meters(&self, names: impl IntoIterator<Item = String>) {
        let Shared { waiting, named, .. } = &mut *self.lock();
        waiting.names.extend(names.into_iter().filter(|name| named.insert(name.clone())));
    }

    pub(super) fn record_event(&self, event: &MeterEvent) {
        let events = &mut self.lock().waiting.events;
        match events.len() < MOST_WAITING_EVENTS {
            true => events.push(event.clone()),
            false => self.health.dropped(1, "the disk does not take events either"),
        }
    }
}

impl Shared {
    fn index_of(&mut self, name: &str) -> usize {
        self.indices.get(name).copied().unwrap_or_else(|| {
            self.indices.insert(name.into(), self.meters.len());
            self.meters.push(LiveMeter::default());
            self.meters.len() - 1
        })
    }

    pub fn meter(&mut self, name: &str) -> &mut LiveMeter {
        let index = self.index_of(name);
        &mut self.meters[index]
    }

    /// Carries on from the stored trackers, and from the samples that have been waiting meanwhile.
    pub fn restore(&mut self, trackers: Vec<(String, Tracker)>, lost_time: Option<Duration>) {
        self.meters.iter_mut().for_each(|meter| meter.tracker = Tracker::default());
        for (name, tracker) in trackers {
            let meter = self.meter(&name);
            (meter.tracker, meter.lost_time) = (tracker, lost_time);
        }
        let mut samples = mem::take(&mut self.waiting.samples);
        for stored in &mut samples {
            self.meter(&stored.sample.source.meter).judge(stored, true);
        }
        (self.waiting.samples, self.is_restored) = (samples, true);
    }
}

impl MeterRecorder {
    /// Stores a round as the meter gave it, and returns what may be published.
    ///
    /// `extras` are the extra readings of this round, with their interval. They are changed in
    /// place: a counter gets its booked total, and loses its value if it is in doubt.
    pub fn record(
        &self,
        source: &Arc<Source>,
        snapshot: &Snapshot,
        extras: Option<(&mut Extras, Duration)>,
    ) -> Judged {
        let shared = &mut *self.recorder.lock();
        let most_waiting = MOST_WAITING.max(MOST_WAITING_OF_EACH * shared.meters.len());
        let (meter, time) = (&mut shared.meters[self.index], snapshot.time.as_millisecond());
        let (interrupted, values) = (!meter.is_unbroken, readings::values(snapshot));
        let mut stored =
            Stored::from(SampleRow { source: source.clone(), time, interrupted, values });
        let trusts = shared.clock.trusts(time);
        // The clock cannot be checked without the newest stored time.
        stored.clock_trusted = trusts == Some(true) && shared.is_restored;
        stored.clock_in_doubt = trusts == Some(false);
        stored.is_after_restart = !meter.has_been_queued;
        stored.energy_scale = snapshot.energy_scale();
        if let Some((Extras { readings, .. }, every)) = &extras {
            let known = meter.extra_set.take().filter(|set| set.describes(*every, readings));
            let set = known.unwrap_or_else(|| ExtraSet::of(&source.meter, *every, readings).into());
            let values = readings.iter().map(|extra| extra.reading.value.clone()).collect();
            stored.extras = Some((meter.extra_set.insert(set).clone(), values));
        }

        meter.judge(&mut stored, shared.is_restored);
        if let Some((extras, _)) = extras {
            stored.judge_extras(&mut extras.readings, false);
        }
        let mut judged = Judged { snapshot: *snapshot, booked: stored.booked() };
        let trusted = |index: usize| {
            let is_doubted = stored.doubted.contains(&Counter::OF_SNAPSHOT[index]);
            values[COUNTERS.start + index].filter(|_| !is_doubted)
        };
        set_counters(&mut judged.snapshot, std::array::from_fn(trusted));

        meter.is_unbroken = shared.waiting.samples.len() < most_waiting;
        meter.has_been_queued |= meter.is_unbroken;
        match meter.is_unbroken {
            true => shared.waiting.samples.push(stored),
            false => self.recorder.health.dropped(1, "the disk does not take them"),
        }
        judged
    }

    /// Notes a round that gave no snapshot.
    pub fn failed(&self) {
        self.recorder.lock().meters[self.index].is_unbroken = false;
    }

    /// The highest current that each phase has ever carried, in amperes.
    pub fn highest_currents(&self) -> [Option<f64>; 3] {
        self.recorder.lock().meters[self.index].tracker.highest_currents
    }
}
