//! Sequences of requests that nothing else may come between.

use std::ops::Deref;

use super::{call::Client, turn::Turn};
use crate::{error::Result, protocol::Request};

/// A [`Client`] that has its unit to itself, from [`Client::exclusive`].
///
/// It is also tied to one connection. Once that is lost, and the device's state with it, every
/// request fails with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) and is not sent.
/// The unit is freed when this and all clients cloned from it are dropped.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::ALL[0]).connect().await?;
/// let sequence = bus.unit(1).exclusive().await?;
/// let minutes = sequence.read_holding_registers(0x100C, 1).await?[0];
/// sequence.write_registers(0x100C, &[minutes + 1]).await?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Exclusive {
    client: Client,
    clean_up: Option<Request>,
}

impl Client {
    /// Waits until this unit is free, and keeps other tasks from it while the result is held.
    ///
    /// Other units of the bus carry on. Inside a sequence, this returns at once.
    pub async fn exclusive(&self) -> Result<Exclusive> {
        self.take_turn(false).await
    }

    /// Like [`exclusive`](Self::exclusive), for reads that rely on nothing that the device keeps
    /// for a connection. They go on across connections if the device hangs up after each reply.
    ///
    /// Any other loss of the link still interrupts the sequence, and so does a hang-up once the
    /// sequence has written, since a write may have selected or unlocked something.
    pub async fn exclusive_stateless(&self) -> Result<Exclusive> {
        self.take_turn(true).await
    }

    async fn take_turn(&self, is_stateless: bool) -> Result<Exclusive> {
        let mut client = self.clone();
        match &self.turn {
            Some(turn) if !is_stateless => turn.tie_to_connection(self.bus().shared()),
            Some(_) => {}
            None => {
                let permit = self.wait_for_turns(self.bus().endpoint().options.in_flight).await?;
                let turn = Turn::new(permit, self.bus().keep_open(), self.bus().shared());
                if !is_stateless {
                    turn.tie_to_connection(self.bus().shared());
                }
                client.turn = Some(turn.into());
            }
        }
        Ok(Exclusive { client, clean_up: None })
    }
}

impl Exclusive {
    /// Sets a request that undoes what the sequence opens, such as locking what it unlocks.
    ///
    /// [`clean_up`](Self::clean_up) sends it. If this is dropped instead, it is still sent, ahead of
    /// any other task's request, though nobody learns its outcome. Like every step, it is not sent
    /// once the connection is lost or the bus closed.
    pub fn clean_up_with(&mut self, request: Request) -> Result<()> {
        self.client.check(&request)?;
        self.clean_up = Some(request);
        Ok(())
    }

    /// Sends the clean-up request now, if there is one, and waits for its outcome.
    pub async fn clean_up(&mut self) -> Result<()> {
        let Some(request) = self.clean_up.clone() else {
            return Ok(());
        };
        // It stays set while queued: a drop then skips this job, and must queue another.
        let result = self.client.call(request).await;
        self.clean_up = None;
        result.map(drop)
    }
}

impl Deref for Exclusive {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Exclusive {
    fn drop(&mut self) {
        if let Some(request) = self.clean_up.take() {
            self.client.bus().submit_and_forget(self.client.ticket(request));
        }
    }
}
