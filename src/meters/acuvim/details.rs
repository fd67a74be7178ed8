//! Reading the [`Details`] of an Acuvim. Its blocks use the same names for these values.

use super::scaling::AcuvimScaling;
use crate::{
    Details, Result,
    driver::{BoxFuture, DetailsMap, Session, is_refusal},
    map::{Layout, Words},
};

/// Takes each of the details from the first of `blocks` that has a register of its name.
pub(crate) fn map_of(blocks: &[&Layout]) -> DetailsMap {
    DetailsMap::from_fn(|name| {
        let mut registers = blocks.iter().flat_map(|block| block.registers());
        registers.find(|register| register.name() == name).cloned()
    })
}

/// Reads `layout`. If the meter refuses some of the requests, their registers have no value.
pub(crate) fn fetch<'a>(session: &'a Session, layout: &'a Layout) -> BoxFuture<'a, Words> {
    Box::pin(async move {
        let (mut words, mut refusals) = (Words::default(), Vec::new());
        let requests = session.plan(layout.spans())?;
        for &request in &requests {
            match session.fetch_each(layout.table(), &[request]).await {
                Ok(read) => {
                    words.insert(request.address, read.get(request).unwrap_or(&[]).to_vec())
                }
                Err(error) if is_refusal(&error) => refusals.push(error),
                Err(error) => return Err(error),
            }
        }
        if refusals.len() == requests.len() {
            refusals.pop().map_or(Ok(()), Err)?;
        }
        session.observe(layout.registers(), &words)?;
        Ok(words.with_gaps_absent())
    })
}

/// Decodes the details. The zeros that the meter gives for what is not wired become `None`.
pub(crate) fn decode(
    map: &DetailsMap,
    words: &Words,
    session: &Session,
    scaling: &AcuvimScaling,
) -> Result<Details> {
    let mut details = map.decode(words, session.scales())?;
    details.forget_unwired(scaling.circuit());
    Ok(details)
}
