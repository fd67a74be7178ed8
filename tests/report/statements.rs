//! From quarter hours to energy, peak and cost.

use std::time::Duration;

use wattbus::{
    Snapshot,
    energy::{
        Ledger, Periods,
        billing::{Adjustment, Quarter, Schedule, Statement, Tariff},
    },
    jiff::{Timestamp, ToSpan, civil::DateTime, tz::TimeZone},
    units::{WattHours, Watts},
};

use crate::tariffs::band;

/// A Monday, and the two days after it.
const DAYS: [&str; 3] = ["2026-03-02", "2026-03-03", "2026-03-04"];

fn zone() -> TimeZone {
    TimeZone::get("Europe/Berlin").unwrap()
}

fn at(local: &str) -> Timestamp {
    zone().to_timestamp(local.parse::<DateTime>().unwrap()).unwrap()
}

fn day_and_night() -> Tariff {
    Tariff::new([band("day", 0.3).hours("07:00-22:00").unwrap(), band("night", 0.2)]).unwrap()
}

fn flat(price: f64) -> Tariff {
    Tariff::new([band("all", price)]).unwrap()
}

fn steady(from: &str, to: &str, watt_hours: f64) -> Vec<Quarter> {
    let starts = at(from).series(15.minutes()).take_while(|start| *start < at(to));
    starts.map(|start| Quarter::imported(start, WattHours(watt_hours))).collect()
}

/// 4 kW over `DAYS`, with no readings between two times that lie 5 minutes into a quarter hour.
fn with_gap(from: &str, to: &str) -> Vec<Quarter> {
    let (from, to) = (at(from), at(to));
    let mut quarters = steady(DAYS[0], DAYS[2], 1000.0);
    quarters.retain(|it| it.start < from || it.start + 15.minutes() > to);
    let index = quarters.iter().rposition(|it| it.start < from).unwrap();
    let lost = WattHours(to.duration_since(from).as_secs_f64() / 0.9);
    for (quarter, energy) in quarters[index..].iter_mut().zip([300.0, 700.0]) {
        (quarter.is_covered, quarter.import.energy) = (false, Some(WattHours(energy)));
    }
    quarters[index + 1].import.unplaced = Some((lost, from));
    quarters
}

fn bill(bounds: &[&str], tariff: &Tariff, members: &[(i32, &[Quarter])]) -> Vec<Statement> {
    let bounds: Vec<_> = bounds.iter().map(|bound| at(bound)).collect();
    let schedule = Schedule::new(&bounds, zone(), Some(tariff)).unwrap();
    let mut account = schedule.account();
    members.iter().for_each(|(factor, quarters)| account.add(*factor, quarters, &[]));
    account.statements()
}

/// The kWh of each band.
fn bands(statement: &Statement) -> Vec<f64> {
    statement.bands.iter().map(|band| band.active_import.unwrap().0 / 1e3).collect()
}

fn cost(statement: &Statement) -> (String, bool) {
    (statement.cost.unwrap().to_string(), statement.is_cost_complete)
}

#[test]
fn bands_follow_the_local_clock_across_daylight_saving() {
    for (days, night) in
        [(["2026-03-29", "2026-03-30"], 32.0), (["2026-10-25", "2026-10-26"], 40.0)]
    {
        let quarters = steady(days[0], days[1], 1000.0);
        assert_eq!(bands(&bill(&days, &day_and_night(), &[(1, &quarters)])[0]), [60.0, night]);
    }
    // The hour that comes twice is in its band twice.
    let tariff = Tariff::new([band("a", 1.0).hours("02:00-03:00").unwrap(), band("b", 1.0)]);
    let days = ["2026-10-25", "2026-10-26"];
    let quarters = steady(days[0], days[1], 1000.0);
    assert_eq!(bands(&bill(&days, &tariff.unwrap(), &[(1, &quarters)])[0]), [8.0, 92.0]);
}

