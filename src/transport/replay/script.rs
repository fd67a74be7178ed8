//! The recorded exchanges and notes of one unit, and how far the replay has got in them.

use std::collections::{HashMap, VecDeque};

use jiff::Timestamp;

use crate::{
    error::ErrorKind,
    protocol::{
        Request,
        recording::{Entry, Event, Item, Pdu, registers},
    },
    transport::journal::ConnectionCounts,
};

/// The value of a hidden password in a replay. No meter accepts it as a password.
const HIDDEN: [Option<u8>; 2] = [Some(0xFF); 2];

#[derive(Default)]
pub(super) struct Script {
    items: Vec<Item>,
    /// For each request, the indexes of the exchanges that have not been replayed, in order.
    unused: HashMap<Pdu, VecDeque<usize>>,
    /// The index after the item that was replayed last.
    next: usize,
    counts: ConnectionCounts,
    /// How often `counts` has been read since the last exchange.
    checks: u32,
    /// How often each timed decision has come out as no, since its last yes or the last exchange.
    declined: HashMap<&'static str, u32>,
    /// The passwords that this replay has written, by address, so that they can be read back.
    passwords: HashMap<u16, [Option<u8>; 2]>,
    last_time: Option<Timestamp>,
}

impl Script {
    pub fn push(&mut self, item: Item) {
        if let Item::Exchange(entry) = &item {
            self.unused.entry(entry.request.clone()).or_default().push_back(self.items.len());
        }
        self.items.push(item);
    }

    /// The recorded time of the exchange that was replayed last.
    pub fn last_time(&self) -> Option<Timestamp> {
        self.last_time
    }

    /// The counts change at the same check as in the recorded run.
    pub fn connection_counts(&mut self) -> ConnectionCounts {
        self.checks = self.checks.saturating_add(1);
        while matches!(self.note(self.next), Some(Event::Reconnect { check, .. }) if *check <= self.checks)
        {
            self.pass_notes(self.next + 1);
        }
        self.counts
    }

    /// Whether the recorded run decided yes at this point.
    pub fn decision(&mut self, wanted: &'static str) -> bool {
        let so_far = self.declined.remove(wanted).unwrap_or(0);
        let is_due = |event: &Event| matches!(event, Event::Decision { name, declined } if name == wanted && *declined <= so_far);
        let is_yes = self.take_note(is_due).is_some();
        if !is_yes {
            self.declined.insert(wanted, so_far.saturating_add(1));
        }
        is_yes
    }

    /// Takes the next note that is not a reconnect, if it is the one that is wanted.
    pub fn take_note(&mut self, is_wanted: impl Fn(&Event) -> bool) -> Option<Event> {
        let is_reconnect = |at: &usize| matches!(self.note(*at), Some(Event::Reconnect { .. }));
        let at = (self.next..self.items.len()).find(|at| !is_reconnect(at))?;
        let event = self.note(at).filter(|event| is_wanted(event))?.clone();
        self.pass_notes(at + 1);
        Some(event)
    }

    pub fn is_next(&self, request: &Request) -> bool {
        let next = self.items.iter().skip(self.next).find(|item| matches!(item, Item::Exchange(_)));
        matches!(next, Some(Item::Exchange(entry)) if entry.request == pdu_of(request))
    }

    /// Takes the exchange that answers `request`. No byte of its reply is hidden.
    pub fn take(&mut self, request: &Request, has_notes: bool) -> Result<Entry, &'static str> {
        self.pass_notes(self.items.len());
        let asked = pdu_of(request);
        let mut entry = self.take_nearest(&asked)?;
        (self.checks, self.last_time) = (0, Some(entry.time));
        self.declined.clear();
        let is_lost = matches!(entry.reply, Err(ErrorKind::Disconnected | ErrorKind::Interrupted));
        if is_lost && !has_notes {
            self.count_reconnect(true);
        }

        let words = asked.rchunks_exact(2).zip(entry.request.rchunks_exact(2));
        for ((word, recorded), address) in words.zip(registers::written_last_first(request)) {
            if recorded.contains(&None) {
                self.passwords.insert(address, [word[0], word[1]]);
            }
        }
        if let Ok(reply) = &mut entry.reply {
            let mut addresses = registers::replied_last_first(request);
            for word in reply.rchunks_mut(2) {
                let password = addresses.next().and_then(|address| self.passwords.get(&address));
                for (byte, known) in word.iter_mut().zip(password.unwrap_or(&HIDDEN)) {
                    *byte = byte.or(*known);
                }
            }
        }
        Ok(entry)
    }

    /// Normally the next exchange is the one that is asked for. If the program differs from the
    /// recorded one, this takes the nearest unused exchange with that request, before or after.
    fn take_nearest(&mut self, asked: &Pdu) -> Result<Entry, &'static str> {
        let fits = |recorded: &&Pdu| {
            let agrees = |(own, asked): (&Option<u8>, _)| own.is_none() || own == asked;
            recorded.len() == asked.len() && recorded.iter().zip(asked).all(agrees)
        };
        let exact = self.unused.get_key_value(asked).map(|(recorded, _)| recorded);
        let recorded = exact.or_else(|| self.unused.keys().find(fits)).cloned();
        let unused = recorded.and_then(|recorded| self.unused.get_mut(&recorded));
        let unused = unused.ok_or("the recording does not have that request")?;
        let ahead = unused.partition_point(|at| *at < self.next);
        let around = ahead.saturating_sub(1)..unused.len().min(ahead + 1);
        let nearest = around.rev().min_by_key(|index| unused[*index].abs_diff(self.next));
        let at = nearest.and_then(|index| unused.remove(index));
        let Some((at, Item::Exchange(entry))) = at.map(|at| (at, &self.items[at])) else {
            return Err("the recording has no more replies to it");
        };
        self.next = at + 1;
        Ok(entry.clone())
    }

    fn note(&self, at: usize) -> Option<&Event> {
        match self.items.get(at)? {
            Item::Note(_, event) => Some(event),
            Item::Exchange(_) => None,
        }
    }

    /// Applies the notes up to the index `end`, or up to the next exchange if that comes first.
    fn pass_notes(&mut self, end: usize) {
        while self.next < end {
            match self.note(self.next) {
                Some(&Event::Reconnect { is_lost, .. }) => self.count_reconnect(is_lost),
                Some(Event::OtherPassword) => self.passwords.clear(),
                Some(_) => {}
                None => return,
            }
            self.next += 1;
        }
    }

    fn count_reconnect(&mut self, is_lost: bool) {
        self.counts.ended += 1;
        self.counts.lost += u64::from(is_lost);
    }
}

fn pdu_of(request: &Request) -> Pdu {
    request.encode().unwrap_or_default().into_iter().map(Some).collect()
}
