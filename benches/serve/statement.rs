//! A month's report for many meters with two bands, beside one SQL scan of its quarter hours.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    time::Instant,
};

use rusqlite::Connection;

use crate::{
    report::{Target, median, report},
    service::{self, Service},
};

const REPEATS: usize = 5;
const QUARTERS: usize = 31 * 96;
const COMMAND: &str = "report site.toml --from 2025-01-01 --to 2025-02-01 --format json";
/// January 2025 in Berlin. The scan adds up one column, and returns one row.
const SCAN: &str = "SELECT count(*), sum(energy_active_import) FROM quarters
                    WHERE start >= 1735686000000 AND start < 1738364400000";

const SITE: &str = "
    [site]\ntimezone = 'Europe/Berlin'\n[history]\nkeep = '36500d'
    [tariff.t]\ncurrency = 'EUR'
    bands = [{ name = 'peak', days = 'mon-fri', hours = '07:00-22:00', price = 0.32 },
             { name = 'rest', price = 0.21, export_price = 0.08 }]\n";

/// A sample of the first meter each five minutes, from a little before the month to a little after.
const SAMPLES: &str = "
    INSERT INTO sources (id, meter, model, unit, every, addresses) VALUES (1, 1, 'any', 1, 300000, '[]');
    WITH RECURSIVE rounds(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM rounds WHERE n < 8960)
    INSERT INTO samples (source, time, interrupted, active_power_total, energy_active_import,
        energy_active_export, energy_reactive_import, energy_reactive_export, energy_apparent)
    SELECT 1, 1735680000000 + n * 300000, 0, 6000.5 + n % 97, 1e6 + n * 500.1, 1e3 + n * 0.7,
        1e5 + n * 90.3, 1e3 + n * 0.1, 1e6 + n * 510.9 FROM rounds";

pub fn run(meters: usize) {
    println!("\nreport");
    let meter = |number: usize| {
        let (bus, unit) = (number / 200, 1 + number % 200);
        let header = format!("[bus.b{bus}]\nurl = 'rtu://no-such-port-{bus}'\n");
        let header = if unit == 1 { &header } else { "" };
        format!(
            "{header}[meter.m{number}]\nbus = 'b{bus}'\nmodel = 'auto'\nunit = {unit}\ntariff = 't'\n"
        )
    };
    let folder = service::folder(&(SITE.to_owned() + &(0..meters).map(meter).collect::<String>()));
    let db = history(&folder, meters);

    let scan = || {
        let began = Instant::now();
        let count: i64 = db.query_row(SCAN, [], |row| row.get(0)).unwrap();
        assert_eq!(count as usize, meters * QUARTERS);
        began.elapsed().as_secs_f64()
    };
    let (scans, runs): (Vec<_>, Vec<_>) =
        (0..REPEATS).map(|_| (scan(), measure(&folder, meters))).unzip();
    let (scan, seconds) = (median(scans), median(runs.iter().map(|run| run.0)));
    let what = format!("a month of {meters} meters, over one SQL scan");
    report(&what, seconds / scan, Target::Under(5.0), format!("{seconds:.2} s and {scan:.2} s"));
    let megabytes = runs.iter().map(|run| run.1).fold(0.0, f64::max);
    report("  peak memory, MB", megabytes, Target::Under(150.0), "");
    drop(db);
    fs::remove_dir_all(folder).unwrap();
}

/// The service rolls up the first meter, and the other meters get copies of its rows.
fn history(folder: &Path, meters: usize) -> Connection {
    let open = || Connection::open(folder.join("site.db")).unwrap();
    let count = |table| {
        open().query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get::<_, i64>(0))
    };
    let serve_until = |table, least: usize| {
        let _service = Service::start(folder);
        while count(table).unwrap() < least as i64 {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    };
    serve_until("meters", meters);
    open().execute_batch(SAMPLES).unwrap();
    serve_until("quarters", QUARTERS + 4);

    let db = open();
    for table in ["quarters", "days"] {
        db.execute_batch(&format!("CREATE TEMP TABLE one AS SELECT * FROM {table}")).unwrap();
        for id in 2..=meters {
            let copy =
                format!("UPDATE one SET meter = {id}; INSERT INTO {table} SELECT * FROM one");
            db.execute_batch(&copy).unwrap();
        }
        db.execute_batch("DROP TABLE one; PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
    }
    db
}

/// The seconds that the command takes, and its peak memory in MB.
fn measure(folder: &Path, meters: usize) -> (f64, f64) {
    let began = Instant::now();
    let mut child = service::command(folder, COMMAND).spawn().unwrap();
    let (mut complete, mut kilobytes) = (0, f64::NAN);
    for line in BufReader::new(child.stdout.take().unwrap()).lines() {
        complete += usize::from(line.unwrap().contains("\"cost_incomplete\":false"));
        // A process that has ended shows no memory, so the last figure before that is kept.
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let peak = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
        kilobytes = peak.map_or(kilobytes, |peak| peak.parse().unwrap());
    }
    assert!(child.wait().unwrap().success() && complete == meters);
    (began.elapsed().as_secs_f64(), kilobytes * 1024.0 / 1e6)
}
