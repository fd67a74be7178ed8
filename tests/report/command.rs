//! `wattbus report` and `/api/report`, on an invented history.

use serde_json::{Value, json};
use wattbus::jiff::{Timestamp, ToSpan, tz::TimeZone};

use crate::support::{Folder, ODD_NAME, encoded, meter, one_meter};

const BILLING: &str = "
[site]
timezone = 'Europe/Berlin'
[history]
keep = '36500d'
[group.rest]
add = ['main']
subtract = ['shop']
tariff = 'business'
[tariff.business]
currency = 'EUR'
bands = [
  { name = 'day', days = 'mon-fri', hours = '07:00-22:00', price = 0.3 },
  { name = '=night', price = 0.2 },
]
[[adjustment]]
meter = 'shop'
at = 2025-04-01T12:00:00
active_import = '10 kWh'
note = '=1+1 <b>'
";

/// From Saturday to Tuesday, with the 23-hour Sunday on which the clocks go forward.
pub const RANGE: &str = "--from 2025-03-29 --to 2025-04-02";

/// `main` draws 12 kW, but 36 kW from 10:00 to 10:15 on Monday. `shop` draws 1.2 kW. It is not read
/// from 06:00 to 08:00 on Monday, and is replaced at noon on Tuesday. A third meter is never read.
pub async fn site() -> Folder {
    let folder = Folder::new();
    let meters = one_meter("rtu://no-such-port") + &meter("shop", 2);
    let meters = meters.replace("every =", "tariff = 'business'\nevery =") + &meter(ODD_NAME, 3);
    folder.write("site.toml", meters + BILLING);
    folder.serve().await.stop().await;

    let time = |text: &str| text.parse::<Timestamp>().unwrap().as_millisecond();
    let (first, peak) = (time("2025-03-28T22:00+01"), time("2025-03-31T10:00+02"));
    let gap = time("2025-03-31T06:01+02")..time("2025-03-31T08:00+02");
    let replaced = time("2025-04-01T12:05+02");
    let mut db = folder.database();
    let db = db.transaction().unwrap();
    let sources = "INSERT INTO sources (id, meter, model, unit, every, addresses)
                   SELECT ?1, id, 'any', ?1, 300000, '[]' FROM meters WHERE name = ?2";
    let samples =
        "INSERT INTO samples (source, time, interrupted, active_power_total, energy_active_import)
                   VALUES (?, ?, 0, ?, ?)";
    for source in [(1, "main"), (2, "shop")] {
        assert_eq!(db.execute(sources, source).unwrap(), 1);
    }
    for step in 0..100 * 12_i64 {
        let time = first + step * 300_000;
        let extra = 2000 * ((time - peak) / 300_000).clamp(0, 3);
        let power = if (peak..=peak + 900_000).contains(&time) { 36_000 } else { 12_000 };
        db.execute(samples, (1, time, power, 5_000_000 + step * 1000 + extra)).unwrap();
        if !gap.contains(&time) {
            let base = if time < replaced { 800_000 } else { 30_000 };
            db.execute(samples, (2, time, 1200, base + step * 100)).unwrap();
        }
    }
    db.commit().unwrap();
    folder
}

async fn lines(folder: &Folder, arguments: &str) -> Vec<Value> {
    folder.run("report", &format!("{arguments} --format json")).await.json_lines()
}

#[track_caller]
fn has(line: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(line.pointer(&format!("/{key}")), Some(value), "{key} of {line:#}");
    }
}

#[tokio::test]
async fn every_meter_and_group_has_its_line() {
    let folder = site().await;
    let before_roll_up = lines(&folder, RANGE).await;
    let service = folder.serve().await;
    let api = service.get("/api/report?from=2025-03-29&to=2025-04-02T00:00%2B02:00").await.json();
    service.stop().await;
    let all = lines(&folder, RANGE).await;
    assert_eq!((&all, api.as_array().unwrap()), (&before_roll_up, &all));
    let [main, shop, unread, rest] = &all[..] else { panic!("{all:?}") };

    // 95 hours, of which 30 are in the day band.
    has(
        main,
        json!({
            "meter": "main", "start": "2025-03-29T00:00:00+01:00", "end": "2025-04-02T00:00:00+02:00",
            "opening_active_import": 5_024_000.0, "closing_active_import": 6_170_000.0,
            "active_import": 1_146_000.0, "coverage": 1.0,
            "peak_demand": 36_000.0, "peak_demand_start": "2025-03-31T10:00:00+02:00",
            "bands/0/name": "day", "bands/0/active_import": 366_000.0, "bands/0/cost": 109.8,
            "bands/1/active_import": 780_000.0, "bands/1/cost": 156.0, "cost": 265.8,
            "incomplete": false, "cost_incomplete": false, "notes": [],
        }),
    );
    // The five minutes across the jump are lost. The day band has 29 hours and the adjustment.
    has(
        shop,
        json!({
            "active_import": 113_900.0, "peak_demand": 1200.0,
            "bands/0/active_import": 44_700.0, "bands/1/active_import": 76_800.0,
            "bands/2/name": null, "bands/2/active_import": 2400.0, "bands/2/cost": null,
            "cost": 28.77, "incomplete": true, "cost_incomplete": true,
            "jumps/0/from": 902_000.0, "jumps/0/to": 132_100.0,
            "adjustments/0/active_import": 10_000.0, "adjustments/0/note": "=1+1 <b>",
        }),
    );
    has(unread, json!({"meter": ODD_NAME, "active_import": null, "cost": null, "bands": []}));
    has(
        rest,
        json!({
            "meter": "rest", "active_import": 1_032_100.0, "opening_active_import": null,
            "peak_demand": 34_800.0, "bands/0/active_import": 321_300.0,
            "adjustments/0/active_import": -10_000.0, "incomplete": true,
        }),
    );
}

