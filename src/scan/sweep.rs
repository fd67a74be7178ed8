//! Asking every unit, at every line setting.

use std::{
    collections::{BTreeSet, HashSet},
    time::Duration,
};

use super::Detection;
use crate::{
    Bus, Client, Endpoint, Error, ErrorKind, MeterOptions, Parity, Registry, Result,
    driver::{Feed, Outlet, Probe, Reply},
    protocol::{Framing, Span},
};

/// A search for the units on a bus.
///
/// Each unit is asked for a few registers, to which nearly any device answers, if only with an
/// exception. Four more rounds then ask the silent units for other registers, to find meters that
/// ignore addresses they lack. So most devices are found in the first fifth of the time.
///
/// It opens the link itself, and closes it before the feed ends.
#[derive(Debug, Clone)]
#[must_use = "a scan does nothing until it is started"]
pub struct Scan {
    endpoint: Endpoint,
    units: BTreeSet<u8>,
    bauds: Vec<u32>,
    parities: Vec<Parity>,
    timeout: Option<Duration>,
    quick: bool,
    registry: Registry,
    options: MeterOptions,
}

/// One unit has been asked once.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Step {
    /// The endpoint, with the baud rate and parity that were tried.
    pub endpoint: Endpoint,
    /// The unit id.
    pub unit: u8,
    /// What came of it. A device is reported once for each line setting that it answers at.
    pub finding: Finding,
    /// How many steps have been taken, this one included.
    pub done: usize,
    /// How many there are. It shrinks as devices are found, since those are not asked again.
    pub total: usize,
}

/// What a [`Step`] found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Finding {
    /// No answer.
    Nothing,
    /// A device.
    Device(Detection),
    /// Something came back that made no sense, as when two devices share a unit id or the baud
    /// rate is wrong. The unit is asked again in the next round.
    Unclear(Error),
}

impl Scan {
    /// A scan of units 1 to 247, at the endpoint's own line settings.
    pub fn new(endpoint: Endpoint) -> Self {
        let units = (1..=247).collect();
        Self {
            endpoint,
            units,
            bauds: vec![],
            parities: vec![],
            timeout: None,
            quick: false,
            registry: Registry::new(),
            options: MeterOptions::default(),
        }
    }

    /// The unit ids to ask.
    pub fn units(self, units: impl IntoIterator<Item = u8>) -> Self {
        Self { units: units.into_iter().collect(), ..self }
    }

    /// The baud rates to try, in this order. Serial ports only.
    pub fn bauds(self, bauds: impl IntoIterator<Item = u32>) -> Self {
        Self { bauds: without_repeats(bauds), ..self }
    }

    /// The parities to try at each baud rate. Serial ports only.
    pub fn parities(self, parities: impl IntoIterator<Item = Parity>) -> Self {
        Self { parities: without_repeats(parities), ..self }
    }

    /// How long to wait for a unit that may not be there. Default: the endpoint's time-out, which
    /// always applies once a unit has answered.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Whether to stop after the first round. Default false.
    pub fn quick(self, quick: bool) -> Self {
        Self { quick, ..self }
    }

    /// The models to look for. Default: those of [`Registry::new`].
    pub fn registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    /// The most registers to read at once, for a gateway with small buffers. It has effect down to 16.
    pub fn max_read(self, registers: u16) -> Self {
        Self { options: self.options.max_read(registers), ..self }
    }

    /// Starts it. If the link cannot be opened, that error is the feed's last item.
    pub fn start(self) -> Result<Feed<Result<Step>>> {
        let lines = self.lines()?;
        if self.endpoint.framing() != Framing::Tcp && self.units.contains(&0) {
            return Err(Error::invalid_input(
                "cannot scan unit 0: on RTU and ASCII it is the broadcast address, and never answers",
            ));
        }
        if self.timeout == Some(Duration::ZERO) {
            return Err(Error::invalid_input("a scan's time-out must be longer than 0"));
        }
        tokio::runtime::Handle::try_current()
            .map_err(|_| Error::invalid_input("a scan must be started inside a tokio runtime"))?;
        Ok(Feed::spawn(|outlet| async move {
            let mut bus = None;
            let outcome = self.run(&lines, &mut bus, &outlet).await;
            close(&mut bus).await;
            if let Err(error) = outcome {
                let _ = outlet.send(Err(error)).await;
            }
        }))
    }

    /// The endpoint at each line setting.
    fn lines(&self) -> Result<Vec<Endpoint>> {
        if !self.endpoint.is_serial() && self.bauds.len() + self.parities.len() > 0 {
            return Err(Error::invalid_input(
                "baud rates and parities can be scanned only on a serial port",
            )
            .with_hint("a gateway has line settings of its own"));
        }
        if self.bauds.contains(&0) {
            return Err(Error::invalid_input("a baud rate must be above 0"));
        }
        let lines = varied(vec![self.endpoint.clone()], &self.bauds, Endpoint::baud);
        Ok(varied(lines, &self.parities, Endpoint::parity))
    }

    async fn run(
        &self,
        lines: &[Endpoint],
        open: &mut Option<Bus>,
        outlet: &Outlet<Result<Step>>,
    ) -> Result<()> {
        let landmarks = self.registry.landmarks();
        let rounds = if self.quick { 1 } else { landmarks.len() };
        let (mut done, mut total) = (0, rounds * lines.len() * self.units.len());
        let mut found = HashSet::new();
        for (round, landmark) in (1..=rounds).zip(landmarks) {
            for (line, endpoint) in lines.iter().enumerate() {
                if lines.len() > 1 {
                    close(open).await;
                }
                let bus = match open {
                    Some(bus) => bus,
                    None => open.insert(Bus::open(endpoint.clone()).await?),
                };
                for &unit in &self.units {
                    if found.contains(&(line, unit)) {
                        continue;
                    }
                    let finding = match self.ask(bus.unit(unit), landmark).await {
                        Ok(finding) => finding,
                        Err(error) if error.kind() == ErrorKind::Connect => return Err(error),
                        Err(error) => Finding::Unclear(error),
                    };
                    if matches!(finding, Finding::Device(_)) {
                        found.insert((line, unit));
                        total -= rounds - round;
                    }
                    done += 1;
                    let step = Step { endpoint: endpoint.clone(), unit, finding, done, total };
                    if outlet.send(Ok(step)).await.is_err() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    async fn ask(&self, client: Client, landmark: Span) -> Result<Finding> {
        let hasty = client.with_retries(0).with_timeout(self.timeout.unwrap_or(client.timeout()));
        match Probe::new(hasty, self.options).read(landmark).await? {
            Reply::Silent => Ok(Finding::Nothing),
            _ => self.registry.detect_with(&client, self.options).await.map(Finding::Device),
        }
    }
}

async fn close(bus: &mut Option<Bus>) {
    if let Some(bus) = bus.take() {
        bus.close().await;
    }
}

/// Each endpoint with each of `values`, or as it is if there are none.
fn varied<T: Copy>(
    lines: Vec<Endpoint>,
    values: &[T],
    set: fn(Endpoint, T) -> Endpoint,
) -> Vec<Endpoint> {
    if values.is_empty() {
        return lines;
    }
    lines.iter().flat_map(|line| values.iter().map(|value| set(line.clone(), *value))).collect()
}

fn without_repeats<T: Copy + Eq + std::hash::Hash>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    values.into_iter().filter(|value| seen.insert(*value)).collect()
}
