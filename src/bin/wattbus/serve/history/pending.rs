//! What one meter's samples have added up to since the last roll-up.

use std::collections::BTreeMap;

use wattbus::{
    energy::{Counter, Entry, Jump, JumpCause, Rise, Tally},
    jiff::Timestamp,
};

use super::totals::{Buckets, QUARTER, QUARTER_HOUR, floor, index_of};

#[derive(Debug, Clone, Default)]
pub struct Pending {
    pub quarters: Buckets,
    /// The quarter hours of the counters among the extra readings.
    pub extra_quarters: BTreeMap<(i64, Counter), Tally>,
    pub jumps: Vec<Jump>,
    /// The gaps that a meter's log could fill.
    pub gaps: Vec<Rise>,
}

impl Pending {
    pub fn add(&mut self, entry: &Entry) {
        let (counter, index) = (entry.counter(), index_of(entry.counter()));
        Tally::split(entry, QUARTER_HOUR, &mut |start, part| match index {
            Some(index) => {
                let quarter = self.quarters.at(start.as_millisecond());
                quarter.counters[index].add(part, start);
                if *counter == Counter::ActiveImport {
                    quarter.covered += part.covered.as_millis() as i64;
                }
            }
            None => {
                let key = (start.as_millisecond(), counter.clone());
                self.extra_quarters.entry(key).or_default().add(part, start);
            }
        });
        match entry {
            Entry::Jump(jump) => {
                self.quarters.at(quarter_of(jump.time)).counter_jumps += 1;
                push_jump(&mut self.jumps, jump.clone());
            }
            Entry::FalseReading { time, .. } => {
                self.quarters.at(quarter_of(*time)).counter_jumps += 1
            }
            Entry::Rise(rise) if can_be_filled(rise) => self.gaps.push(rise.clone()),
            _ => {}
        }
    }
}

/// Whether it is a gap of a snapshot's counter whose start is known and in an earlier quarter hour.
pub fn can_be_filled(rise: &Rise) -> bool {
    rise.is_gap
        && rise.start != Timestamp::MIN
        && quarter_of(rise.start) < quarter_of(rise.end)
        && index_of(&rise.counter).is_some()
}

/// A net counter falls at each poll. Falls in a row within a quarter hour are listed as one.
pub fn push_jump(jumps: &mut Vec<Jump>, jump: Jump) {
    let continues = |last: &&mut Jump| {
        [last.cause, jump.cause] == [JumpCause::Backward; 2]
            && last.to == jump.from
            && quarter_of(last.time) == quarter_of(jump.time)
    };
    match jumps.iter_mut().rfind(|last| last.counter == jump.counter).filter(continues) {
        Some(last) => last.to = jump.to,
        None => jumps.push(jump),
    }
}

fn quarter_of(time: Timestamp) -> i64 {
    floor(time.as_millisecond(), QUARTER)
}
