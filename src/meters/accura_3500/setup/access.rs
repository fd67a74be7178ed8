//! Access registers and locks: how settings get out of the meter, and into it.

use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Changes, Layout, Value, Words},
    meters::accura_3500::reg,
    protocol::Request,
};

/// Set in an access register when the settings behind it have been fetched.
pub(crate) const FETCHED: u16 = 0x8000;

/// Writes registers that only choose what is read next. As that changes nothing in the meter,
/// it is retried like a read.
pub(crate) async fn select(session: &Session, address: u16, values: &[u16]) -> Result<()> {
    let request = match *values {
        [value] => Request::WriteRegister(address, value),
        _ => Request::WriteRegisters(address, values.to_vec()),
    };
    let (client, connection) =
        (session.client.for_selecting(), session.client.revision().connection);
    let mut retries = 0..client.retries();
    loop {
        match client.call(request.clone()).await {
            Err(error) if may_retry(session, &error, connection) && retries.next().is_some() => {}
            outcome => return outcome.map(drop),
        }
    }
}

/// Whether asking again can help, on the connection that holds the session's selections.
pub(crate) fn may_retry(session: &Session, error: &Error, connection: u64) -> bool {
    error.kind().is_transient() && session.client.revision().connection == connection
}

/// A register that has to be given a key before anything else may be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lock {
    pub name: &'static str,
    pub address: u16,
    pub key: [u16; 4],
}

impl Lock {
    pub const SETUP: Self = Self { name: "setup", address: reg(12901), key: [2300, 0, 700, 1] };
    pub const CONTROL: Self =
        Self { name: "control", address: reg(12902), key: [2300, 0, 1600, 1] };

    /// Any value locks. 0 is the one that cannot also finish a key that was cut short.
    pub fn closing(self) -> Request {
        Request::WriteRegister(self.address, 0)
    }

    /// Unlocks. From here on the session locks again when it is dropped.
    async fn open(self, session: &mut Session) -> Result<()> {
        session.client.clean_up_with(self.closing())?;
        // Twice, since the first key may only end one that was cut short.
        for _ in 0..2 {
            if session.word(self.address).await? == 0 {
                return Ok(());
            }
            for value in self.key {
                session.client.write_register(self.address, value).await?;
            }
        }
        match session.word(self.address).await? {
            0 => Ok(()),
            _ => Err(Error::new(
                ErrorKind::NotApplied,
                format!("the meter's {} lock does not open", self.name),
            )),
        }
    }

    /// Runs `action` with the lock open, and locks again whatever comes of it.
    pub async fn around(
        self,
        session: &mut Session,
        action: impl AsyncFnOnce(&Session) -> Result<()>,
    ) -> Result<()> {
        let outcome = match self.open(session).await {
            Ok(()) => action(session).await,
            failed => failed,
        };
        self.close(session, outcome).await
    }

    /// Locks again, and gives the first error of the two.
    async fn close(self, session: &mut Session, outcome: Result<()>) -> Result<()> {
        let closed = self.shut(session).await;
        outcome.and(closed)
    }

    /// Locking twice does no harm, so it is retried like a read.
    async fn shut(self, session: &mut Session) -> Result<()> {
        let mut closed = session.client.clean_up().await;
        for _ in 0..session.client.retries() {
            if closed.as_ref().is_err_and(|error| error.kind().is_transient()) {
                session.client.clean_up_with(self.closing())?;
                closed = session.client.clean_up().await;
            }
        }
        closed.map_err(|error| {
            error.with_context(format_args!(
                "the change was made, but {} may still be unlocked",
                self.name
            ))
        })
    }
}

/// Settings behind one access register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Group {
    /// A register that says whose settings are meant, and its value.
    pub selector: Option<(u16, u16)>,
    pub access: u16,
    pub lock: Lock,
}

/// The meter's own measurement setup, which is that of device 0.
pub(crate) const MEASUREMENT: Group = Group::module_setup(0);

impl Group {
    pub const fn at(number: u16) -> Self {
        Self { selector: None, access: reg(number), lock: Lock::SETUP }
    }

    pub const fn module_setup(id: u8) -> Self {
        Self { selector: Some((reg(16001), id as u16)), ..Self::at(16002) }
    }

    pub const fn module_control(id: u8) -> Self {
        Self { selector: Some((reg(16301), id as u16)), access: reg(16302), lock: Lock::CONTROL }
    }

    /// Whether the access register shows a type, which is then what applies the settings.
    pub fn shows_type(self) -> bool {
        [MEASUREMENT.access, Self::module_control(0).access].contains(&self.access)
    }

    /// Has the meter copy the settings out, and gives the type that it shows. `None` if it failed.
    pub async fn stage(self, session: &Session) -> Result<Option<u16>> {
        if let Some((address, value)) = self.selector {
            select(session, address, &[value]).await?;
        }
        let status = session.word(self.access).await?;
        Ok((status & FETCHED != 0).then_some(status & !FETCHED))
    }

    pub async fn fetch(self, session: &Session, layout: &Layout) -> Result<Words> {
        self.stage_or_fail(session).await?;
        session.fetch(layout).await
    }

    async fn stage_or_fail(self, session: &Session) -> Result<u16> {
        match self.stage(session).await? {
            Some(shown) if self != MEASUREMENT || shown == 0 => Ok(shown),
            _ => {
                let message = format!(
                    "the meter could not fetch the settings behind register {}",
                    self.access + 1
                );
                Err(Error::new(ErrorKind::InvalidData, message))
            }
        }
    }

    /// Changes some values, applies them and reads them back, with the lock open for no longer.
    pub async fn update(
        self,
        mut session: Session,
        layout: &Layout,
        change: impl FnOnce(Vec<Value>) -> Result<Vec<Value>>,
    ) -> Result<()> {
        let shown = self.stage_or_fail(&session).await?;
        let before = session.fetch(layout).await?;
        let values = change(layout.decode_values(&before, 0, session.scales())?)?;
        let changes = Changes::new(layout, before, values, session.scales())?;
        if changes.is_empty() {
            return Ok(());
        }
        let applied = async {
            self.lock.open(&mut session).await?;
            session.write_changes(&changes).await?;
            self.apply(&session, shown).await
        };
        if let Err(error) = applied.await {
            return self.lock.close(&mut session, Err(error)).await;
        }
        let read_back = self.fetch(&session, layout).await;
        let verified = read_back.and_then(|after| changes.verify(&after, session.scales()));
        let closed = self.lock.shut(&mut session).await;
        let has_moved = changes.changes_link() && closed.is_err();
        match verified.and(closed) {
            // It is out of reach, as it was told to be.
            Err(error) if has_moved && error.kind().is_transient() => Ok(()),
            outcome => outcome,
        }
    }

    pub async fn apply(self, session: &Session, shown: u16) -> Result<()> {
        session.client.write_register(self.access, if self.shows_type() { shown } else { 1 }).await
    }
}
