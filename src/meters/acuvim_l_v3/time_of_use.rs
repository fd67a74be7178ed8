//! Reading and writing everything to do with tariffs and the clock's changes.

use super::{
    calendar::{FAULT_WORD, SCHEDULE_COUNT, TouStatus, TouSwitch},
    seal,
    variants::ONLY_EL,
    *,
};
use crate::{
    Error, ErrorKind, Result,
    driver::{OrLacking, Session},
    map::Block,
};

impl AcuvimLV3 {
    /// Reads the energy counters by tariff.
    pub async fn tou_energy(&self, period: TouPeriod) -> Result<TouEnergy> {
        self.read_beyond_kl(&TouEnergy::layout().placed("", period.base()), ONLY_EL).await
    }

    /// Overwrites the counters by tariff that `change` alters, with primary-side values.
    pub async fn preset_tou_energy(
        &self,
        period: TouPeriod,
        change: impl FnOnce(&mut TouEnergy) + Send,
    ) -> Result<()> {
        self.update(&TouEnergy::layout().placed("", period.base()), ONLY_EL, change).await
    }

    /// Reads peak demand by tariff.
    pub async fn tou_peak_demand(&self) -> Result<TouPeakDemand> {
        self.read_beyond_kl(TouPeakDemand::layout(), ONLY_EL).await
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
    /// Nothing is written unless it passes [`TouCalendar::check`], or is only being switched off. If
    /// the meter then finds a fault in it, that is [`ErrorKind::NotApplied`], with the fault's name.
    pub async fn update_tou_calendar(
        &self,
        change: impl FnOnce(&mut TouCalendar) + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let (mut enabled, mut must_be_sound) = (false, false);
            let checked = |calendar: &mut TouCalendar| {
                let old = calendar.clone();
                change(calendar);
                enabled = calendar.enabled;
                if *calendar != (TouCalendar { enabled: false, ..old }) {
                    calendar.check()?;
                    must_be_sound = calendar.season_count > 0;
                }
                calendar.enabled &= old.enabled;
                Ok(())
            };
            seal::update(&session, TouCalendar::layout(), ONLY_EL, checked).await?;
            // It is switched on last, since the meter switches off a calendar that is wrong even
            // between two requests.
            let set = |switch: &mut TouSwitch| {
                switch.enabled = enabled;
                Ok(())
            };
            let switched = seal::update(&session, TouSwitch::layout(), ONLY_EL, set).await;
            let was_accepted =
                switched.as_ref().err().is_none_or(|e| e.kind() == ErrorKind::NotApplied);
            if must_be_sound && was_accepted {
                refuse_faults(&session).await?;
            }
            switched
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
            seal::update(&session, HolidayYears::layout(), ONLY_EL, checked).await?;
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
            seal::update(&session, DaylightSaving::layout(), ONLY_EL, checked).await
        };
        self.device.writing(procedure).await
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
