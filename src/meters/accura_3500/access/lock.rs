//! The setup lock and the control lock. While they are closed, a connection cannot change the
//! meter.

use super::session::AccuraSession;
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result, driver::BoxFuture,
    meters::accura_3500::numbering::reg, protocol::Request,
};

/// The hint for a lock, a selection or a buffer that did not stay as it was.
pub(crate) const DISTURBED: &str =
    "a gateway may have reconnected to the meter, or another master may be using it";

/// A register that is unlocked by writing four values to it, its key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lock {
    name: &'static str,
    pub address: u16,
    key: [u16; 4],
}

impl Lock {
    pub const SETUP: Self = Self { name: "setup", address: reg(12901), key: [2300, 0, 700, 1] };
    pub const CONTROL: Self =
        Self { name: "control", address: reg(12902), key: [2300, 0, 1600, 1] };

    /// The request that locks. Any value would lock, but 0 can never complete a partly written key.
    pub fn closing(self) -> Request {
        Request::WriteRegister(self.address, 0)
    }

    pub fn left_open(self) -> Changed {
        Changed::new(self.name, ChangeKind::LeftUnlocked)
    }

    /// Unlocks, runs `action`, and locks again. It also locks if `action` fails or the future is
    /// dropped.
    pub async fn around(
        self,
        session: &mut AccuraSession,
        action: impl AsyncFnOnce(&AccuraSession) -> Result<()>,
    ) -> Result<()> {
        let outcome = match self.open(session).await {
            Ok(()) => action(session).await,
            failed => failed,
        };
        outcome.and(self.close(session).await)
    }

    /// For a change with nothing to write. It may be the repeat of a change that failed to lock
    /// again.
    pub fn close_if_open(self, session: &mut AccuraSession) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            match self.is_open(session).await? {
                true => self.around(session, async |_| Ok(())).await,
                false => Ok(()),
            }
        })
    }

    /// Whether the lock is still open after a write. If it is not, `changed` becomes uncertain,
    /// because a locked meter may confirm a write and ignore it.
    pub fn stayed_open<'a>(
        self,
        session: &'a AccuraSession,
        changed: &'a [Changed],
    ) -> BoxFuture<'a, bool> {
        Box::pin(async move {
            let stayed_open = self.is_open(session).await;
            for changed in changed.iter().filter(|_| !matches!(stayed_open, Ok(true))) {
                session.note_undoing(&Ok(()), changed);
                session.note_outcome(&Ok(()), &[changed.clone().uncertain()]);
            }
            stayed_open
        })
    }

    pub fn closed_early(self) -> Error {
        let message = format!("the meter's {} lock did not stay open", self.name);
        Error::new(ErrorKind::NotApplied, message).with_hint(DISTURBED)
    }

    async fn is_open(self, session: &AccuraSession) -> Result<bool> {
        Ok(session.word(self.address).await? == 0)
    }

    fn open(self, session: &mut AccuraSession) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            session.exclusive().clean_up_with(self.closing())?;
            let left_open = [self.left_open()];
            // The key is tried twice. If an earlier key was partly written, the first try only resets
            // the sequence.
            let mut keys_left = 2;
            while !self.is_open(session).await? {
                if keys_left == 0 {
                    let message = format!("the meter's {} lock does not open", self.name);
                    return Err(Error::new(ErrorKind::NotApplied, message));
                }
                keys_left -= 1;
                for (value, number) in self.key.into_iter().zip(1..) {
                    let changed = if number == self.key.len() { &left_open[..] } else { &[] };
                    session.send(Request::WriteRegister(self.address, value), changed).await?;
                }
            }
            session.note_outcome(&Ok(()), &left_open);
            Ok(())
        })
    }

    /// Locking twice does no harm, so it is retried like a read.
    fn close(self, session: &mut AccuraSession) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            let mut retries = 0..session.client().retries();
            loop {
                let closed = session.exclusive().clean_up().await;
                session.note_undoing(&closed, &self.left_open());
                match closed {
                    Err(error) if session.may_retry(&error) && retries.next().is_some() => {
                        session.exclusive().clean_up_with(self.closing())?
                    }
                    closed => return closed,
                }
            }
        })
    }
}
