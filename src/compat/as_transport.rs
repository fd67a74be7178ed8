//! A tokio-modbus `Context` as the link of a `Bus`.

use std::{future, io};

use tokio_modbus::client::Context;

use super::carrier::Carrier;
use crate::{Bus, Endpoint, Result, protocol::Framing, transport::Shared};

/// A bus whose requests go through `context`, with the default time-out and retries.
///
/// Replies are checked against their requests, and a late one is awaited for one more time-out.
/// If it has not come by then, the bus reads holding register 0 of that unit until two replies
/// have come, exceptions included, and only then sends it anything else. So the late reply of
/// a unit that answers in order cannot pass for a later one. A unit that ignores that read fails
/// until the context is replaced.
///
/// Framing, silences and reconnecting are tokio-modbus's, so the other promises of this crate's own
/// links do not hold here. These are [`Unsupported`](crate::ErrorKind::Unsupported): broadcasts,
/// function 65H, reads of more than 125 registers, and a reply to function 11H whose second byte
/// is neither 00 nor FF.
pub fn bus(context: Context) -> Result<Bus> {
    let never_dialled = || future::pending::<io::Result<tokio::io::Empty>>();
    let shared = Shared::new(Endpoint::dialer("tokio-modbus", Framing::Tcp, never_dialled));
    Bus::spawn(shared.clone(), |mut jobs| async move {
        let mut carrier = Carrier::new(context, shared.clone());
        while let Some(job) = jobs.recv().await {
            if let Some(job) = job.if_still_wanted(&shared) {
                carrier.carry_out(job).await;
            }
        }
    })
}
