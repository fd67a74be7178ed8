//! Setting an Acuvim's clock.

use jiff::{SignedDuration, civil::DateTime};
use tokio::time::Instant;

use crate::{
    ChangeKind, Changed, Error, ErrorKind,
    codec::TimeLayout,
    driver::{BoxFuture, NewTime, Session},
    protocol::Span,
};

/// The tolerance of the read-back. The clock counts whole seconds, and may take a moment to update.
const SLACK: SignedDuration = SignedDuration::from_secs(3);

pub(crate) fn read(session: &Session, address: u16) -> BoxFuture<'_, Option<DateTime>> {
    Box::pin(async move {
        let span = Span::new(address, TimeLayout::Words.width());
        Ok(session
            .fetch_spans(&[span])
            .await?
            .get(span)
            .and_then(|words| TimeLayout::Words.decode(words)))
    })
}

/// Writes the time, and reads the clock back. If `has_weekday`, the day of the week follows the time.
pub(crate) fn set(
    session: &Session,
    address: u16,
    time: NewTime<DateTime>,
    has_weekday: bool,
) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        let time = time.at_write(session);
        let mut words = TimeLayout::Words.encode(time)?;
        words.extend(has_weekday.then(|| time.weekday().to_sunday_zero_offset() as u16));
        let start = Instant::now();
        session.write(address, &words).await?;
        let now = read(session, address).await?;
        let allowed = SLACK.unsigned_abs() + start.elapsed();
        if now.is_some_and(|now| now.duration_since(time).unsigned_abs() <= allowed) {
            return Ok(());
        }
        session.note_undoing(&Ok(()), &Changed::new(session.full_name(""), ChangeKind::Written));
        let shown = now.map_or("no time".into(), |now| now.to_string());
        Err(Error::new(
            ErrorKind::NotApplied,
            format!("the clock shows {shown} after {time} was written"),
        ))
    })
}
