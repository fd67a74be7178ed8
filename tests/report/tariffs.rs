//! Which band applies when, and which meters a group has.

use wattbus::{
    energy::billing::{Band, Groups, Tariff},
    jiff::civil::date,
};

pub fn band(name: &str, price: f64) -> Band {
    Band::new(name, price).unwrap()
}

fn applies(band: Band, times: &[&str]) -> Vec<bool> {
    let tariff = Tariff::new([band, self::band("rest", 0.0)]).unwrap();
    let tariff = tariff.with_holidays([date(2026, 12, 25), date(2026, 1, 1)]);
    times.iter().map(|time| tariff.band_at(time.parse().unwrap()).name() != "rest").collect()
}

#[test]
fn hours_include_their_start_and_may_cross_midnight() {
    let times =
        ["21:45", "22:00", "00:00", "06:29:59", "06:30"].map(|it| format!("2026-03-02T{it}"));
    let times = times.each_ref().map(String::as_str);
    let hours = |hours| applies(band("a", 1.0).hours(hours).unwrap(), &times);
    assert_eq!(hours("22:00-06:30"), [false, true, true, true, false]);
    assert_eq!(hours("6:30-22:00"), [true, false, false, false, true]);
    assert_eq!(hours("22:00–24:00, 06:15-06:45"), [false, true, false, true, true]);
    assert_eq!(hours("22:00-00:00"), [false, true, false, false, false]);
    assert_eq!(hours("00:00-24:00"), [true; 5]);
}

#[test]
fn a_holiday_is_a_sunday() {
    // Thursday, the holiday, Saturday, Sunday and Monday.
    let days = ["2026-12-24", "2026-12-25", "2026-12-26", "2026-12-27", "2026-12-28"];
    let on = |names| applies(band("a", 1.0).days(names).unwrap(), &days);
    assert_eq!(on("mon-fri"), [true, false, false, false, true]);
    assert_eq!(on("Sunday"), [false, true, false, true, false]);
    assert_eq!(on("sun-tue,sat"), [false, true, true, true, true]);
}

#[test]
fn months_may_cross_the_new_year_and_a_band_may_start_on_a_day() {
    let days = ["2025-10-31", "2025-11-01", "2025-12-31T23:59", "2026-03-31", "2026-04-01"];
    let winter = band("a", 1.0).months("nov-mar").unwrap();
    assert_eq!(applies(winter.clone(), &days), [false, true, true, true, false]);
    assert_eq!(
        applies(winter.starting(date(2026, 1, 1)), &days),
        [false, false, false, true, false]
    );
}

#[test]
fn a_time_without_a_band_is_named() {
    let refusal = |bands: Vec<Band>| Tariff::new(bands).unwrap_err().to_string();
    let weekdays = band("a", 1.0).days("mon-fri").unwrap();
    let weekend = band("b", 1.0).days("sat,sun").unwrap().hours("00:00-23:45").unwrap();
    assert!(refusal(vec![weekdays, weekend]).contains("at 23:45 on a Saturday in January;"));
    assert!(refusal(vec![band("a", 1.0).starting(date(2026, 1, 1))]).contains("before 2026-01-01"));
    assert!(refusal(Vec::new()).contains("1 to 1000 bands"));
}

#[test]
fn wrong_bands_are_refused() {
    let hours = |hours| band("a", 1.0).hours(hours).unwrap_err().to_string();
    assert!(hours("07:10-22:00").contains("07:10 is not on a quarter hour"));
    assert!(hours("07:00-07:00").contains("same time"));
    for text in ["7-22", "07:00", "07:00-24:15", "25:00-26:00", "07:0-08:00", "", "07:00-08:00,"] {
        assert!(hours(text).contains("write them as 07:00-22:00"), "{text}");
    }
    assert!(band("a", 1.0).days("mo-fr").is_err() && band("a", 1.0).months("dez").is_err());
    assert!([f64::NAN, f64::INFINITY, 1e7].iter().all(|price| Band::new("a", *price).is_err()));
}

#[test]
fn groups_nest_with_their_signs() {
    let mut groups = Groups::default();
    groups.insert("rest", &["incomer"], &["shop", "flats"]);
    groups.insert("flats", &["a", "b"], &[]);
    groups.insert("odd", &["flats"], &["rest"]);
    assert_eq!(groups.meters("odd").unwrap(), [("a", 2), ("b", 2), ("incomer", -1), ("shop", 1)]);
    assert_eq!(groups.meters("shop").unwrap(), [("shop", 1)]);

    groups.insert("flats", &["a", "odd"], &[]);
    let circle = groups.meters("rest").unwrap_err().to_string();
    assert!(circle.contains("flats > odd > flats"), "{circle}");
}
