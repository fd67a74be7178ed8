//! Readings beyond the snapshot.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use super::{
    absence::{cost, is_silence},
    schedule,
};
use crate::{AnyMeter, Client, Error, ErrorKind, Result, driver::RegisterMap, map::Reading};

/// The readings that [`PolledMeter::also`](super::PolledMeter::also) asks for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Extras {
    /// When they were read, by this machine's clock.
    pub time: Timestamp,
    /// Each has its full name, such as `details.current_thd.a`. Passwords are left out.
    pub readings: Vec<Reading>,
    /// An error for each block or name that is missing from the readings. It is of the kind
    /// [`ErrorKind::InvalidInput`] if a detected model does not take the name.
    pub errors: Vec<Error>,
}

impl Extras {
    /// Checks a name for [`also`](super::PolledMeter::also) without asking a meter, and returns it in
    /// full.
    ///
    /// ```
    /// use wattbus::{AnyModel, Model, poll::Extras};
    ///
    /// let map = AnyModel::from(Model::AcuvimII).map();
    /// assert_eq!(Extras::full_name(map, "ct1")?, "settings.ct1");
    /// assert!(Extras::full_name(map, "password").is_err());
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidInput`] for an unknown name, a command or a password.
    pub fn full_name(map: &RegisterMap, name: &str) -> Result<String> {
        let path = map.path(name)?;
        let Ok(block) = map.block(block_of(&path)) else {
            return Err(Error::invalid_input(format!("`{path}` is a command, and cannot be read")));
        };
        let mut named = block.registers().iter().filter(|it| is_under(it.name(), &path)).peekable();
        if named.peek().is_some() && named.all(|register| register.is_secret()) {
            return Err(Error::invalid_input(format!("`{path}` is a password, and is not polled")));
        }
        Ok(path)
    }
}

/// Reads the extras of one meter. Each block is read separately, so that it fails alone.
pub(super) struct ExtraReader {
    names: Vec<String>,
    every: Duration,
    /// When the next read is due, counted from the start.
    due: Duration,
    /// The map that `blocks` and `wrong_names` were made for.
    map: Option<&'static RegisterMap>,
    blocks: Vec<WantedBlock>,
    wrong_names: Vec<Error>,
}

struct WantedBlock {
    name: String,
    paths: Vec<String>,
    /// Reads in a row that got no reply.
    timeouts: u32,
    /// The last of those errors, and when to try again.
    backoff: Option<(Error, Instant)>,
}

impl ExtraReader {
    pub fn new(names: Vec<String>, every: Duration) -> Self {
        let (blocks, wrong_names) = (Vec::new(), Vec::new());
        Self { names, every, due: Duration::ZERO, map: None, blocks, wrong_names }
    }

    /// Whether the round that is due at `round_due` includes the extras.
    pub fn is_due(&self, client: &Client, round_due: Duration) -> bool {
        self.every.is_zero() || client.timed_decision("also", round_due >= self.due)
    }

    /// Has the next good round include the extras.
    pub fn make_due(&mut self) {
        self.due = Duration::ZERO;
    }

    pub async fn read(&mut self, meter: &AnyMeter, client: &Client, round_due: Duration) -> Extras {
        self.due = schedule::next_multiple(self.every, round_due);
        if !self.map.is_some_and(|map| std::ptr::eq(map, meter.map())) {
            self.plan(meter.map());
        }
        let (mut readings, mut errors) = (Vec::new(), self.wrong_names.clone());
        for block in &mut self.blocks {
            match block.read(meter, client).await {
                Ok(all) => block.select(all, &mut readings, &mut errors),
                Err(error) => errors.push(error.with_context(format_args!("`{}`", block.name))),
            }
        }
        Extras { time: client.bus().now(), readings, errors }
    }

    fn plan(&mut self, map: &'static RegisterMap) {
        (self.map, self.blocks, self.wrong_names) = (Some(map), Vec::new(), Vec::new());
        for name in &self.names {
            let path = match Extras::full_name(map, name) {
                Ok(path) => path,
                Err(error) => {
                    self.wrong_names.push(error);
                    continue;
                }
            };
            match self.blocks.iter_mut().find(|block| block.name == block_of(&path)) {
                Some(block) => block.paths.push(path),
                None => self.blocks.push(WantedBlock {
                    name: block_of(&path).into(),
                    paths: vec![path],
                    timeouts: 0,
                    backoff: None,
                }),
            }
        }
    }
}

impl WantedBlock {
    /// Some meters ignore a block that they lack. The backoff keeps its timeouts from costing rounds.
    async fn read(&mut self, meter: &AnyMeter, client: &Client) -> Result<Vec<Reading>> {
        let began = Instant::now();
        let is_paused = |(_, until): &&(_, Instant)| client.timed_decision("pause", began < *until);
        if let Some((error, _)) = self.backoff.as_ref().filter(is_paused) {
            return Err(error.clone());
        }
        let outcome = meter.read_block(&self.name).await;
        match &outcome {
            Err(error) if is_silence(error) => {
                let cost = cost(client, began, u32::from(client.retries()) + 1);
                let pause = schedule::pause_after(self.timeouts, cost, Duration::ZERO);
                self.backoff = Some((error.clone(), Instant::now() + pause));
                self.timeouts = self.timeouts.saturating_add(1);
            }
            _ => (self.timeouts, self.backoff) = (0, None),
        }
        outcome
    }

    fn select(&self, all: Vec<Reading>, readings: &mut Vec<Reading>, errors: &mut Vec<Error>) {
        for path in &self.paths {
            // A whole block may be empty, as a ring of records is at first.
            if *path != self.name && !all.iter().any(|reading| is_under(&reading.name, path)) {
                let message = format!("this meter has no `{path}`");
                errors.push(Error::new(ErrorKind::Unsupported, message));
            }
        }
        readings.extend(all.into_iter().filter(|reading| {
            !reading.secret && self.paths.iter().any(|path| is_under(&reading.name, path))
        }));
    }
}

fn block_of(path: &str) -> &str {
    path.split('.').next().unwrap_or_default()
}

fn is_under(name: &str, path: &str) -> bool {
    name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
