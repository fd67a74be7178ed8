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
const ROUNDS: u64 = 20;

pub fn run() {
    let child = |arguments: &[&str]| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
    };
    let mut server = child(&["fleet-server"]);
    let url = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let measure = |meters: &str| -> Option<[f64; 3]> {
        let output = String::from_utf8(
            child(&["fleet-poller", &url, meters]).wait_with_output().unwrap().stdout,
        )
        .unwrap();
        output
            .split_whitespace()
            .map(|figure| figure.parse().unwrap())
            .collect::<Vec<f64>>()
            .try_into()
            .ok()
    };
    if let (Some([missed, core, kib]), Some([missed_of_many, core_of_many, kib_of_many])) =
        (measure("1000"), measure("10000"))
    {
        report(
            "1,000 meters: samples missed",
            missed,
            Target::Exactly(0.0),
            format_args!("in {ROUNDS} rounds"),
        );
        report("  share of one core", core, Target::Under(0.1), "");
        report("  KiB a meter", kib, Target::Under(32.0), "");
        report(
            "10,000 meters: samples missed",
            missed_of_many,
            Target::Exactly(0.0),
            format_args!("in {ROUNDS} rounds"),
        );
        report(
            "  time a meter, over that at 1,000",
            core_of_many / core / 10.0,
            Target::Under(1.0),
            format_args!("{core_of_many:.3} of a core"),
        );
        report(
            "  memory a meter, over that at 1,000",
            kib_of_many / kib,
            Target::Under(1.0),
            format_args!("{kib_of_many:.1} KiB"),
        );
    } else {
        println!("  not measured: it needs `ulimit -n 11000`");
    }
    server.kill().and_then(|()| server.wait()).unwrap();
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
