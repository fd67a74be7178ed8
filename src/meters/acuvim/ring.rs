//! Reading a ring of records in the order that the meter made them.
//!
//! Times cannot give that order, since a meter's clock can be set back.

use jiff::civil::DateTime;

use crate::{
    Error, ErrorKind, Result,
    driver::{BoxFuture, Session, is_refusal},
    map::{Block, Layout, Words},
    protocol::Span,
};

/// How often a ring is read again if the meter adds a record during the read.
const TRIES: usize = 5;

/// The register that holds the number of a ring's newest record.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pointer {
    pub address: u16,
    /// The number of the first slot: 0 or 1.
    pub first: u16,
}

/// The records in use, oldest first. `ring` declares them as one array that is read `whole`.
///
/// If there is no pointer, or it holds no valid slot, the records are sorted by time. A record with
/// an invalid date is kept.
pub(crate) async fn read<R: Block>(
    session: &Session,
    ring: &Layout,
    pointer: Option<Pointer>,
    time: fn(&R) -> Option<DateTime>,
) -> Result<Vec<R>> {
    let (words, newest) = fetch(session, ring, pointer).await?;
    let mut slots = ring.spans().to_vec();
    let newest = newest.filter(|newest| *newest < slots.len());
    slots.rotate_left(newest.map_or(0, |newest| newest + 1));

    let (mut records, mut times, mut latest) = (Vec::new(), Vec::new(), None);
    for slot in slots.into_iter().filter(|slot| is_used(&words, *slot)) {
        let record: R = R::layout().decode(&words, slot.address, session.scales())?;
        // A record with no time is sorted right after the record in the slot before it.
        latest = time(&record).or(latest);
        let place = match newest {
            Some(_) => times.len(),
            None => times.partition_point(|other| *other <= latest),
        };
        times.insert(place, latest);
        records.insert(place, record);
    }
    Ok(records)
}

/// Reads the ring's words, and the index of its newest slot. The pointer is read before and after
/// the words, and must not have moved.
fn fetch<'a>(
    session: &'a Session,
    ring: &'a Layout,
    pointer: Option<Pointer>,
) -> BoxFuture<'a, (Words, Option<usize>)> {
    Box::pin(async move {
        let mut before = newest(session, pointer).await?;
        for _ in 0..TRIES {
            let words = session.fetch(ring).await?;
            let after = newest(session, pointer).await?;
            if after == before {
                return Ok((words, after));
            }
            before = after;
        }
        let message = format!("the meter made new records during each of {TRIES} reads of them");
        Err(Error::new(ErrorKind::InvalidData, message)
            .with_hint("check for an input that chatters"))
    })
}

async fn newest(session: &Session, pointer: Option<Pointer>) -> Result<Option<usize>> {
    let Some(Pointer { address, first }) = pointer else {
        return Ok(None);
    };
    match session.word(address).await {
        Ok(number) => Ok(number.checked_sub(first).map(usize::from)),
        Err(error) if is_refusal(&error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// A slot that was never written holds zeros, or 0xFFFF as erased flash does.
fn is_used(words: &Words, slot: Span) -> bool {
    let held = words.get(slot).unwrap_or_default();
    [0, u16::MAX].iter().all(|blank| held.iter().any(|word| word != blank))
}
