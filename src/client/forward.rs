//! Passing on the request of another master, for the gateway.

use std::pin::{Pin, pin};

use tokio::time::Instant;

use super::handle::Client;
use crate::{
    error::Result,
    protocol::{EXCEPTION_FLAG, Request},
    transport::Job,
};

/// What became of a forwarded request.
#[derive(Debug)]
pub(crate) enum Forwarded {
    /// The function code and data as the device sent them. They may be an exception.
    Reply(Vec<u8>),
    /// The request was sent, and is one that has no reply.
    NoReply,
    /// The request was not sent, and never will be.
    Withdrawn,
}

impl Client {
    /// Sends `request` once. The fields that the reply echoes are not checked.
    ///
    /// The request is withdrawn if it is still unsent at `send_by`, or when `withdraw` completes.
    pub(crate) async fn forward(
        &self,
        request: Request,
        send_by: Option<Instant>,
        withdraw: Pin<&mut (dyn Future<Output = ()> + Send)>,
    ) -> Result<Forwarded> {
        self.check_link(&request).map_err(|error| self.locate(error))?;
        let mut pending = self.pending(request);
        (pending.is_forwarded, pending.send_by) = (true, send_by);
        let (job, reply) = Job::new(pending);
        let mut sending = pin!(self.send(job, &reply));
        let result = tokio::select! {
            biased;
            () = withdraw => match reply.withdraw() {
                true => return Ok(Forwarded::Withdrawn),
                false => sending.await,
            },
            result = &mut sending => result,
        };
        let (pending, request) = (reply.pending(), &reply.pending().request);
        match result {
            Ok(response) if request.has_reply() => Ok(Forwarded::Reply(response.encode(request))),
            Ok(_) => Ok(Forwarded::NoReply),
            Err(_) if pending.is_abandoned() && !pending.is_sent() => Ok(Forwarded::Withdrawn),
            Err(error) => match error.exception() {
                Some(exception) => Ok(Forwarded::Reply(vec![
                    request.function() | EXCEPTION_FLAG,
                    exception.code(),
                ])),
                None => Err(self.locate(error)),
            },
        }
    }

    /// Whether a request made now would be sent without waiting for another.
    pub(crate) fn is_free(&self) -> bool {
        self.state.turns.available_permits() > 0
            && self.bus().link().is_none_or(|link| link.is_free_for(self.unit()))
    }
}
