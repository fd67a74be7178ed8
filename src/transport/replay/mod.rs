//! A recording in place of a link.

mod file;
mod script;

use std::{
    collections::HashMap,
    path::Path,
    sync::{Mutex, PoisonError},
};

use tokio::time::Instant;

use super::{
    job::Job,
    journal::{ConnectionCounts, HostTime, Journal},
    status::Status,
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        Framing, Request,
        recording::{Entry, Event, Item, Recording},
    },
};
use script::Script;

pub(crate) struct Replay {
    pub framing: Framing,
    /// A recording by wattbus 0.1.0 has no notes, so decisions are then made by the clock.
    has_notes: bool,
    /// Units are independent. The order in which their clients run does not change the result.
    units: Mutex<HashMap<u8, Script>>,
}

impl Replay {
    pub fn load(path: &Path) -> Result<Self> {
        let Recording { framing, has_notes, items } = file::read(path)?;
        let mut units: HashMap<u8, Script> = HashMap::new();
        for item in items {
            let (Item::Exchange(Entry { unit, .. }) | Item::Note(unit, _)) = item;
            units.entry(unit).or_default().push(item);
        }
        Ok(Self { framing, has_notes, units: units.into() })
    }

    /// Finishes the job at once, as the recording says.
    pub fn answer(&self, job: Job, status: &Status) {
        status.count(|stats| stats.requests += 1);
        let request = &job.request;
        let entry = match self.with(job.unit(), |script| script.take(request, self.has_notes)) {
            Ok(entry) => entry,
            Err(why) => {
                let error = Error::new(ErrorKind::NotRecorded, format!("cannot {request}: {why}"))
                    .with_hint("replay it with the command and the options that recorded it");
                return job.finish(Err(error));
            }
        };
        status.set_replayed_time(entry.time);
        let was_sent = !matches!(entry.reply, Err(ErrorKind::Connect | ErrorKind::Interrupted));
        if was_sent && !job.begin_send(Instant::now()) {
            return;
        }
        let outcome = match entry.reply {
            Ok(reply) => job.decode(&reply.into_iter().flatten().collect::<Vec<_>>()),
            Err(kind) => {
                status.count(|stats| stats.timeouts += u64::from(kind == ErrorKind::Timeout));
                Err(match entry.error_text {
                    Some(text) => text.into_error(kind),
                    None => Error::new(kind, format!("the try to {request} failed as recorded")),
                })
            }
        };
        job.finish(outcome);
    }

    pub fn is_next(&self, unit: u8, request: &Request) -> bool {
        self.with(unit, |script| script.is_next(request))
    }

    fn with<T>(&self, unit: u8, action: impl FnOnce(&mut Script) -> T) -> T {
        action(self.units.lock().unwrap_or_else(PoisonError::into_inner).entry(unit).or_default())
    }
}

impl Journal for Replay {
    fn connection_counts(&self, unit: u8, _: ConnectionCounts) -> ConnectionCounts {
        self.with(unit, Script::connection_counts)
    }

    fn decision(&self, unit: u8, name: &'static str, live: bool) -> bool {
        if self.has_notes { self.with(unit, |script| script.decision(name)) } else { live }
    }

    fn host_time(&self, unit: u8, (now, offset): HostTime) -> HostTime {
        self.with(unit, |script| {
            match script.take_note(|event| matches!(event, Event::HostTime(..))) {
                Some(Event::HostTime(time, offset)) => (time, offset),
                _ => (script.last_time().unwrap_or(now), offset),
            }
        })
    }
}
