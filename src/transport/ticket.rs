//! What a caller and its job share: the request, and the place where its result waits.
//!
//! They lie in one allocation. A boxed job and a oneshot channel would take two, and a dozen more
//! calls, which shows beside a round trip on loopback.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    task::{Poll, Waker},
    time::Duration,
};

use super::{endpoint::Observer, shared::Shared};
use crate::{
    error::Result,
    protocol::{Request, Response},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    Unit(u8),
    Broadcast,
}

/// What must not have changed for a step of a sequence to be sent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tie {
    pub connection: Option<u64>,
    pub outages: Option<u64>,
}

impl Tie {
    #[inline]
    pub fn is_broken(self, shared: &Shared) -> bool {
        self.connection.is_some_and(|connection| connection != shared.connection())
            || self.outages.is_some_and(|outages| outages != shared.outages())
    }
}

pub(crate) struct Ticket {
    pub destination: Destination,
    pub request: Request,
    pub timeout: Duration,
    pub tie: Tie,
    /// Whether a retry would follow its failure, and could be sent on this connection only.
    pub retries_here: bool,
    pub observer: Option<Observer>,
    mailbox: Mutex<Mailbox>,
    is_abandoned: AtomicBool,
}

#[derive(Default)]
struct Mailbox {
    result: Option<Result<Response>>,
    waker: Option<Waker>,
}

impl Ticket {
    #[inline]
    pub fn new(destination: Destination, request: Request, timeout: Duration) -> Self {
        Self {
            destination,
            request,
            timeout,
            tie: Tie::default(),
            retries_here: false,
            observer: None,
            mailbox: Mutex::default(),
            is_abandoned: AtomicBool::new(false),
        }
    }

    #[inline]
    pub fn unit(&self) -> u8 {
        match self.destination {
            Destination::Unit(unit) => unit,
            Destination::Broadcast => 0,
        }
    }

    /// Whether it had a caller, who has gone.
    #[inline]
    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Acquire)
    }

    /// Leaves the result for the caller, and wakes it if it waits here.
    #[inline(always)]
    pub(super) fn post(&self, result: Result<Response>) {
        let mut mailbox = self.mailbox();
        mailbox.result.get_or_insert(result);
        let waker = mailbox.waker.take();
        drop(mailbox);
        if let Some(waker) = waker {
            waker.wake();
        }
    }

    #[inline(always)]
    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A caller's hold on a ticket. Dropping it abandons the job.
pub(crate) struct Claim(pub(super) Arc<Ticket>);

impl Claim {
    pub fn request(&self) -> &Request {
        &self.0.request
    }

    /// The result, if it has come.
    #[inline(always)]
    pub fn take(&self) -> Option<Result<Response>> {
        self.0.mailbox().result.take()
    }

    #[inline]
    pub fn poll(&self, waker: &Waker) -> Poll<Result<Response>> {
        let mut mailbox = self.0.mailbox();
        if let Some(result) = mailbox.result.take() {
            return Poll::Ready(result);
        }
        mailbox.waker = Some(waker.clone());
        Poll::Pending
    }
}

impl Drop for Claim {
    #[inline]
    fn drop(&mut self) {
        self.0.is_abandoned.store(true, Ordering::Release);
    }
}
