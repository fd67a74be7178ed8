//! Procedures that change the meter under a lock, and applying a group of settings.

use super::{
    group::{ExtentOf, Fetched, Group, MEASUREMENT},
    lock::{DISTURBED, Lock},
    session::AccuraSession,
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    driver::{BoxFuture, read_span},
    map::{Block, Changes, Effect, Layout, Scales, Table, Value, Words},
    meters::accura_3500::{
        driver::Accura3500,
        identity::PRODUCT,
        numbering::reg,
        setup::network::{Port, Rs485Settings},
    },
    protocol::{Framing, Request, Span},
};

/// Gives the registers of a group, and the values that they are to have.
pub(crate) type GroupEdit<'a> =
    Box<dyn FnOnce(&Fetched) -> Result<(Layout, Vec<Value>)> + Send + 'a>;

/// How the meter can be reached after a change to the link that is in use.
#[derive(Clone, Copy)]
enum Moved {
    /// On the same serial line, with this unit id.
    ToUnit(u8),
    /// On Ethernet, where a lock ends with its connection.
    OnEthernet,
    OutOfReach,
}

impl Accura3500 {
    /// Locks setup and control.
    ///
    /// Every change locks the meter again by itself. Call this only after an error that says "left
    /// unlocked".
    #[doc = example!(Accura3500: "meter.lock().await?;")]
    pub async fn lock(&self) -> Result<()> {
        self.client().call(Lock::SETUP.closing()).await?;
        self.client().call(Lock::CONTROL.closing()).await.map(drop)
    }

    /// Runs a procedure that opens `lock`, and changes what the catalog calls `name`.
    pub(crate) fn changing<'a, F: Future<Output = Result<()>> + Send + 'a>(
        &'a self,
        name: &'a str,
        lock: Lock,
        procedure: impl FnOnce(AccuraSession) -> F + Send + 'a,
    ) -> BoxFuture<'a, ()> {
        self.run_change(name, lock, Box::new(|session| Box::pin(procedure(session))))
    }

    /// The part of [`changing`](Self::changing) that is compiled once for all procedures.
    fn run_change<'a>(
        &'a self,
        name: &'a str,
        lock: Lock,
        procedure: Box<dyn FnOnce(AccuraSession) -> BoxFuture<'a, ()> + Send + 'a>,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let restoring = |session, _| {
                AccuraSession::run(session, self.client(), &self.selections, procedure)
            };
            match self.device.changing(name, restoring).await {
                Ok(()) => Ok(()),
                Err(error) => Err(self.selections.report(self.lock_after(error, lock).await)),
            }
        })
    }

    /// Locks the meter on a new connection, if `error` says that it is still unlocked. Behind a
    /// gateway or an adapter, the meter does not notice that our connection was lost.
    async fn lock_after(&self, error: Error, lock: Lock) -> Error {
        if !is_left_unlocked(&error) {
            return error;
        }
        match self.client().call(lock.closing()).await {
            Ok(_) => error.without_changed(&lock.left_open()),
            Err(_) => error.with_hint("once the meter can be reached, run its command `lock`"),
        }
    }

    /// Fetches a group, changes some values, applies them and reads them back. The meter is
    /// unlocked only for the writes and their checks. Returns what has changed.
    pub(crate) fn update_group<'a>(
        &'a self,
        name: &'a str,
        group: Group,
        extent: ExtentOf<'a>,
        edit: GroupEdit<'a>,
    ) -> BoxFuture<'a, Vec<Changed>> {
        Box::pin(async move {
            let (mut written, mut moved) = (Vec::new(), None);
            let notes = (&mut written, &mut moved);
            let procedure = |mut session: AccuraSession| async move {
                let (written, moved) = notes;
                let before = group.fetch_by_type(&session, extent).await?;
                let (layout, values) = edit(&before)?;
                let changes = Changes::new(&layout, before.words, values, &Scales::default())?;
                if changes.is_empty() {
                    return group.lock.close_if_open(&mut session).await;
                }
                let apply = async |session: &AccuraSession| {
                    *written = group.stage(session, before.buffer, &changes).await?;
                    session.send(group.applying(before.shown), written).await?;
                    *moved = self.destination(group, &changes);
                    let stayed_open = group.lock.stayed_open(session, written).await?;
                    *moved = moved.filter(|_| stayed_open);
                    group.read_back(session, extent, &changes, stayed_open).await
                };
                group.lock.around(&mut session, apply).await
            };
            match (self.changing(name, group.lock, procedure).await, moved) {
                (Err(error), Some(moved)) if is_left_unlocked(&error) => {
                    self.lock_at_new_address(moved, error.with_changed(written.clone())).await?
                }
                (outcome, _) => outcome?,
            }
            Ok(written)
        })
    }

    /// `None` unless `changes` may end the link.
    fn destination(&self, group: Group, changes: &Changes<'_>) -> Option<Moved> {
        let serial = Rs485Settings::decode(changes.wanted(), &Scales::default());
        let is_tcp = self.client().bus().endpoint().framing() == Framing::Tcp;
        match (serial, changes.registers()) {
            _ if !changes.changes_link() => None,
            (Ok(serial), [only]) if only.name() == "address" => Some(Moved::ToUnit(serial.address)),
            (Err(_), _) if is_tcp && group.selection.is_none() => Some(Moved::OnEthernet),
            _ => Some(Moved::OutOfReach),
        }
    }

    /// Finishes a change to the link, after which the meter no longer answered at its old address.
    async fn lock_at_new_address(&self, moved: Moved, error: Error) -> Result<()> {
        match moved {
            Moved::OnEthernet if error.kind().is_transient() => return Ok(()),
            Moved::ToUnit(unit) => {
                let there = self.client().bus().unit(unit);
                let product = read_span(&there, Table::Holding, Span::new(reg(10001), 1)).await;
                if product.is_ok_and(|words| words == [PRODUCT])
                    && there.call(Lock::SETUP.closing()).await.is_ok()
                {
                    return Ok(());
                }
            }
            _ => {}
        }
        let hint = "connect with the new settings, and run the meter's command `lock`";
        Err(self.selections.report(error.with_hint(hint)))
    }
}

