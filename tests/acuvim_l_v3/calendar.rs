//! Tables 5-29 to 5-31: reading and writing the calendar and daylight saving.

use std::time::Duration;

use wattbus::{
    ErrorKind,
    meters::acuvim_l_v3::*,
    protocol::{Request, Response},
    sim::{Answer, Registers},
};

use crate::literal::*;

/// A valid calendar with two seasons, two schedules, a weekend and a holiday.
pub fn two_tariffs(calendar: &mut TouCalendar) {
    calendar.set_schedules(&[
        [Segment::new(7, 30, Tariff::Peak), Segment::new(22, 15, Tariff::Valley)],
        [Segment::new(9, 45, Tariff::Valley), Segment::new(1, 5, Tariff::Peak)],
    ]);
    calendar.set_seasons(&[DatedSchedule::new(1, 15, 2), DatedSchedule::new(6, 6, 1)]);
    calendar.set_holidays(&[DatedSchedule::new(12, 25, 2)]);
    (calendar.weekend, calendar.weekend_schedule) = (Days::SATURDAY | Days::SUNDAY, 2);
    calendar.enabled = true;
}

/// The same calendar as words.
fn programmed() -> Registers {
    blank()
        .with(0x1120, &[2, 2, 2, 2, 65, 2, 1, 1])
        .with(0x1140, &[1, 15, 2, 6, 6, 1])
        .with(0x1164, &[7, 30, 1, 22, 15, 2])
        .with(0x118E, &[9, 45, 2, 1, 5, 1])
        .with(0x13B0, &[12, 25, 2])
}

#[tokio::test]
async fn the_calendar_is_read_to_the_last_slot_of_each_table() {
    let words = programmed()
        .with(0x1120, &[12, 14, 13, 3, 0b10_0010, 9, 30, 1, 0, 1, 28, 23, 59, 58])
        .with(0x1161, &[12, 1, 14])
        .with(0x13AD, &[23, 59, 3])
        .with(0x1407, &[12, 31, 13]);
    let it = connect(words).await.0.tou_calendar().await.unwrap();
    let counts = [it.season_count, it.schedule_count, it.segment_count, it.holiday_count];
    assert_eq!((counts, it.last_tariff, it.enabled), ([12, 14, 13, 30], Tariff::Normal, true));
    assert_eq!((it.weekend, it.weekend_schedule), (Days::MONDAY | Days::FRIDAY, 9));
    let billing = [it.billing_day, it.billing_hour, it.billing_minute, it.billing_second];
    assert_eq!((it.billing_mode, billing), (BillingMode::Assigned, [28, 23, 59, 58]));
    assert_eq!(it.seasons()[0], DatedSchedule::new(1, 15, 2));
    assert_eq!(it.seasons()[11], DatedSchedule::new(12, 1, 14));
    assert_eq!(it.schedules().map(<[_]>::len).collect::<Vec<_>>(), [13; 14]);
    assert_eq!(it.schedule[0][1], Segment::new(22, 15, Tariff::Valley));
    assert_eq!(it.schedule[1][0], Segment::new(9, 45, Tariff::Valley));
    assert_eq!(it.schedule[13][13], Segment::new(23, 59, Tariff::Normal));
    assert_eq!(it.holidays()[0], DatedSchedule::new(12, 25, 2));
    assert_eq!(it.holidays()[29], DatedSchedule::new(12, 31, 13));
}

#[tokio::test]
async fn only_1_switches_the_calendar_on() {
    let (meter, _) = connect(programmed().with(0x1127, &[2])).await;
    assert!(!meter.tou_calendar().await.unwrap().enabled);
}

