//! A year of one meter by day, beside a day of it by quarter hour.

use std::time::Instant;

use crate::{
    report::{Target, median, report},
    service::{self, Service},
};

/// The period, the range, and the lines of CSV.
const YEAR: (&str, &str, &str, usize) = ("day", "2025-01-01", "2026-01-01", 366);
const DAY: (&str, &str, &str, usize) = ("15min", "2025-06-01", "2025-06-02", 97);

/// A sample each five minutes of 2025.
const SAMPLES: &str = "
    INSERT INTO sources VALUES (1, 1, 'any', 1, 300000, '[]');
    WITH RECURSIVE rounds(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM rounds WHERE n < 105200)
    INSERT INTO samples (source, time, interrupted, active_power_total, energy_active_import,
        energy_active_export, energy_reactive_import, energy_reactive_export, energy_apparent)
    SELECT 1, 1735680000000 + n * 300000, 0, 6000.5 + n % 97, n * 500.1, n * 0.7, n * 90.3, n * 0.1,
        n * 510.9 FROM rounds";

pub fn run(repeats: usize) {
    println!("\nqueries");
    let folder = service::folder(
        "[site]\ntimezone = 'Europe/Berlin'\n[history]\nkeep = '36500d'\n\
         [bus.b]\nurl = 'rtu://no-such-port'\n[meter.m]\nbus = 'b'\nmodel = 'auto'\n",
    );
    drop(Service::start(&folder));
    rusqlite::Connection::open(folder.join("site.db")).unwrap().execute_batch(SAMPLES).unwrap();
    let service = Service::start(&folder);

    let compare = |what: &str, ask: &dyn Fn(&str, &str, &str) -> String| {
        let seconds = |(per, from, to, lines)| {
            let start = Instant::now();
            let csv = ask(per, from, to);
            let seconds = start.elapsed().as_secs_f64();
            assert_eq!(csv.lines().count(), lines);
            seconds
        };
        let (years, days): (Vec<_>, Vec<_>) =
            (0..repeats).map(|_| (seconds(YEAR), seconds(DAY))).unzip();
        let (year, day) = (median(years), median(days));
        let detail = format!("{:.1} ms and {:.1} ms", year * 1e3, day * 1e3);
        report(what, year / day, Target::Under(5.0), detail);
    };
    compare("a year by day, over a day by quarter hour: the API", &|per, from, to| {
        service.get(&format!("/api/meters/m/history?per={per}&from={from}&to={to}&format=csv"))
    });
    compare("  wattbus history", &|per, from, to| {
        let arguments =
            format!("history site.toml -m m --per {per} --from {from} --to {to} -f csv");
        String::from_utf8(service::command(&folder, &arguments).output().unwrap().stdout).unwrap()
    });
}
