//! Running the passes of a scan at one line setting: which unit is asked when.

mod ask;

use tokio::time::{Instant, sleep};

use super::{
    plan::{Pass, Plan},
    step::{Finding, Step},
    suspects::{Reason, Suspect, Suspects},
};
use crate::{
    Bus, Endpoint, MeterOptions, Registry, Result, driver::Outlet, protocol::Span,
    transport::ScanInput,
};

/// How many short requests may wait in a gateway, if a known unit can show when they are done.
const MOST_QUEUED: usize = 4;

/// A request behind such a queue waits one timeout for each entry, but for no more than this many.
const LONGEST_BACKLOG: usize = 60;

/// What the searches at all line settings share.
pub(super) struct Shared {
    pub plan: Plan,
    pub registry: Registry,
    pub options: MeterOptions,
    pub outlet: Outlet<Result<Step>>,
    pub done: usize,
    pub total: usize,
}

/// The search at one baud rate and parity.
pub(super) struct Search {
    endpoint: Endpoint,
    bus: Option<Bus>,
    /// The units that have not been found, and how many passes each has left.
    missing: Vec<(u8, usize)>,
    /// In the first pass on a serial line: the end of its [detour time](Plan::detour_time).
    detours_until: Option<Instant>,
    /// The units that have replied in that pass, and whose model is detected at its end.
    replied: Vec<u8>,
    suspects: Suspects,
    input: ScanInput,
    /// When the input was last examined, and how many bytes the bus had discarded by then.
    examined: (Instant, u64),
    /// A unit that has been found, and registers that it answers.
    known: Option<(u8, Span)>,
    /// The short requests that may still be in a gateway's queue.
    queued: Vec<(u8, Pass)>,
    /// Whether the gateway has shown that it takes a request while it works on another.
    can_queue: bool,
    /// Whether every request must wait for the whole timeout, because of the gateway.
    must_wait: bool,
}

impl Search {
    pub fn new(endpoint: Endpoint, units: &[u8], plan: &Plan) -> Self {
        Self {
            endpoint,
            bus: None,
            missing: units.iter().map(|unit| (*unit, plan.passes.len())).collect(),
            detours_until: None,
            replied: Vec::new(),
            suspects: Suspects::default(),
            input: ScanInput::default(),
            examined: (Instant::now(), 0),
            known: None,
            queued: Vec::new(),
            can_queue: false,
            must_wait: false,
        }
    }

    /// Runs the pass at `index` of the plan. With `must_close`, it frees the link afterwards.
    pub async fn run(&mut self, scan: &mut Shared, index: usize, must_close: bool) -> Result<()> {
        let (pass, is_last) = (scan.plan.passes[index], index + 1 == scan.plan.passes.len());
        let detour_time = scan.plan.detour_time.filter(|_| index == 0);
        self.detours_until = detour_time.map(|time| Instant::now() + time);
        let units: Vec<u8> = self.missing.iter().map(|(unit, _)| *unit).collect();
        for (turn, unit) in units.iter().enumerate() {
            if is_last {
                self.repeat_short_reads(scan, &units, turn).await?;
            }
            self.ask_in_turn(scan, *unit, pass).await?;
            let most_queued = if self.can_queue { MOST_QUEUED } else { 1 };
            self.follow_up(scan, most_queued, self.detours_until).await?;
        }
        if detour_time.is_some() {
            self.finish_first_pass(scan, pass).await?;
        }
        let is_old =
            self.bus.as_ref().is_some_and(|bus| bus.stats().requests >= scan.plan.reopen_after);
        if must_close || is_old {
            self.follow_up(scan, 1, None).await?;
            while !self.missing.is_empty() {
                let left = self.suspects.time_left(&scan.plan, Instant::now());
                if left.is_zero() {
                    break;
                }
                sleep(left).await;
                self.examine_input(&scan.plan, false).await;
                self.follow_up(scan, 1, None).await?;
            }
            self.close().await;
        }
        Ok(())
    }

    async fn ask_in_turn(&mut self, scan: &mut Shared, unit: u8, mut pass: Pass) -> Result<()> {
        let Some(place) = self.place_of(unit) else { return Ok(()) };
        self.missing[place].1 -= 1;
        if self.must_wait || self.suspects.is_noisy() {
            pass.wait = pass.wait.max(scan.plan.second_wait);
        }
        let finding = match self.suspects.has_asked(unit, pass) {
            true => Finding::Nothing,
            false => self.ask(scan, unit, pass).await?,
        };
        self.report(scan, unit, finding).await;
        Ok(())
    }

