//! Reading and writing everything to do with tariffs and the clock's changes.

use super::{
    calendar::{FAULT_WORD, SCHEDULE_COUNT, TouStatus},
    driver::explain_seal,
    variants::ONLY_EL,
    *,
};
use crate::{
    Error, ErrorKind, Result,
    map::Block,
    meters::driver::{OrLacking, Session},
};

impl AcuvimLV3 {
    /// Reads the energy counters by tariff.
    pub async fn tou_energy(&self, period: TouPeriod) -> Result<TouEnergy> {
        self.device
            .reading(|session, _| async move { session.read_at(period.base()).await })
            .await
            .or_lacking(ONLY_EL)
    }

    /// Overwrites the counters by tariff that `change` alters, with primary-side values.
    pub async fn preset_tou_energy(
        &self,
        period: TouPeriod,
        change: impl FnOnce(&mut TouEnergy) + Send,
    ) -> Result<()> {
        let layout = TouEnergy::layout().placed("", period.base());
        let unchecked = |energy: &mut TouEnergy| {
            change(energy);
            Ok(())
        };
        self.device
            .writing(|session, _| async move { session.try_update(&layout, unchecked).await })
            .await
            .map_err(explain_seal)
    }

    /// Reads peak demand by tariff.
    pub async fn tou_peak_demand(&self) -> Result<TouPeakDemand> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Reads the time-of-use calendar.
    pub async fn tou_calendar(&self) -> Result<TouCalendar> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Reads what the meter finds wrong with its calendar.
    pub async fn tou_faults(&self) -> Result<TouFaults> {
        Ok(self.device.read::<TouStatus>().await.or_lacking(ONLY_EL)?.faults)
    }

    /// Changes the calendar.
    ///
    /// Nothing is written unless it passes [`TouCalendar::check`]. If the meter then finds a fault
    /// in it, that is [`ErrorKind::NotApplied`], with the fault's name.
    pub async fn update_tou_calendar(
        &self,
        change: impl FnOnce(&mut TouCalendar) + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let layout = TouCalendar::layout();
            let before = session.fetch(layout).await.or_lacking(ONLY_EL)?;
            let mut wanted = TouCalendar::decode(&before, session.scales())?;
            change(&mut wanted);
            wanted.check()?;
            session.changes(layout, before, |calendar: &mut TouCalendar| {
                calendar.clone_from(&wanted);
                Ok(())
            })?;
            // The tables go first and the switch last, since the meter switches off a calendar
            // that is wrong even for a moment.
            let tables = |calendar: &mut TouCalendar| {
                (calendar.season, calendar.schedule, calendar.holiday) =
                    (wanted.season, wanted.schedule, wanted.holiday);
            };
            let written = async {
                session.update(tables).await?;
                session.update(|calendar: &mut TouCalendar| calendar.clone_from(&wanted)).await
            };
            let written = written.await.map_err(explain_seal);
            if wanted.enabled
                && !written.as_ref().is_err_and(|error| error.kind() != ErrorKind::NotApplied)
            {
                refuse_faults(&session).await?;
            }
            written
        };
        self.device.writing(procedure).await
    }

    /// Reads the holidays of the ten years.
    pub async fn holiday_years(&self) -> Result<HolidayYears> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Changes the holidays of the ten years, with checks as for the calendar.
    pub async fn update_holiday_years(
        &self,
        change: impl FnOnce(&mut HolidayYears) + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let schedule_count = session.word(SCHEDULE_COUNT).await.or_lacking(ONLY_EL)?;
            let checked = |years: &mut HolidayYears| {
                change(years);
                years.check(schedule_count)
            };
            session.try_update(HolidayYears::layout(), checked).await.map_err(explain_seal)?;
            refuse_faults(&session).await
        };
        self.device.writing(procedure).await
    }

    /// Reads when the meter moves its clock.
    pub async fn daylight_saving(&self) -> Result<DaylightSaving> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Changes when the meter moves its clock, if the result passes [`DaylightSaving::check`].
    pub async fn update_daylight_saving(
        &self,
        change: impl FnOnce(&mut DaylightSaving) + Send,
    ) -> Result<()> {
        let checked = |rules: &mut DaylightSaving| {
            change(rules);
            rules.check()
        };
        let procedure = |session: Session, _| async move {
            session.try_update(DaylightSaving::layout(), checked).await
        };
        self.device.writing(procedure).await.map_err(explain_seal)
    }
}

async fn refuse_faults(session: &Session) -> Result<()> {
    let faults = TouFaults::from_bits_retain(session.word(FAULT_WORD).await?);
    if faults.is_empty() {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::NotApplied,
        format!("the meter finds faults in its calendar: {faults}"),
    )
    .with_hint("it counts nothing by tariff until they are mended"))
}
