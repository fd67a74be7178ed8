//! Breaks a procedure at each of its requests, in each way, and judges the meter's own state.
//!
//! A run must end in success, with the meter as asked and nothing else changed, or in an error that
//! names every change, and claims none for certain that was not made.

use std::collections::BTreeSet;

use jiff::SignedDuration;
use wattbus::{
    ChangeKind, Error, Model, Result,
    map::{Access, Value},
    meters::Change,
    sim::SimulatedDevice,
};

use crate::{
    case::{Case, Subject, pairs},
    rig::{Break, Rig, State},
};

const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// A block with more registers than this is slow to read. If the run with no fault does not change
/// it, the runs with faults do not read it.
const LARGE: usize = 100;

/// Fails unless every command, and every block that can be written, has a case.
pub fn assert_complete(model: Model, cases: &[Case]) {
    let map = model.map();
    let full_name = |(name, value)| match map.parse_change(name, value) {
        Ok(change) => change.register.name(),
        Err(_) => name,
    };
    let names = cases.iter().flat_map(|case| pairs(case.asked)).map(full_name);
    let covered: Vec<&str> = names.filter_map(|name| name.split('.').next()).collect();
    let writable = map.registers().filter(|register| register.access() != Access::Read);
    let blocks = writable.filter_map(|register| register.name().split('.').next());
    let missing: BTreeSet<&str> = blocks.filter(|block| !covered.contains(block)).collect();
    assert!(missing.is_empty(), "{model} has no case for {missing:?}");
}

pub async fn prove<D: SimulatedDevice + Clone>(subject: &Subject<D>, cases: &[Case]) {
    let mut breaks = vec![
        Break::Refused,
        Break::RequestLost,
        Break::ReplyLost,
        Break::LinkClosed,
        Break::LinkGone,
        Break::UnseenRedial,
    ];
    breaks.extend(subject.second_master.iter().cloned().map(Break::SecondMaster));
    let (common, mut findings) = (Rig::new(subject).await, Vec::new());
    for case in cases {
        let start = common.twin();
        start.set(case.setup).await.unwrap();
        let before = start.state(subject).await;
        let changes = match case.typed {
            Some(_) => Ok(Vec::new()),
            None => start.meter().await.prepare(pairs(case.asked)).await,
        };
        let changes = changes.unwrap_or_else(|error| panic!("`{}`: {error}", case.asked));
        let unbroken = start.twin();
        let (outcome, requests) = run(&unbroken, subject.model, case, &changes, None).await;
        outcome.unwrap_or_else(|error| panic!("`{}`: {error}", case.asked));
        let wanted = unbroken.state(subject).await;
        let mut judge = Judge { subject, case, changes, before, wanted, skipped: Vec::new() };
        findings.extend(judge.as_asked().map(|finding| format!("`{}`: {finding}", case.asked)));

        judge.skip_large_blocks();
        for (request, how) in (0..requests).flat_map(|n| breaks.iter().map(move |how| (n, how))) {
            if let Some(finding) = judge.broken(&start.twin(), request, how).await {
                findings.push(format!("`{}`, {how:?} at {request}: {finding}", case.asked));
            }
        }
    }
    let first: Vec<&str> = findings.iter().take(25).map(String::as_str).collect();
    assert!(findings.is_empty(), "{} runs went wrong:\n{}", findings.len(), first.join("\n"));
}

/// The outcome, and how many requests it took.
async fn run<D: SimulatedDevice + Clone>(
    rig: &Rig<D>,
    model: Model,
    case: &Case,
    changes: &[Change],
    broken: Option<(usize, &Break)>,
) -> (Result<()>, usize) {
    // With a retry, a lost read would never reach the procedure.
    let is_lost = matches!(broken, Some((_, Break::RequestLost | Break::ReplyLost)));
    let client = rig.client(u8::from(!is_lost)).await;
    let procedure = match case.typed {
        Some(call) => call(client.clone()),
        None => {
            let (meter, changes) = (model.connect(client.clone()).await.unwrap(), changes.to_vec());
            Box::pin(async move { meter.apply(&changes).await })
        }
    };
    broken.into_iter().for_each(|(request, how)| rig.break_after(request, how));
    let earlier = client.bus().stats().requests;
    (procedure.await, (client.bus().stats().requests - earlier) as usize)
}

struct Judge<'a, D> {
    subject: &'a Subject<D>,
    case: &'a Case,
    changes: Vec<Change>,
    before: State,
    /// The state after the run with no fault.
    wanted: State,
    skipped: Vec<&'static str>,
}

