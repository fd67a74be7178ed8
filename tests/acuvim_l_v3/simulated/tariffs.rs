//! The calendar, and counting by it.

use wattbus::{meters::acuvim_l_v3::*, units::*};

use super::*;

/// How many hours of the 60 kW load each tariff has counted, and all together.
async fn hours(meter: &AcuvimLV3, period: TouPeriod) -> [f64; 5] {
    meter.tou_energy(period).await.unwrap().active_import.map(|energy| energy.0 / 60_000.0).into()
}

#[tokio::test(start_paused = true)]
async fn the_month_ends_at_midnight_before_the_first() {
    let (meter, device) = fresh().await;
    device.fast_forward(3 * 24 * HOUR);
    assert_eq!(hours(&meter, TouPeriod::Current).await, [0.0, 45.0, 27.0, 0.0, 72.0]);
    assert_eq!(hours(&meter, TouPeriod::Prior).await, [0.0, 40.0, 20.0, 0.0, 60.0]);
    assert_eq!(hours(&meter, TouPeriod::CurrentIncrement).await, [0.0, 5.0, 7.0, 0.0, 12.0]);
    device.fast_forward(28 * 24 * HOUR);
    assert_eq!(hours(&meter, TouPeriod::Prior).await[4], 60.0 + 672.0);
    assert_eq!(hours(&meter, TouPeriod::PriorIncrement).await[4], 672.0);
}

#[tokio::test(start_paused = true)]
async fn an_assigned_billing_time_ends_the_month_instead() {
    let (meter, device) = fresh().await;
    let assign = |it: &mut TouCalendar| {
        (it.billing_mode, it.billing_day) = (BillingMode::Assigned, 2);
        (it.billing_hour, it.billing_minute) = (9, 30);
    };
    meter.update_tou_calendar(assign).await.unwrap();
    device.fast_forward(5 * 24 * HOUR);
    assert_eq!(hours(&meter, TouPeriod::Prior).await[4], 93.5);
}

#[tokio::test(start_paused = true)]
async fn a_holiday_overrides_the_weekend_which_overrides_the_season() {
    let (meter, device) = fresh().await;
    let tariffs = [Tariff::Sharp, Tariff::Peak, Tariff::Valley, Tariff::Normal];
    let calendar = |it: &mut TouCalendar| {
        it.set_schedules(&tariffs.map(|tariff| [Segment::new(0, 0, tariff)]));
        it.set_seasons(&[DatedSchedule::new(2, 1, 2), DatedSchedule::new(10, 1, 1)]);
        (it.weekend, it.weekend_schedule) = (Days::SATURDAY | Days::SUNDAY, 3);
        it.set_holidays(&[DatedSchedule::new(1, 31, 4)]);
    };
    meter.update_tou_calendar(calendar).await.unwrap();
    device.fast_forward(66 * HOUR);
    assert_eq!(hours(&meter, TouPeriod::Current).await, [12.0, 6.0, 24.0, 24.0, 66.0]);

    let years = |it: &mut HolidayYears| {
        (it.enabled, it.first_year, it.last_year) = (true, 2027, 2027);
        it.year[0].set_holidays(2027, &[DatedSchedule::new(2, 1, 4)]);
    };
    meter.update_holiday_years(years).await.unwrap();
    device.fast_forward(HOUR);
    assert_eq!(hours(&meter, TouPeriod::Current).await[3], 25.0);
}

#[tokio::test(start_paused = true)]
async fn a_faulty_calendar_sets_its_bit_and_stops_counting_until_it_is_erased() {
    let (meter, device) = fresh().await;
    let cases: [(u16, &[u16], TouFaults); 12] = [
        (0x1123, &[4], TouFaults::TARIFF),
        (0x1140, &[13], TouFaults::SEASON),
        (0x1122, &[0], TouFaults::SEGMENT),
        (0x1120, &[0], TouFaults::SEASON_COUNT),
        (0x1120, &[2], TouFaults::SEASON_SETTING),
        (0x1126, &[31], TouFaults::HOLIDAY_COUNT),
        (0x1126, &[1], TouFaults::HOLIDAY_SETTING),
        (0x1166, &[3], TouFaults::SCHEDULE_TARIFF),
        (0x1164, &[24], TouFaults::SCHEDULE_TIME),
        (0x1164, &[22], TouFaults::SCHEDULE_SEGMENT),
        (0x1124, &[1, 2], TouFaults::WEEKEND_SCHEDULE),
        (0x1124, &[128, 1], TouFaults::WEEKEND),
    ];
    for (address, values, fault) in cases {
        meter.client().write_registers(address, values).await.unwrap();
        assert!(meter.tou_faults().await.unwrap().contains(fault), "{fault}");
        assert!(!meter.tou_calendar().await.unwrap().enabled);
        device.fast_forward(HOUR);
        meter.erase_tou_calendar().await.unwrap();
        assert_eq!(meter.tou_faults().await.unwrap(), TouFaults::empty());
    }
    device.fast_forward(HOUR);
    assert_eq!(hours(&meter, TouPeriod::Current).await[4], 1.0);
}

#[tokio::test(start_paused = true)]
async fn a_tariffs_counter_can_be_preset() {
    let (meter, device) = fresh().await;
    let preset = |it: &mut TouEnergy| it.active_import.peak = WattHours(600_000.0);
    meter.preset_tou_energy(TouPeriod::CurrentIncrement, preset).await.unwrap();
    device.fast_forward(HOUR);
    assert_eq!(hours(&meter, TouPeriod::CurrentIncrement).await[1], 11.0);
    assert_eq!(hours(&meter, TouPeriod::Current).await[1], 1.0);
}

#[tokio::test(start_paused = true)]
async fn peak_demand_is_kept_and_cleared_by_tariff() {
    let (meter, device) = fresh().await;
    meter.clear_tou_peak_demand(Some(Tariff::Valley)).await.unwrap();
    device.fast_forward(11 * HOUR);
    let peaks = meter.tou_peak_demand().await.unwrap().active_import;
    let evening = Some(date(2027, 1, 29).at(22, 0, 0, 0));
    assert_eq!((peaks.valley.value, peaks.valley.time), (Watts(60_000.0), evening));
    assert!(peaks.peak.value > Watts(70_000.0) && peaks.total.value == peaks.peak.value);
    assert_eq!((peaks.sharp.value, peaks.sharp.time), (Watts(0.0), None));
}
