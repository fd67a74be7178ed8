//! Reading and writing everything to do with tariffs and the clock's changes.

use super::{
    calendar::{HolidayYears, SCHEDULE_COUNT, TOU_SWITCH, TouCalendar, TouFaults, TouStatus},
    calendar_steps::Rewrite,
    daylight_saving::DaylightSaving,
    driver::{AcuvimLV3, unchecked},
    energy::{TouEnergy, TouPeriod},
    statistics::TouPeakDemand,
    variants::ONLY_EL,
};
use crate::{
    Result,
    driver::{OrLacking, Session},
    map::{Block, Changes, Words},
};

impl AcuvimLV3 {
    /// Reads the energy counters by tariff.
    #[doc = example!(AcuvimLV3:
        "use wattbus::meters::acuvim_l_v3::TouPeriod;"
        ""
        "let at_peak_tariff = meter.tou_energy(TouPeriod::Prior).await?.active_import.peak;"
    )]
    pub async fn tou_energy(&self, period: TouPeriod) -> Result<TouEnergy> {
        self.read_unless_kl(&TouEnergy::layout().placed("", period.base()), ONLY_EL).await
    }

    /// Overwrites the counters by tariff that `change` alters, with primary-side values.
    #[doc = example!(AcuvimLV3:
        "use wattbus::{meters::acuvim_l_v3::TouPeriod, units::WattHours};"
        ""
        "meter.preset_tou_energy(TouPeriod::Current, |energy| {"
        "    energy.active_import.peak = WattHours(12_000_000.0);"
        "}).await?;"
    )]
    pub async fn preset_tou_energy(
        &self,
        period: TouPeriod,
        change: impl FnOnce(&mut TouEnergy) + Send,
    ) -> Result<()> {
        let layout = TouEnergy::layout().placed("", period.base());
        self.try_update(period.block(), &layout, ONLY_EL, unchecked(change)).await
    }

    /// Reads peak demand by tariff.
    #[doc = example!(AcuvimLV3:
        "let highest = meter.tou_peak_demand().await?.active_import.peak.value;"
    )]
    pub async fn tou_peak_demand(&self) -> Result<TouPeakDemand> {
        self.read_unless_kl(TouPeakDemand::layout(), ONLY_EL).await
    }

    /// Reads the time-of-use calendar.
    #[doc = example!(AcuvimLV3: "let seasons = meter.tou_calendar().await?.seasons().to_vec();")]
    pub async fn tou_calendar(&self) -> Result<TouCalendar> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Reads what the meter finds wrong with its calendar.
    #[doc = example!(AcuvimLV3: "assert!(meter.tou_faults().await?.is_empty());")]
    pub async fn tou_faults(&self) -> Result<TouFaults> {
        Ok(self.device.read::<TouStatus>().await.or_lacking(ONLY_EL)?.faults)
    }

    /// Changes the calendar.
    ///
    /// Nothing is written unless it passes [`TouCalendar::check`], or is only being switched off. If
    /// the meter then finds a fault in it, that is [`NotApplied`](crate::ErrorKind::NotApplied),
    /// with the fault's name.
    ///
    /// Time of use stays on if the requests can be ordered so that the calendar is valid after
    /// each. If not, it is switched off during the change. If it is left off, the error says so.
    #[doc = example!(AcuvimLV3:
        "use wattbus::meters::acuvim_l_v3::{DatedSchedule, Segment, Tariff};"
        ""
        "// One schedule all year, with the peak tariff from 07:00 to 22:00."
        "let day = [(0, Tariff::Sharp), (7, Tariff::Peak), (22, Tariff::Sharp)];"
        "meter.update_tou_calendar(|calendar| {"
        "    calendar.set_schedules(&[day.map(|(hour, tariff)| Segment::new(hour, 0, tariff))]);"
        "    calendar.set_seasons(&[DatedSchedule::new(1, 1, 1)]);"
        "    calendar.set_holidays(&[]);"
        "}).await?;"
    )]
    pub async fn update_tou_calendar(
        &self,
        change: impl FnOnce(&mut TouCalendar) + Send,
    ) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let (mut was_on, mut is_on, mut must_be_valid) = (false, false, false);
            let checked = |calendar: &mut TouCalendar| {
                let old = calendar.clone();
                change(calendar);
                (was_on, is_on) = (old.enabled, calendar.enabled);
                if *calendar != (TouCalendar { enabled: false, ..old }) {
                    calendar.check()?;
                    must_be_valid = calendar.season_count > 0;
                }
                // `Rewrite` writes the switch separately, before or after the tables.
                calendar.enabled = was_on;
                Ok(())
            };
            let changes = session.edit(TouCalendar::layout(), checked).await.or_lacking(ONLY_EL)?;
            check_years_keep_their_schedules(&session, &changes).await?;
            let is_valid = |words: &Words| {
                TouCalendar::decode(words, session.scales()).is_ok_and(|it| it.check().is_ok())
            };
            Rewrite { changes: &changes, was_on, is_on, must_be_valid }
                .run(&session, &is_valid)
                .await
        };
        self.device.changing("tou_calendar", procedure).await
    }

    /// Reads the holidays of the ten years.
    #[doc = example!(AcuvimLV3:
        "let holidays = meter.holiday_years().await?.year[0].holidays().to_vec();"
    )]
    pub async fn holiday_years(&self) -> Result<HolidayYears> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Changes the holidays of the ten years, in the same way as
    /// [`update_tou_calendar`](Self::update_tou_calendar).
    #[doc = example!(AcuvimLV3:
        "use wattbus::meters::acuvim_l_v3::DatedSchedule;"
        ""
        "let new_year = DatedSchedule::new(1, 1, 1);"
        "meter.update_holiday_years(|years| years.year[0].set_holidays(2027, &[new_year])).await?;"
    )]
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
            let changes =
                session.edit(HolidayYears::layout(), checked).await.or_lacking(ONLY_EL)?;
            let is_on = session.word(TOU_SWITCH).await? == 1;
            let is_valid = |words: &Words| {
                let years = HolidayYears::decode(words, session.scales());
                years.is_ok_and(|years| years.check(schedule_count).is_ok())
            };
            let rewrite = Rewrite { changes: &changes, was_on: is_on, is_on, must_be_valid: true };
            rewrite.run(&session, &is_valid).await
        };
        self.device.changing("holiday_years", procedure).await
    }

    /// Reads when the meter moves its clock.
    #[doc = example!(AcuvimLV3: "let moves_its_clock = meter.daylight_saving().await?.enabled;")]
    pub async fn daylight_saving(&self) -> Result<DaylightSaving> {
        self.device.read().await.or_lacking(ONLY_EL)
    }

    /// Changes when the meter moves its clock, if the result passes [`DaylightSaving::check`].
    #[doc = example!(AcuvimLV3:
        "meter.update_daylight_saving(|saving| saving.enabled = false).await?;"
    )]
    pub async fn update_daylight_saving(
        &self,
        change: impl FnOnce(&mut DaylightSaving) + Send,
    ) -> Result<()> {
        let checked = |rules: &mut DaylightSaving| {
            change(rules);
            rules.check()
        };
        self.try_update("daylight_saving", DaylightSaving::layout(), ONLY_EL, checked).await
    }
}

/// Refuses to take a schedule out of use while a holiday year uses it.
async fn check_years_keep_their_schedules(session: &Session, changes: &Changes<'_>) -> Result<()> {
    let [old, new] =
        [changes.before(), changes.wanted()].map(|words| words.word(SCHEDULE_COUNT).unwrap_or(0));
    if new >= old {
        return Ok(());
    }
    let years: HolidayYears = session.read().await?;
    match years.enabled && years.check(old).is_ok() {
        true => years.check(new).map_err(|error| error.with_hint("change the holiday years first")),
        false => Ok(()),
    }
}
