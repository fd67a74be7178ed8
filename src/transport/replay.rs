//! A recording in place of a link.

use std::{
    collections::{HashMap, VecDeque},
    fs::File,
    io::Read,
    path::Path,
    sync::Arc,
};

use super::{Job, Jobs, Shared};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        Framing, Response,
        recording::{Entry, Pdu, Recording},
    },
};

/// A recording is held in memory whole.
const LARGEST: u64 = 256 << 20;

/// What a password that was left out reads as. No meter takes it for one.
const HIDDEN: u8 = 0xFF;

#[derive(Debug)]
pub(crate) struct Replay {
    pub framing: Framing,
    units: HashMap<u8, Unit>,
}

/// The exchanges of one unit, in their order.
#[derive(Debug, Default)]
struct Unit {
    entries: Vec<Entry>,
    /// The entries of each request that have not been given yet, in order.
    unused: HashMap<Pdu, VecDeque<usize>>,
    /// The entry after the one that was given last.
    next: usize,
}

impl Replay {
    pub fn load(path: &Path) -> Result<Self> {
        let refused = |why: String| Error::invalid_input(format!("{}{why}", path.display()));
        let unreadable = |cause| {
            Error::new(ErrorKind::Connect, format!("cannot read {}", path.display()))
                .with_cause(cause)
        };
        let file = File::open(path).map_err(unreadable)?;
        let (mut bytes, length) = (Vec::new(), file.metadata().map_err(unreadable)?.len());
        if length > LARGEST
            || file.take(LARGEST + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > LARGEST
        {
            return Err(refused(format!(
                " is over {} MiB, the most for a recording",
                LARGEST >> 20
            )));
        }
        let Recording { framing, entries } = Recording::parse(&decode(&bytes))
            .map_err(|(line, why)| refused(format!(", line {line}: {why}")))?;
        let mut units: HashMap<u8, Unit> = HashMap::new();
        for entry in entries {
            let unit = units.entry(entry.unit).or_default();
            unit.unused.entry(entry.request.clone()).or_default().push_back(unit.entries.len());
            unit.entries.push(entry);
        }
        Ok(Self { framing, units })
    }

    pub async fn run(mut self, mut jobs: Jobs, shared: Arc<Shared>) {
        while let Some(job) = jobs.recv().await {
            if let Some(job) = job.if_still_wanted(&shared) {
                self.answer(job, &shared);
            }
        }
    }

    fn answer(&mut self, mut job: Job, shared: &Shared) {
        shared.count(|stats| stats.requests += 1);
        let request = &job.request;
        let asked: Pdu = request.encode().unwrap_or_default().into_iter().map(Some).collect();
        let entry = match self.units.entry(job.unit()).or_default().take(&asked) {
            Ok(entry) => entry,
            Err(why) => {
                let error = Error::new(ErrorKind::NotRecorded, format!("cannot {request}: {why}"))
                    .with_hint("replay it with the command and the options that recorded it");
                return job.finish(Err(error));
            }
        };
        shared.set_replayed_time(entry.time);
        let outcome = match &entry.reply {
            Ok(reply) => {
                // An echo repeats the password that was sent.
                let sent =
                    |at: usize| asked.get(at).copied().flatten().filter(|_| request.is_echoed());
                let byte = |(at, byte): (usize, &Option<u8>)| byte.or(sent(at)).unwrap_or(HIDDEN);
                Response::decode(request, &reply.iter().enumerate().map(byte).collect::<Vec<_>>())
            }
            Err(kind) => Err(Error::new(*kind, format!("the try to {request} failed as recorded"))),
        };
        let failure = entry.reply.as_ref().err();
        job.sent = !matches!(failure, Some(ErrorKind::Connect | ErrorKind::Interrupted));
        match failure {
            Some(ErrorKind::Disconnected | ErrorKind::Interrupted) => shared.connection_lost(),
            Some(ErrorKind::Timeout) => shared.count(|stats| stats.timeouts += 1),
            _ => {}
        }
        job.finish(outcome);
    }
}

impl Unit {
    /// Of the unused entries of a request, gives the one nearest to the last that was given. So a
    /// read that depends on timing, such as the refresh of ratios, can come early, late or never.
    fn take(&mut self, asked: &Pdu) -> Result<&Entry, &'static str> {
        let fits = |recorded: &&Pdu| {
            let agrees = |(own, asked): (&Option<u8>, _)| own.is_none() || own == asked;
            recorded.len() == asked.len() && recorded.iter().zip(asked).all(agrees)
        };
        let exact = self.unused.get_key_value(asked).map(|(recorded, _)| recorded);
        let recorded = exact.or_else(|| self.unused.keys().find(fits)).cloned();
        let unused = recorded.and_then(|recorded| self.unused.get_mut(&recorded));
        let unused = unused.ok_or("the recording does not have that request")?;
        let ahead = unused.partition_point(|at| *at < self.next);
        let around = ahead.saturating_sub(1)..unused.len().min(ahead + 1);
        let nearest = around.min_by_key(|index| (unused[*index] + 1).abs_diff(self.next));
        let at = nearest.and_then(|index| unused.remove(index));
        let at = at.ok_or("the recording has no more replies to it")?;
        self.next = at + 1;
        Ok(&self.entries[at])
    }
}

/// The text of a file that an editor may have saved. Outside its comments it is ASCII.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], word: fn([u8; 2]) -> u16| {
        let words: Vec<u16> = rest.chunks_exact(2).map(|pair| word([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&words)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8_lossy(rest).into(),
    }
}
