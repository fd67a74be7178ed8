//! Reading the logs of an Acuvim IIR: their status, their settings and their records.

use super::{
    download,
    layout::RawLogSettings,
    listing,
    logs::{Log, LogSettings, LogStatus},
    quantities::{EARLY, LATER, depends_on_firmware},
    status,
};
use crate::{
    Result,
    driver::{Feed, LogRecord, Streamed},
    map::Reading,
    meters::acuvim_ii::{driver::AcuvimII, firmware::Firmware},
};

impl AcuvimII {
    /// Reads how full a log is.
    #[doc = example!(AcuvimII:
        "let status = meter.log_status(wattbus::meters::acuvim_ii::Log::One).await?;"
        r#"println!("{} of {} records", status.used, status.capacity);"#
    )]
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) on a plain Acuvim II, which has no logs.
    pub async fn log_status(&self, log: Log) -> Result<LogStatus> {
        self.device.reading(|session, _| async move { status::status(&session, log).await }).await
    }

    /// Reads what a log records. On later firmware the timer is always `None`, since the meaning
    /// of its registers is not known there.
    #[doc = example!(AcuvimII:
        "let settings = meter.log_settings(wattbus::meters::acuvim_ii::Log::One).await?;"
        r#"println!("{:?} every {:?}", settings.quantities, settings.interval);"#
    )]
    pub async fn log_settings(&self, log: Log) -> Result<LogSettings> {
        let read = |session, _| async move { status::settings(&session, log).await };
        let mut settings = listing::named(&self.device.reading(read).await?, &EARLY);
        if settings.timer.is_some() && self.firmware().await? != Firmware::Early {
            settings.timer = None;
        }
        Ok(settings)
    }

    /// Downloads the records that a log holds now, from number `from`, or else from the oldest.
    ///
    /// Each record comes once and in order. Records that the meter erases before they are read are
    /// reported as a [`Gap`](crate::driver::Gap). Other tasks can use the meter during the
    /// download, and memory does not grow with the log.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// use wattbus::meters::{AcuvimII, Streamed, acuvim_ii::Log};
    ///
    /// let meter = AcuvimII::connect(bus.unit(1)).await?;
    /// let mut download = meter.download_log(Log::One, None).await?;
    /// while let Some(item) = download.next().await {
    ///     match item? {
    ///         Streamed::Item(record) => println!("{}: {}", record.number, record.readings[0]),
    ///         Streamed::Gap(gap) => println!("{gap}"),
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// A failed request is retried a few times. After an error the feed ends, and a new download
    /// can resume from the next number. [`InvalidData`](crate::ErrorKind::InvalidData) usually
    /// means that the log has been erased or set up again.
    #[doc(alias = "load profile", alias = "trend log")]
    pub async fn download_log(
        &self,
        log: Log,
        from: Option<u32>,
    ) -> Result<Feed<Result<Streamed<LogRecord>>>> {
        let mut started = download::start(&self.device, log, from, &EARLY).await?;
        if let Some(started) = &mut started {
            let names = started.column_names();
            // A raw column may be an address of an Acuvim-L V4, which `firmware` refuses.
            let is_needed = |name: &String| depends_on_firmware(name) || name.starts_with("raw.");
            if names.iter().any(is_needed) && self.firmware().await? != Firmware::Early {
                started.decode_by(&LATER);
            }
        }
        Ok(download::feed(self.device.clone(), started))
    }

    pub(in crate::meters::acuvim_ii) async fn list_log_status(&self) -> Result<Vec<Reading>> {
        self.device
            .reading(|session, _| async move { listing::read_statuses(&session).await })
            .await
    }

    pub(super) async fn all_log_settings(&self) -> Result<Vec<RawLogSettings>> {
        self.device.reading(|session, _| async move { status::all_settings(&session).await }).await
    }
}
