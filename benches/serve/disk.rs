//! How much five meters at 1 Hz write to the disk, over the size of their samples.

use std::{fs, thread, time::Duration};

use wattbus::{Endpoint, Model, sim::Simulator};

use crate::{
    report::{Target, report},
    service::{self, Service},
};

const WARM_UP: Duration = Duration::from_secs(5);

/// Each setting runs for this many seconds, which should be several commit periods of 30 s.
pub fn run(seconds: u64) {
    println!("\ndisk");
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    let (runtime, simulator) = (runtime.unwrap(), Simulator::new());
    (1..=5).for_each(|unit| _ = simulator.add_model(unit, Model::AcuvimII));
    let server = runtime.block_on(simulator.serve(&Endpoint::tcp("127.0.0.1", 0))).unwrap();
    for (what, history, seconds, target) in [
        (
            "bytes written, over the samples' size: commit = \"30s\"",
            "commit = '30s'",
            seconds,
            Target::Under(3.0),
        ),
        ("  by default", "", seconds / 4, Target::None),
    ] {
        let (written, data) = measure(server.endpoint(), history, Duration::from_secs(seconds));
        let megabytes = written / 1e6 * 86_400.0 / seconds as f64;
        report(what, written / data, target, format!("{megabytes:.0} MB a day"));
    }
}

/// The bytes written, and the bytes by which the samples and their index have grown.
fn measure(url: &Endpoint, history: &str, time: Duration) -> (f64, f64) {
    let meter = |n| format!("[meter.m{n}]\nbus = 'b'\nmodel = 'acuvim-ii'\nunit = {n}\n");
    let meters: String = (1..=5).map(meter).collect();
    let folder =
        service::folder(&format!("[history]\n{history}\n[bus.b]\nurl = '{url}'\n{meters}"));
    let service = Service::start(&folder);
    thread::sleep(WARM_UP);

    let db = rusqlite::Connection::open(folder.join("site.db")).unwrap();
    let data = || {
        let query = "SELECT total(pgsize) FROM dbstat WHERE name IN ('samples', 'samples_by_slot')";
        db.query_row(query, [], |row| row.get::<_, f64>(0)).unwrap()
    };
    let checkpoint = || db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
    let of_service = format!("/proc/{}", service.child.id());
    checkpoint();
    let before = (written(&of_service), data());
    thread::sleep(time);
    // SQLite would copy these pages from its log into the file later, so that counts too.
    let own = written("/proc/thread-self");
    checkpoint();
    let copied = written("/proc/thread-self") - own;
    (written(&of_service) - before.0 + copied, data() - before.1)
}

/// The bytes that a process or a thread has passed to `write` and `pwrite`.
fn written(process: &str) -> f64 {
    let io = fs::read_to_string(format!("{process}/io")).unwrap();
    io.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap()
}
