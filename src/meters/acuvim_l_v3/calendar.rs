//! The time-of-use calendar.

pub(crate) const FAULT_WORD: u16 = 0x112E;
pub(super) const SCHEDULE_COUNT: u16 = 0x1121;
pub(crate) const TOU_SWITCH: u16 = 0x1127;

crate::block! {
    /// Which tariff applies when. A holiday overrides a weekend, which overrides the season.
    ///
    /// Each table has a fixed number of slots, and a count of those in use. The `set_...` methods
    /// fill both.
    #[doc(alias = "time of use")]
    pub struct TouCalendar {
        /// How many seasons are in use.
        season_count: u16 = u16 at 0x1120, rw, range(0, 12);
        /// How many schedules are in use.
        schedule_count: u16 = u16 at SCHEDULE_COUNT, rw, range(0, 14);
        /// How many segments each schedule has.
        segment_count: u16 = u16 at 0x1122, rw, range(0, 14);
        /// The last of the tariffs that are in use.
        last_tariff: Tariff = u16 at 0x1123, rw;
        /// The days that count as the weekend.
        weekend: Days = u16 at 0x1124, rw;
        /// The schedule for those days.
        weekend_schedule: u16 = u16 at 0x1125, rw, range(0, 14);
        /// How many holidays are in use.
        holiday_count: u16 = u16 at 0x1126, rw, range(0, 30);
        /// Whether energy is counted by tariff.
        enabled: bool = u16 at TOU_SWITCH, on(1), rw;
        /// When the current month becomes the prior one.
        billing_mode: BillingMode = u16 at 0x1129, rw;
        /// The day of an assigned billing time.
        billing_day: u16 = u16 at 0x112A, rw, range(1, 28);
        /// The hour of an assigned billing time.
        billing_hour: u16 = u16 at 0x112B, rw, range(0, 23);
        /// The minute of an assigned billing time.
        billing_minute: u16 = u16 at 0x112C, rw, range(0, 59);
        /// The second of an assigned billing time.
        billing_second: u16 = u16 at 0x112D, rw, range(0, 59);
        /// The first day of each season, in calendar order.
        season: [DatedSchedule; 12] = block at 0x1140;
        /// The segments of each schedule. Index 0 is schedule 1.
        schedule: [[Segment; 14]; 14] = block at 0x1164;
        /// The holidays, in any order.
        holiday: [DatedSchedule; 30] = block at 0x13B0;
    }

    /// A date of the year and its schedule: the start of a season, or a holiday.
    #[derive(Copy, Default, Eq)]
    pub struct DatedSchedule {
        /// The month, or 0 in an unused slot.
        month: u16 = u16 at 0, rw, range(0, 12);
        /// The day, or 0 in an unused slot.
        day: u16 = u16 at 1, rw, range(0, 31);
        /// The schedule, from 1.
        schedule: u16 = u16 at 2, rw, range(0, 14);
    }

    /// A time of day, and the tariff from then on.
    #[derive(Copy, Eq)]
    pub struct Segment {
        /// The hour.
        hour: u16 = u16 at 0, rw, range(0, 23);
        /// The minute.
        minute: u16 = u16 at 1, rw, range(0, 59);
        /// The tariff.
        tariff: Tariff = u16 at 2, rw;
    }

    /// Holidays for each of ten years.
    pub struct HolidayYears {
        /// Whether these take the place of the calendar's holidays.
        enabled: bool = u16 at 0x112F, rw;
        /// The first year.
        first_year: u16 = u16 at 0x1130, rw;
        /// The last year.
        last_year: u16 = u16 at 0x1131, rw;
        /// The years, from the first.
        year: [HolidayYear; 10] = block at 0x1500;
    }

    /// The holidays of one year.
    pub struct HolidayYear {
        /// The holidays, in any order.
        holiday: [DatedSchedule; 30] = block at 0;
        /// The year.
        year: u16 = u16 at 90, rw;
        /// How many holidays are in use.
        holiday_count: u16 = u16 at 91, rw, range(0, 30);
    }

    pub(super) struct TouStatus {
        /// What the meter finds wrong with its calendar.
        faults: TouFaults = u16 at FAULT_WORD;
    }
}

impl DatedSchedule {
    /// Schedule number `schedule`, on or from this date.
    pub fn new(month: u16, day: u16, schedule: u16) -> Self {
        Self { month, day, schedule }
    }
}

impl Segment {
    /// `tariff`, from this time of day.
    pub fn new(hour: u16, minute: u16, tariff: Tariff) -> Self {
        Self { hour, minute, tariff }
    }
}

/// An unused slot.
impl Default for Segment {
    fn default() -> Self {
        Self::new(0, 0, Tariff::Sharp)
    }
}

