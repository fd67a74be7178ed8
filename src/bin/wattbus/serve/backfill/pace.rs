//! Leaving nine tenths of the bus to the polling.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use tokio::{
    sync::OwnedMutexGuard,
    time::{Instant, sleep},
};

/// After each read, the download pauses for this many times as long as the read took.
const REST: f64 = 10.0;
/// A download reads about three records ahead in the background, and a reply holds about 45
/// readings.
const READINGS_OF_A_THIRD_REPLY: f64 = 15.0;
const SHORTEST_REST: Duration = Duration::from_millis(20);

/// By the name of the bus.
static TURNS: Mutex<BTreeMap<String, Arc<tokio::sync::Mutex<()>>>> = Mutex::new(BTreeMap::new());

/// The right to download on one bus. Only one meter of a bus has it at a time.
pub struct Pace {
    /// How many readings a record of the present log has.
    pub readings: usize,
    owed: Duration,
    _turn: OwnedMutexGuard<()>,
}

impl Pace {
    pub async fn take_turn(bus: &str) -> Self {
        let turn = TURNS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(bus.into())
            .or_default()
            .clone();
        Self { readings: 0, owed: Duration::ZERO, _turn: turn.lock_owned().await }
    }

    /// Waits for `work`, and then rests in proportion.
    pub async fn run<T>(&mut self, work: impl Future<Output = T>) -> T {
        let began = Instant::now();
        let outcome = work.await;
        let unseen = self.readings as f64 / READINGS_OF_A_THIRD_REPLY;
        self.owed += began.elapsed().mul_f64(REST * (1.0 + unseen));
        if self.owed >= SHORTEST_REST {
            sleep(std::mem::take(&mut self.owed)).await;
        }
        outcome
    }
}