#[test]
fn a_gap_inside_one_band_is_priced() {
    let quarters = with_gap("2026-03-02T09:05", "2026-03-02T12:05");
    let day = &bill(&DAYS, &day_and_night(), &[(1, &quarters)])[0];
    assert_eq!((day.active_import, day.unplaced_import), (Some(WattHours(96e3)), None));
    assert_eq!((bands(day), cost(day)), (vec![60.0, 36.0], ("25.20".into(), true)));
}

#[test]
fn a_gap_across_two_bands_has_no_band_and_no_price() {
    let quarters = with_gap("2026-03-02T06:05", "2026-03-02T08:05");
    let day = &bill(&DAYS, &day_and_night(), &[(1, &quarters)])[0];
    assert_eq!((day.active_import, day.is_complete), (Some(WattHours(96e3)), true));
    assert_eq!(day.no_band, Some((WattHours(8e3), WattHours(0.0))));
    assert_eq!((bands(day), cost(day)), (vec![55.7, 32.3], ("23.17".into(), false)));
    assert_eq!(cost(&bill(&DAYS, &flat(0.25), &[(1, &quarters)])[0]), ("24.00".into(), true));

    // Both ends are at night, but a day lies between them.
    let quarters = with_gap("2026-03-02T06:05", "2026-03-02T23:05");
    let day = &bill(&DAYS, &day_and_night(), &[(1, &quarters)])[0];
    assert_eq!(day.no_band, Some((WattHours(68e3), WattHours(0.0))));
}

#[test]
fn a_gap_across_the_end_of_a_period_is_billed_once_and_marks_both() {
    let quarters = with_gap("2026-03-02T23:05", "2026-03-03T01:05");
    let days = bill(&DAYS, &day_and_night(), &[(1, &quarters)]);
    assert_eq!([bands(&days[0]), bands(&days[1])], [[60.0, 32.3], [60.0, 39.7]]);
    assert_eq!(days[1].unplaced_import, Some(WattHours(8e3)));
    assert!(days.iter().all(|day| !day.is_complete && !day.is_cost_complete));
    // The same, when the gap begins before the schedule.
    assert_eq!(bill(&DAYS[1..], &day_and_night(), &[(1, &quarters)])[0], days[1]);
}

#[test]
fn a_gap_that_ends_exactly_with_a_period_marks_it() {
    let mut quarters = steady(DAYS[0], DAYS[2], 1000.0);
    quarters.drain(92..96);
    quarters[92].import.unplaced = Some((WattHours(4e3), at("2026-03-02T23:00")));
    let days = bill(&DAYS, &day_and_night(), &[(1, &quarters)]);
    assert_eq!([days[0].is_complete, days[1].is_complete], [false, false]);
}

#[test]
fn the_periods_of_a_ledger_are_billed() {
    let mut ledger = Ledger::new(Duration::from_secs(60));
    let mut periods = Periods::new(Duration::from_secs(900));
    // 3.6 kW, with no readings from 06:00 to 08:00.
    for minute in (-20..1460_i64).filter(|minute| !(361..480).contains(minute)) {
        let mut snapshot = Snapshot::empty(at(DAYS[0]) + minute.minutes());
        snapshot.active_power_total = Some(Watts(3600.0));
        snapshot.energy.active_import = Some(WattHours(5e6 + 60.0 * minute as f64));
        periods.add(&ledger.record(&snapshot));
    }
    let quarters: Vec<_> = periods.take_until(Timestamp::MAX).iter().map(Quarter::from).collect();
    let day = &bill(&DAYS[..2], &day_and_night(), &[(1, &quarters)])[0];
    assert_eq!((bands(day), day.no_band.unwrap().0), (vec![50.4, 28.8], WattHours(7200.0)));
    assert_eq!((day.is_complete, day.peak.unwrap().demand), (true, Watts(3600.0)));
}

