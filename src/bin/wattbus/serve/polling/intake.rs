//! Taking one meter's samples into the history and the state.

use std::sync::Arc;

use wattbus::{Error, ErrorKind, Snapshot, jiff::Timestamp, poll};

use crate::serve::{
    extras::{Extra, Extras},
    history::{MeterRecorder, Source},
    log::log,
    readings::instant,
    state::{Meter, State, Status, Update},
};

pub struct Intake {
    pub meter: Arc<Meter>,
    next_round: u64,
    source: Option<Arc<Source>>,
    recorder: MeterRecorder,
}

impl Intake {
    pub fn new(state: &State, meter: &Arc<Meter>) -> Self {
        let recorder = state.history.meter(&meter.name);
        // If the meter was polled under this name before, there has been a pause.
        recorder.failed();
        Self { meter: meter.clone(), next_round: 0, source: None, recorder }
    }

    pub fn take(&mut self, state: &State, mut sample: poll::Sample) {
        let skipped = sample.round.saturating_sub(self.next_round);
        self.next_round = sample.round + 1;
        let (meter, mut extras) = (&*self.meter, sample.extras.take().map(extras_of));
        if meter.named_model.is_none() {
            self.note_model(&sample);
        }
        match &sample.snapshot {
            Ok(snapshot) => {
                self.source.take_if(|source| source.model != sample.model);
                let source = self.source.get_or_insert_with(|| {
                    Source::new(&meter.name, sample.model, meter.unit, meter.every, snapshot)
                });
                let also_every = meter.every.max(meter.features.also_every.unwrap_or_default());
                let timed_extras = extras.as_mut().map(|extras| (extras, also_every));
                let judged = self.recorder.record(source, snapshot, timed_extras);
                meter.update(|status| {
                    status.driver = sample.meter().cloned();
                    status.booked = judged.booked;
                    mark_up(meter, status, judged.snapshot, skipped);
                    extras.into_iter().for_each(|extras| set_extras(meter, status, extras));
                });
            }
            Err(error) => {
                self.recorder.failed();
                meter.update(|status| mark_down(meter, status, error, sample.was_asked));
            }
        }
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
        time: instant(extras.time.as_millisecond()),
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
