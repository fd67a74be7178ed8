//! The read planner.

use crate::{
    error::{Error, Result},
    protocol::Span,
};

/// The fewest requests that cover every span of `wanted`, in address order.
///
/// No span is split, and spans that overlap stay together. No request is longer than `limit`, or
/// crosses a gap that does not lie inside one range of `readable`.
///
/// ```
/// use wattbus::{map::plan, protocol::Span};
///
/// let wanted = [Span::new(0, 2), Span::new(4, 2), Span::new(20, 2)];
/// let readable = [Span::new(0, 10), Span::new(20, 10)];
/// assert_eq!(plan(&wanted, &readable, 125)?, [Span::new(0, 6), Span::new(20, 2)]);
/// # Ok::<(), wattbus::Error>(())
/// ```
pub fn plan(wanted: &[Span], readable: &[Span], limit: u16) -> Result<Vec<Span>> {
    let mut requests: Vec<Span> = Vec::new();
    for span in merge_overlapping(wanted.to_vec()) {
        if span.count > limit {
            return Err(Error::invalid_input(format!(
                "registers {span} belong together, and cannot be read {limit} at a time"
            )));
        }
        let can_reach = |request: &Span| {
            let gap =
                Span::new(request.end() as u16, (u32::from(span.address) - request.end()) as u16);
            span.end() - u32::from(request.address) <= limit.into()
                && (gap.count == 0 || readable.iter().any(|range| range.contains(gap)))
        };
        match requests.last_mut() {
            Some(request) if can_reach(request) => *request = request.union(span),
            _ => requests.push(span),
        }
    }
    Ok(requests)
}

pub(super) fn merge_overlapping(mut spans: Vec<Span>) -> Vec<Span> {
    spans.retain(|span| span.count > 0);
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let overlap = kept.overlaps(*next);
        if overlap {
            *kept = kept.union(*next);
        }
        overlap
    });
    spans
}
