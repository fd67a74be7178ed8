//! Checking that a clear command worked. A sealed meter may confirm the write and clear nothing.

use std::time::Duration;

use jiff::{SignedDuration, civil::DateTime};

use super::{clock, seal::explain_seal};
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Block, Command, Layout, Value},
};

/// How often the registers are read after the command, and the pause between two reads.
const READS: u32 = 5;
const PAUSE: Duration = Duration::from_millis(200);
/// A time stamp that is at most this old may get the same second again when it is renewed.
const JUST_NOW: SignedDuration = SignedDuration::from_secs(2);

/// The values of some registers before the command that should clear them.
pub(crate) struct BeforeClearing<'a> {
    layout: &'a Layout,
    values: Vec<Value>,
    /// The meter's time, if there are time stamps among the values.
    time: Option<DateTime>,
}

impl<'a> BeforeClearing<'a> {
    /// Reads `layout`. `clock` is the address of the meter's clock.
    pub async fn read(session: &Session, layout: &'a Layout, clock: u16) -> Result<Self> {
        let values = read_values(session, layout).await?;
        let time = match values.iter().any(|value| matches!(value, Value::DateTime(_))) {
            true => clock::read(session, clock).await?,
            false => None,
        };
        Ok(Self { layout, values, time })
    }

    /// Fails unless the registers look cleared within about a second.
    pub async fn confirm_cleared(&self, session: &Session, command: Command) -> Result<()> {
        for _ in 0..READS {
            if self.looks_cleared(&read_values(session, self.layout).await?) {
                return Ok(());
            }
            tokio::time::sleep(PAUSE).await;
        }
        Err(ignored(session, command))
    }

    /// Counters start counting again at once, so they need only have fallen to half. Peaks start
    /// again at the present value, so only their time stamps show that they were cleared.
    fn looks_cleared(&self, after: &[Value]) -> bool {
        let sum =
            |values: &[Value]| values.iter().filter_map(Value::as_f64).map(f64::abs).sum::<f64>();
        let is_recent =
            |stamp| self.time.is_some_and(|now| now.duration_since(stamp).abs() <= JUST_NOW);
        let stamps = self.values.iter().zip(after).filter_map(|(old, new)| match old {
            Value::DateTime(stamp) => Some(old != new || is_recent(*stamp)),
            _ => None,
        });
        let before = sum(&self.values);
        let are_renewed = stamps.reduce(|all, this| all && this);
        are_renewed.unwrap_or_else(|| before == 0.0 || sum(after) <= before / 2.0)
    }
}

/// The error for a command that had no effect. The command is not listed as a change.
pub(crate) fn ignored(session: &Session, command: Command) -> Error {
    session.note_undoing(&Ok(()), &command.changed());
    let message = format!("`{}` was accepted, but cleared nothing", command.name);
    explain_seal(Error::new(ErrorKind::NotApplied, message))
}

/// The registers of a block that `is_wanted` selects by name.
pub(crate) fn only<B: Block>(is_wanted: impl Fn(&str) -> bool) -> Layout {
    B::layout().registers().iter().filter(|register| is_wanted(register.name())).cloned().collect()
}

async fn read_values(session: &Session, layout: &Layout) -> Result<Vec<Value>> {
    layout.decode_values(&session.fetch(layout).await?, 0, session.scales())
}
