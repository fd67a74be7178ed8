//! Changing settings, which take effect at the next reset.

use std::sync::Arc;

use super::{
    driver::{Acm, PROFILE},
    restart::{Restart, explain_pending, refuse_to_move, reset},
    settings::{LineSettings, RawLine, Settings},
    setup::Setup,
};
use crate::{
    ChangeKind, Changed, Result,
    driver::Session,
    map::{Block, Changes},
};

impl Acm {
    /// Reads the settings.
    #[doc = example!(Acm: "let rated_current = meter.settings().await?.rated_current;")]
    pub async fn settings(&self) -> Result<Settings> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            Settings::decode(&setup.fetch(&session, Settings::layout()).await?, session.scales())
        };
        self.device.reading(procedure).await
    }

    /// Changes settings, a register at a time, then resets the converter and waits for it.
    ///
    /// If a write fails, there is no reset, and [`Error::changed`](crate::Error::changed) lists the
    /// settings that were written. Repeat the call to finish the change. For that reason it resets
    /// the converter even if no setting differs.
    ///
    /// The reset also activates any setting that was written earlier. If that is a new address, the
    /// call is refused on a serial line. On Modbus TCP this cannot be seen beforehand, because a
    /// gateway may map unit ids. There the call continues, and its error gives the new address.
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
            write_settings(&session, setup, &changes).await
        };
        let restart = self.device.changing("settings", procedure).await?;
        restart.wait(&self.device).await
    }

    /// Reads the address, baud rate and format.
    #[doc = example!(Acm: "let baud = meter.line_settings().await?.baud;")]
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
            let old = session.read::<RawLine>().await?.settings();
            let mut line = old;
            change(&mut line);
            let changes =
                session.edit(RawLine::layout(), |raw: &mut RawLine| raw.set(line)).await?;
            let written = write_line(&session, &changes, old, line).await;
            written.map_err(|error| explain_pending(&session, error))?;
            reset(&session, Some(line)).await.map(|()| line)
        };
        self.device.changing("line_settings", procedure).await
    }

    /// Resets the converter, which activates the settings that have been written, and waits for it.
    #[doc = example!(Acm: "meter.reset().await?;")]
    ///
    /// # Errors
    ///
    /// `Timeout` if the converter does not answer afterwards. If the reset gave it a new address,
    /// the error says which.
    #[doc(alias = "restart", alias = "reboot")]
    pub async fn reset(&self) -> Result<()> {
        let procedure = |session: Session, _| async move { Restart::begin(&session).await };
        self.device.writing(procedure).await?.wait(&self.device).await
    }
}

async fn write_settings(
    session: &Session,
    setup: Arc<Setup>,
    changes: &Changes<'_>,
) -> Result<Restart> {
    refuse_to_move(session).await?;
    let written = async {
        session.write_changes(changes).await?;
        let after = setup.fetch(session, changes.layout()).await?;
        session.verify(changes, &after)?;
        Settings::decode(&after, session.scales())
    };
    let settings = written.await.map_err(|error| explain_pending(session, error))?;
    Ok(Restart::begin(session).await?.comparing(setup, settings))
}

/// Writes the line's registers, and names the changes as [`LineSettings`] does.
async fn write_line(
    session: &Session,
    changes: &Changes<'_>,
    old: LineSettings,
    new: LineSettings,
) -> Result<()> {
    let runs = changes.runs(PROFILE.max_read)?;
    for (index, run) in runs.iter().enumerate() {
        // The baud rate uses both registers. The address and the format are in the first.
        let baud =
            if index + 1 == runs.len() { ChangeKind::Written } else { ChangeKind::PartlyWritten };
        let fields = [
            ("address", index == 0 && new.address != old.address, ChangeKind::Written),
            ("format", index == 0 && new.format != old.format, ChangeKind::Written),
            ("baud", new.baud != old.baud, baud),
        ];
        let changed: Vec<Changed> = (fields.into_iter().filter(|(_, is_new, _)| *is_new))
            .map(|(name, _, kind)| Changed::new(session.full_name(name), kind))
            .collect();
        let words = changes.wanted().get(*run).unwrap_or_default();
        session.write_as(run.address, words, &changed).await?;
    }
    session.read_back(changes, &runs).await
}
