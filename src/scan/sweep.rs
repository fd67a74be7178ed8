//! The settings of a scan, and its loop over passes and line settings.

use std::time::Duration;

use super::{
    plan::Plan,
    search::{Search, Shared},
    step::Step,
};
use crate::{
    Endpoint, Error, MeterOptions, Parity, Registry, Result,
    driver::{Feed, Outlet},
    protocol::Framing,
};

/// A search for the units on a bus. The [module](super) has an example.
///
/// The first pass reads a few registers from each unit. Nearly every device replies to that, at
/// least with an exception. Four more passes read other registers from the silent units, to find
/// meters that ignore the addresses that they do not have.
///
/// - On a serial line, these passes wait only about 30 ms for each unit. After a late reply or a
///   collision, the units that may have caused it are asked again. A last pass takes 250 ms a unit.
/// - On a network, the first pass waits for the whole timeout, because a gateway may queue
///   requests. The other passes send the next request after 15% of the timeout, and still notice
///   late replies.
///
/// A unit is reported only after it has answered a request to its own id. The scan opens the link
/// itself, and closes it before the feed ends.
#[derive(Debug, Clone)]
#[must_use = "a scan does nothing until it is started"]
#[doc(alias("discover", "search", "find slave id"))]
pub struct Scan {
    endpoint: Endpoint,
    /// In ascending order.
    units: Vec<u8>,
    bauds: Vec<u32>,
    parities: Vec<Parity>,
    timeout: Option<Duration>,
    quick: bool,
    registry: Registry,
    options: MeterOptions,
}

impl Scan {
    /// A scan of units 1 to 247, at the endpoint's own line settings.
    #[doc = example!(plain:
        r#"let scan = wattbus::scan::Scan::new("rtu://COM3?baud=9600".parse()?);"#
    )]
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
    #[doc = example!(plain:
        r#"let scan = wattbus::scan::Scan::new("rtu://COM3".parse()?).units(1..=32);"#
    )]
    pub fn units(self, units: impl IntoIterator<Item = u8>) -> Self {
        let units: Vec<u8> = units.into_iter().collect();
        Self { units: (0..=255).filter(|unit| units.contains(unit)).collect(), ..self }
    }

    /// The baud rates to try, in this order. Serial ports only.
    #[doc = example!(plain:
        r#"let scan = wattbus::scan::Scan::new("rtu://COM3".parse()?).bauds([9600, 19_200]);"#
    )]
    pub fn bauds(self, bauds: impl IntoIterator<Item = u32>) -> Self {
        Self { bauds: without_repeats(bauds), ..self }
    }

    /// The parities to try at each baud rate. Serial ports only.
    #[doc = example!(plain:
        "use wattbus::{Parity, scan::Scan};"
        ""
        r#"let scan = Scan::new("rtu://COM3".parse()?).parities([Parity::None, Parity::Even]);"#
    )]
    pub fn parities(self, parities: impl IntoIterator<Item = Parity>) -> Self {
        Self { parities: without_repeats(parities), ..self }
    }

    /// How long to wait for a unit that may not be there. Default: the endpoint's timeout, which
    /// always applies once a unit has answered.
    ///
    /// If you set this on a serial line, every request waits that long, and there are no short
    /// passes.
    #[doc = example!(plain:
        "let wait = std::time::Duration::from_millis(600);"
        r#"let scan = wattbus::scan::Scan::new("rtu://COM3".parse()?).timeout(wait);"#
    )]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Whether to ask each unit only once, with the whole timeout. That can miss a meter that
    /// ignores the addresses that it does not have. Default false.
    #[doc = example!(plain:
        r#"let scan = wattbus::scan::Scan::new("tcp://gateway".parse()?).quick(true);"#
    )]
    pub fn quick(self, quick: bool) -> Self {
        Self { quick, ..self }
    }

    /// The models to look for. Default: those of [`Registry::new`].
    #[doc = example!(plain:
        "let mut registry = wattbus::Registry::empty();"
        "registry.add(wattbus::Model::Acm)?;"
        r#"let scan = wattbus::scan::Scan::new("rtu://COM3".parse()?).registry(registry);"#
    )]
    pub fn registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    /// The most registers to read in one request, for a gateway with small buffers. Values below 16
    /// count as 16.
    #[doc = example!(plain:
        r#"let scan = wattbus::scan::Scan::new("tcp://gateway".parse()?).max_read(50);"#
    )]
    pub fn max_read(self, registers: u16) -> Self {
        Self { options: self.options.max_read(registers), ..self }
    }

    /// Starts the scan. Dropping the feed stops it.
    #[doc = example!(AcuvimII:
        "# let endpoint = bus.endpoint().clone();"
        "let mut steps = wattbus::scan::Scan::new(endpoint).units(1..=4).start()?;"
        "while let Some(step) = steps.next().await.transpose()? {"
        r#"    println!("{} of {}, unit {}: {:?}", step.done, step.total, step.unit, step.finding);"#
        "}"
    )]
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the settings do not fit the link, such
    /// as baud rates on TCP or unit 0 on RTU. If the link cannot be opened, that error is the last
    /// item of the feed.
    pub fn start(self) -> Result<Feed<Result<Step>>> {
        let lines = self.lines()?;
        if self.endpoint.framing() != Framing::Tcp && self.units.contains(&0) {
            return Err(Error::invalid_input(
                "cannot scan unit 0: on RTU and ASCII it is the broadcast address, and never answers",
            ));
        }
        if self.timeout == Some(Duration::ZERO) {
            return Err(Error::invalid_input("a scan's timeout must be longer than 0"));
        }
        tokio::runtime::Handle::try_current()
            .map_err(|_| Error::invalid_input("a scan must be started inside a tokio runtime"))?;
        Ok(Feed::spawn(|outlet| async move {
            if let Err(error) = self.run(lines, outlet.clone()).await {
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

    async fn run(self, lines: Vec<Endpoint>, outlet: Outlet<Result<Step>>) -> Result<()> {
        let Self { endpoint, units, timeout, quick, registry, options, .. } = self;
        let plan = Plan::new(&endpoint, timeout, &registry.landmarks(), units.len(), quick);
        let new_search = |line| Search::new(line, &units, &plan);
        let mut searches: Vec<_> = lines.into_iter().map(new_search).collect();
        let (passes, lines) = (plan.passes.len(), searches.len());
        let total = passes * lines * units.len();
        let mut shared = Shared { plan, registry, options, outlet, done: 0, total };
        for index in 0..passes {
            for search in &mut searches {
                let must_close = lines > 1 || index + 1 == passes;
                if let Err(error) = search.run(&mut shared, index, must_close).await {
                    search.close().await;
                    return Err(error);
                }
            }
        }
        Ok(())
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

fn without_repeats<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}