#[tokio::test]
async fn periods_are_cut_to_the_range_and_add_up() {
    let folder = site().await;
    let range = "--from 2025-03-29T12:15 --to 2025-04-01T06:00 --meter main";
    let whole = lines(&folder, range).await;
    for (per, count) in [("hour", 65), ("day", 4), ("week", 2), ("month", 2), ("year", 1)] {
        let parts = lines(&folder, &format!("{range} --per {per}")).await;
        let sum: f64 = parts.iter().map(|it| it["active_import"].as_f64().unwrap()).sum();
        assert_eq!((parts.len(), &json!(sum)), (count, &whole[0]["active_import"]), "{per}");
        assert_eq!(
            (&parts[0]["start"], &parts[count - 1]["end"]),
            (&whole[0]["start"], &whole[0]["end"])
        );
    }
    let zone = TimeZone::get("Europe/Berlin").unwrap();
    let last_month = || zone.to_datetime(Timestamp::now()).date().first_of_month() - 1.month();
    let (earlier, line) = (last_month(), lines(&folder, "--meter rest").await.remove(0));
    let start = line["start"].as_str().unwrap();
    assert!(
        [earlier, last_month()].iter().any(|day| start.starts_with(&format!("{day}T00:00"))),
        "{start}"
    );
}

#[tokio::test]
async fn the_table_and_the_csv_show_what_is_doubtful_and_keep_text_as_text() {
    let folder = site().await;
    let table =
        folder.run("report", RANGE).await.ok().split_whitespace().collect::<Vec<_>>().join(" ");
    for text in [
        "main 5024.000 6170.000 1146.000 null 100.0 % 36.000 2025-03-31 10:00 265.80 EUR day 366.000",
        "28.77 EUR incomplete",
        "no band 2.400 0.000 not priced",
        "shop: Jump at 2025-04-01 12:05: the import counter moved by -769.9 kWh",
        "rest: Adjustment of shop at 2025-04-01 12:00: -10 kWh imported. =1+1 <b>",
    ] {
        assert!(table.contains(text), "{text}: {table}");
    }

    let csv = folder.run("report", &format!("{RANGE} --format csv")).await;
    let mut reader = csv::Reader::from_reader(csv.ok().as_bytes());
    let header = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let column = |name: &str| {
        let index =
            header.iter().position(|it| it == name).unwrap_or_else(|| panic!("{name}: {header:?}"));
        rows.iter().map(|row| &row[index]).collect::<Vec<_>>()
    };
    assert_eq!(column("band.=night.cost"), ["156", "15.36", "null", "140.64"]);
    assert_eq!(column("no_band.active_import (Wh)"), ["null", "2400", "null", "-2400"]);
    assert_eq!(column("cost_incomplete"), ["false", "true", "false", "true"]);
    assert!(rows.iter().flatten().chain(&header).all(|cell| !cell.starts_with(['=', '+', '@'])));

    let service = folder.serve().await;
    let api = service.get("/api/report?from=2025-03-29&to=2025-04-02&format=csv").await;
    assert!(api.head.contains("text/csv") && api.body == csv.stdout, "{api:?}");
    let two = service.get(&format!("/api/report?meter=rest&meter={}", encoded(ODD_NAME))).await;
    assert_eq!(two.json().as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_wrong_request_is_refused() {
    let folder = site().await;
    let service = folder.serve().await;
    for (query, message) in [
        (
            "from=2025-03-29T10:07&to=2025-04-01",
            "from 2025-03-29T10:00:00+01:00 to 2025-04-01T00:00:00+02:00",
        ),
        ("from=2025-04-01&to=2025-03-01", "must end after"),
        ("from=1980-01-01&to=8000-01-01", "30 years"),
        ("from=2024-01-01&to=2025-01-01&per=15min", "lines"),
        ("meter=shops", "`shop`"),
        ("from=soon", "`soon`"),
    ] {
        service.get(&format!("/api/report?{query}")).await.says(400, message);
        let arguments = format!("--{}", query.replace('&', " --"));
        folder.run("report", &arguments).await.only_says(2, message);
    }
    service.get("/api/report?metre=shop").await.says(400, "`meter`");
}
