//! Sequences of requests that no other request to the unit may come between.

use std::{
    ops::Deref,
    sync::{Arc, Mutex, OnceLock},
    time::Duration,
};

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::{handle::Client, home::AbortOnDrop, turn::Turn};
use crate::{
    error::Result,
    protocol::Request,
    transport::{Job, Status},
};

/// How long a free unit is offered to a waiting sequence. If the sequence is not polled in that
/// time, the turn passes on, and the sequence queues again when it is next polled.
const OFFER_TIME: Duration = Duration::from_millis(50);

/// The yields that let the runtime poll for input, and let the bus task read it.
const YIELDS_TO_SEE_INPUT: usize = 3;

/// A [`Client`] that has its unit to itself. Get it from [`Client::exclusive`].
///
/// The sequence is also bound to one connection. If that is lost, the device's state for it is lost
/// too, so every later request fails unsent with
/// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). The unit is free again when this
/// value and all clients cloned from it are dropped.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// let sequence = bus.unit(1).exclusive().await?;
/// let minutes = sequence.read_holding_registers(0x100C, 1).await?[0];
/// sequence.write_registers(0x100C, &[minutes + 1]).await?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[doc(alias("lock", "transaction"))]
pub struct Exclusive {
    client: Client,
    clean_up: Option<Request>,
}

impl Client {
    /// Waits until this unit is free, and reserves it until the result is dropped.
    ///
    /// Other units of the bus are not held up. Inside a sequence, this returns at once. Send each
    /// step through the result: any other client of the unit waits until the sequence ends.
    #[doc = example!(device "Registers::new().with(100, &[1, 0])":
        "let sequence = client.exclusive().await?;"
        "sequence.write_register(100, 2).await?; // select a page"
        "let page = sequence.read_holding_registers(101, 1).await?; // no other task came between"
    )]
    ///
    /// # Errors
    ///
    /// [`Closed`](crate::ErrorKind::Closed) if the bus is closed.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if another sequence holds the unit, and its
    /// future has not been polled for 5 s after a reply.
    pub async fn exclusive(&self) -> Result<Exclusive> {
        self.take_turn(false).await
    }

    /// Like [`exclusive`](Self::exclusive), for reads that need no state that the device keeps per
    /// connection. They also work with a device that closes the connection after each reply.
    ///
    /// Any other loss of the link still interrupts the sequence. After a write, every close does,
    /// because the write may have selected or unlocked something.
    #[doc = example!(device "Registers::new().with(100, &[1, 0])":
        "let sequence = client.exclusive_stateless().await?;"
        "let scale = sequence.read_holding_registers(100, 1).await?;"
        "let value = sequence.read_holding_registers(101, 1).await?;"
    )]
    pub async fn exclusive_stateless(&self) -> Result<Exclusive> {
        self.take_turn(true).await
    }

    async fn take_turn(&self, is_stateless: bool) -> Result<Exclusive> {
        let turn = match &self.turn {
            Some(turn) => turn.clone(),
            None => {
                let all = self.bus().endpoint().options.in_flight;
                let permit = match self.state.turns.clone().try_acquire_many_owned(all.into()) {
                    Ok(permit) => permit,
                    // Boxed, since it is rare and would enlarge every future that reads.
                    Err(_) => {
                        Box::pin(self.wait_for_unit(all)).await.map_err(|e| self.locate(e))?
                    }
                };
                let open = self.bus().keep_open();
                // Do not bind the sequence to a connection that the device has already closed.
                for _ in 0..YIELDS_TO_SEE_INPUT {
                    if self.bus().link().is_some_and(|link| link.may_have_unseen_input()) {
                        tokio::task::yield_now().await;
                    } else {
                        break;
                    }
                }
                let (connections_lost, connection) =
                    (self.connection_counts().lost, OnceLock::new());
                Arc::new(Turn { _permit: permit, _open: open, connections_lost, connection })
            }
        };
        if !is_stateless {
            turn.connection.get_or_init(|| self.connection());
        }
        let mut client = self.clone();
        client.turn = Some(turn);
        Ok(Exclusive { client, clean_up: None })
    }

    /// A helper task waits for the permits, and holds them for [`OFFER_TIME`] at most.
    async fn wait_for_unit(&self, permits: u8) -> Result<OwnedSemaphorePermit> {
        let home = self.bus().home();
        loop {
            let (turn, (offer, offered)) = (self.join_queue(permits), oneshot::channel());
            let _helper = AbortOnDrop(home.spawn(Box::pin(async move {
                let held = turn.await.map(|permit| Arc::new(Mutex::new(Some(permit))));
                let _ = offer.send(held.as_ref().map(Arc::downgrade).map_err(Clone::clone));
                tokio::time::sleep(OFFER_TIME).await;
            })));
            let offered = home.unless_idle(self.timeout(), offered).await?;
            let held = offered.map_err(|_| Status::closed())??.upgrade();
            if let Some(permit) = held.and_then(|held| held.lock().ok()?.take()) {
                return Ok(permit);
            }
        }
    }
}

impl Exclusive {
    /// Sets a request that undoes what the sequence does, such as locking what it has unlocked.
    ///
    /// [`clean_up`](Self::clean_up) sends the request. If the sequence is dropped instead, the
    /// request is still sent, before that of any other task, but its result is not reported. Like
    /// every step, it is not sent after the connection is lost or the bus is closed.
    #[doc = example!(device "Registers::new().with(100, &[1, 0])":
        "let mut sequence = client.exclusive().await?;"
        "sequence.clean_up_with(wattbus::protocol::Request::WriteRegister(100, 1))?; // lock again"
        "sequence.write_register(100, 0).await?; // unlock"
        "sequence.write_register(101, 600).await?;"
        "sequence.clean_up().await?;"
        "assert_eq!(sequence.read_holding_registers(100, 2).await?, [1, 600]);"
    )]
    pub fn clean_up_with(&mut self, request: Request) -> Result<()> {
        self.client.check(&request)?;
        self.clean_up = Some(request);
        Ok(())
    }

    /// Sends the clean-up request now, if there is one, and waits for its result.
    pub async fn clean_up(&mut self) -> Result<()> {
        let Some(request) = self.clean_up.clone() else {
            return Ok(());
        };
        // Keep it set while waiting. If this future is dropped, `Drop` must queue the request
        // again.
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
            self.client.note_if_write(&request);
            self.client.bus().try_enqueue(Job::without_caller(self.client.pending(request)));
        }
    }
}
