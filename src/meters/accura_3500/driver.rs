//! Connecting, and the snapshot.

use std::sync::{Arc, LazyLock};

use super::{
    access::{group::MEASUREMENT, selections::Selections, session::AccuraSession},
    identity::{Identified, PROFILE, check_pattern, read_pattern},
    interval::{
        fetch::{Fetcher, Wanted},
        header::{Aggregation, Header},
        measurements::{ENERGY_UNIT, Energy, Measurements, with_energy_unit},
    },
    setup::measurement::{Settings, Wiring},
    test_mode::TestModeGuard,
};
use crate::{
    Client, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{Device, SnapshotMap, is_refusal},
    map::{Block, Layout, Scales, Words},
    protocol::Span,
};

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

static SNAPSHOT_SPANS: LazyLock<Vec<Span>> =
    LazyLock::new(|| [SNAPSHOT.layout().spans(), &[Span::new(ENERGY_UNIT, 1)]].concat());

/// The driver of the Rootech Accura 3500. Clones are cheap, and share the connection.
#[doc = example!(Accura3500:
    "let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;"
    "meter.update_buzzer_settings(|buzzer| buzzer.enabled = false).await?;"
    "assert!(!meter.buzzer_settings().await?.enabled);"
)]
///
/// # Errors
///
/// Any method can fail with an error of the link, such as a timeout. Another model is
/// [`WrongModel`](crate::ErrorKind::WrongModel). What this firmware or its modules lack is
/// [`Unsupported`](crate::ErrorKind::Unsupported). A change that the meter does not take is
/// [`NotApplied`](crate::ErrorKind::NotApplied).
#[derive(Debug, Clone)]
pub struct Accura3500 {
    pub(super) device: Device<Identified>,
    pub(super) fetcher: Arc<Fetcher>,
    pub(super) selections: Arc<Selections>,
    pub(super) test_guard: Arc<TestModeGuard>,
}

impl Accura3500 {
    /// Like [`connect`](Self::connect), with options.
    ///
    /// On Modbus TCP it tries function 65H once, because most gateways do not pass that function.
    #[doc = example!(Accura3500:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::Accura3500::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let device = Device::connect(client, &PROFILE, options).await?;
        let limit = device.reading(|session, _| async move { Ok(session.max_read()) }).await?;
        let fetcher = Fetcher::probe(device.client(), &options, limit).await.into();
        let (selections, test_guard) =
            (Selections::new().into(), TestModeGuard::new(&options).into());
        let meter = Self { device, fetcher, selections, test_guard };
        // If a gateway closed the connection on function 65H, reconnect now, and not during the
        // first reading.
        meter.device.scaling().await?;
        Ok(meter)
    }

    /// Reads what all meters have in common, from the newest one-second interval.
    ///
    /// If the meter marks that interval invalid, every value is `None`.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
    /// let snapshot = meter.snapshot().await?;
    /// assert!(snapshot.voltage.a.is_some());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidData` if the meter is starting up, or another master keeps changing its selection.
    /// Also in test mode, unless [`MeterOptions::accept_test_mode`] is set or this driver switched
    /// the mode on. Any error of the link.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let read = |session: AccuraSession, identified: Arc<Identified>| async move {
            let wanted = Wanted {
                aggregation: Aggregation::Second,
                index: None,
                spans: &SNAPSHOT_SPANS,
                by_header: None,
                test_mode: self.test_guard.is_needed(),
            };
            let fetched = self.fetcher.fetch(&session, wanted).await?;
            let words = fetched.ok_or_else(|| wanted.aggregation.none_yet())?;
            self.test_guard.check(&words)?;
            let time = session.client().bus().now();
            if !Header::decode(&words, session.scales())?.valid {
                return SNAPSHOT.decode(
                    &Words::default().with_gaps_absent(),
                    session.scales(),
                    time,
                );
            }
            session.observe(SNAPSHOT.layout().registers(), &words)?;
            let mut snapshot =
                SNAPSHOT.decode(&words, &with_energy_unit(Scales::default(), &words)?, time)?;
            if snapshot.voltage.into_iter().any(|volts| volts.is_some_and(|volts| volts.0 == 0.0)) {
                if let Some(wiring) = identified.wiring(&session).await? {
                    snapshot.forget_unwired(wiring.circuit());
                }
            }
            Ok(snapshot)
        };
        self.reading(read).await
    }

    /// Runs a procedure that only reads, and restores the selections that it changes.
    pub(super) async fn reading<T, F: Future<Output = Result<T>>>(
        &self,
        procedure: impl Fn(AccuraSession, Arc<Identified>) -> F,
    ) -> Result<T> {
        let (procedure, client) = (&procedure, self.device.client());
        let restoring = |session, identified| {
            AccuraSession::run(session, client, &self.selections, move |it| {
                procedure(it, identified)
            })
        };
        self.device.reading(restoring).await.map_err(|error| self.selections.report(error))
    }

    /// Reads four registers with known contents, to check that no gateway shifts addresses or swaps
    /// words. Connecting does this too, if those registers can be read.
    #[doc = example!(Accura3500: "meter.check_addressing().await?;")]
    pub async fn check_addressing(&self) -> Result<()> {
        self.device
            .reading(|session, _| async move { check_pattern(read_pattern(&session).await?) })
            .await
    }
}

impl Identified {
    /// `None` if the meter does not give its wiring mode.
    pub(super) async fn wiring(&self, session: &AccuraSession) -> Result<Option<Wiring>> {
        if let Some(known) = self.wiring.get() {
            return Ok(*known);
        }
        let layout = Layout::from_iter([Settings::layout().register("wiring")?.clone()]);
        let wiring = match MEASUREMENT.fetch(session, &layout).await {
            Ok(fetched) => Some(layout.decode(&fetched.words, 0, session.scales())?),
            Err(error) if is_refusal(&error) || error.kind() == ErrorKind::InvalidData => None,
            Err(error) => return Err(error),
        };
        Ok(*self.wiring.get_or_init(|| wiring))
    }
}
