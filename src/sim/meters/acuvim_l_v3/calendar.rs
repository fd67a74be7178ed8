//! The meter's own reading of its calendar: what is wrong with it, and which tariff applies when.

use jiff::civil::{Date, DateTime, Time};

use crate::{
    meters::acuvim_l_v3::{
        BillingMode, DatedSchedule, HolidayYears, Segment, Tariff, TouCalendar, TouFaults,
        calendar::{FAULT_WORD, TOU_SWITCH},
    },
    protocol::Span,
    sim::image::Image,
};

pub(super) const CALENDAR: Span = Span::inclusive(0x1120, 0x1897);

#[derive(Debug, Clone)]
pub(super) struct Calendar(
    /// `None` while it is switched off.
    Option<Box<(TouCalendar, HolidayYears)>>,
);

impl Calendar {
    /// The manual does not give the factory's calendar. This one has two tariffs all year.
    pub fn factory(image: &mut Image) -> Self {
        image.set_words(CALENDAR.address, &vec![0; CALENDAR.count.into()]);
        if let Ok(mut calendar) = image.block::<TouCalendar>() {
            let day = [Segment::new(7, 0, Tariff::Peak), Segment::new(22, 0, Tariff::Valley)];
            calendar.set_schedules(&[day]);
            calendar.set_seasons(&[DatedSchedule::new(1, 1, 1)]);
            (calendar.enabled, calendar.billing_day) = (true, 1);
            image.set_block(&calendar);
        }
        Self::load(image)
    }

    /// Takes in what the registers hold, sets the fault word, and switches a faulty calendar off.
    pub fn load(image: &mut Image) -> Self {
        let (Ok(calendar), Ok(years)) = (image.block(), image.block()) else {
            return Self(None);
        };
        let faults = faults(&calendar, &years);
        image.set_words(FAULT_WORD, &[faults.bits()]);
        if !faults.is_empty() {
            image.set_words(TOU_SWITCH, &[0]);
        }
        Self((calendar.enabled && faults.is_empty()).then(|| Box::new((calendar, years))))
    }

    /// The number of the tariff, unless the calendar is off.
    pub fn tariff_at(&self, now: DateTime) -> Option<usize> {
        // Before the day's first segment, its last one still runs.
        let has_begun = |segment: &Segment| start(segment) <= Some(now.time());
        let segments = self.segments_on(now.date())?.iter();
        let running = segments.max_by_key(|segment| (has_begun(segment), start(segment)))?;
        Some(running.tariff.code().into())
    }

    pub fn bills_at(&self, now: DateTime) -> bool {
        self.billing_time_on(now.date()) == Some(now.time())
    }

    /// The next start of a segment, a billing month or a day.
    pub fn next_change(&self, now: DateTime) -> DateTime {
        let today = now.date();
        let starts = self.segments_on(today).unwrap_or_default().iter().filter_map(start);
        let next =
            starts.chain(self.billing_time_on(today)).filter(|time| *time > now.time()).min();
        let midnight = || today.tomorrow().map_or(DateTime::MAX, DateTime::from);
        next.map_or_else(midnight, |time| today.to_datetime(time))
    }

    fn billing_time_on(&self, date: Date) -> Option<Time> {
        let (it, _) = self.0.as_deref()?;
        let (day, time) = match it.billing_mode {
            BillingMode::Assigned => {
                (it.billing_day, time_of(it.billing_hour, it.billing_minute, it.billing_second)?)
            }
            _ => (1, Time::midnight()),
        };
        (date.day() as u16 == day).then_some(time)
    }

    fn segments_on(&self, date: Date) -> Option<&[Segment]> {
        let (calendar, years) = self.0.as_deref()?;
        let today = (date.month() as u16, date.day() as u16);
        let this_year = years.year.iter().find(|table| table.year == date.year() as u16);
        let holidays = match this_year {
            Some(table) if years.enabled => table.holidays(),
            _ => calendar.holidays(),
        };
        let is_weekend = calendar.weekend.bits() >> date.weekday().to_sunday_zero_offset() & 1 == 1;
        // Before the year's first season, its last one still runs.
        let season = calendar.seasons().iter().max_by_key(|it| (day_of(it) <= today, day_of(it)));
        let schedule = match holidays.iter().find(|holiday| day_of(holiday) == today) {
            Some(holiday) => holiday.schedule,
            None if is_weekend => calendar.weekend_schedule,
            None => season?.schedule,
        };
        calendar.schedules().nth(usize::from(schedule).checked_sub(1)?)
    }
}

fn day_of(entry: &DatedSchedule) -> (u16, u16) {
    (entry.month, entry.day)
}

fn start(segment: &Segment) -> Option<Time> {
    time_of(segment.hour, segment.minute, 0)
}

fn time_of(hour: u16, minute: u16, second: u16) -> Option<Time> {
    Time::new(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?, 0).ok()
}

/// The manual gives only the names of the bits, so it is a guess which rule sets which bit.
fn faults(it: &TouCalendar, years: &HolidayYears) -> TouFaults {
    let has_schedule = |number| (1..=it.schedule_count.min(14)).contains(&number);
    let is_valid = |entry: &DatedSchedule| {
        let [month, day] = [entry.month, entry.day].map(|n| n.try_into().unwrap_or(0));
        Date::new(2000, month, day).is_ok() && has_schedule(entry.schedule)
    };
    let goes_round_once = |day: &[Segment]| {
        let nexts = day.iter().cycle().skip(1);
        day.iter().zip(nexts).filter(|(this, next)| start(next) <= start(this)).count() == 1
    };
    let segments = || it.schedules().flatten();
    let yearly = years.year.iter().filter(|_| years.enabled).flat_map(|table| table.holidays());
    let rules = [
        (TouFaults::TARIFF, it.last_tariff.code() <= 3),
        (TouFaults::SEASON, it.seasons().iter().all(is_valid)),
        (TouFaults::SEGMENT, (1..=14).contains(&it.segment_count)),
        (TouFaults::SEASON_COUNT, (1..=12).contains(&it.season_count)),
        (TouFaults::SEASON_SETTING, it.seasons().is_sorted_by(|a, b| day_of(a) < day_of(b))),
        (TouFaults::HOLIDAY_COUNT, it.holiday_count <= 30),
        (TouFaults::HOLIDAY_SETTING, it.holidays().iter().chain(yearly).all(is_valid)),
        (TouFaults::SCHEDULE_TARIFF, segments().all(|s| s.tariff.code() <= it.last_tariff.code())),
        (TouFaults::SCHEDULE_TIME, segments().all(|segment| start(segment).is_some())),
        (TouFaults::SCHEDULE_SEGMENT, it.schedules().all(goes_round_once)),
        (TouFaults::WEEKEND_SCHEDULE, it.weekend.is_empty() || has_schedule(it.weekend_schedule)),
        (TouFaults::WEEKEND, it.weekend.bits() <= 127),
    ];
    rules.into_iter().filter(|(_, holds)| !holds).map(|(fault, _)| fault).collect()
}
