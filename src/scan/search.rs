//! Running the passes of a scan at one line setting.

use std::{collections::BTreeMap, time::Duration};

use tokio::time::{Instant, sleep};

use super::{
    late,
    plan::{Pass, Plan, Strategy},
    step::{Finding, Step},
    suspects::{Reason, Suspect, Suspects},
};
use crate::{
    Bus, Endpoint, ErrorKind, MeterOptions, Registry, Result,
    driver::{Outlet, Probe, Reply},
    protocol::{Framing, Request, Span, search::frame_length},
    transport::ScanInput,
};

/// How many short requests may wait in a gateway, if a known unit can show when they are done.
const MOST_QUEUED: usize = 4;

/// A request behind such a queue waits one timeout for each entry, but for no more than this many.
const LONGEST_BACKLOG: usize = 60;

/// The pause for the rest of a late frame, besides its time on the wire. It covers a USB adapter.
const FRAME_PAUSE: Duration = Duration::from_millis(20);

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
    passes_left: BTreeMap<u8, usize>,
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
    pub fn new(endpoint: Endpoint, units: impl Iterator<Item = u8>, plan: &Plan) -> Self {
        Self {
            endpoint,
            bus: None,
            passes_left: units.map(|unit| (unit, plan.passes.len())).collect(),
            suspects: Suspects::default(),
            input: ScanInput::default(),
            examined: (Instant::now(), 0),
            known: None,
            queued: Vec::new(),
            can_queue: false,
            must_wait: false,
        }
    }

    /// Asks each unit that has not been found. With `must_close`, it frees the link afterwards.
    pub async fn run(&mut self, scan: &mut Shared, pass: Pass, must_close: bool) -> Result<()> {
        for unit in self.passes_left.keys().copied().collect::<Vec<_>>() {
            let Some(left) = self.passes_left.get_mut(&unit) else { continue };
            *left -= 1;
            let wait = match self.must_wait || self.suspects.is_noisy() {
                true => scan.plan.second_wait.max(pass.wait),
                false => pass.wait,
            };
            let finding = self.ask(scan, unit, Pass { wait, ..pass }).await?;
            self.report(scan, unit, finding).await;
            self.follow_up(scan, if self.can_queue { MOST_QUEUED } else { 1 }).await?;
        }
        let is_old =
            self.bus.as_ref().is_some_and(|bus| bus.stats().requests >= scan.plan.reopen_after);
        if must_close || is_old {
            self.follow_up(scan, 1).await?;
            while !self.passes_left.is_empty() {
                let left = self.suspects.time_left(&scan.plan, Instant::now());
                if left.is_zero() {
                    break;
                }
                sleep(left).await;
                self.examine_input(&scan.plan, false).await;
                self.follow_up(scan, 1).await?;
            }
            self.close().await;
        }
        Ok(())
    }

    pub async fn close(&mut self) {
        if let Some(bus) = self.bus.take() {
            bus.close().await;
        }
        self.queued.clear();
    }

    /// Asks the suspects again. If `most_queued` requests may be in a gateway, it first waits for
    /// them.
    async fn follow_up(&mut self, scan: &mut Shared, most_queued: usize) -> Result<()> {
        if self.queued.len() >= most_queued {
            self.wait_for_gateway(scan).await;
        }
        while let Some(Suspect { unit, mut pass, reason }) = self.suspects.take_next() {
            if !self.passes_left.contains_key(&unit) || self.suspects.has_asked(unit, pass) {
                continue;
            }
            if reason == Reason::LateReply {
                pass.wait *= 1 + self.queued.len().min(LONGEST_BACKLOG) as u32;
            }
            let finding = self.ask(scan, unit, pass).await?;
            if !matches!(finding, Finding::Nothing) {
                self.suspects.note_explained();
                scan.total += 1;
                self.report(scan, unit, finding).await;
            }
        }
        Ok(())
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
                    self.suspects.add(Suspect { unit, pass, reason: Reason::MayBeLost });
                }
            }
        }
        self.examine_input(plan, false).await;
    }

    /// Asks one unit, and detects its model if it replies. Only a failure to connect is an error.
    async fn ask(&mut self, scan: &Shared, unit: u8, pass: Pass) -> Result<Finding> {
        let plan = &scan.plan;
        if self.suspects.has_asked(unit, pass) {
            return Ok(Finding::Nothing);
        }
        let bus = self.open(plan).await?;
        let outcome = match plan.strategy {
            Strategy::Replay => self.detect_as_recorded(scan, &bus, unit, pass).await,
            _ => self.detect(scan, &bus, unit, pass).await,
        };
        let is_short = pass.wait < plan.timeout;
        if let Ok(Finding::Device(_)) = outcome {
            self.suspects.note_found(unit);
            self.known.get_or_insert((unit, pass.registers));
        } else {
            self.suspects.note_unanswered(plan, unit, pass, Instant::now());
            if is_short && plan.strategy == Strategy::Network {
                self.queued.push((unit, pass));
            }
        }
        self.examine_input(plan, outcome.is_err()).await;
        match outcome {
            Err(error) if error.kind() == ErrorKind::Connect => Err(error),
            // Another unit's late reply may be the cause. If not, this unit is a suspect now.
            Err(_) if is_short && !self.suspects.is_noisy() => Ok(Finding::Nothing),
            outcome => Ok(outcome.unwrap_or_else(Finding::Unclear)),
        }
    }

    async fn detect(&mut self, scan: &Shared, bus: &Bus, unit: u8, pass: Pass) -> Result<Finding> {
        match self.probe(scan, unit, pass).await? {
            true => {
                scan.registry.detect_with(&bus.unit(unit), scan.options).await.map(Finding::Device)
            }
            false => Ok(Finding::Nothing),
        }
    }

    /// A recording lacks late replies, so a replay cannot work out which requests they caused. It
    /// sends whichever of the scan's requests comes next in the recording.
    async fn detect_as_recorded(
        &mut self,
        scan: &Shared,
        bus: &Bus,
        unit: u8,
        pass: Pass,
    ) -> Result<Finding> {
        let next = || {
            let is_next = |pass: &&Pass| {
                bus.is_next_in_replay(unit, &Request::ReadHoldingRegisters(pass.registers))
            };
            scan.plan.passes.iter().find(is_next).copied()
        };
        let mut pass = next().unwrap_or(pass);
        loop {
            let outcome = self.detect(scan, bus, unit, pass).await;
            let has_ended = match &outcome {
                Ok(finding) => matches!(finding, Finding::Device(_)),
                Err(error) => error.kind() == ErrorKind::NotRecorded,
            };
            self.suspects.note_unanswered(&scan.plan, unit, pass, Instant::now());
            match next() {
                Some(next) if !has_ended => pass = next,
                _ => return outcome,
            }
        }
    }

    /// Sends one request. Returns whether the unit replied, with data or with an exception.
    async fn probe(&mut self, scan: &Shared, unit: u8, pass: Pass) -> Result<bool> {
        let client = self.open(&scan.plan).await?.unit(unit);
        let mut probe = Probe::new(client.with_retries(0).with_timeout(pass.wait), scan.options);
        let has_replied = probe.read(pass.registers).await? != Reply::Silent;
        // A gateway that reports absent units sets the pace itself.
        self.must_wait |= probe.ensure_heard().is_err_and(|error| error.exception().is_some());
        Ok(has_replied)
    }

    /// Looks for late replies and garbage in what has arrived since the last call.
    async fn examine_input(&mut self, plan: &Plan, has_failed: bool) {
        let Some(bus) = &self.bus else { return };
        let ((since, discarded), framing) = (self.examined, self.endpoint.framing());
        let is_listening = bus.endpoint().scan_input.is_some();
        if is_listening && framing != Framing::Tcp && bus.stats().discarded_bytes > discarded {
            sleep(FRAME_PAUSE + self.endpoint.wire_time(frame_length(framing, 10))).await;
        }
        self.examined = (Instant::now(), bus.stats().discarded_bytes);
        let (input, stray_bytes) = (self.input.take(), self.examined.1 - discarded);
        let mut late = if stray_bytes > 0 { late::replies_in(framing, &input) } else { Vec::new() };
        late.retain(|reply| self.suspects.was_unanswered(reply.unit));
        let explained_bytes: usize = late.iter().map(|reply| reply.length).sum();
        let is_garbage = stray_bytes > explained_bytes as u64 || has_failed && late.is_empty();
        self.suspects.note_input(plan, is_garbage, since);
        for reply in late {
            match reply.is_from_gateway {
                true => self.must_wait = true,
                false => self.suspects.note_late_reply(plan, reply.unit),
            }
        }
    }

    async fn open(&mut self, plan: &Plan) -> Result<Bus> {
        if let Some(bus) = &self.bus {
            return Ok(bus.clone());
        }
        let mut endpoint = self.endpoint.clone();
        if matches!(plan.strategy, Strategy::Line | Strategy::Network) {
            endpoint.scan_input = Some(self.input.clone());
        }
        let bus = Bus::open(endpoint).await?;
        self.examined = (Instant::now(), 0);
        Ok(self.bus.insert(bus).clone())
    }

    async fn report(&mut self, scan: &mut Shared, unit: u8, finding: Finding) {
        if let Finding::Device(_) = finding {
            scan.total -= self.passes_left.remove(&unit).unwrap_or(0);
        }
        scan.done += 1;
        let (endpoint, done, total) = (self.endpoint.clone(), scan.done, scan.total);
        // If the feed has been dropped, this task is being stopped too.
        let _ = scan.outlet.send(Ok(Step { endpoint, unit, finding, done, total })).await;
    }
}
