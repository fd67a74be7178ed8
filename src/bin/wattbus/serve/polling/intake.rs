//! Taking one meter's samples into the history and the state.

use std::sync::Arc;

use wattbus::{Error, ErrorKind, Snapshot, jiff::Timestamp, poll};

use crate::serve::{
    extras::{Extra, Extras},
    history::{Sample, Source},
    log::log,
    readings,
    state::{Meter, State, Status, Update},
};

pub struct Intake {
    pub meter: Arc<Meter>,
    next_round: u64,
    source: Option<Arc<Source>>,
    is_unbroken: bool,
}

impl Intake {
    pub fn new(_: &State, meter: &Arc<Meter>) -> Self {
        Self { meter: meter.clone(), next_round: 0, source: None, is_unbroken: false }
    }

    pub fn take(&mut self, state: &State, mut sample: poll::Sample) {
        let skipped = sample.round.saturating_sub(self.next_round);
        self.next_round = sample.round + 1;
        let (meter, extras) = (&*self.meter, sample.extras.take().map(extras_of));
        if meter.named_model.is_none() {
            self.note_model(&sample);
        }
        match &sample.snapshot {
            Ok(snapshot) => {
                self.source.take_if(|source| source.model != sample.model);
                let source = self.source.get_or_insert_with(|| {
                    Source::new(&meter.name, sample.model, meter.unit, meter.every, snapshot)
                });
                self.is_unbroken = state.history.recorder.record(Sample {
                    source: source.clone(),
                    time: snapshot.time.as_millisecond(),
                    interrupted: !self.is_unbroken,
                    values: readings::values(snapshot),
                });
                meter.update(|status| {
                    status.driver = sample.meter().cloned();
                    mark_up(meter, status, *snapshot, skipped);
                    extras.into_iter().for_each(|extras| set_extras(meter, status, extras));
                });
            }
            Err(error) => {
                self.is_unbroken = false;
                meter.update(|status| mark_down(meter, status, error, sample.was_asked));
            }
        }
        let _ = state.index_of(&meter.name).map(|index| state.changes.send(index));
        let _ = state.updates.send(Update::Status(self.meter.clone()));
    }

    fn note_model(&self, sample: &poll::Sample) {
        let Some(model) = sample.any_model() else { return };
        self.meter.update(|status| {
            if status.model.as_ref() != Some(model) {
                log(format_args!("{}: its model is {model}", self.meter.name));
                status.model = Some(model.clone());
            }
        });
    }
}

fn extras_of(extras: poll::Extras) -> Extras {
    let describe = |error: &Error| match error.kind() {
        ErrorKind::InvalidInput => format!("mistake in `also`: {error}"),
        _ => error.to_string(),
    };
    let errors: Vec<_> = extras.errors.iter().map(describe).collect();
    let readings = extras.readings.into_iter().map(|reading| Extra { reading, booked: None });
    Extras {
        time: extras.time,
        readings: readings.collect(),
        error: (!errors.is_empty()).then(|| errors.join(". ")),
    }
}

fn mark_up(meter: &Meter, status: &mut Status, snapshot: Snapshot, skipped: u64) {
    if status.snapshot.replace(snapshot).is_none() {
        status.since = snapshot.time;
    } else if skipped > 0 {
        if status.skipped == 0 {
            log(format_args!("warning: {}: skipping rounds, as its bus is too slow", meter.name));
        }
        status.skipped += skipped;
    }
    if status.error.take().is_some() {
        log(format_args!("{} answers again", meter.name));
    }
    status.samples += 1;
}

fn set_extras(meter: &Meter, status: &mut Status, extras: Extras) {
    let was_failing = status.extras.as_ref().is_some_and(|before| before.error.is_some());
    match &extras.error {
        Some(error) if !was_failing => {
            log(format_args!("warning: {}: extra readings are missing: {error}", meter.name));
        }
        None if was_failing => log(format_args!("{}: the extra readings are back", meter.name)),
        _ => {}
    }
    status.extra_failures += u64::from(extras.error.is_some());
    status.extras = Some(Arc::new(extras));
}

fn mark_down(meter: &Meter, status: &mut Status, error: &Error, was_asked: bool) {
    if status.snapshot.take().is_some() {
        status.since = Timestamp::now();
    }
    (status.extras, status.driver) = (None, None);
    if status.error.is_none() {
        log(format_args!("warning: {} is down: {error}", meter.name));
    }
    if was_asked {
        status.error = Some(error.to_string());
    }
    status.failures += 1;
}
