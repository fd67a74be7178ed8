//! Reading and setting the clock.

use jiff::Timestamp;
use tokio::time::Instant;

use super::system::Clock;
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Block, Changes, Scales, Value, Words},
    meters::accura_3500::{
        access::group::{Group, extent},
        driver::Accura3500,
    },
};

const CLOCK: Group = Group::at(13061);

impl Accura3500 {
    /// Reads the clock. `None` if it has never been set.
    pub async fn clock(&self) -> Result<Option<Timestamp>> {
        Ok(self.read_group::<Clock>(CLOCK, 0).await?.time)
    }

    /// Sets the clock.
    pub async fn set_clock(&self, time: Timestamp) -> Result<()> {
        let (layout, lock) = (Clock::layout(), CLOCK.lock);
        let buffer = extent(layout);
        let unset = Words::from_run(buffer.address, vec![0; buffer.count.into()]);
        let changes =
            Changes::new(layout, unset, vec![Value::Timestamp(time)], &Scales::default())?;
        let set = async |session: &Session| {
            let began = Instant::now();
            let written = CLOCK.stage(session, buffer, &changes).await?;
            session.send(CLOCK.applying(0), &written).await?;
            let has_held = lock.has_held(session, &written).await?;
            let now = Clock::decode(&CLOCK.fetch(session, layout).await?.words, session.scales())?;
            // The clock has run on meanwhile, and may keep whole seconds only.
            let ahead = -1.0..=began.elapsed().as_secs_f64() + 1.0;
            if now.time.is_some_and(|now| ahead.contains(&now.duration_since(time).as_secs_f64())) {
                return Ok(());
            }
            written.iter().for_each(|written| session.note_undoing(&Ok(()), written));
            let message = format!("the clock did not take the time {time}");
            Err(match has_held {
                true => Error::new(ErrorKind::NotApplied, message)
                    .with_hint("check whether NTP sets it"),
                false => lock.did_not_hold().with_context(message),
            })
        };
        self.changing(
            "clock",
            lock,
            |mut session| async move { lock.around(&mut session, set).await },
        )
        .await
    }
}
