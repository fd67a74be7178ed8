//! A tokio-modbus `Context` as the link of a `Bus`.

use std::{future, io, pin::pin, sync::Arc};

use tokio::time;
use tokio_modbus::{
    Slave,
    client::{Client as _, Context},
    slave::SlaveContext,
};

use super::convert;
use crate::{
    Bus, Endpoint, Error, ErrorKind, Result,
    protocol::{Framing, Response, refusal},
    transport::{Job, Jobs, Shared},
};

/// A bus whose requests go through `context`, with the default time-out and retries.
///
/// Replies are checked against their requests, and a late one is awaited for one more time-out so
/// that it cannot pass for the next. But framing, silences and reconnecting are tokio-modbus's, so
/// the other promises of this crate's own links do not hold here. Function 65H is not carried.
pub fn bus(context: Context) -> Result<Bus> {
    let never_dialled = || future::pending::<io::Result<tokio::io::Empty>>();
    let shared = Shared::new(Endpoint::dialer("tokio-modbus", Framing::Tcp, never_dialled));
    Bus::spawn(shared.clone(), |jobs| run(context, shared, jobs))
}

async fn run(mut context: Context, shared: Arc<Shared>, mut jobs: Jobs) {
    while let Some(job) = jobs.recv().await {
        if let Some(job) = job.if_still_wanted(&shared) {
            carry_out(&mut context, &shared, job).await;
        }
    }
}

async fn carry_out(context: &mut Context, shared: &Shared, mut job: Job) {
    let (request, timeout) = (job.request.clone(), job.timeout);
    let Some(asked) = convert::their_request(&request) else {
        let message = format!("cannot {request} through tokio-modbus");
        return job.finish(Err(Error::new(ErrorKind::Unsupported, message)));
    };
    context.set_slave(Slave(job.unit()));
    shared.count(|stats| stats.requests += 1);
    job.sent = true;
    let mut call = pin!(context.call(asked));
    let Ok(outcome) = time::timeout(timeout, &mut call).await else {
        shared.count(|stats| stats.timeouts += 1);
        let error = job.timed_out(&shared.endpoint);
        job.finish(Err(error));
        let _ = time::timeout(timeout, call).await;
        return;
    };
    let failure = |kind, cause| Error::new(kind, format!("cannot {request}")).with_cause(cause);
    job.finish(match outcome {
        Ok(Ok(response)) => Response::decode(&request, &convert::reply_bytes(&request, response)),
        Ok(Err(exception)) => Err(refusal(&request, u8::from(exception).into())),
        Err(tokio_modbus::Error::Transport(cause)) => Err(failure(ErrorKind::Disconnected, cause)),
        Err(mismatch) => Err(failure(ErrorKind::WrongReply, io::Error::other(mismatch))),
    });
}
