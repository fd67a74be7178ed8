//! The task that polls one meter.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::time::{Instant, sleep_until};

use super::{Sample, schedule};
use crate::{
    AnyMeter, AnyModel, Client, Error, ErrorKind, Exception, MeterOptions, Result, Snapshot,
    driver::{Outlet, read_span},
    map::Table,
    protocol::Span,
};

/// The bytes of a probe and its reply on a serial line.
const PROBE_BYTES: usize = 15;

pub(super) struct Watched {
    pub name: Arc<str>,
    pub model: AnyModel,
    pub options: MeterOptions,
    pub client: Client,
    pub every: Duration,
}

/// The meters of one bus.
#[derive(Default)]
pub(super) struct Neighbours {
    all: AtomicU32,
    silent: AtomicU32,
}

impl Neighbours {
    pub fn join(self: &Arc<Self>) -> Arc<Self> {
        self.all.fetch_add(1, Relaxed);
        self.clone()
    }

    /// How many share the time that is set aside for probes. If none answers, none is held up.
    fn sharing(&self) -> u32 {
        let silent = self.silent.load(Relaxed);
        if silent < self.all.load(Relaxed) { silent } else { 1 }
    }
}

/// A meter that has stopped answering.
struct Silence {
    error: Error,
    probes: u32,
    next_probe: Instant,
}

impl Watched {
    pub async fn run(self, start: Instant, outlet: Outlet<Sample>, neighbours: Arc<Neighbours>) {
        let (mut meter, mut silence) = (None, None);
        let mut last: Option<(u64, Duration)> = None;
        // The place is taken before the reading, so that a slow reader is not handed old values.
        while let Ok(place) = outlet.reserve().await {
            let next =
                |(round, began)| schedule::next_round(self.every, round, began, start.elapsed());
            let Some((round, due)) = last.map_or(Some((0, Duration::ZERO)), next) else {
                return;
            };
            if round > 0 {
                sleep_until(start + due).await;
            }
            last = Some((round, start.elapsed()));

            let was_silent = silence.is_some();
            let snapshot = self.read(&mut meter, &mut silence, &neighbours).await;
            match (was_silent, silence.is_some()) {
                (false, true) => _ = neighbours.silent.fetch_add(1, Relaxed),
                (true, false) => _ = neighbours.silent.fetch_sub(1, Relaxed),
                _ => {}
            }
            let is_closed = snapshot.as_ref().is_err_and(|error| error.kind() == ErrorKind::Closed);
            place.send(Sample {
                name: self.name.clone(),
                model: self.model.name(),
                unit: self.client.unit(),
                round,
                snapshot,
            });
            if is_closed {
                return;
            }
        }
    }

    async fn read(
        &self,
        meter: &mut Option<AnyMeter>,
        silence: &mut Option<Silence>,
        neighbours: &Neighbours,
    ) -> Result<Snapshot> {
        if let Some(silence) = silence {
            // Boxed, since it is rare and would enlarge every task.
            Box::pin(self.probe(silence, neighbours)).await?;
            // It may have been set up afresh, or replaced, while it was away.
            *meter = None;
        }
        let (began, was_connected) = (Instant::now(), meter.is_some());
        let snapshot = async {
            let meter = match meter {
                Some(meter) => meter,
                None => {
                    meter.insert(self.model.connect_with(self.client.clone(), self.options).await?)
                }
            };
            meter.snapshot().await
        };
        let snapshot = snapshot.await;
        *silence = snapshot.as_ref().err().filter(|error| is_silence(error)).map(|error| {
            // One that answers probes but not snapshots must not have the bus to itself either.
            let (probes, sharing) = match silence {
                Some(silence) => (silence.probes.saturating_add(1), neighbours.sharing()),
                // Only one that has been answering is taken to have had a glitch.
                None => (u32::from(!was_connected), 1),
            };
            let cost =
                self.cost(began, u32::from(self.client.retries()) + 1).saturating_mul(sharing);
            Silence {
                error: error.clone(),
                probes,
                next_probe: Instant::now() + schedule::pause_after(probes, cost, self.every),
            }
        });
        snapshot
    }

    /// Succeeds if the meter answers, be it with an exception.
    async fn probe(&self, silence: &mut Silence, neighbours: &Neighbours) -> Result<()> {
        let began = Instant::now();
        if began < silence.next_probe {
            return Err(silence.error.clone().with_context("not asked this round"));
        }
        let profile = self.model.map().profile();
        let table = if profile.functions.contains(&0x03) { Table::Holding } else { Table::Input };
        let span = Span::new(profile.readable.first().map_or(0, |range| range.address), 1);
        match read_span(&self.client.with_retries(0), table, span).await {
            Err(error) if is_silence(&error) => {
                silence.probes = silence.probes.saturating_add(1);
                let cost = self.cost(began, 1).saturating_mul(neighbours.sharing());
                silence.next_probe =
                    Instant::now() + schedule::pause_after(silence.probes, cost, self.every);
                silence.error = error.clone();
                Err(error)
            }
            _ => Ok(()),
        }
    }

    /// The bus time of so many unanswered requests, less most of any wait for a turn.
    fn cost(&self, began: Instant, requests: u32) -> Duration {
        let endpoint = self.client.bus().endpoint();
        let each = self.client.timeout() + endpoint.wire_time(PROBE_BYTES) + endpoint.silence();
        began.elapsed().min(each.saturating_mul(requests))
    }
}

fn is_silence(error: &Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        Timeout
            | Corrupt
            | Connect
            | Disconnected
            | Exception(self::Exception::GatewayNoPath | self::Exception::GatewayNoResponse)
    )
}
