//! The rules of section 4.6, which are checked before anything is written.

use std::time::Duration;

use wattbus::{ErrorKind, meters::acuvim_l_v3::*};

use crate::{calendar::two_tariffs, literal::*};

type Case<'a, T> = (fn(&mut T), &'a str);

/// Each case makes a valid calendar invalid, and must be refused with its text.
async fn assert_refused(cases: &[Case<'_, TouCalendar>]) {
    let (meter, device) = connect(blank()).await;
    for (spoil, text) in cases {
        let outcome = meter.update_tou_calendar(|calendar| {
            two_tariffs(calendar);
            spoil(calendar);
        });
        assert_fails(outcome.await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(writes(&device), []);
}

async fn assert_accepted(change: impl FnOnce(&mut TouCalendar) + Send) {
    let (meter, _) = connect(blank()).await;
    let outcome = meter.update_tou_calendar(|calendar| {
        two_tariffs(calendar);
        change(calendar);
    });
    outcome.await.unwrap();
    assert!(meter.tou_calendar().await.unwrap().enabled);
}

fn day<const N: usize>(times: [(u16, u16); N]) -> [[Segment; N]; 2] {
    [times.map(|(hour, minute)| Segment::new(hour, minute, Tariff::Peak)); 2]
}

#[tokio::test]
async fn there_are_1_to_12_seasons_and_each_in_use_is_filled_in() {
    assert_refused(&[
        (|it| it.set_seasons(&[]), "1 to 12 seasons, not 0"),
        (|it| it.set_seasons(&[DatedSchedule::new(1, 1, 1); 13]), "1 to 12 seasons, not 13"),
        (|it| it.season_count = 3, "season 3 is on 00-00"),
    ])
    .await;
    let months: Vec<_> = (1..=12).map(|month| DatedSchedule::new(month, 1, 1)).collect();
    assert_accepted(|it| it.set_seasons(&months)).await;
}

#[tokio::test]
async fn seasons_are_real_dates_in_order_with_a_schedule_in_use() {
    assert_refused(&[
        (|it| it.season.swap(0, 1), "season 2 must start later"),
        (|it| it.season[1] = it.season[0], "season 2 must start later"),
        (|it| it.season[1].day = 31, "season 2 is on 06-31"),
        (|it| it.season[0].schedule = 0, "season 1 uses schedule 0"),
        (|it| it.season[0].schedule = 3, "season 1 uses schedule 3"),
    ])
    .await;
}

#[tokio::test]
async fn there_are_1_to_14_schedules_of_1_to_14_segments() {
    assert_refused(&[
        (|it| it.schedule_count = 0, "1 to 14 schedules, not 0"),
        (|it| it.set_schedules(&[[Segment::default()]; 15]), "1 to 14 schedules, not 15"),
        (|it| it.set_schedules(&day([])), "1 to 14 segments, not 0"),
        (|it| it.set_schedules(&day([(0, 0); 15])), "1 to 14 segments, not 15"),
        (|it| it.schedule_count = 3, "schedule 3: the segments must follow"),
        (|it| it.segment_count = 4, "schedule 1: the segments must follow"),
    ])
    .await;
    let hourly: [_; 14] = std::array::from_fn(|hour| Segment::new(hour as u16, 1, Tariff::Normal));
    assert_accepted(|it| it.set_schedules(&[hourly; 14])).await;
    assert_accepted(|it| it.set_schedules(&day([(0, 0)]))).await;
}

#[tokio::test]
async fn segments_may_start_anywhere_but_go_round_the_clock_once() {
    let mut times = [(1, 0), (15, 30), (22, 45)];
    for _ in 0..3 {
        assert_accepted(|it| it.set_schedules(&day(times))).await;
        times.rotate_left(1);
    }
    assert_refused(&[
        (|it| it.set_schedules(&day([(15, 30), (1, 0), (22, 45)])), "round the clock"),
        (|it| it.set_schedules(&day([(1, 0), (1, 0)])), "round the clock"),
        (|it| it.schedule[1][0].hour = 24, "schedule 2: 24:45 is no time"),
        (|it| it.schedule[0][0].minute = 60, "schedule 1: 07:60 is no time"),
    ])
    .await;
}

#[tokio::test]
async fn segments_use_only_the_tariffs_in_use() {
    assert_refused(&[
        (|it| it.last_tariff = Tariff::Peak, "tariff `valley` comes after the last in use, `peak`"),
        (|it| it.last_tariff = Tariff::Other(4), "tariffs run from 0 to 3"),
    ])
    .await;
}

#[tokio::test]
async fn up_to_30_holidays_are_real_dates_in_any_order() {
    assert_refused(&[
        (|it| it.set_holidays(&[DatedSchedule::new(1, 1, 1); 31]), "30 holidays, not 31"),
        (|it| it.holiday_count = 2, "holiday 2 is on 00-00"),
        (|it| it.holiday[0] = DatedSchedule::new(2, 30, 1), "holiday 1 is on 02-30"),
        (|it| it.holiday[0].schedule = 3, "holiday 1 uses schedule 3"),
    ])
    .await;
    let dates = [(1, 1), (12, 26), (12, 25), (2, 29)].map(|(m, d)| DatedSchedule::new(m, d, 1));
    assert_accepted(|it| it.set_holidays(&dates)).await;
    assert_accepted(|it| it.set_holidays(&[])).await;
}

#[tokio::test]
async fn a_weekend_needs_a_schedule_and_an_assigned_billing_time_a_day() {
    assert_refused(&[
        (|it| it.weekend_schedule = 0, "the weekend uses schedule 0"),
        (|it| it.weekend = Days::from_bits_retain(128), "`weekend` cannot be"),
        (|it| it.billing_mode = BillingMode::Assigned, "from 1 to 28, not 0"),
        (|it| it.billing_day = 29, "`billing_day` cannot be 29"),
        (|it| it.billing_hour = 24, "`billing_hour` cannot be 24"),
    ])
    .await;
    assert_accepted(|it| (it.weekend, it.weekend_schedule) = (Days::empty(), 0)).await;
}

#[tokio::test]
async fn holiday_years_span_a_decade_and_hold_dates_of_their_own_year() {
    let cases: [Case<HolidayYears>; 7] = [
        (|it| it.last_year = 2037, "not 2027 to 2037"),
        (|it| it.last_year = 2026, "not 2027 to 2026"),
        (|it| it.first_year = 65_535, "not 65535 to 2036"),
        (|it| it.year[0].year = 2040, "2040 has holidays, but lies outside"),
        (|it| it.year[0].holiday[0].day = 29, "2027: holiday 1 is on 02-29"),
        (|it| it.year[0].holiday[0].schedule = 3, "2027: holiday 1 uses schedule 3"),
        (|it| it.year[1] = it.year[0].clone(), "2027 has more than one table"),
    ];
    let (meter, device) = connect(blank().with(0x1121, &[2])).await;
    for (spoil, text) in cases {
        let outcome = meter.update_holiday_years(|years| {
            (years.enabled, years.first_year, years.last_year) = (true, 2027, 2036);
            years.year[0].set_holidays(2027, &[DatedSchedule::new(2, 28, 2)]);
            spoil(years);
        });
        assert_fails(outcome.await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn daylight_saving_needs_the_form_in_use_filled_in() {
    let cases: [Case<DaylightSaving>; 5] = [
        (|it| it.form = DaylightSavingForm::Weekday, "`weekday_start.month` cannot be 0"),
        (|it| it.form = DaylightSavingForm::Other(2), "`date` or `weekday`, not 2"),
        (|it| it.date_end.day = 31, "cannot change on 09-31"),
        (|it| it.date_start.shift = Duration::ZERO, "`date_start.shift` cannot be"),
        (|it| it.weekday_end.week = 6, "`weekday_end.week` cannot be 6"),
    ];
    let words = blank().with(0x1100, &[1, 0, 3, 21, 2, 0, 60, 9, 21, 3, 0, 60]);
    let (meter, device) = connect(words).await;
    for (spoil, text) in cases {
        assert_fails(meter.update_daylight_saving(spoil).await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(writes(&device), []);
}
