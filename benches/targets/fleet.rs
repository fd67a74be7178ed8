//! Polling thousands of meters at 1 Hz, each on a TCP connection of its own.
//!
//! The meters and each poller are processes of their own, so that time and memory are the poller's.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use wattbus::{Bus, Model, poll::Poller, sim::Simulator};

use crate::{report::*, words};

const WARM_UP: u64 = 3;
const ROUNDS: u64 = 6;

/// The two fleets take turns, so that changes in the load of the machine affect both alike.
const TURNS: usize = 5;

struct Cost {
    missed: f64,
    /// The share of one core.
    core: f64,
    /// For each meter.
    kib: f64,
}

pub fn run() {
    let child = |arguments: &[&str]| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
    };
    let mut server = child(&["fleet-server"]);
    let url = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let measure = |meters: &str| {
        let output = child(&["fleet-poller", &url, meters]).wait_with_output().unwrap().stdout;
        let output = String::from_utf8(output).unwrap();
        let mut figures = output.split_whitespace().map(|figure| figure.parse().unwrap());
        Some(Cost { missed: figures.next()?, core: figures.next()?, kib: figures.next()? })
    };
    let turn = |_| Some([measure("1000")?, measure("10000")?]);
    match (0..TURNS).map(turn).collect::<Option<Vec<_>>>() {
        Some(turns) => report_on(&turns),
        None => println!("  not measured: it needs `ulimit -n 11000`"),
    }
    server.kill().and_then(|()| server.wait()).unwrap();
}

/// Each turn has the cost of 1,000 meters, and of 10,000.
fn report_on(turns: &[[Cost; 2]]) {
    let typical = |figure: fn(&[Cost; 2]) -> f64| median(turns.iter().map(figure));
    let missed = |what, fleet: usize| {
        let missed = turns.iter().map(|turn| turn[fleet].missed).sum();
        report(
            what,
            missed,
            Target::Exactly(0.0),
            format_args!("in {TURNS} times {ROUNDS} rounds"),
        );
    };
    missed("1,000 meters: samples missed", 0);
    report("  share of one core", typical(|[few, _]| few.core), Target::Under(0.1), "");
    report("  KiB a meter", typical(|[few, _]| few.kib), Target::Under(32.0), "");
    missed("10,000 meters: samples missed", 1);
    report(
        "  time a meter, over that at 1,000",
        typical(|[few, many]| many.core / few.core / 10.0),
        Target::Under(1.15),
        format_args!("{:.3} of a core", typical(|[_, many]| many.core)),
    );
    report(
        "  memory a meter, over that at 1,000",
        typical(|[few, many]| many.kib / few.kib),
        Target::Under(1.0),
        format_args!("{:.1} KiB", typical(|[_, many]| many.kib)),
    );
}

/// Says whether the arguments were those of a child.
pub fn run_as_child(arguments: &[String]) -> bool {
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["fleet-server"] => block_on(serve()),
        ["fleet-poller", url, meters] => block_on(poll(url, meters.parse().unwrap())),
        _ => return false,
    }
    true
}

async fn serve() {
    let simulator = Simulator::new();
    simulator.add(1, words::acuvim_ii());
    let server = simulator.serve(&"tcp://127.0.0.1:0".parse().unwrap()).await.unwrap();
    println!("{}", server.endpoint());
    // Until the parent is gone.
    let _ = tokio::task::spawn_blocking(|| std::io::stdin().lines().count()).await;
}

async fn poll(url: &str, meters: u64) {
    let memory_before = resident_kib();
    let mut poller = Poller::new();
    for number in 0..meters {
        let client = Bus::connect(url).await.unwrap().unit(1);
        poller =
            poller.add(format!("meter {number}"), Model::AcuvimII, client, Duration::from_secs(1));
    }
    let mut samples = poller.start().unwrap();
    let (mut good, mut began) = (0, None);
    while let Some(sample) = samples.next().await.filter(|sample| sample.round < WARM_UP + ROUNDS) {
        if sample.round >= WARM_UP {
            began.get_or_insert_with(|| (Instant::now(), cpu_seconds()));
            good += u64::from(sample.snapshot.is_ok());
        }
    }
    let (start, cpu_before) = began.unwrap();
    let core = (cpu_seconds() - cpu_before) / start.elapsed().as_secs_f64();
    println!(
        "{} {core} {}",
        meters * ROUNDS - good,
        (resident_kib() - memory_before) / meters as f64
    );
}

/// User and system time of this thread, which is the whole runtime.
fn cpu_seconds() -> f64 {
    let stats = fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    stats.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9
}

fn resident_kib() -> f64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}
