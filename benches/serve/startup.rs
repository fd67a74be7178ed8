//! How long `wattbus map acm` takes, beside version 0.1.0, which built every model first.

use std::{
    env,
    ffi::OsStr,
    process::{Command, Stdio},
    time::Instant,
};

use wattbus::Registry;

use crate::report::{Target, median, report};

const RUNS: usize = 31;

fn seconds(program: &OsStr) -> f64 {
    let start = Instant::now();
    let status = Command::new(program).args(["map", "acm"]).stdout(Stdio::null()).status();
    assert!(status.unwrap().success());
    start.elapsed().as_secs_f64()
}

/// `RELEASED` is the path of version 0.1.0's command. Without it, that command's time is
/// estimated: today's, plus that of building its 25 models in this process. So run this first.
pub fn run() {
    let program = OsStr::new(env!("CARGO_BIN_EXE_wattbus"));
    let (now, before, kind) = match env::var_os("RELEASED") {
        Some(released) => {
            let pairs: Vec<_> = (0..RUNS).map(|_| (seconds(program), seconds(&released))).collect();
            (median(pairs.iter().map(|it| it.0)), median(pairs.iter().map(|it| it.1)), "measured")
        }
        None => {
            let (registry, start) = (Registry::new(), Instant::now());
            for name in registry.names().into_iter().take(25).filter(|name| *name != "acm") {
                drop(registry.get(name).unwrap());
            }
            let building = start.elapsed().as_secs_f64();
            let now = median((0..RUNS).map(|_| seconds(program)));
            (now, now + building, "estimated")
        }
    };
    let detail = format!("{:.1} ms against {:.1} ms, {kind}", now * 1e3, before * 1e3);
    report(
        "`wattbus map acm`, as a share of 0.1.0's time",
        now / before,
        Target::Under(0.25),
        detail,
    );
}
