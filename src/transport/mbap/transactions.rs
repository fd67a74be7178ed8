//! The transaction ids of a Modbus TCP connection: those in flight, and those whose reply may be
//! late.

use tokio::time::Instant;

use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Response, alignment::Signature},
    transport::{endpoint::Endpoint, job::Job},
};

/// How many requests are remembered after their timeout.
const OVERDUE_KEPT: usize = 64;

pub(super) struct InFlight {
    pub signature: Signature,
    pub job: Job,
    pub deadline: Instant,
    /// A frame that arrived while this request waited, and answered no request.
    pub stray: Option<Stray>,
    pub held: Option<Box<Held>>,
}

/// A reply that is held back. Its frame may have been cut short, and completed by the first bytes
/// of another reply.
pub(super) struct Held {
    result: Result<Response>,
    /// The transactions that those bytes could belong to. Each is cleared when its reply arrives
    /// whole.
    suspects: Vec<u16>,
}

#[derive(Clone)]
pub(super) enum Stray {
    /// It had the transaction id of an earlier request.
    Earlier(u16),
    Transaction(u16),
    Unit(u8),
    /// It was a datagram, but not a valid frame.
    Broken(Error),
}

#[derive(Default)]
pub(super) struct Transactions {
    pub in_flight: Vec<InFlight>,
    overdue: Vec<Signature>,
    last_answered: Option<Signature>,
    last_id: u16,
    /// How many ids have been used, up to 65,535.
    used: u16,
}

impl Transactions {
    /// A transaction id for which no reply can still arrive.
    #[inline]
    pub fn new_id(&mut self) -> u16 {
        loop {
            self.last_id = self.last_id.wrapping_add(1);
            self.used = self.used.saturating_add(1);
            if self.known().all(|known| known.transaction != self.last_id) {
                return self.last_id;
            }
        }
    }

    /// Every reply that may arrive: expected, late or repeated.
    pub fn known(&self) -> impl Iterator<Item = Signature> + Clone {
        self.awaited().chain(self.overdue.iter().copied()).chain(self.last_answered)
    }

    pub fn awaited(&self) -> impl Iterator<Item = Signature> + Clone {
        self.in_flight.iter().map(|flight| flight.signature)
    }

    /// Finishes a request. Its result is held until each reply for which `is_suspect` is true has
    /// arrived.
    #[inline]
    pub fn answer(
        &mut self,
        index: usize,
        result: Result<Response>,
        is_suspect: impl Fn(Signature) -> bool,
    ) {
        let own = self.in_flight[index].signature;
        self.last_answered = Some(own);
        if self.in_flight.len() == 1 {
            return self.in_flight.swap_remove(0).job.finish(result);
        }
        let (mut suspects, mut is_any_held) = (Vec::new(), false);
        for other in &self.in_flight {
            let id = other.signature.transaction;
            if other.held.is_some() {
                is_any_held = true;
            } else if id != own.transaction && is_suspect(other.signature) {
                suspects.push(id);
            }
        }
        if suspects.is_empty() && !is_any_held {
            return self.in_flight.remove(index).job.finish(result);
        }
        self.in_flight[index].held = Some(Box::new(Held { result, suspects }));
        self.clear_suspect(own.transaction);
    }

    #[cold]
    fn clear_suspect(&mut self, id: u16) {
        for held in self.in_flight.iter_mut().filter_map(|flight| flight.held.as_mut()) {
            held.suspects.retain(|suspect| *suspect != id);
        }
        let is_clear =
            |flight: &InFlight| flight.held.as_ref().is_some_and(|held| held.suspects.is_empty());
        while let Some(index) = self.in_flight.iter().position(is_clear) {
            if let InFlight { job, held: Some(held), .. } = self.in_flight.remove(index) {
                job.finish(held.result);
            }
        }
    }

    pub fn take_overdue(&mut self, index: usize) -> InFlight {
        let flight = self.in_flight.remove(index);
        self.note_overdue(flight.signature);
        flight
    }

    /// Notes that a reply may still arrive, although no request waits for it.
    pub fn note_overdue(&mut self, reply: Signature) {
        self.overdue.truncate(OVERDUE_KEPT - 1);
        self.overdue.insert(0, reply);
    }

    /// Notes a frame with a transaction id that no request waits for.
    #[cold]
    pub fn note_stray(&mut self, id: u16) {
        self.overdue.retain(|overdue| overdue.transaction != id);
        self.clear_suspect(id);
        let was_used = self.last_id.wrapping_sub(id) < self.used;
        let stray = if was_used { Stray::Earlier(id) } else { Stray::Transaction(id) };
        for flight in &mut self.in_flight {
            flight.stray.get_or_insert(stray.clone());
        }
    }

    /// Forgets a connection that has ended, and returns the jobs that were in flight on it.
    pub fn abandon(&mut self) -> impl Iterator<Item = Job> {
        self.overdue.clear();
        self.last_answered = None;
        self.in_flight.drain(..).map(|flight| flight.job)
    }
}

impl InFlight {
    /// The error for this request, after its deadline has passed.
    pub fn failure(&self, endpoint: &Endpoint) -> Error {
        let (job, sent) = (&self.job, self.signature.transaction);
        let wrong_id = |which: &str, received: u16, sent: u16| {
            let request = &job.request;
            let message = format!("the reply to {request} bears {which} id {received}, not {sent}");
            Error::new(ErrorKind::WrongReply, message)
                .with_hint(format!("if this gateway always does that, set ignore_{which}_id=true"))
        };
        match self.stray.clone() {
            _ if self.held.is_some() => {
                let message =
                    format!("the reply to {} ends like the start of a missing one", job.request);
                Error::new(ErrorKind::Corrupt, message)
                    .with_hint("check whether the gateway cuts frames short, and try in_flight=1")
            }
            Some(Stray::Broken(error)) => {
                error.with_context(format_args!("cannot {}", job.request))
            }
            Some(Stray::Unit(unit)) => wrong_id("unit", unit.into(), job.unit().into()),
            Some(Stray::Transaction(id)) => wrong_id("transaction", id, sent),
            Some(Stray::Earlier(id)) => job.timed_out(endpoint).with_hint(format!(
                "a reply came with the earlier transaction id {id}, not {sent}: \
                 check that `timeout` is long enough"
            )),
            None => job.timed_out(endpoint),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Request;

    #[test]
    fn the_id_of_an_overdue_reply_is_passed_over_until_that_reply_has_come() {
        let mut transactions = Transactions::default();
        let id = transactions.new_id();
        transactions.overdue.push(Signature::new(id, 1, &Request::ReportServerId));
        assert!((0..=u16::MAX).all(|_| transactions.new_id() != id));
        transactions.note_stray(id);
        assert!((0..=u16::MAX).any(|_| transactions.new_id() == id));
    }
}
