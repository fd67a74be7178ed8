//! The reset. It activates every setting that any master has written since the last reset.

use std::{sync::Arc, time::Duration};

use super::{
    settings::{LineSettings, RawLine, Settings},
    setup::Setup,
};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    driver::{Device, Session},
    map::Block,
    protocol::{Framing, Request},
};

/// The sub-function and data of function 08 that restart the converter.
pub(crate) const RESET: (u16, u16) = (0x0001, 0xFF00);

/// How many times a restarting converter is tried, and the pause between the tries.
const TRIES: u32 = 5;
const PAUSE: Duration = Duration::from_millis(200);

/// The raw registers of the voltages and of the currents, and the settings that scale them.
const RATINGS: [([usize; 2], &[&str]); 2] = [
    ([100, 105], &["voltage_transformer", "rated_voltage", "pt1"]),
    ([106, 109], &["current_transformer", "rated_current", "ct2", "ct1"]),
];

/// A reset that has been sent.
pub(super) struct Restart {
    /// What the registers said of the line just before.
    line: LineSettings,
    changed: Vec<Changed>,
    /// What was in force before, and what is to be.
    settings: Option<(Arc<Setup>, Settings)>,
}

impl Restart {
    pub async fn begin(session: &Session) -> Result<Self> {
        let raw = session.read::<RawLine>().await;
        let line = raw.map_err(|error| explain_pending(session, error))?.settings();
        reset(session, Some(line).filter(|line| line.address != session.client().unit())).await?;
        Ok(Self { line, changed: session.changed(), settings: None })
    }

    /// Makes [`wait`](Self::wait) warn if the reset activated ratings that this call did not write.
    pub fn comparing(self, before: Arc<Setup>, settings: Settings) -> Self {
        Self { settings: Some((before, settings)), ..self }
    }

    /// Waits until the converter answers again. This runs outside a session, because the timeouts
    /// may make the bus reconnect.
    pub async fn wait(self, device: &Device<Setup>) -> Result<()> {
        let mut tries = 1;
        loop {
            match device.scaling().await {
                Ok(after) => break self.warn_of_earlier_ratings(&after),
                Err(error) if error.kind().is_transient() && tries < TRIES => tries += 1,
                Err(error) => return Err(self.explain_absence(error, device.client().unit())),
            }
            tokio::time::sleep(PAUSE).await;
        }
        Ok(())
    }

    fn explain_absence(mut self, error: Error, unit: u8) -> Error {
        let (error, place) = (error.with_context("after the reset"), self.line.place());
        if !error.kind().is_transient() {
            return error.with_changed(self.changed);
        }
        let hint = if self.line.address == unit {
            format!("it may still be starting, and its line settings put it as {place}")
        } else {
            self.changed.push(Changed::new("line_settings.address", ChangeKind::Written));
            format!("the reset also put in force an address written earlier: it is now {place}")
        };
        error.with_changed(self.changed).with_hint(hint)
    }

    /// No register shows that a rating is waiting for a reset. It can be seen only afterwards, in
    /// the new scal values.
    fn warn_of_earlier_ratings(&self, after: &Setup) {
        let Some((before, settings)) = &self.settings else { return };
        for ([first, last], names) in RATINGS {
            let scals = before.factors.scal.iter().zip(after.factors.scal.iter());
            let has_moved = scals.into_iter().any(|((address, old), (_, new))| {
                (first..=last).contains(&address)
                    && old.zip(*new).is_some_and(|(old, new)| old != new)
            });
            let is_rating = |name: &str| names.contains(&name.trim_start_matches("settings."));
            if has_moved && !self.changed.iter().any(|changed| is_rating(&changed.name)) {
                let ratings = settings.readings().into_iter().filter(|it| is_rating(&it.name));
                let ratings: Vec<String> =
                    ratings.map(|it| it.under("settings").to_string()).collect();
                let ratings = ratings.join(", ");
                tracing::warn!("the reset also put in force ratings written earlier: {ratings}");
            }
        }
    }
}

/// Sends the reset. `moves_to` has the line settings that apply afterwards, if they change.
pub(super) async fn reset(session: &Session, moves_to: Option<LineSettings>) -> Result<()> {
    let request = Request::Diagnostics { sub_function: RESET.0, data: RESET.1 };
    let sent = session.send(request, &[Changed::new("reset", ChangeKind::Run)]).await;
    sent.map_err(|error| match moves_to.filter(|_| error.is_outcome_unknown()) {
        Some(line) => error.with_hint(format!("it may now be {}", line.place())),
        None => explain_pending(session, error),
    })?;
    // It answers before it restarts, so a read at once might still get the old scal values.
    tokio::time::sleep(PAUSE).await;
    Ok(())
}

/// Fails if a reset would give the converter another address. On Modbus TCP this cannot be checked,
/// because a gateway may map the unit id to another address.
pub(super) async fn refuse_to_move(session: &Session) -> Result<()> {
    let unit = session.client().unit();
    if session.client().bus().endpoint().framing() == Framing::Tcp {
        return Ok(());
    }
    let line = session.read::<RawLine>().await?.settings();
    if line.address == unit {
        return Ok(());
    }
    let message = format!(
        "the reset would also put in force an address written earlier, and the converter would \
         then be {}",
        line.place()
    );
    Err(Error::new(ErrorKind::InvalidData, message).with_hint(format!(
        "first set `line_settings.address` alone: to {unit} to keep it here, or to {} to move it",
        line.address
    )))
}

/// Adds a hint if settings have been written, but the reset that activates them has not been sent.
pub(super) fn explain_pending(session: &Session, error: Error) -> Error {
    if session.changed().iter().all(|changed| changed.kind == ChangeKind::Run) {
        return error;
    }
    let cut = match error.is_outcome_unknown() {
        true => "a write that is cut short can put it back to unit 1 at 19200 8e1; ",
        false => "",
    };
    error.with_hint(format!(
        "{cut}what was written comes into force at the next reset, and must be complete before any \
         reset, so repeat the change"
    ))
}
