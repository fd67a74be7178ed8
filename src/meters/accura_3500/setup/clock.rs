//! Reading and setting the clock.

use jiff::{SignedDuration, Timestamp, tz::Offset};
use tokio::time::Instant;

use super::system::Clock;
use crate::{
    Error, ErrorKind, Result,
    driver::NewTime,
    map::{Block, Changes, Scales, Value, Words},
    meters::accura_3500::{
        access::{
            group::{Group, extent},
            session::AccuraSession,
        },
        driver::Accura3500,
    },
};

const CLOCK: Group = Group::at(13061);

impl Accura3500 {
    /// Reads the clock. `None` if it has never been set.
    #[doc = example!(Accura3500: "let time = meter.clock().await?;")]
    pub async fn clock(&self) -> Result<Option<Timestamp>> {
        Ok(self.read_group::<Clock>(CLOCK, 0).await?.time)
    }

    /// Sets the clock to `time`.
    ///
    /// Unlocking the meter takes several requests. To set the current time without that delay,
    /// give `("clock", "now")` to [`AnyMeter::prepare`](crate::AnyMeter::prepare).
    #[doc = example!(Accura3500: "meter.set_clock(wattbus::jiff::Timestamp::now()).await?;")]
    ///
    /// # Errors
    ///
    /// `NotApplied` if the clock shows another time afterwards, as it may when NTP sets it.
    pub async fn set_clock(&self, time: Timestamp) -> Result<()> {
        self.write_clock(time.into()).await
    }

    pub(crate) async fn write_clock(&self, time: NewTime<Timestamp>) -> Result<()> {
        let procedure = |mut session: AccuraSession| async move {
            // A time out of range is refused before the meter is unlocked.
            changes_to(time.at_write(&session))?;
            CLOCK.lock.around(&mut session, async |session| write(session, time).await).await
        };
        self.changing("clock", CLOCK.lock, procedure).await
    }
}

fn changes_to(time: Timestamp) -> Result<Changes<'static>> {
    let buffer = extent(Clock::layout());
    let unset = Words::from_run(buffer.address, vec![0; buffer.count.into()]);
    Changes::new(Clock::layout(), unset, vec![Value::Timestamp(time)], &Scales::default())
}

async fn write(session: &AccuraSession, time: NewTime<Timestamp>) -> Result<()> {
    // The time goes into the buffer and is read back. It takes effect when a third request arrives.
    let delay =
        if time.is_now() { round_trip(session).await? * 5 / 2 } else { SignedDuration::ZERO };
    let (time, layout, bus) =
        (time.at_write_in(session, delay), Clock::layout(), session.client().bus());
    let (began, began_on_bus) = (Instant::now(), bus.now());
    let written = CLOCK.stage(session, extent(layout), &changes_to(time)?).await?;
    session.send(CLOCK.applying(0), &written).await?;
    let stayed_open = CLOCK.lock.stayed_open(session, &written).await?;
    let now = Clock::decode(&CLOCK.fetch(session, layout).await?.words, session.scales())?;

    // The clock has been running since, and may keep only whole seconds. On a replay, only the
    // bus knows how long the requests took.
    let elapsed =
        began.elapsed().as_secs_f64().max(bus.now().duration_since(began_on_bus).as_secs_f64());
    let allowed = -1.0..=elapsed + 1.0;
    if now.time.is_some_and(|now| allowed.contains(&now.duration_since(time).as_secs_f64())) {
        return Ok(());
    }
    written.iter().for_each(|written| session.note_undoing(&Ok(()), written));
    let message = format!("the clock did not take the time {time}");
    Err(match stayed_open {
        true => Error::new(ErrorKind::NotApplied, message).with_hint("check whether NTP sets it"),
        false => CLOCK.lock.closed_early().with_context(message),
    })
}

/// How long a request takes. It is the shorter of two, in case one of them needs a retry.
async fn round_trip(session: &AccuraSession) -> Result<SignedDuration> {
    // A recording saves these times, so that its replay writes the same words.
    let now = || session.client().host_time(Offset::UTC).0;
    let mut shortest = SignedDuration::MAX;
    for _ in 0..2 {
        let sent = now();
        session.word(CLOCK.lock.address).await?;
        shortest = shortest.min(now().duration_since(sent));
    }
    Ok(shortest.max(SignedDuration::ZERO))
}
