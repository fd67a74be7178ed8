//! Asking one unit, and examining the input for late replies to earlier requests.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use super::{Search, Shared};
use crate::{
    Bus, ErrorKind, Result,
    driver::{Probe, Reply},
    protocol::{Framing, Request, search::frame_length},
    scan::{
        late,
        plan::{Pass, Plan, Strategy},
        step::Finding,
    },
};

/// The pause for the rest of a late frame, besides its time on the wire. It covers a USB adapter.
const FRAME_PAUSE: Duration = Duration::from_millis(20);

impl Search {
    /// Asks one unit, and detects its model if it replies. Only a failure to connect is an error.
    pub(super) async fn ask(&mut self, scan: &Shared, unit: u8, pass: Pass) -> Result<Finding> {
        let plan = &scan.plan;
        let bus = self.open(plan).await?;
        let outcome = match plan.strategy {
            Strategy::Replay => self.detect_as_recorded(scan, &bus, unit, pass).await,
            _ => self.detect(scan, &bus, unit, pass).await,
        };
        let is_short = pass.wait < plan.timeout;
        if let Ok(Finding::Device(_) | Finding::Replied) = outcome {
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
        if !self.probe(scan, unit, pass).await? {
            return Ok(Finding::Nothing);
        }
        let client = bus.unit(unit);
        let detect =
            async { scan.registry.detect_with(&client, scan.options).await.map(Finding::Device) };
        match self.detours_until {
            None => detect.await,
            Some(until) if until <= Instant::now() => Ok(Finding::Replied),
            Some(until) => timeout_at(until, detect).await.unwrap_or(Ok(Finding::Replied)),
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
    pub(super) async fn probe(&mut self, scan: &Shared, unit: u8, pass: Pass) -> Result<bool> {
        let client = self.open(&scan.plan).await?.unit(unit);
        let mut probe = Probe::new(client.with_retries(0).with_timeout(pass.wait), scan.options);
        let has_replied = probe.read(pass.registers).await? != Reply::Silent;
        // A gateway that reports absent units sets the pace itself.
        self.must_wait |= probe.ensure_heard().is_err_and(|error| error.exception().is_some());
        Ok(has_replied)
    }

    /// Looks for late replies and garbage in what has arrived since the last call.
    pub(super) async fn examine_input(&mut self, plan: &Plan, has_failed: bool) {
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
}