#[tokio::test]
async fn a_calendar_is_switched_on_last_and_then_the_fault_word_is_read() {
    let (meter, device) = connect(blank()).await;
    let change = |calendar: &mut TouCalendar| {
        two_tariffs(calendar);
        (calendar.billing_mode, calendar.billing_day) = (BillingMode::Assigned, 15);
    };
    meter.update_tou_calendar(change).await.unwrap();
    let mut requests = device.take_requests();
    assert_eq!(requests.last(), Some(&read(0x112E, 1)));
    requests.retain(Request::is_write);
    assert_eq!(
        requests,
        [
            write(0x1120, &[2, 2, 2, 2, 65, 2, 1]),
            write(0x1129, &[1, 15]),
            write(0x1140, &[1, 15, 2, 6, 6, 1]),
            write(0x1164, &[7, 30, 1, 22, 15, 2]),
            write(0x118E, &[9, 45, 2, 1, 5, 1]),
            write(0x13B0, &[12, 25, 2]),
            write(0x1127, &[1]),
        ]
    );
}

#[tokio::test]
async fn a_calendar_that_the_meter_switches_off_halfway_is_switched_on_again() {
    let (meter, device) =
        connect(Literal::from(programmed()).on_write(0x1126, 0x1127, vec![0])).await;
    let holidays = [DatedSchedule::new(12, 25, 2), DatedSchedule::new(5, 1, 1)];
    meter.update_tou_calendar(|calendar| calendar.set_holidays(&holidays)).await.unwrap();
    let expected = [write(0x13B3, &[5, 1, 1]), write(0x1126, &[2]), write(0x1127, &[1])];
    assert_eq!(writes(&device), expected);
}

#[tokio::test]
async fn a_faulty_calendar_can_still_be_switched_off() {
    let (meter, device) = connect(programmed().with(0x1140, &[13]).with(0x112E, &[16])).await;
    meter.update_tou_calendar(|calendar| calendar.enabled = false).await.unwrap();
    assert_eq!(writes(&device), [write(0x1127, &[0])]);
}

#[tokio::test]
async fn each_fault_that_the_meter_finds_is_reported_by_name() {
    let faults = [
        (1, "tariff"),
        (2, "season"),
        (4, "segment"),
        (8, "season_count"),
        (16, "season_setting"),
        (32, "holiday_count"),
        (64, "holiday_setting"),
        (256, "schedule_tariff"),
        (512, "schedule_time"),
        (1024, "schedule_segment"),
        (2048, "weekend_schedule"),
        (4096, "weekend"),
        (2 + 128 + 4096, "season|weekend|0x0080"),
    ];
    for (word, name) in faults {
        let (meter, _) = connect(Literal::from(blank()).on_write(0x1127, 0x112E, vec![word])).await;
        let outcome = meter.update_tou_calendar(two_tariffs).await;
        assert_fails(outcome, ErrorKind::NotApplied, &format!("faults in its calendar: {name};"));
        assert_eq!(meter.tou_faults().await.unwrap().to_string(), name);
    }
}

#[tokio::test]
async fn a_meter_that_stays_off_for_a_fault_is_not_taken_for_sealed() {
    let device = Literal::from(blank().with(0x112E, &[512])).quirk(|request, _| {
        (*request == write(0x1127, &[1])).then_some(Answer::Reply(Response::Written))
    });
    let outcome = connect(device).await.0.update_tou_calendar(two_tariffs).await;
    assert_fails(outcome, ErrorKind::NotApplied, "schedule_time");
}

#[tokio::test]
async fn the_ten_holiday_years_are_read() {
    let firsts = [0x1500, 0x155C, 0x15B8, 0x1614, 0x1670, 0x16CC, 0x1728, 0x1784, 0x17E0, 0x183C];
    let years = [0x155A, 0x15B6, 0x1612, 0x166E, 0x16CA, 0x1726, 0x1782, 0x17DE, 0x183A, 0x1896];
    let mut words = blank().with(0x112F, &[1, 2026, 2035]);
    for ((first, year), n) in firsts.into_iter().zip(years).zip(1..) {
        words.set(first, &[n, 20, 1]);
        words.set(year - 3, &[12, n, 2, 2025 + n, 30]);
    }
    let it = connect(words).await.0.holiday_years().await.unwrap();
    assert_eq!((it.enabled, it.first_year, it.last_year), (true, 2026, 2035));
    for (table, n) in it.year.iter().zip(1..) {
        assert_eq!((table.year, table.holidays()[0]), (2025 + n, DatedSchedule::new(n, 20, 1)));
        assert_eq!(table.holidays()[29], DatedSchedule::new(12, n, 2));
    }
}

