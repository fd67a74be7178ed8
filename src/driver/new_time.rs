//! The time that a clock is to be set to, which may be "now".

use jiff::{SignedDuration, Timestamp, Unit, tz::Offset};

use super::session::Session;
use crate::{
    Client, Error, Result,
    map::{Leaf, Value},
};

/// An assignment whose name ends in this says that the time of the same name means "now". Its value
/// is the clock's offset from UTC, in seconds.
const NOW_MARK: &str = "@now";

/// For driver authors: the time to write to a meter's clock, as a `DateTime` or a `Timestamp`.
///
/// It is either a fixed time, or the current time. A procedure may need many requests before it
/// reaches the write, so the current time is taken only then, by [`at_write`](Self::at_write).
#[derive(Debug, Clone, Copy)]
pub struct NewTime<T> {
    time: T,
    /// The clock's offset from UTC, if the current time is wanted.
    now_at: Option<Offset>,
}

impl<T> From<T> for NewTime<T> {
    fn from(time: T) -> Self {
        Self { time, now_at: None }
    }
}

impl<T: Leaf + Copy> NewTime<T> {
    /// The time among the values that a block's writer is given.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if none of them is a time of the type `T`.
    pub fn assigned(given: &[(String, Value)]) -> Result<Self> {
        let time = given.iter().rev().find_map(|(_, value)| T::from_value(value));
        let time = time.ok_or_else(|| Error::invalid_input("a clock needs a time"))?;
        Ok(Self { time, now_at: given.iter().find_map(marked).map(|(_, offset)| offset) })
    }

    /// Whether the current time is wanted.
    pub fn is_now(&self) -> bool {
        self.now_at.is_some()
    }

    /// The time for a write that is sent next.
    pub fn at_write(&self, session: &Session) -> T {
        self.at_write_in(session, SignedDuration::ZERO)
    }

    /// The time for a write that takes effect only after `delay`.
    pub fn at_write_in(&self, session: &Session, delay: SignedDuration) -> T {
        let current = || {
            let (now, offset) = session.client().host_time(self.now_at?);
            T::from_value(&clock_value(&self.time.to_value(), now.checked_add(delay).ok()?, offset))
        };
        current().unwrap_or(self.time)
    }
}

/// What a clock at `offset` should show at `now`, in the same form as `like`.
pub(super) fn clock_value(like: &Value, now: Timestamp, offset: Offset) -> Value {
    let rounded = |unit| now.round(unit).unwrap_or(now);
    match like {
        Value::Timestamp(_) => Value::Timestamp(rounded(Unit::Millisecond)),
        _ => Value::DateTime(offset.to_datetime(rounded(Unit::Second))),
    }
}

/// The assignment that marks the time called `name` as "now".
pub(super) fn now_mark(name: &str, offset: Offset) -> (String, Value) {
    (format!("{name}{NOW_MARK}"), Value::Integer(offset.seconds().into()))
}

/// The name of the time that `assignment` marks, and the clock's offset.
fn marked((name, value): &(String, Value)) -> Option<(&str, Offset)> {
    let Value::Integer(seconds) = value else { return None };
    let offset = Offset::from_seconds((*seconds).try_into().ok()?).ok()?;
    Some((name.strip_suffix(NOW_MARK)?, offset))
}

/// `given`, with each time that is marked as "now" set to the current time.
pub(super) fn resolved(given: &[(String, Value)], client: &Client) -> Vec<(String, Value)> {
    let mut resolved = given.to_vec();
    for (name, offset) in given.iter().filter_map(marked) {
        let (now, offset) = client.host_time(offset);
        for (_, value) in resolved.iter_mut().filter(|(own, _)| own == name) {
            *value = clock_value(value, now.round(Unit::Second).unwrap_or(now), offset);
        }
    }
    resolved
}
