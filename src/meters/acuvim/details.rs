//! Reading the [`Details`] of an Acuvim. Its blocks use the same names for these values.

use super::codes::VoltageWiring;
use crate::{
    Details, Result,
    driver::{DetailsMap, Session, is_refusal},
    map::{Layout, Phases, Words},
    units::Measure,
};

/// Takes each of the details from the first of `blocks` that has a register of its name.
pub(crate) fn map_of(blocks: &[&Layout]) -> DetailsMap {
    DetailsMap::from_fn(|name| {
        let mut registers = blocks.iter().flat_map(|block| block.registers());
        registers.find(|register| register.name() == name).cloned()
    })
}

/// Reads `layout`. If the meter refuses some of the requests, their registers have no value.
pub(crate) async fn fetch(session: &Session, layout: &Layout) -> Result<Words> {
    let (mut words, mut refusals) = (Words::default(), Vec::new());
    let requests = session.plan(layout.spans())?;
    for &request in &requests {
        match session.fetch_each(layout.table(), &[request]).await {
            Ok(read) => words.insert(request.address, read.get(request).unwrap_or(&[]).to_vec()),
            Err(error) if is_refusal(&error) => refusals.push(error),
            Err(error) => return Err(error),
        }
    }
    if refusals.len() == requests.len() {
        refusals.pop().map_or(Ok(()), Err)?;
    }
    session.observe(layout.registers(), &words)?;
    Ok(words.with_gaps_absent())
}

/// Decodes the details. The zeros that the meter gives for what is not wired become `None`.
pub(crate) fn decode(
    map: &DetailsMap,
    words: &Words,
    session: &Session,
    wiring: VoltageWiring,
) -> Result<Details> {
    let mut details = map.decode(words, session.scales())?;
    let Details { neutral_current, voltage_thd, current_thd, active_import, active_export, .. } =
        &mut details;
    let has_no_energy = both(zeros(*active_import), zeros(*active_export));
    let is_unused = both(has_no_energy, both(zeros(*voltage_thd), zeros(*current_thd)));
    let unwired = match wiring {
        VoltageWiring::OneLineNeutral => both([false, true, true], is_unused),
        VoltageWiring::OneLineLine => both([false, false, true], is_unused),
        VoltageWiring::TwoLineLine | VoltageWiring::ThreeLineLine => {
            neutral_current.take_if(|current| current.0 == 0.0);
            if has_no_energy == [true; 3] {
                (*active_import, *active_export) = Default::default();
            }
            [false; 3]
        }
        _ => [false; 3],
    };
    forget(voltage_thd, unwired);
    forget(current_thd, unwired);
    forget(active_import, unwired);
    forget(active_export, unwired);
    Ok(details)
}

/// Which phases are zero or have no value.
fn zeros<T: Measure>(phases: Phases<Option<T>>) -> [bool; 3] {
    phases.map(|phase| phase.is_none_or(|value| value.get() == 0.0)).into()
}

fn both(one: [bool; 3], other: [bool; 3]) -> [bool; 3] {
    [0, 1, 2].map(|phase| one[phase] && other[phase])
}

fn forget<T>(Phases { a, b, c }: &mut Phases<Option<T>>, phases: [bool; 3]) {
    for (value, is_forgotten) in [a, b, c].into_iter().zip(phases) {
        value.take_if(|_| is_forgotten);
    }
}
