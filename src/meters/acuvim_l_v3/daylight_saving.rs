//! Daylight saving time, by date or by weekday.

use std::time::Duration;

use super::calendar_rules::{is_date, require};
use crate::{
    Result,
    map::{Block, Layout},
};

crate::block! {
    /// When the meter moves its clock. Only the form in use counts.
    #[doc(alias = "DST", alias = "summer time")]
    pub struct DaylightSaving {
        /// Whether it does.
        enabled: bool = u16 at 0x1100, rw;
        /// Which pair of changes is in use.
        form: DaylightSavingForm = u16 at 0x1101, rw;
        /// The start, by date.
        date_start: DateChange = block at 0x1102;
        /// The end, by date.
        date_end: DateChange = block at 0x1107;
        /// The start, by weekday.
        weekday_start: WeekdayChange = block at 0x110C;
        /// The end, by weekday.
        weekday_end: WeekdayChange = block at 0x1112;
    }

    /// A change of the clock on a fixed date.
    pub struct DateChange {
        /// The month, or 0 if it is not set.
        month: u16 = u16 at 0, rw, range(0, 12);
        /// The day, or 0 if it is not set.
        day: u16 = u16 at 1, rw, range(0, 31);
        /// The hour.
        hour: u16 = u16 at 2, rw, range(0, 23);
        /// The minute.
        minute: u16 = u16 at 3, rw, range(0, 59);
        /// How far the clock moves, in whole minutes, or 0 if it is not set.
        shift: Duration = u16 at 4, times(60), rw, range(0, 7200);
    }

    /// A change of the clock on, say, the second Sunday of a month.
    pub struct WeekdayChange {
        /// The month, or 0 if it is not set.
        month: u16 = u16 at 0, rw, range(0, 12);
        /// The day of the week, where 0 is Sunday.
        weekday: u16 = u16 at 1, rw, range(0, 6);
        /// Which such day of the month, from 1, or 0 if it is not set.
        week: u16 = u16 at 2, rw, range(0, 5);
        /// The hour.
        hour: u16 = u16 at 3, rw, range(0, 23);
        /// The minute.
        minute: u16 = u16 at 4, rw, range(0, 59);
        /// How far the clock moves, in whole minutes, or 0 if it is not set.
        shift: Duration = u16 at 5, times(60), rw, range(0, 7200);
    }
}

crate::codes! {
    /// How the changes of the clock are given.
    pub enum DaylightSavingForm {
        /// By date: the manual's format 1.
        Date = 0 "date",
        /// By weekday: the manual's format 2.
        Weekday = 1 "weekday",
    }
}

impl DaylightSaving {
    /// Checks that the form in use is filled in, if daylight saving is on.
    pub fn check(&self) -> Result<()> {
        if !self.enabled {
            return Ok(());
        }
        require(!matches!(self.form, DaylightSavingForm::Other(_)), || {
            format!("the form must be `date` or `weekday`, not {}", self.form)
        })?;
        let fields = Self::layout().registers().iter().zip(Layout::values(self));
        for (register, value) in
            fields.filter(|(register, _)| register.name().starts_with(self.form.name()))
        {
            register.check(&value)?;
            let name = register.name();
            let starts_at_1 =
                ["month", ".day", "week", "shift"].iter().any(|it| name.ends_with(it));
            require(!starts_at_1 || value.as_f64() != Some(0.0), || {
                format!("`{name}` cannot be 0 while daylight saving uses it")
            })?;
        }
        let dates = [&self.date_start, &self.date_end]
            .into_iter()
            .filter(|_| self.form == DaylightSavingForm::Date);
        for &DateChange { month, day, .. } in dates {
            require(is_date(None, month, day), || {
                format!("the clock cannot change on {month:02}-{day:02}")
            })?;
        }
        Ok(())
    }
}