#[test]
fn a_gap_of_unknown_length_is_priced_only_with_one_band() {
    let mut quarters = steady(DAYS[0], DAYS[1], 0.0);
    quarters[40].import.unplaced = Some((WattHours(4e3), Timestamp::MIN));
    assert_eq!(cost(&bill(&DAYS, &flat(0.25), &[(1, &quarters)])[0]), ("1.00".into(), false));
    assert_eq!(cost(&bill(&DAYS, &day_and_night(), &[(1, &quarters)])[0]), ("0.00".into(), false));
}

#[test]
fn no_readings_give_no_numbers_and_a_jump_marks_the_period() {
    let mut quarters = steady(DAYS[0], DAYS[1], 1000.0);
    quarters[9].has_jump = true;
    let days = bill(&DAYS, &flat(0.25), &[(1, &quarters)]);
    assert_eq!((cost(&days[0]), days[0].is_complete), (("24.00".into(), false), false));
    assert_eq!((days[1].active_import, days[1].cost, days[1].peak), (None, None, None));
    assert_eq!(days[1].bands[0].active_import, None);
}

#[test]
fn each_band_is_rounded_once_and_a_half_goes_up() {
    let of = |tariff: Tariff, watt_hours: f64| {
        let mut quarters = steady(DAYS[0], DAYS[1], 0.0);
        for index in [0, 50] {
            quarters[index].import.energy = Some(WattHours(watt_hours / 2.0));
        }
        cost(&bill(&DAYS, &tariff, &[(1, &quarters)])[0]).0
    };
    // As doubles, 1.005 and 2.675 lie just below the half.
    assert_eq!([of(flat(1.005), 1e3), of(flat(2.675), 1e3)], ["1.01", "2.68"]);
    assert_eq!([of(flat(-0.005), 1e3), of(flat(0.004_999), 1e3)], ["-0.01", "0.00"]);
    assert_eq!(of(flat(120.5).with_currency("KRW"), 1e3), "121");
    assert_eq!(of(flat(0.0125).with_currency("KWD"), 1e3), "0.013");
    // 0.015 and 0.01 round to 0.03 together, and 0.0045 and 0.003 to nothing.
    assert_eq!([of(day_and_night(), 100.0), of(day_and_night(), 30.0)], ["0.03", "0.00"]);
}

#[test]
fn export_is_credited_and_a_new_price_stays_in_its_band() {
    let new = band("all", 0.4).starting(DAYS[1].parse().unwrap());
    let tariff = Tariff::new([new, band("all", 0.2).export_price(0.1).unwrap()]).unwrap();
    let mut quarters = steady(DAYS[0], DAYS[2], 1000.0);
    quarters[50].export.energy = Some(WattHours(10e3));
    let both = &bill(&[DAYS[0], DAYS[2]], &tariff, &[(1, &quarters)])[0];
    assert_eq!((bands(both), cost(both).0), (vec![192.0], "56.60".into()));
    assert_eq!((both.bands[0].price, both.bands[0].export_price), (None, Some(0.1)));

    let quarters = with_gap("2026-03-02T23:05", "2026-03-03T01:05");
    assert!(bill(&DAYS, &tariff, &[(1, &quarters)])[1].no_band.is_some());
}

#[test]
fn the_peak_is_the_first_highest_quarter_hour_and_never_a_gaps_energy() {
    let mut quarters = with_gap("2026-03-02T09:05", "2026-03-02T12:05");
    for index in [8, 12] {
        quarters[index].import.energy = Some(WattHours(2500.0));
    }
    let peak = bill(&DAYS, &flat(1.0), &[(1, &quarters)])[0].peak.unwrap();
    assert_eq!((peak.demand, peak.start), (Watts(10e3), at("2026-03-02T02:00")));
}

