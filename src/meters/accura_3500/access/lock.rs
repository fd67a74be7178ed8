//! The two locks, which keep a connection from changing the meter.

use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result, driver::Session,
    meters::accura_3500::numbering::reg, protocol::Request,
};

/// The hint for a lock, a selection or a buffer that did not stay as it was.
pub(crate) const DISTURBED: &str =
    "a gateway may have dialled the meter again, or another master may be using it";

/// A register that has to be given a key before anything else may be written.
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

    /// Any value locks. 0 is the one that cannot also finish a key that was cut short.
    pub fn closing(self) -> Request {
        Request::WriteRegister(self.address, 0)
    }

    pub fn left_open(self) -> Changed {
        Changed::new(self.name, ChangeKind::LeftUnlocked)
    }

    /// Runs `action` with the lock open, and locks again whatever comes of it, also when the future
    /// is dropped.
    pub async fn around(
        self,
        session: &mut Session,
        action: impl AsyncFnOnce(&Session) -> Result<()>,
    ) -> Result<()> {
        let outcome = match self.open(session).await {
            Ok(()) => action(session).await,
            failed => failed,
        };
        outcome.and(self.close(session).await)
    }

    /// For a change that has nothing to write: it may be the repeat of one that failed to lock.
    pub async fn close_if_open(self, session: &mut Session) -> Result<()> {
        match self.is_open(session).await? {
            true => self.around(session, async |_| Ok(())).await,
            false => Ok(()),
        }
    }

    /// Whether the lock is still open after a write. A locked meter may confirm a write that it
    /// ignores, so what that `changed` is otherwise uncertain.
    pub async fn has_held(self, session: &Session, changed: &[Changed]) -> Result<bool> {
        let has_held = self.is_open(session).await;
        for changed in changed.iter().filter(|_| !matches!(has_held, Ok(true))) {
            session.note_undoing(&Ok(()), changed);
            session.note_outcome(&Ok(()), &[changed.clone().uncertain()]);
        }
        has_held
    }

    pub fn did_not_hold(self) -> Error {
        let message = format!("the meter's {} lock did not stay open", self.name);
        Error::new(ErrorKind::NotApplied, message).with_hint(DISTURBED)
    }

    async fn is_open(self, session: &Session) -> Result<bool> {
        Ok(session.word(self.address).await? == 0)
    }

    async fn open(self, session: &mut Session) -> Result<()> {
        session.exclusive().clean_up_with(self.closing())?;
        let left_open = [self.left_open()];
        // Twice, since the first key may only end one that was cut short.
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
    }

    /// Locking twice does no harm, so it is retried like a read.
    async fn close(self, session: &mut Session) -> Result<()> {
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
    }
}
