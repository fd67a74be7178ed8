//! Many meters at 1 Hz, each on a TCP connection of its own, with history.

use std::{
    fs, thread,
    time::{Duration, Instant},
};

use tokio::runtime::Runtime;
use wattbus::{
    Endpoint,
    jiff::Timestamp,
    sim::{Server, Simulator},
};

use crate::{
    report::{Target, report},
    service::{self, Service},
    words,
};

const WARM_UP: Duration = Duration::from_secs(5);
const LONGEST_START: Duration = Duration::from_secs(120);
const SCRAPE_EVERY: u32 = 15;

struct Figures {
    missed: f64,
    core: f64,
    megabytes: f64,
    bytes_a_sample: f64,
    longest_wait: f64,
}

/// A minute holds one roll-up.
pub fn run((meters, seconds): (u32, u32)) {
    println!("\nfleet");
    let (_runtime, server) = simulated_meters();
    if !has_files_for(meters) {
        return;
    }
    let [few, many] = [meters / 10, meters].map(|it| measure(server.endpoint(), it, seconds, true));

    let (what, of) =
        (format!("{meters} meters, scraped: samples missed"), format!("in {seconds} s"));
    report(&what, many.missed, Target::Exactly(0.0), of);
    report("  share of one core", many.core, Target::Under(0.25), "");
    report("  MB of memory, at the peak", many.megabytes, Target::Under(150.0), "");
    let of_few = format!("{:.4} of a core, {:.0} MB", few.core, few.megabytes);
    report(
        "  time, over that of a tenth as many",
        many.core / few.core,
        Target::Under(12.0),
        of_few,
    );
    report("  memory, over the same", many.megabytes / few.megabytes, Target::Under(12.0), "");
    report("  bytes on disk for a sample", many.bytes_a_sample, Target::None, "31 readings");
    report(
        "  seconds from a read to its commit, at most",
        many.longest_wait,
        Target::Under(1.0),
        "",
    );
}

/// The largest site that the service is meant for, with history alone and with scrapes too.
pub fn run_largest((meters, seconds): (u32, u32)) {
    println!("\nlargest");
    let (_runtime, server) = simulated_meters();
    if !has_files_for(meters) {
        return;
    }
    for (is_scraped, with, core) in
        [(false, "", Target::Under(0.6)), (true, ", scraped", Target::None)]
    {
        let figures = measure(server.endpoint(), meters, seconds, is_scraped);
        let what = format!("{meters} meters{with}: samples missed");
        report(&what, figures.missed, Target::Exactly(0.0), format!("in {seconds} s"));
        report("  share of one core", figures.core, core, "");
        report("  MB of memory, at the peak", figures.megabytes, Target::Under(400.0), "");
    }
}

fn simulated_meters() -> (Runtime, Server) {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    let (runtime, simulator) = (runtime.unwrap(), Simulator::new());
    simulator.add(1, words::acuvim_ii());
    let server = runtime.block_on(simulator.serve(&Endpoint::tcp("127.0.0.1", 0))).unwrap();
    (runtime, server)
}

/// Each meter has a socket here, and one in the service.
fn has_files_for(meters: u32) -> bool {
    let limits = fs::read_to_string("/proc/self/limits").unwrap();
    let is_enough = number_after(&limits, "Max open files") >= f64::from(meters + 100);
    if !is_enough {
        println!("  {meters} meters are not measured: that needs `ulimit -n {}`", meters + 100);
    }
    is_enough
}

fn measure(url: &Endpoint, meters: u32, seconds: u32, is_scraped: bool) -> Figures {
    let meter =
        |n| format!("[bus.b{n}]\nurl = '{url}'\n[meter.m{n}]\nbus = 'b{n}'\nmodel = 'acuvim-ii'\n");
    let folder = service::folder(&(0..meters).map(meter).collect::<String>());
    let service = Service::start(&folder);
    let process = format!("/proc/{}", service.child.id());
    // This many connections at once overflow the simulator's queue, so some succeed only on a
    // retry.
    let (all_up, started) = (format!("\"meters_up\":{meters}"), Instant::now());
    while !service.get("/api/status").contains(&all_up) && started.elapsed() < LONGEST_START {
        thread::sleep(Duration::from_secs(1));
    }
    thread::sleep(WARM_UP);

    let (began, from, cpu_before) = (Instant::now(), Timestamp::now(), cpu_seconds(&process));
    let db = rusqlite::Connection::open(folder.join("site.db")).unwrap();
    let longest_wait = thread::scope(|scope| {
        let scraping = scope.spawn(|| {
            for scrape in 1..=seconds / SCRAPE_EVERY {
                assert!(
                    !is_scraped || service.get("/metrics").lines().count() > 31 * meters as usize
                );
                let next = began + Duration::from_secs((scrape * SCRAPE_EVERY).into());
                thread::sleep(next.saturating_duration_since(Instant::now()));
            }
        });
        longest_wait(&db, || !scraping.is_finished())
    });
    let core = (cpu_seconds(&process) - cpu_before) / began.elapsed().as_secs_f64();
    let status = fs::read_to_string(format!("{process}/status")).unwrap();
    // Time for the last round to be stored.
    thread::sleep(Duration::from_secs(1));
    drop(service);

    let number = |query: &str| db.query_row(query, [], |row| row.get::<_, f64>(0)).unwrap();
    // A meter that misses nothing has one sample for each second from its first to its last.
    let missed = number(&format!(
        "SELECT total(missed) + ({meters} - count(*)) * {seconds} FROM (
             SELECT max(round((max(time) - min(time)) / 1000.0) + 1, {seconds}) - count(*) AS missed
             FROM samples WHERE time >= {} GROUP BY source)",
        from.as_millisecond()
    ));
    let bytes = "SELECT total(pgsize) FROM dbstat WHERE name IN ('samples', 'samples_by_slot')";
    Figures {
        missed,
        core,
        longest_wait,
        megabytes: number_after(&status, "VmHWM:") * 1024.0 / 1e6,
        bytes_a_sample: number(bytes) / number("SELECT count(*) FROM samples"),
    }
}

/// The most seconds of samples that would have been lost if the service were killed.
fn longest_wait(db: &rusqlite::Connection, goes_on: impl Fn() -> bool) -> f64 {
    let query = "SELECT max(id), min(time) FROM samples WHERE id > ?";
    let newer = |id: i64| db.query_row(query, [id], |row| <(i64, i64)>::try_from(row)).ok();
    let (mut last, mut longest) = (newer(0).unwrap().0, 0);
    while goes_on() {
        thread::sleep(Duration::from_millis(20));
        if let Some((id, oldest)) = newer(last) {
            (last, longest) = (id, longest.max(Timestamp::now().as_millisecond() - oldest));
        }
    }
    longest as f64 / 1000.0
}

/// User and system time of all its threads, which Linux counts in hundredths of a second.
fn cpu_seconds(process: &str) -> f64 {
    let stat = fs::read_to_string(format!("{process}/stat")).unwrap();
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}

fn number_after(text: &str, label: &str) -> f64 {
    let rest = text.split_once(label).unwrap().1;
    rest.split_whitespace().next().unwrap().parse().unwrap_or(f64::INFINITY)
}
