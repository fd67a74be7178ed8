//! The health of an output: whether it works, and how much it has delivered and dropped.

use std::{
    fmt,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use wattbus::jiff::Timestamp;

use super::log::log;

const BETWEEN_WARNINGS: Duration = Duration::from_secs(60);

/// Locks a mutex whose contents stay valid even if a holder has panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps an output's [`Condition`], and logs its changes.
#[derive(Debug)]
pub struct Health(Mutex<Condition>);

#[derive(Debug, Clone, serde::Serialize)]
pub struct Condition {
    pub name: &'static str,
    pub up: bool,
    pub since: Timestamp,
    pub error: Option<String>,
    /// Counts of samples.
    pub delivered: u64,
    pub dropped: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub dropped_events: u64,
    #[serde(skip)]
    warned: Option<Instant>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Health {
    pub fn new(name: &'static str) -> Self {
        Self(Mutex::new(Condition {
            name,
            up: false,
            since: Timestamp::now(),
            error: None,
            delivered: 0,
            dropped: 0,
            dropped_events: 0,
            warned: None,
        }))
    }

    pub fn condition(&self) -> Condition {
        lock(&self.0).clone()
    }

    /// Counts delivered samples, and marks the output as up.
    pub fn delivered(&self, samples: usize) {
        let mut it = lock(&self.0);
        it.delivered += samples as u64;
        if !it.up {
            (it.up, it.since) = (true, Timestamp::now());
            if it.error.take().is_some() {
                log(format_args!("{} works again", it.name));
            }
        }
    }

    /// Counts delivered samples, for an output that works only in part and so stays down.
    pub fn delivered_while_failing(&self, samples: usize) {
        lock(&self.0).delivered += samples as u64;
    }

    pub fn dropped_events(&self, count: u64) {
        let mut it = lock(&self.0);
        it.dropped_events += count;
        log(format_args!("warning: {}: dropped {count} events; the history has them", it.name));
    }

    /// Marks the output as down. An error is logged when it differs from the last one.
    pub fn failed(&self, error: impl fmt::Display) {
        let (mut it, error) = (lock(&self.0), error.to_string());
        if it.up {
            (it.up, it.since) = (false, Timestamp::now());
        }
        if it.error.as_ref() != Some(&error) {
            log(format_args!("warning: {}: {error}", it.name));
            it.error = Some(error);
        }
    }

    /// Counts dropped samples, and logs the total at most once a minute.
    pub fn dropped(&self, samples: u64, why: impl fmt::Display) {
        let mut it = lock(&self.0);
        it.dropped += samples;
        if samples > 0 && it.warned.is_none_or(|warned| warned.elapsed() > BETWEEN_WARNINGS) {
            it.warned = Some(Instant::now());
            log(format_args!("warning: {}: dropped {} samples so far: {why}", it.name, it.dropped));
        }
    }
}
