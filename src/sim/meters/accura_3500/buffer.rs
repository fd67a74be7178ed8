//! What the buffers of intervals and of events have in common.

/// Indexes count up to one below this, and then from 0.
pub(super) const INDEXES: u16 = 10_000;

pub(super) const NEWEST: u16 = 1;
pub(super) const AUTO_INCREMENT: u16 = 2;

/// Which item a fetch takes, as a position in a buffer of `count` items that starts at index
/// `oldest`, and which index is selected afterwards.
pub(super) fn choose(
    mode: u16,
    selected: u16,
    oldest: u16,
    count: u16,
    catches_up: bool,
) -> (Option<u16>, u16) {
    let index = |place: u16| (oldest + place) % INDEXES;
    let place = match (selected + INDEXES - oldest) % INDEXES {
        _ if count == 0 => return (None, selected),
        _ if mode == NEWEST => count - 1,
        place if place < count => place,
        _ if !catches_up => return (None, selected),
        place if place < INDEXES / 2 => return (None, index(count)),
        _ => 0,
    };
    (Some(place), index(place + u16::from(mode == AUTO_INCREMENT)))
}
