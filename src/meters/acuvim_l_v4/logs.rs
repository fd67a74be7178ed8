//! The data logs, which work as on the Acuvim IIR but list the V4's own addresses.

use std::sync::LazyLock;

use super::{
    blocks::{Measurements, POWER_QUALITY},
    driver::AcuvimLV4,
};
use crate::{
    ErrorKind, Result,
    driver::LogFeed,
    map::{Block, Layout, Reading},
    meters::{
        acuvim_ii::{
            Harmonics, Log, LogSettings, LogStatus, SequenceComponents, UpperHarmonics,
            log::{columns, download, listing, status},
        },
        acuvim_l_v3::{Energy, PhaseEnergy},
    },
};

static QUANTITIES: LazyLock<Layout> = LazyLock::new(|| {
    columns::quantities_of(&[
        ("measurements", Measurements::layout()),
        ("energy", Energy::layout()),
        ("phase_energy", PhaseEnergy::layout()),
        ("power_quality", &POWER_QUALITY),
        ("harmonics", Harmonics::layout()),
        ("upper_harmonics", UpperHarmonics::layout()),
        ("sequence_components", SequenceComponents::layout()),
    ])
});

impl AcuvimLV4 {
    /// Reads how full a log is.
    #[doc = example!(AcuvimLV4:
        "let status = meter.log_status(wattbus::meters::acuvim_ii::Log::One).await?;"
        r#"println!("{} of {} records", status.used, status.capacity);"#
    )]
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] on a variant that has no logs.
    pub async fn log_status(&self, log: Log) -> Result<LogStatus> {
        let read = |session, _| async move { status::status(&session, log).await };
        explained(self.device.reading(read).await)
    }

    /// Reads what a log records. The timer is not read, so it is always `None`.
    #[doc = example!(AcuvimLV4:
        "let settings = meter.log_settings(wattbus::meters::acuvim_ii::Log::One).await?;"
        r#"println!("{:?} every {:?}", settings.quantities, settings.interval);"#
    )]
    pub async fn log_settings(&self, log: Log) -> Result<LogSettings> {
        let read = |session, _| async move { status::settings(&session, log).await };
        let settings = listing::named(&explained(self.device.reading(read).await)?, &QUANTITIES);
        Ok(LogSettings { timer: None, ..settings })
    }

    /// Downloads the records that a log holds now, from number `from`, or else from the oldest.
    /// It works like [`AcuvimII::download_log`](crate::AcuvimII::download_log).
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV4).connect().await?;
    /// use wattbus::meters::{AcuvimLV4, Streamed, acuvim_l_v4::Log};
    ///
    /// let meter = AcuvimLV4::connect(bus.unit(1)).await?;
    /// let mut download = meter.download_log(Log::One, Some(1430)).await?;
    /// while let Some(item) = download.next().await {
    ///     if let Streamed::Item(record) = item? {
    ///         println!("{}: {}", record.number, record.readings[0]);
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn download_log(&self, log: Log, from: Option<u32>) -> Result<LogFeed> {
        let started = explained(download::start(&self.device, log, from, &QUANTITIES).await)?;
        Ok(download::feed(self.device.clone(), started))
    }

    pub(super) async fn list_log_status(&self) -> Result<Vec<Reading>> {
        let read = |session, _| async move { listing::read_statuses(&session).await };
        explained(self.device.reading(read).await)
    }

    pub(super) async fn list_log_settings(&self) -> Result<Vec<Reading>> {
        let read = |session, _| async move { status::all_settings(&session).await };
        let mut readings =
            listing::settings_readings(&explained(self.device.reading(read).await)?, &QUANTITIES);
        readings.retain(|reading| !listing::is_timer(&reading.name));
        Ok(readings)
    }
}

/// Replaces the hint about the Acuvim IIR.
fn explained<T>(outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| match error.kind() {
        ErrorKind::Unsupported => error.with_hint("not every variant has data logs"),
        _ => error,
    })
}