/// Fills a table and returns its count. If there are too many entries, the count is out of range,
/// and the write is refused.
fn fill<T: Copy + Default>(slots: &mut [T], entries: &[T]) -> u16 {
    for (index, slot) in slots.iter_mut().enumerate() {
        *slot = entries.get(index).copied().unwrap_or_default();
    }
    entries.len().try_into().unwrap_or(u16::MAX)
}

pub(super) fn in_use<T>(slots: &[T], count: u16) -> &[T] {
    slots.get(..count.into()).unwrap_or(slots)
}

impl TouCalendar {
    /// The seasons in use.
    pub fn seasons(&self) -> &[DatedSchedule] {
        in_use(&self.season, self.season_count)
    }

    /// The segments of each schedule in use.
    pub fn schedules(&self) -> impl Iterator<Item = &[Segment]> {
        in_use(&self.schedule, self.schedule_count)
            .iter()
            .map(|segments| in_use(segments, self.segment_count))
    }

    /// The holidays in use.
    pub fn holidays(&self) -> &[DatedSchedule] {
        in_use(&self.holiday, self.holiday_count)
    }

    /// Replaces the seasons.
    pub fn set_seasons(&mut self, seasons: &[DatedSchedule]) {
        self.season_count = fill(&mut self.season, seasons);
    }

    /// Replaces the schedules, which all have `N` segments, and puts their tariffs in use.
    pub fn set_schedules<const N: usize>(&mut self, schedules: &[[Segment; N]]) {
        for (index, slots) in self.schedule.iter_mut().enumerate() {
            fill(slots, schedules.get(index).map_or(&[][..], |segments| segments));
        }
        self.schedule_count = schedules.len().try_into().unwrap_or(u16::MAX);
        self.segment_count = N.try_into().unwrap_or(u16::MAX);
        let tariffs = schedules.iter().flatten().map(|segment| segment.tariff);
        self.last_tariff = tariffs.max_by_key(|tariff| tariff.code()).unwrap_or(Tariff::Sharp);
    }

    /// Replaces the holidays.
    pub fn set_holidays(&mut self, holidays: &[DatedSchedule]) {
        self.holiday_count = fill(&mut self.holiday, holidays);
    }
}

impl HolidayYear {
    /// The holidays in use.
    pub fn holidays(&self) -> &[DatedSchedule] {
        in_use(&self.holiday, self.holiday_count)
    }

    /// Replaces the year and its holidays.
    pub fn set_holidays(&mut self, year: u16, holidays: &[DatedSchedule]) {
        (self.year, self.holiday_count) = (year, fill(&mut self.holiday, holidays));
    }
}

crate::codes! {
    /// A tariff.
    pub enum Tariff {
        /// Tariff 0.
        Sharp = 0 "sharp",
        /// Tariff 1.
        Peak = 1 "peak",
        /// Tariff 2.
        Valley = 2 "valley",
        /// Tariff 3.
        Normal = 3 "normal",
    }

    /// When the current month becomes the prior one.
    pub enum BillingMode {
        /// At midnight before the first of the month.
        EndOfMonth = 0 "end_of_month",
        /// At the billing day and time.
        Assigned = 1 "assigned",
    }
}

crate::flags! {
    /// A set of days of the week.
    pub struct Days {
        /// Sunday.
        SUNDAY = 0,
        /// Monday.
        MONDAY = 1,
        /// Tuesday.
        TUESDAY = 2,
        /// Wednesday.
        WEDNESDAY = 3,
        /// Thursday.
        THURSDAY = 4,
        /// Friday.
        FRIDAY = 5,
        /// Saturday.
        SATURDAY = 6,
    }

    /// What the meter finds wrong with its calendar. With any fault, it counts nothing by tariff.
    pub struct TouFaults {
        /// The number of tariffs.
        TARIFF = 0,
        /// A season.
        SEASON = 1,
        /// A segment.
        SEGMENT = 2,
        /// The number of seasons.
        SEASON_COUNT = 3,
        /// The table of seasons.
        SEASON_SETTING = 4,
        /// The number of holidays.
        HOLIDAY_COUNT = 5,
        /// The table of holidays.
        HOLIDAY_SETTING = 6,
        /// A tariff in a schedule.
        SCHEDULE_TARIFF = 8,
        /// A time in a schedule.
        SCHEDULE_TIME = 9,
        /// The order of a schedule's segments.
        SCHEDULE_SEGMENT = 10,
        /// The weekend's schedule.
        WEEKEND_SCHEDULE = 11,
        /// The weekend's days.
        WEEKEND = 12,
    }
}
