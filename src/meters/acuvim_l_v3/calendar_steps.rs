//! Writing a calendar in several requests, without time of use being left off.
//!
//! The meter checks its calendar after every write, and switches time of use off if the calendar is
//! invalid. It does not switch it on again when a later write fixes the calendar. So the writes are
//! ordered to keep the calendar valid after each. If no such order is found, the driver switches
//! time of use off first, and on again at the end.

use super::calendar::{FAULT_WORD, TOU_SWITCH, TouFaults};
use crate::{
    ChangeKind, Changed, Error, ErrorKind, Result,
    driver::Session,
    map::{Changes, Words, plan},
    meters::acuvim::seal::explain_seal,
    protocol::Span,
};

const MAX_WRITE: u16 = 123;

/// The ranges that may be written in one piece: they hold no command register, switch or gap.
const TABLES: [Span; 5] = [
    Span::inclusive(0x1120, 0x1126),
    Span::inclusive(0x1129, 0x112D),
    Span::inclusive(0x112F, 0x1131),
    Span::inclusive(0x1140, 0x1409),
    Span::inclusive(0x1500, 0x1897),
];

type IsValid<'a> = &'a (dyn Fn(&Words) -> bool + Sync);

/// A change of the calendar or of the holiday years.
pub(super) struct Rewrite<'a> {
    pub changes: &'a Changes<'a>,
    pub was_on: bool,
    /// Whether time of use is to be on afterwards.
    pub is_on: bool,
    /// Whether a fault that the meter finds afterwards is an error.
    pub must_be_valid: bool,
}

impl Rewrite<'_> {
    /// `is_valid` says whether the meter accepts the block when it holds these words.
    pub async fn run(self, session: &Session, is_valid: IsValid<'_>) -> Result<()> {
        let outcome = self.write(session, is_valid).await;
        if outcome.is_err() && self.stays_on() {
            // Read the switch, so that the error tells the truth. The meter may have switched time
            // of use off by itself, or have ignored our write that switches it off.
            match session.word(TOU_SWITCH).await {
                Ok(1) => session.note_undoing(&Ok(()), &left_off()),
                Ok(_) => session.note_outcome(&Ok(()), &[left_off()]),
                Err(_) => {}
            }
        }
        outcome.map_err(|error| match session.changed().iter().any(is_left_off) {
            true if error.kind() != ErrorKind::NotApplied => error.with_hint(
                "nothing is counted by tariff until the change is repeated and \
                 `tou_calendar.enabled` is set to on",
            ),
            _ => error,
        })
    }

    fn stays_on(&self) -> bool {
        self.was_on && self.is_on
    }

    async fn write(&self, session: &Session, is_valid: IsValid<'_>) -> Result<()> {
        let runs = self.changes.runs(MAX_WRITE)?;
        let whole_tables = plan(&runs, &TABLES, MAX_WRITE)?;
        let valid_steps = (self.stays_on().then_some([runs.clone(), whole_tables]).into_iter())
            .flatten()
            .find_map(|runs| in_valid_order(self.changes, runs, is_valid));
        let tables = async {
            if self.was_on && valid_steps.is_none() {
                self.switch(session, false).await?;
            }
            let runs = valid_steps.as_ref().unwrap_or(&runs);
            session.write_runs(self.changes, runs).await?;
            session.read_back(self.changes, runs).await
        };
        tables.await.map_err(explain_seal)?;

        let mut switched = Ok(());
        if self.is_on && session.word(TOU_SWITCH).await? != 1 {
            switched = self.switch(session, true).await;
        }
        // If the switch did not stay on, a fault in the calendar is a likelier cause than the seal.
        let was_accepted =
            switched.as_ref().err().is_none_or(|e| e.kind() == ErrorKind::NotApplied);
        if self.must_be_valid && was_accepted {
            refuse_faults(session).await?;
        }
        switched.map_err(explain_seal)
    }

    async fn switch(&self, session: &Session, on: bool) -> Result<()> {
        // If time of use is off only during this call, an error lists it as "left off" until it is
        // on again. Otherwise the caller asked for the switch, and an error lists it as written.
        let changed = match self.stays_on() {
            true => left_off(),
            false => Changed::new(left_off().name, ChangeKind::Written),
        };
        let (named, restores) = (std::slice::from_ref(&changed), self.stays_on() && on);
        if restores {
            session.note_outcome(&Ok(()), named);
            let outcome = session.write_as(TOU_SWITCH, &[1], &[]).await;
            session.note_undoing(&outcome, &changed);
            outcome?;
        } else {
            session.write_as(TOU_SWITCH, &[on.into()], named).await?;
        }
        if (session.word(TOU_SWITCH).await? == 1) == on {
            return Ok(());
        }
        match restores {
            true => session.note_outcome(&Ok(()), named),
            false => session.note_undoing(&Ok(()), &changed),
        }
        let state = if on { "on" } else { "off" };
        Err(Error::new(ErrorKind::NotApplied, format!("time of use did not switch {state}")))
    }
}

fn left_off() -> Changed {
    Changed::new("tou_calendar.enabled", ChangeKind::LeftOff)
}

fn is_left_off(changed: &Changed) -> bool {
    changed.kind == ChangeKind::LeftOff
}

/// Orders `runs` so that the block is valid after each write. The search is greedy, so it may give
/// `None` although such an order exists.
fn in_valid_order(
    changes: &Changes<'_>,
    mut runs: Vec<Span>,
    is_valid: IsValid,
) -> Option<Vec<Span>> {
    let (mut held, mut ordered) = (changes.before().clone(), Vec::new());
    // The last write needs no check: the caller has already checked the final state.
    while runs.len() > 1 {
        let (index, next) = runs.iter().enumerate().find_map(|(index, run)| {
            let mut next = held.clone();
            next.insert(run.address, changes.wanted().get(*run)?.to_vec());
            is_valid(&next).then_some((index, next))
        })?;
        ordered.push(runs.remove(index));
        held = next;
    }
    Some([ordered, runs].concat())
}

async fn refuse_faults(session: &Session) -> Result<()> {
    let faults = TouFaults::from_bits_retain(session.word(FAULT_WORD).await?);
    if faults.is_empty() {
        return Ok(());
    }
    let message = format!("the meter finds faults in its calendar: {faults}");
    Err(Error::new(ErrorKind::NotApplied, message)
        .with_hint("it counts nothing by tariff until they are fixed"))
}