impl<D: SimulatedDevice + Clone> Judge<'_, D> {
    fn skip_large_blocks(&mut self) {
        let moved: Vec<&str> = self.differences(&self.before, &self.wanted).collect();
        let blocks = self.subject.model.map().blocks().iter();
        let large =
            blocks.filter(|block| block.registers().len() > LARGE).map(|block| block.name());
        self.skipped = large.filter(|block| !moved.iter().any(|it| is_under(it, block))).collect();
        for state in [&mut self.before, &mut self.wanted] {
            state.readings.retain(|name, _| !self.skipped.iter().any(|it| is_under(name, it)));
        }
    }

    /// What is wrong with the run that has no fault.
    fn as_asked(&self) -> Option<String> {
        let Self { case, changes, .. } = self;
        for change in changes.iter().filter(|change| change.old.is_some()) {
            let (name, shown) = (change.register.name(), change.new.as_ref());
            let held = self.wanted.readings.get(name);
            if !self.is_same(name, shown, held) {
                return Some(format!("`{name}` was shown as {shown:?}, and holds {held:?}"));
            }
        }
        for (name, value) in case.gives.iter().map(|line| line.split_once(" = ").unwrap()) {
            let held = self.wanted.readings.get(name).map(Value::to_string);
            if held.as_deref() != Some(value) {
                return Some(format!("`{name}` holds {held:?}, not {value}"));
            }
        }
        let name_of = |change: &Change| match change.register.access() {
            Access::Write => change.register.name().split('.').next().unwrap(),
            _ => change.register.name(),
        };
        let asked: Vec<&str> = match case.typed {
            Some(_) => case.asked.split_whitespace().collect(),
            None => changes.iter().map(name_of).collect(),
        };
        let unasked = self.unnamed(&self.wanted, &asked);
        let left = self.wanted.left.iter().find(|left| !self.before.left.contains(left));
        unasked.or(left.map(|left| format!("it succeeded with {left}")))
    }

    /// What is wrong with a run that is broken at this request.
    async fn broken(&self, rig: &Rig<D>, request: usize, how: &Break) -> Option<String> {
        let run = |broken| run(rig, self.subject.model, self.case, &self.changes, broken);
        let state = || rig.state_without(self.subject, &self.skipped);
        let Err(error) = run(Some((request, how))).await.0 else {
            return self.unfinished(&state().await);
        };
        let is_untouched = rig.writes().is_empty();
        let after = if is_untouched { None } else { Some(state().await) };
        if let Some(finding) = self.misreported(&error, after.as_ref().unwrap_or(&self.before)) {
            return Some(format!("{finding}; the error was: {error}"));
        }
        if is_untouched || !self.case.is_repeatable {
            return None;
        }
        rig.repair_link();
        match run(None).await.0 {
            Ok(()) => self.unfinished(&state().await).map(|it| format!("repeated, {it}")),
            Err(error) => Some(format!("repeated, it failed: {error}")),
        }
    }

    fn unfinished(&self, after: &State) -> Option<String> {
        let wrong = self.differences(&self.wanted, after).next();
        let wrong = wrong.map(|name| format!("`{name}` at {:?}", after.readings.get(name)));
        let left = after.left.iter().find(|left| !self.before.left.contains(left));
        Some(format!("it succeeded with {}", wrong.or(left.map(ToString::to_string))?))
    }

    fn misreported(&self, error: &Error, after: &State) -> Option<String> {
        let is_passing = |kind| matches!(kind, ChangeKind::LeftEnabled | ChangeKind::LeftUnlocked);
        let lasting = error.changed().iter().filter(|changed| !is_passing(changed.kind));
        let names: Vec<&str> = lasting.map(|changed| changed.name.as_str()).collect();
        if let Some(finding) = self.unnamed(after, &names) {
            return Some(finding);
        }
        for left in after.left.iter().filter(|left| !self.before.left.contains(left)) {
            if !error.changed().iter().any(|it| (&it.name, it.kind) == (&left.name, left.kind)) {
                return Some(format!("it does not say {left}"));
            }
        }
        let undone: Vec<&str> = self.differences(&self.wanted, after).collect();
        error.changed().iter().find_map(|changed| {
            let name = changed.name.as_str();
            let is_done = !undone.iter().any(|other| is_under(other, name));
            let is_true = match changed.kind {
                ChangeKind::Written => is_done,
                ChangeKind::LeftOff => after.readings.get(name) == Some(&Value::Bool(false)),
                _ => true,
            };
            let is_in_text = error.to_string().contains(&format!("`{name}`"));
            (!is_in_text || changed.is_certain && !is_true).then(|| format!("untrue: {changed}"))
        })
    }

    /// The first change that none of `names` accounts for.
    fn unnamed(&self, after: &State, names: &[&str]) -> Option<String> {
        let effects = self.subject.effects.iter().filter(|(cause, _)| names.contains(cause));
        let starts: Vec<&str> = effects.flat_map(|(_, starts)| starts.iter().copied()).collect();
        let is_named = |reading: &str| {
            names.iter().any(|name| is_under(reading, name))
                || starts.iter().any(|start| reading.starts_with(start))
        };
        let name = self.differences(&self.before, after).find(|reading| !is_named(reading))?;
        let [old, new] = [&self.before, after].map(|state| state.readings.get(name));
        Some(format!("`{name}` went from {old:?} to {new:?}, unnamed"))
    }

    fn differences<'a>(&self, a: &'a State, b: &'a State) -> impl Iterator<Item = &'a str> {
        let names =
            a.readings.keys().chain(b.readings.keys().filter(|it| !a.readings.contains_key(*it)));
        let differs =
            |name: &&str| !self.is_same(name, a.readings.get(*name), b.readings.get(*name));
        names.map(String::as_str).filter(differs)
    }

    fn is_same(&self, name: &str, a: Option<&Value>, b: Option<&Value>) -> bool {
        match (a, b) {
            _ if a == b => true,
            (Some(Value::DateTime(a)), Some(Value::DateTime(b))) => {
                a.duration_since(*b).abs() < HOUR
            }
            (Some(Value::Timestamp(a)), Some(Value::Timestamp(b))) => {
                a.duration_since(*b).abs() < HOUR
            }
            _ => match (a.and_then(Value::as_f64), b.and_then(Value::as_f64)) {
                (Some(a), Some(b)) => (a - b).abs() < (self.subject.drift)(name),
                _ => false,
            },
        }
    }
}

fn is_under(reading: &str, name: &str) -> bool {
    reading.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
