//! The stream of consecutive intervals.

use std::time::Duration;

use wattbus::{
    ErrorKind, Result,
    meters::{
        Feed, Streamed,
        accura_3500::{Aggregation, Interval, Parts, Start},
    },
    protocol::Framing,
    sim::{self, Fault, Faults},
};

use crate::support::*;

type Intervals = Feed<Result<Streamed<Interval>>>;

async fn follow(rig: &Rig, start: Start) -> Intervals {
    rig.meter.follow_intervals(Aggregation::Second, Parts::MEASUREMENTS, start).await.unwrap()
}

async fn newest(rig: &Rig) -> u16 {
    rig.meter.interval(Aggregation::Second, Parts::empty()).await.unwrap().header.index
}

async fn next(feed: &mut Intervals) -> Streamed<Interval> {
    loop {
        if let Ok(streamed) = feed.next().await.unwrap() {
            return streamed;
        }
    }
}

async fn item(feed: &mut Intervals) -> Interval {
    match next(feed).await {
        Streamed::Item(interval) => interval,
        gap => panic!("{gap:?}"),
    }
}

/// Skips the items that were read ahead. Returns the last index before the gap, and the gap.
async fn gap(feed: &mut Intervals, mut last: u16) -> (u16, wattbus::meters::Gap) {
    for _ in 0..4 {
        match next(feed).await {
            Streamed::Item(interval) => {
                assert_eq!(std::mem::replace(&mut last, interval.header.index) + 1, last)
            }
            Streamed::Gap(gap) => return (last, gap),
        }
    }
    panic!("no gap after {last}");
}

#[tokio::test(start_paused = true)]
async fn it_passes_the_wrap_and_faults_with_each_interval_once() {
    for framing in [Framing::Tcp, Framing::Rtu] {
        let rig = Rig::new(framing, sim::Accura3500::new()).await;
        rig.device.fast_forward(Duration::from_secs((9950 - newest(&rig).await).into()));
        let mut feed = follow(&rig, Start::Now).await;
        rig.simulator.set_faults(Faults::random(9, 0.02, Fault::each_kind(Duration::from_secs(1))));

        let mut last = item(&mut feed).await.header;
        assert_eq!(last.index, 9951);
        for index in (9952..10_000).chain(0..100) {
            let header = item(&mut feed).await.header;
            assert_eq!((header.index, header.start), (index, last.end));
            last = header;
        }
        assert!(rig.simulator.faults_injected() > 10 && rig.bus.stats().reconnects > 0);
    }
}

#[tokio::test(start_paused = true)]
async fn it_starts_where_it_is_told() {
    let rig = Rig::tcp().await;
    let newest = newest(&rig).await;
    assert_eq!(item(&mut follow(&rig, Start::Oldest).await).await.header.index, newest - 29);
    assert_eq!(
        item(&mut follow(&rig, Start::Index(newest - 3)).await).await.header.index,
        newest - 3
    );

    let mut late = follow(&rig, Start::Index(newest - 100)).await;
    let (_, gap) = gap(&mut late, 0).await;
    assert_eq!((gap.first, gap.count), ((newest - 100).into(), Some(71)));
    assert_eq!(item(&mut late).await.header.index, newest - 29);

    for (aggregation, start) in
        [(Aggregation::Second, Start::Index(10_000)), (Aggregation::SinceReset, Start::Now)]
    {
        let refused = rig.meter.follow_intervals(aggregation, Parts::ENERGY, start).await;
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[tokio::test(start_paused = true)]
async fn an_overrun_is_a_gap_of_the_right_size_even_past_a_full_turn() {
    for seconds in [100, 25_000, 10_000, 10_010] {
        let rig = Rig::tcp().await;
        let mut feed = follow(&rig, Start::Now).await;
        let first = item(&mut feed).await.header;
        rig.device.fast_forward(Duration::from_secs(seconds));
        let (last, gap) = gap(&mut feed, first.index).await;
        let after = item(&mut feed).await.header;
        let passed = after.start.unwrap().duration_since(first.start.unwrap()).as_secs() as u32;
        assert_eq!(
            (gap.first, gap.count),
            (u32::from(last) + 1, Some(passed - u32::from(last - first.index) - 1))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_turn_that_ends_on_the_index_that_is_due_is_a_gap() {
    let rig = Rig::tcp().await;
    let mut feed = follow(&rig, Start::Now).await;
    let first = item(&mut feed).await.header.index;
    // The 30 intervals that are kept then begin with the one after `first`.
    rig.device.fast_forward(Duration::from_secs(10_030));
    let (last, gap) = gap(&mut feed, first).await;
    assert_eq!((last, gap.count), (first, Some(10_000)));
}

#[tokio::test(start_paused = true)]
async fn a_restart_is_a_gap_of_unknown_size() {
    let rig = Rig::tcp().await;
    let mut feed = follow(&rig, Start::Now).await;
    let first = item(&mut feed).await.header.index;
    rig.device.with_context(|device, context| device.restart(context));
    assert_eq!(gap(&mut feed, first).await.1.count, None);
    assert_eq!(item(&mut feed).await.header.index, 0);
}

#[tokio::test(start_paused = true)]
async fn other_reads_go_on_beside_it_and_closing_ends_it() {
    let rig = Rig::tcp().await;
    let mut feed = follow(&rig, Start::Oldest).await;
    let first = item(&mut feed).await.header.index;
    for offset in 1..40 {
        rig.meter.max_min().await.unwrap();
        assert_eq!(item(&mut feed).await.header.index, first + offset);
    }
    rig.bus.close().await;
    let mut last = None;
    while let Some(streamed) = feed.next().await {
        last = streamed.err().map(|error| error.kind());
    }
    assert_eq!(last, Some(ErrorKind::Closed));
}