#[tokio::test]
async fn holiday_years_are_written_and_then_the_fault_word_is_read() {
    let change = |years: &mut HolidayYears| {
        (years.enabled, years.first_year, years.last_year) = (true, 2027, 2028);
        years.year[1].set_holidays(2028, &[DatedSchedule::new(2, 29, 2)]);
    };
    let (meter, device) = connect(programmed()).await;
    meter.update_holiday_years(change).await.unwrap();
    assert_eq!(
        writes(&device),
        [write(0x112F, &[1, 2027, 2028]), write(0x155C, &[2, 29, 2]), write(0x15B6, &[2028, 1])]
    );

    let (meter, _) = connect(Literal::from(programmed()).on_write(0x15B6, 0x112E, vec![64])).await;
    assert_fails(
        meter.update_holiday_years(change).await,
        ErrorKind::NotApplied,
        "holiday_setting",
    );
}

#[tokio::test]
async fn both_forms_of_daylight_saving_are_read() {
    let by_date = [2, 28, 23, 5, 60, 3, 22, 15, 16, 30];
    let by_weekday = [11, 2, 1, 22, 10, 15, 12, 1, 5, 23, 7, 120];
    let words = words().with(0x1100, &[1, 1]).with(0x1102, &by_date).with(0x110C, &by_weekday);
    assert_reads(
        &connect(words).await.0.daylight_saving().await.unwrap(),
        "enabled = on; form = weekday
        date_start.month = 2; date_start.day = 28; date_start.hour = 23; date_start.minute = 5
        date_start.shift = 3600 s
        date_end.month = 3; date_end.day = 22; date_end.hour = 15; date_end.minute = 16
        date_end.shift = 1800 s
        weekday_start.month = 11; weekday_start.weekday = 2; weekday_start.week = 1
        weekday_start.hour = 22; weekday_start.minute = 10; weekday_start.shift = 900 s
        weekday_end.month = 12; weekday_end.weekday = 1; weekday_end.week = 5
        weekday_end.hour = 23; weekday_end.minute = 7; weekday_end.shift = 7200 s",
    );
}

#[tokio::test]
async fn each_form_of_daylight_saving_is_written_without_the_other() {
    const HOUR: Duration = Duration::from_secs(3600);
    let (meter, device) = connect(blank()).await;
    let by_date = |rules: &mut DaylightSaving| {
        rules.enabled = true;
        for (it, month) in [(&mut rules.date_start, 3), (&mut rules.date_end, 10)] {
            (it.month, it.day, it.hour, it.minute, it.shift) = (month, 21, 2, 30, HOUR);
        }
    };
    meter.update_daylight_saving(by_date).await.unwrap();
    let dates = write(0x1102, &[3, 21, 2, 30, 60, 10, 21, 2, 30, 60]);
    assert_eq!(writes(&device), [write(0x1100, &[1]), dates]);

    let by_weekday = |rules: &mut DaylightSaving| {
        rules.form = DaylightSavingForm::Weekday;
        for (it, month) in [(&mut rules.weekday_start, 3), (&mut rules.weekday_end, 11)] {
            (it.month, it.weekday, it.week) = (month, 6, 2);
            (it.hour, it.minute, it.shift) = (1, 15, HOUR);
        }
    };
    meter.update_daylight_saving(by_weekday).await.unwrap();
    let weekdays = write(0x110C, &[3, 6, 2, 1, 15, 60, 11, 6, 2, 1, 15, 60]);
    assert_eq!(writes(&device), [write(0x1101, &[1]), weekdays]);
}
