//! Changing settings, which take effect at the next reset; and the converter by name.

use std::{sync::Arc, time::Duration};

use super::{
    driver::PROFILE,
    measurements::OVER_FLAGS,
    settings::{NamedLine, RawLine},
    setup::Setup,
    *,
};
use crate::{
    Error, Result,
    driver::{Catalog, Edit, Session},
    map::{Block, Command},
};

/// The sub-function and data of function 08 that restart the converter.
pub(crate) const RESET: (u16, u16) = (0x0001, 0xFF00);

/// How often, and how far apart, a restarting converter is asked whether it is back.
const LOOKS: u32 = 5;
const PAUSE: Duration = Duration::from_millis(200);

const NOT_YET_IN_FORCE: &str =
    "what was written takes effect at the next reset, so repeat the change";

impl Acm {
    /// Reads the settings.
    pub async fn settings(&self) -> Result<Settings> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            Settings::decode(&setup.fetch(&session, Settings::layout()).await?, session.scales())
        };
        self.device.reading(procedure).await
    }

    /// Changes settings, a register at a time, then resets the converter and waits for it.
    ///
    /// If a write fails, there is no reset, and [`Error::written`] lists the registers that had
    /// been changed. Repeating the call finishes the job, so it resets even if nothing differs.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
    /// # let converter = wattbus::Acm::connect(bus.unit(1)).await?;
    /// use wattbus::units::Amperes;
    ///
    /// converter.update_settings(|settings| settings.ct1 = Amperes(600.0)).await?;
    /// assert_eq!(converter.settings().await?.ct1, Amperes(600.0));
    /// # Ok(()) }
    /// ```
    pub async fn update_settings(&self, change: impl FnOnce(&mut Settings) + Send) -> Result<()> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let layout = Settings::layout();
            let before = setup.fetch(&session, layout).await?;
            let changes = session.changes(layout, before, |settings: &mut Settings| {
                change(settings);
                settings.check_transformers()
            })?;
            let written = changes.runs(PROFILE.max_read)?;
            session.write_changes(&changes).await.map_err(explain_partial)?;
            let apply = async {
                changes.verify(&setup.fetch(&session, layout).await?, session.scales())?;
                reset(&session).await
            };
            apply.await.map_err(|error| {
                explain_partial(error.with_written(written.iter().flat_map(|run| run.addresses())))
            })
        };
        self.device.writing(procedure).await?;
        self.await_restart().await
    }

    /// Reads the address, baud rate and format.
    pub async fn line_settings(&self) -> Result<LineSettings> {
        Ok(self.device.read::<RawLine>().await?.settings())
    }

    /// Changes the address, baud rate or format, resets the converter, and says how to reach it.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
    /// # let converter = wattbus::Acm::connect(bus.unit(1)).await?;
    /// let line = converter.update_line_settings(|line| line.address = 9).await?;
    /// bus.close().await;
    /// let bus = wattbus::Bus::open(line.apply_to(bus.endpoint().clone())).await?;
    /// let converter = wattbus::Acm::connect(bus.unit(line.address)).await?;
    /// # Ok(()) }
    /// ```
    pub async fn update_line_settings(
        &self,
        change: impl FnOnce(&mut LineSettings) + Send,
    ) -> Result<LineSettings> {
        let procedure = |session: Session, _| async move {
            let mut line = session.read::<RawLine>().await?.settings();
            change(&mut line);
            session
                .try_update(RawLine::layout(), |raw: &mut RawLine| raw.set(line))
                .await
                .map_err(explain_partial)?;
            reset(&session).await.map_err(|error| {
                let LineSettings { address, baud, format } = line;
                error.with_hint(format!("it may now be unit {address} at {baud} {format}"))
            })?;
            Ok(line)
        };
        self.device.writing(procedure).await
    }

    /// Resets the converter, which puts written settings in force, and waits for it.
    pub async fn reset(&self) -> Result<()> {
        self.device.writing(|session, _| async move { reset(&session).await }).await?;
        self.await_restart().await
    }

    /// Outside any session, since the silence may make the bus dial again.
    async fn await_restart(&self) -> Result<()> {
        let mut looks = 1;
        loop {
            match self.device.scaling().await {
                Ok(_) => return Ok(()),
                Err(error) if error.kind().is_transient() && looks < LOOKS => looks += 1,
                Err(error) => return Err(error.with_context("after the reset")),
            }
            tokio::time::sleep(PAUSE).await;
        }
    }

    async fn named_line(&self) -> Result<NamedLine> {
        let LineSettings { address, format, baud } = self.line_settings().await?;
        Ok(NamedLine { address, format, baud })
    }

    async fn update_named_line(&self, edit: Edit<NamedLine>) -> Result<()> {
        let change = |line: &mut LineSettings| {
            let mut named =
                NamedLine { address: line.address, format: line.format, baud: line.baud };
            edit(&mut named);
            *line = LineSettings { address: named.address, format: named.format, baud: named.baud };
        };
        self.update_line_settings(change).await.map(drop)
    }
}

fn explain_partial(error: Error) -> Error {
    if error.written().is_empty() { error } else { error.with_hint(NOT_YET_IN_FORCE) }
}

async fn reset(session: &Session) -> Result<()> {
    session.client().diagnostics(RESET.0, RESET.1).await?;
    // It answers before it restarts, so a read at once might still get the old scal values.
    tokio::time::sleep(PAUSE).await;
    Ok(())
}

crate::impl_meter!(Acm, catalog);

fn catalog() -> Catalog<Acm> {
    Catalog::<Acm>::new("acm", &PROFILE)
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("scale_factors", |meter| {
            Box::pin(async { Ok(meter.device.scaling().await?.factors.clone()) })
        })
        .block("range_errors", |meter| Box::pin(meter.range_errors()))
        .block("information", |meter| Box::pin(meter.information()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .settings(
            "line_settings",
            |meter| Box::pin(meter.named_line()),
            |meter, edit| Box::pin(meter.update_named_line(edit)),
        )
        .command(Command::erasing("clear_range_errors", OVER_FLAGS, 0), |meter| {
            Box::pin(meter.clear_range_errors())
        })
}
