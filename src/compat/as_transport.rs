//! A tokio-modbus `Context` as the link of a `Bus`.

use std::{future, io};

use tokio_modbus::client::Context;

use super::runner::ContextRunner;
use crate::{Bus, Endpoint, Result, protocol::Framing, transport::Status};

/// A [`Bus`] that sends its requests through a tokio-modbus `Context`, with the default timeout and
/// retries. Use it to run this crate's meter drivers over a link that you already have.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let simulator = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII);
/// # let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;
/// # let address = server.endpoint().to_string().trim_start_matches("tcp://").parse()?;
/// let context = tokio_modbus::client::tcp::connect(address).await?;
/// let bus = wattbus::compat::bus(context)?;
/// let meter = wattbus::AcuvimII::connect(bus.unit(17)).await?;
/// println!("{}", meter.snapshot().await?);
/// # Ok(()) }
/// ```
///
/// Each reply is checked against its request. After a timeout, the bus waits one more timeout for
/// the late reply. If that does not come, the bus reads holding register 0 of the unit until it has
/// had two replies or exceptions. Only then does it send the next request. So a late reply is not
/// taken for a later one, if the unit replies in order. A unit that ignores that read keeps failing
/// until you replace the context.
///
/// Framing, silences and reconnecting are left to tokio-modbus, so the other guarantees of this
/// crate's own links do not apply.
///
/// # Errors
///
/// [`InvalidInput`](crate::ErrorKind::InvalidInput) outside a tokio runtime. These requests then
/// fail with [`Unsupported`](crate::ErrorKind::Unsupported): broadcasts, function 65H, reads of
/// more than 125 registers, and function 11H if the second byte of its reply is neither 00 nor FF.
pub fn bus(context: Context) -> Result<Bus> {
    let never_connects = || future::pending::<io::Result<tokio::io::Empty>>();
    let status = Status::new(Endpoint::dialer("tokio-modbus", Framing::Tcp, never_connects));
    Bus::spawn(status.clone(), |mut jobs| async move {
        let mut runner = ContextRunner::new(context, status.clone());
        while let Some(job) = jobs.recv().await {
            if let Some(job) = job.if_still_wanted(&status) {
                runner.run(job).await;
            }
        }
    })
}