#[test]
fn a_group_subtracts_and_its_peak_skips_what_one_member_does_not_know() {
    let mut incomer = steady(DAYS[0], DAYS[2], 3000.0);
    incomer[80].import.energy = Some(WattHours(3100.0));
    let shop = with_gap("2026-03-02T09:05", "2026-03-02T12:05");
    let day = &bill(&DAYS, &day_and_night(), &[(1, &incomer), (-1, &shop)])[0];
    assert_eq!((day.active_import, day.is_complete), (Some(WattHours(192_100.0)), true));
    assert_eq!(bands(day), [120.1, 72.0]);
    assert_eq!(
        day.peak.map(|it| (it.demand, it.start)),
        Some((Watts(8400.0), at("2026-03-02T20:00")))
    );

    let late = steady("2026-03-02T12:00", DAYS[2], 1000.0);
    let days = bill(&DAYS, &flat(1.0), &[(1, &incomer), (-1, &late)]);
    assert_eq!([days[0].is_complete, days[1].is_complete], [false, true]);
}

#[test]
fn a_short_gap_inside_a_quarter_hour_leaves_it_known() {
    let mut quarters = steady("2026-03-01", DAYS[2], 1000.0);
    quarters.iter_mut().for_each(|quarter| quarter.is_covered = false);
    let day = &bill(&DAYS, &flat(1.0), &[(1, &quarters), (1, &quarters)])[0];
    assert_eq!((day.is_complete, day.peak.unwrap().demand), (true, Watts(8e3)));
}

#[test]
fn an_adjustment_is_priced_in_its_band_and_is_not_metered_energy() {
    let schedule = Schedule::new(&DAYS.map(at), zone(), Some(&day_and_night())).unwrap();
    let mut adjustment = Adjustment::new("shop", at("2026-03-02T12:00"), "Meter replaced");
    adjustment.active_import = WattHours(40e3);
    for factor in [1, -1] {
        let mut account = schedule.account();
        account.add(factor, &steady(DAYS[0], DAYS[2], 1000.0), &[adjustment.clone()]);
        let (days, sign) = (account.statements(), f64::from(factor));
        assert_eq!(days[0].active_import, Some(WattHours(sign * 96e3)));
        assert_eq!(bands(&days[0]), [sign * 100.0, sign * 36.0]);
        assert_eq!(days[0].adjustments[0].active_import, WattHours(sign * 40e3));
        assert_eq!(
            (days[0].peak.unwrap().demand, days[1].adjustments.len()),
            (Watts(sign * 4e3), 0)
        );
    }
}

#[test]
fn a_range_off_the_quarter_hours_is_refused_with_the_nearest() {
    let refusal =
        |from, to| Schedule::new(&[at(from), at(to)], zone(), None).unwrap_err().to_string();
    let nearest = "from 2026-03-15T10:00:00+01:00 to 2026-04-15T10:15:00+02:00";
    assert!(refusal("2026-03-15T10:07", "2026-04-15T10:08").contains(nearest));
    assert!(refusal(DAYS[1], DAYS[0]).contains("must end after"));
    assert!(refusal("1970-01-01", DAYS[0]).contains("over 30 years"));
}

#[test]
fn the_bands_add_up_to_the_energy_whatever_the_gaps() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..200 {
        let from = random.i64(0..180);
        let local = |quarter: i64| zone().to_datetime(at(DAYS[0]) + (quarter * 15 + 5).minutes());
        let (from, to) = (local(from), local(random.i64(from + 1..191)));
        let quarters = with_gap(&from.to_string(), &to.to_string());
        let mut total = 0.0;
        for day in bill(&DAYS, &day_and_night(), &[(1, &quarters)]) {
            let sum =
                |parts: &[Option<WattHours>]| parts.iter().flatten().map(|it| it.0).sum::<f64>();
            let [first, second] = [0, 1].map(|index| day.bands[index].active_import);
            let billed = sum(&[first, second, day.no_band.map(|it| it.0)]);
            assert_eq!(billed, sum(&[day.active_import, day.unplaced_import]), "{from} {to}");
            total += billed;
        }
        assert_eq!(total, 192e3, "{from} {to}");
    }
}
