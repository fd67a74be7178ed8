//! The read planner, against a plain count of addresses.

use proptest::{collection::vec, prelude::*};
use wattbus::{map::plan, protocol::Span};

/// Values that do not overlap, ranges that may be read, and a limit that each value fits.
fn maps() -> impl Strategy<Value = (Vec<Span>, Vec<Span>, u16)> {
    let origins = prop_oneof![Just(0_u32), Just(0x4000), Just(0xFF80)];
    let values = vec((prop_oneof![Just(0_u32), 0..12_u32], 1..=4_u16), 0..40);
    (origins, values, vec((0..250_u32, 1..120_u16), 0..4), 4..=125_u16).prop_flat_map(
        |(origin, values, ranges, limit)| {
            let fitting = |address: u32, count: u16| {
                (address + u32::from(count) <= 0x1_0000).then(|| Span::new(address as u16, count))
            };
            let wanted = values.into_iter().scan(origin, |next, (gap, count)| {
                let span = fitting(*next + gap, count)?;
                *next = span.end();
                Some(span)
            });
            let readable = ranges.into_iter().filter_map(|(at, count)| fitting(origin + at, count));
            let wanted = Just(wanted.collect::<Vec<_>>()).prop_shuffle();
            (wanted, Just(readable.collect()), Just(limit))
        },
    )
}

fn has(spans: &[Span], address: u16) -> bool {
    spans.iter().any(|span| span.addresses().any(|own| own == address))
}

/// The fewest requests for sorted values, found by trying every way to split them.
fn fewest(values: &[Span], readable: &[Span], limit: u16) -> usize {
    let can_cross = |pair: &[Span]| {
        let gap = Span::new(pair[0].end() as u16, pair[1].address - pair[0].end() as u16);
        gap.count == 0 || readable.iter().any(|range| range.contains(gap))
    };
    let mut best = vec![0];
    for end in 1..=values.len() {
        let fits = |start: &usize| {
            values[end - 1].end() - u32::from(values[*start].address) <= limit.into()
                && values[*start..end].windows(2).all(can_cross)
        };
        best.push((0..end).filter(fits).map(|start| best[start] + 1).min().unwrap());
    }
    best[values.len()]
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn each_value_is_read_once_and_whole((wanted, readable, limit) in maps()) {
        let requests = plan(&wanted, &readable, limit).unwrap();
        for value in wanted {
            let touching: Vec<_> = requests.iter().filter(|request| request.overlaps(value)).collect();
            prop_assert!(matches!(touching[..], [only] if only.contains(value)), "{value}");
        }
    }

    #[test]
    fn requests_keep_to_the_limit_and_cross_readable_gaps_only((wanted, readable, limit) in maps()) {
        for request in plan(&wanted, &readable, limit).unwrap() {
            prop_assert!((1..=limit).contains(&request.count));
            prop_assert!(has(&wanted, request.address) && has(&wanted, (request.end() - 1) as u16));
            prop_assert!(request.addresses().all(|at| has(&wanted, at) || has(&readable, at)));
        }
    }

    #[test]
    fn no_plan_has_fewer_requests((mut wanted, readable, limit) in maps()) {
        let requests = plan(&wanted, &readable, limit).unwrap();
        wanted.sort();
        prop_assert_eq!(requests.len(), fewest(&wanted, &readable, limit));
    }

    #[test]
    fn overlapping_values_stay_together_or_the_plan_is_refused(
        wanted in vec((0..40_u16, 1..8_u16).prop_map(|(at, count)| Span::new(at, count)), 1..10),
        limit in 1..20_u16,
    ) {
        // A request may end before an address only if no value runs on into it.
        let is_joined = |at: &u16| wanted.iter().any(|value| value.contains(Span::new(at - 1, 2)));
        let longest = (1..48).map(|at| 1 + (at..).take_while(is_joined).count()).max().unwrap();
        match plan(&wanted, &[], limit) {
            Ok(requests) => {
                prop_assert!(requests.iter().all(|request| request.count <= limit));
                prop_assert!(wanted.iter().all(|value| requests.iter().any(|r| r.contains(*value))));
                prop_assert!(requests.windows(2).all(|pair| pair[0].end() <= pair[1].address.into()));
            }
            Err(_) => prop_assert!(longest > limit.into()),
        }
    }
}
