//! A session that can change the meter's selections, which are restored when it ends.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
};

use super::{
    restore::{RestoreGuard, write_request},
    selections::{AUTO_INCREMENT, INTERVAL, Selections, Selector},
};
use crate::{
    Client, Error, ErrorKind, Exception, Result,
    driver::{BoxFuture, Session},
    meters::accura_3500::identity::ensure_running,
    protocol::Span,
};

/// How often a read is tried if its selection keeps changing.
pub(crate) const TRIES: u8 = 4;

const READ_ONLY: &str = "this read must first write a selection register, and a read-only gateway \
                         refuses that";

/// A [`Session`] with [`select`](Self::select).
pub(crate) struct AccuraSession {
    session: Session,
    selections: Arc<Selections>,
}

impl AccuraSession {
    /// Runs `procedure`, and then restores the selections that it has changed. `client` is the
    /// driver's own.
    pub async fn run<T, F: Future<Output = Result<T>>>(
        session: Session,
        client: &Client,
        selections: &Arc<Selections>,
        procedure: impl FnOnce(Self) -> F,
    ) -> Result<T> {
        let guard = RestoreGuard::new(selections, client, &session);
        let outcome = procedure(Self { session, selections: selections.clone() }).await;
        let restored = guard.finish(outcome.is_ok()).await;
        outcome.and_then(|value| restored.map(|()| value))
    }

    /// Writes registers that select what is read next, after saving what they hold.
    pub fn select<'a>(&'a self, address: u16, values: &'a [u16]) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            match Selector::at(address) {
                Some(selector) if selector.index != Some(address) => {
                    self.choose(selector, address, values).await
                }
                selector => {
                    if let Some(selector) = selector {
                        self.save_index(selector).await?;
                    }
                    self.write_selection(address, values).await
                }
            }
        })
    }

    async fn choose(
        &self,
        selector: &'static Selector,
        address: u16,
        values: &[u16],
    ) -> Result<()> {
        self.selections.state().note_choice(selector, None);
        let Some((found, index)) = self.read_selector(selector).await? else {
            return self.write_selection(address, values).await;
        };
        let mut wanted = found.clone();
        let first = usize::from(address - selector.choice.address);
        wanted.iter_mut().skip(first).zip(values).for_each(|(word, value)| *word = *value);
        {
            let mut state = self.selections.state();
            if wanted != found || state.saved(selector).is_some() {
                state.save(selector, &found, index);
            }
            state.saved(selector).into_iter().for_each(|saved| saved.ours.push(wanted.clone()));
        }
        // The manual has a module's id written before each fetch, even if it is selected already.
        if wanted != found || selector.index.is_none() {
            self.write_selection(address, values).await?;
        }
        self.selections
            .state()
            .saved(selector)
            .into_iter()
            .for_each(|it| it.ours = vec![wanted.clone()]);
        Ok(())
    }

    async fn save_index(&self, selector: &'static Selector) -> Result<()> {
        if self.selections.state().saved(selector).is_none() {
            if let Some((found, index)) = self.read_selector(selector).await? {
                self.selections.state().save(selector, &found, index);
            }
        }
        self.selections.state().has_changed = true;
        Ok(())
    }

    /// The selector's choice and index. `None` on the replay of a recording that lacks this read.
    async fn read_selector(&self, selector: &Selector) -> Result<Option<(Vec<u16>, Option<u16>)>> {
        let words = match self.fetch_run(selector.saved).await {
            Err(error) if error.kind() == ErrorKind::NotRecorded => return Ok(None),
            words => words?,
        };
        // What a meter shows while it starts up must not be written back.
        let all = words.get(selector.saved).unwrap_or_default();
        if [0, u16::MAX].iter().any(|blank| all.iter().all(|word| word == blank)) {
            ensure_running(self).await?;
        }
        let choice = words.get(selector.choice).unwrap_or_default().to_vec();
        Ok(Some((choice, selector.index.and_then(|address| words.word(address)))))
    }

    /// Writes a selection without saving it. Writing it twice does no harm, so it is retried like a
    /// read.
    pub(super) fn write_selection<'a>(
        &'a self,
        address: u16,
        values: &'a [u16],
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let client = self.client().for_selecting();
            let mut retries = 0..client.retries();
            loop {
                match client.call(write_request(address, values)).await {
                    Err(error) if self.may_retry(&error) && retries.next().is_some() => {}
                    Err(error) if error.exception() == Some(Exception::IllegalFunction) => {
                        return Err(error.with_hint(READ_ONLY));
                    }
                    outcome => return outcome.map(drop),
                }
            }
        })
    }

    /// The aggregation and mode that the meter probably holds.
    pub fn expected_interval(&self) -> Option<[u16; 2]> {
        self.selections.state().interval.as_deref()?.try_into().ok()
    }

    pub fn expect_interval(&self, selection: Option<[u16; 2]>) {
        self.selections.state().interval = selection.map(Vec::from);
    }

    /// Notes that the driver has fetched interval `index` under another master's `selection`. In
    /// auto-increment mode that master would skip this interval, so its index is to be set back.
    pub fn note_foreign_fetch(&self, selection: &[u16], index: u16) {
        if selection.last() == Some(&AUTO_INCREMENT) {
            self.selections.state().save(&INTERVAL, selection, Some(index));
        }
    }
}

impl Deref for AccuraSession {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.session
    }
}

impl DerefMut for AccuraSession {
    fn deref_mut(&mut self) -> &mut Session {
        &mut self.session
    }
}

/// The error for a selection that changed during every try.
pub(crate) async fn not_kept<T>(session: &Session) -> Result<T> {
    ensure_running(session).await?;
    Err(Error::new(ErrorKind::InvalidData, "the meter does not keep what is selected")
        .with_hint("check that no other master reads it through the same gateway"))
}

/// One span for each register of `span`, so that it can be read under any request limit.
pub(crate) fn singles(span: Span) -> Vec<Span> {
    span.addresses().map(|address| Span::new(address, 1)).collect()
}