fn is_left_unlocked(error: &Error) -> bool {
    error.changed().iter().any(|changed| changed.kind == ChangeKind::LeftUnlocked)
}

impl Group {
    /// Writes `changes` to the buffer, and reads the whole buffer back to check it. Returns what
    /// applying it will change.
    pub fn stage<'a>(
        self,
        session: &'a AccuraSession,
        buffer: Span,
        changes: &'a Changes<'a>,
    ) -> BoxFuture<'a, Vec<Changed>> {
        Box::pin(async move {
            let changed = session.stage(changes).await?;
            let is_whole =
                session.fetch_run(buffer).await?.get(buffer) == changes.wanted().get(buffer);
            if is_whole && self.is_selected(session).await? {
                return Ok(changed);
            }
            let message =
                "the meter did not keep the settings that were fetched, so none was applied";
            Err(Error::new(ErrorKind::NotApplied, message).with_hint(DISTURBED))
        })
    }

    /// The request that applies the buffer. `shown` is the type that fetching it showed.
    pub fn applying(self, shown: u16) -> Request {
        Request::WriteRegister(
            self.access,
            if self.access == MEASUREMENT.access { shown } else { 1 },
        )
    }

    /// Fetches the group again. Fails if a change is missing, or if any other setting has changed.
    async fn read_back(
        self,
        session: &AccuraSession,
        extent: ExtentOf<'_>,
        changes: &Changes<'_>,
        stayed_open: bool,
    ) -> Result<()> {
        // If another master selected another module or port just before the apply, the settings
        // went there.
        let selected = match self.selection.filter(|_| stayed_open) {
            Some(_) => Some(session.word(self.selector()).await?),
            None => None,
        };
        let stray = selected.and_then(|selected| self.other_target(selected));
        session.note_outcome(&Ok(()), stray.as_slice());
        let mut fetched = None;
        // It is still our selection, so there is nothing new to save before it is written again.
        if let Some(own) = self.selection.filter(|own| selected == Some(*own)) {
            session.write_selection(self.selector(), &[own]).await?;
            fetched = self.fetch_selected(session, extent).await?;
        }
        let after = match fetched {
            Some(fetched) => fetched.words,
            None => self.fetch_by_type(session, extent).await?.words,
        };
        let side_effects = side_effects(session, changes, &after);
        session.note_outcome(&Ok(()), &side_effects);
        if let Err(error) = session.verify(changes, &after) {
            return Err(if stayed_open && stray.is_none() {
                error
            } else {
                error.with_hint(DISTURBED)
            });
        }
        stray.iter().for_each(|stray| session.note_undoing(&Ok(()), stray));
        match side_effects.is_empty() {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::NotApplied, "other settings have changed too")
                .with_hint(DISTURBED)),
        }
    }

    /// What the apply has changed instead, if `selection` was selected and not this group's own.
    fn other_target(self, selection: u16) -> Option<Changed> {
        let name = match self.module() {
            _ if self.selection == Some(selection) => return None,
            Some(_) if selection != 0 => format!("module_settings.{selection}"),
            // The meter applies nothing to a device of another type.
            _ if self.access == MEASUREMENT.access => return None,
            _ => format!("map_settings.{}", Port::from_code(selection)),
        };
        Some(Changed::new(name, ChangeKind::Written).uncertain())
    }
}

/// The settings that should have stayed, but differ in `after`. Counters are ignored, because they
/// keep counting.
fn side_effects(session: &AccuraSession, changes: &Changes<'_>, after: &Words) -> Vec<Changed> {
    let registers = changes.layout().registers().iter().filter(|register| {
        let [before, wanted, after] =
            [changes.before(), changes.wanted(), after].map(|words| words.get(register.span()));
        register.effect() != Effect::ErasesData && before == wanted && before != after
    });
    registers
        .map(|register| Changed::new(session.full_name(register.name()), ChangeKind::Written))
        .collect()
}
