//! The order in which changes by name are made.

use super::change::Change;
use crate::map::Effect;

/// Changes of one block that are made in one call of the driver.
pub(super) type Step<'a> = Vec<&'a Change>;

/// Groups `changes` by block, and keeps the given order unless one step depends on another.
/// `listed` holds the driver's own rules: in each pair, the first block is written before the second.
pub(super) fn steps<'a>(changes: &'a [Change], listed: &[(&str, &str)]) -> Vec<Step<'a>> {
    let mut blocks: Vec<Step> = Vec::new();
    for change in changes {
        match blocks.iter_mut().find(|block| block[0].block() == change.block()) {
            Some(block) => block.push(change),
            None => blocks.push(vec![change]),
        }
    }
    let has_new_scale = changes.iter().any(Change::rescales);
    let mut waiting: Vec<Step> = Vec::new();
    for block in &blocks {
        let mut others = blocks.iter().filter(|other| other[0].block() != block[0].block());
        let scales_itself = rescales(block) && is_scaled(block);
        let must_split =
            scales_itself || others.any(|it| ends_link(it) || is_needed_by(block, it, listed));
        // The arguments of an action must stay in one step.
        let can_split = block[0].old.is_some();
        let (link, rest): (Step, Step) =
            block.iter().partition(|change| can_split && must_split && change.ends_link());
        let (scaled, rest): (Step, Step) = rest
            .into_iter()
            .partition(|change| can_split && has_new_scale && change.register.is_scaled());
        match rescales(&rest) {
            true => waiting.extend([rest, scaled, link]),
            false => waiting.extend([[rest, scaled].concat(), link]),
        }
    }
    waiting.retain(|step| !step.is_empty());

    let mut steps = Vec::new();
    while !waiting.is_empty() {
        let precedes = |a: &Step, b: &Step| match (ends_link(a), ends_link(b)) {
            (first, then) if first != then => then,
            _ => is_needed_by(a, b, listed),
        };
        let is_free = |step: &Step| !waiting.iter().any(|other| precedes(other, step));
        let next = waiting.iter().position(is_free).unwrap_or(0);
        steps.push(waiting.remove(next));
    }
    steps
}

fn ends_link(step: &Step) -> bool {
    step.iter().any(|change| change.ends_link())
}

fn rescales(step: &Step) -> bool {
    step.iter().any(|change| change.rescales())
}

fn is_scaled(step: &Step) -> bool {
    step.iter().any(|change| change.register.is_scaled())
}

/// Whether `first` must be written before `then`.
fn is_needed_by(first: &Step, then: &Step, listed: &[(&str, &str)]) -> bool {
    let erases = |step: &Step| step.iter().any(|it| it.register.effect() == Effect::ErasesData);
    let is_command = |step: &Step| step[0].old.is_none();
    if listed.contains(&(first[0].block(), then[0].block())) {
        return true;
    }
    // Clear after changing a ratio, so that nothing measured with the old ratio is left.
    let rescales_it = rescales(first) && (is_scaled(then) || erases(then));
    // For example, `clear_energy` would erase a preset of `energy` or `phase_energy`.
    let last_word = |step: &Step| step[0].block().rsplit('_').next();
    let would_clear_it = is_command(first)
        && erases(first)
        && !is_command(then)
        && last_word(first) == last_word(then);
    !rescales(then) && (rescales_it || would_clear_it)
}