    /// Sends one of each of the plan's repeats. They go to units that are far apart in the list,
    /// because a unit is not asked again within the guard time.
    async fn repeat_short_reads(
        &mut self,
        scan: &mut Shared,
        units: &[u8],
        turn: usize,
    ) -> Result<()> {
        let repeats = scan.plan.repeats.clone();
        for (number, pass) in (1..).zip(&repeats) {
            let unit = units[(turn + number * units.len() / (repeats.len() + 1)) % units.len()];
            let has_waited =
                self.suspects.has_asked(unit, Pass { wait: scan.plan.second_wait, ..*pass });
            if self.is_silent(unit) && !has_waited {
                self.ask_again(scan, unit, *pass).await?;
            }
        }
        Ok(())
    }

    /// Announces the suspects that reply, and only then detects the models, which takes longer.
    async fn finish_first_pass(&mut self, scan: &mut Shared, pass: Pass) -> Result<()> {
        self.follow_up(scan, 1, None).await?;
        self.detours_until = None;
        for unit in std::mem::take(&mut self.replied) {
            let pass = Pass { wait: scan.plan.timeout, ..pass };
            self.suspects.add(Suspect { unit, pass, reason: Reason::Unfinished });
        }
        self.follow_up(scan, 1, None).await
    }

    pub async fn close(&mut self) {
        if let Some(bus) = self.bus.take() {
            bus.close().await;
        }
        self.queued.clear();
    }

    /// Asks the suspects again, until none is left or the time is `until`. If `most_queued` requests
    /// may be in a gateway, it first waits for them.
    async fn follow_up(
        &mut self,
        scan: &mut Shared,
        most_queued: usize,
        until: Option<Instant>,
    ) -> Result<()> {
        if self.queued.len() >= most_queued {
            self.wait_for_gateway(scan).await;
        }
        while until.is_none_or(|until| Instant::now() < until) {
            let Some(Suspect { unit, mut pass, reason }) = self.suspects.take_next() else { break };
            if !self.is_silent(unit) || self.suspects.has_asked(unit, pass) {
                continue;
            }
            if reason == Reason::LateReply {
                pass.wait *= 1 + self.queued.len().min(LONGEST_BACKLOG) as u32;
            }
            if self.ask_again(scan, unit, pass).await? && reason != Reason::Unfinished {
                self.suspects.note_explained();
            }
        }
        Ok(())
    }

    /// Asks a unit outside its turn, which is a step only if it replies. Returns whether it did.
    async fn ask_again(&mut self, scan: &mut Shared, unit: u8, pass: Pass) -> Result<bool> {
        let finding = self.ask(scan, unit, pass).await?;
        let has_replied = !matches!(finding, Finding::Nothing);
        if has_replied {
            scan.total += 1;
            self.report(scan, unit, finding).await;
        }
        Ok(has_replied)
    }

    /// A gateway works in order. So when a known unit replies, all earlier requests are done.
    async fn wait_for_gateway(&mut self, scan: &Shared) {
        let Some((unit, registers)) = self.known else { return };
        let (plan, queued) = (&scan.plan, std::mem::take(&mut self.queued));
        let wait = plan.timeout * (1 + queued.len().min(LONGEST_BACKLOG) as u32);
        match self.probe(scan, unit, Pass { registers, wait }).await {
            Ok(true) => self.can_queue = true,
            // The gateway may drop requests while it is busy, so repeat them one at a time.
            _ => {
                self.must_wait = true;
                for (unit, pass) in queued {
                    let pass = Pass { wait: plan.timeout, ..pass };
                    self.suspects.add(Suspect { unit, pass, reason: Reason::Unfinished });
                }
            }
        }
        self.examine_input(plan, false).await;
    }

    fn place_of(&self, unit: u8) -> Option<usize> {
        self.missing.iter().position(|(missing, _)| *missing == unit)
    }

    /// Whether `unit` is one of those to look for, and has not replied.
    fn is_silent(&self, unit: u8) -> bool {
        self.place_of(unit).is_some() && !self.replied.contains(&unit)
    }

    async fn report(&mut self, scan: &mut Shared, unit: u8, finding: Finding) {
        match (&finding, self.place_of(unit)) {
            (Finding::Device(_), Some(place)) => scan.total -= self.missing.remove(place).1,
            (Finding::Replied, _) => self.replied.push(unit),
            _ => {}
        }
        scan.done += 1;
        let (endpoint, done, total) = (self.endpoint.clone(), scan.done, scan.total);
        // If the feed has been dropped, this task is being stopped too.
        let _ = scan.outlet.send(Ok(Step { endpoint, unit, finding, done, total })).await;
    }
}
