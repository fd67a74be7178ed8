//! Reading the meters into the state and the history.

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::{
    task::JoinSet,
    time::{Instant, sleep},
};
use wattbus::{
    AnyModel, Client, Error, ErrorKind, Exception, Snapshot,
    jiff::Timestamp,
    poll::{self, Poller},
};

use super::{
    clock,
    history::{Sample, Source},
    log::log,
    readings,
    state::{Meter, State, Update},
};
use crate::{failure::Outcome, models::REGISTRY};

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub fn start(state: &Arc<State>, tasks: &mut JoinSet<()>) -> Outcome {
    let mut poller = Poller::new();
    for (index, meter) in state.meters.iter().enumerate() {
        match meter.status().model {
            Some(model) => poller = add(poller, state, index, model),
            None => _ = tasks.spawn(detect_and_poll(state.clone(), index)),
        }
    }
    for meter in state.site().meters.iter().filter(|meter| meter.features.needs_clock()) {
        tasks.spawn(clock::run(state.clone(), meter.clone()));
    }
    let (mut samples, mut intake) = (poller.start()?, Intake::new(state));
    tasks.spawn(async move {
        while let Some(sample) = samples.next().await {
            intake.take(sample);
        }
    });
    Ok(())
}

/// Adds a meter so that each driver which the poller connects is left in its status.
fn add(poller: Poller, state: &Arc<State>, index: usize, model: AnyModel) -> Poller {
    let shared = state.clone();
    let sharing = AnyModel::new(model.map(), move |client, options| {
        let (model, state) = (model.clone(), shared.clone());
        Box::pin(async move {
            let driver = model.connect_with(client, options).await?;
            state.meters[index].update(|status| status.driver = Some(driver.clone()));
            Ok(driver)
        })
    });
    let Meter { name, link, unit, every, options, .. } = &state.meters[index];
    poller.add_any_model(name.as_str(), sharing, link.bus.unit(*unit), *every, *options)
}

async fn detect_and_poll(state: Arc<State>, index: usize) {
    let meter = &state.meters[index];
    loop {
        let model = detect(&state, index).await;
        log(format_args!("{}: its model is {model}", meter.name));
        meter.update(|status| status.model = Some(model.clone()));
        let Ok(mut samples) = add(Poller::new(), &state, index, model).start() else { return };
        let mut intake = Intake::new(&state);
        while let Some(sample) = samples.next().await {
            let kind = sample.snapshot.as_ref().err().map(Error::kind);
            intake.take(sample);
            // It may have been replaced.
            if kind == Some(ErrorKind::WrongModel) {
                break;
            }
        }
        drop(samples);
        sleep(LONGEST_PAUSE).await;
    }
}

/// Asks until the model is known. Absent units together get about a tenth of their bus.
async fn detect(state: &State, index: usize) -> AnyModel {
    let meter = &state.meters[index];
    let client = meter.link.bus.unit(meter.unit);
    let is_neighbour = |other: &&Meter| Arc::ptr_eq(&other.link, &meter.link);
    let neighbours: Vec<_> = state.meters.iter().filter(is_neighbour).collect();
    let mut knocks = knocking_addresses().into_iter().cycle();
    loop {
        let mut cost = match REGISTRY.detect_with(&client, meter.options).await {
            Ok(detection) => {
                if let Some(model) = detection.any_model() {
                    return model;
                }
                let why = format!("it answers, but its model is {detection}; name its `model`");
                mark_down(state, index, why);
                LONGEST_PAUSE
            }
            Err(error) => {
                mark_down(state, index, error.to_string());
                Duration::ZERO
            }
        };
        // Detection takes many time-outs to give up, so one request shows first that it is there.
        loop {
            let unknown = neighbours.iter().filter(|it| it.status().model.is_none()).count();
            sleep((cost * 10 * unknown as u32).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)).await;
            let began = Instant::now();
            if answers(&client, knocks.next().unwrap_or(0)).await {
                break;
            }
            cost = began.elapsed();
        }
    }
}

/// An address of each model, for meters that ignore those which they lack.
fn knocking_addresses() -> Vec<u16> {
    let first = |model: &AnyModel| Some(model.map().profile().readable.first()?.address);
    let mut addresses: Vec<u16> = REGISTRY.models().iter().filter_map(first).collect();
    addresses.sort_unstable();
    addresses.dedup();
    addresses
}

async fn answers(client: &Client, address: u16) -> bool {
    match client.with_retries(0).read_holding_registers(address, 2).await {
        Ok(_) => true,
        Err(error) => error.exception().is_some_and(|exception| {
            !matches!(exception, Exception::GatewayNoPath | Exception::GatewayNoResponse)
        }),
    }
}

/// Takes the samples of one poller.
struct Intake {
    state: Arc<State>,
    meters: HashMap<usize, Progress>,
}

#[derive(Default)]
struct Progress {
    next_round: u64,
    source: Option<Arc<Source>>,
    /// Whether the round before is in the history.
    is_unbroken: bool,
}

impl Intake {
    fn new(state: &Arc<State>) -> Self {
        Self { state: state.clone(), meters: HashMap::new() }
    }

    fn take(&mut self, sample: poll::Sample) {
        let state = &*self.state;
        let Some(index) = state.index_of(&sample.name) else { return };
        let (meter, progress) = (&state.meters[index], self.meters.entry(index).or_default());
        let skipped = sample.round.saturating_sub(progress.next_round);
        progress.next_round = sample.round + 1;
        match sample.snapshot {
            Ok(snapshot) => {
                let new_source =
                    || Source::new(&meter.name, sample.model, meter.unit, meter.every, &snapshot);
                progress.is_unbroken = state.history.recorder.record(Sample {
                    source: progress.source.get_or_insert_with(new_source).clone(),
                    time: snapshot.time.as_millisecond(),
                    interrupted: !progress.is_unbroken,
                    values: readings::values(&snapshot),
                });
                mark_up(state, index, snapshot, skipped);
            }
            Err(error) => {
                progress.is_unbroken = false;
                mark_down(state, index, error.to_string().replace("not asked this round: ", ""));
            }
        }
    }
}

fn mark_up(state: &State, index: usize, snapshot: Snapshot, skipped: u64) {
    let meter = &state.meters[index];
    meter.update(|status| {
        if status.snapshot.replace(snapshot).is_none() {
            status.since = snapshot.time;
        } else if skipped > 0 {
            if status.skipped == 0 {
                log(format_args!(
                    "warning: {}: skipping rounds, as its bus is too slow",
                    meter.name
                ));
            }
            status.skipped += skipped;
        }
        if status.error.take().is_some() {
            log(format_args!("{} answers again", meter.name));
        }
        status.samples += 1;
    });
    let _ = state.changes.send(index);
    let _ = state.updates.send(Update::Status(state.site().meters[index].clone()));
}

fn mark_down(state: &State, index: usize, why: String) {
    let meter = &state.meters[index];
    meter.update(|status| {
        if status.snapshot.take().is_some() {
            status.since = Timestamp::now();
        }
        if status.error.is_none() {
            log(format_args!("warning: {} is down: {why}", meter.name));
        }
        status.error = Some(why);
        status.failures += 1;
    });
    let _ = state.changes.send(index);
    let _ = state.updates.send(Update::Status(state.site().meters[index].clone()));
}
