//! How long a scan takes. The links are simulated on a paused clock, so the times are those of the
//! wire and of the waits, and do not depend on this machine.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/detect/scan/links.rs"]
mod links;

use std::sync::atomic::Ordering::Relaxed;

use links::{Gateway, Line, ms, timed};
use wattbus::{Model, scan::Scan};

use crate::report::*;

pub fn run() {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(async {
        let scan_line = async |meters: usize, response_time| {
            let mut line = Line::default();
            for unit in (1..=247).rev().step_by(7).take(meters) {
                line.simulator.add_model(unit, Model::AcuvimII);
                line.response_times.insert(unit, response_time);
            }
            timed(Scan::new(line.endpoint())).await
        };
        let (fast, slow) = (scan_line(1, ms(30)).await, scan_line(1, ms(200)).await);
        let crowded = scan_line(32, ms(30)).await;
        println!("  seconds at 9600 baud, with a meter at unit 247");
        for (name, seconds, target) in [
            (
                "until it is announced, if it replies in 30 ms",
                fast.announced[&247],
                Target::Under(20.0),
            ),
            ("the same, behind 31 other meters", crowded.announced[&247], Target::Under(20.0)),
            ("until it is announced, if it replies in 200 ms", slow.announced[&247], Target::None),
            ("the whole scan", fast.seconds.max(slow.seconds), Target::Under(150.0)),
            ("the whole scan, with detecting 32 meters", crowded.seconds, Target::None),
        ] {
            report(&format!("  {name}"), seconds, target, "");
        }

        let gateway = Gateway { wait: ms(100), room: usize::MAX, ..Gateway::default() };
        let seconds = timed(Scan::new(gateway.endpoint())).await.seconds;
        report(
            "a silent TCP gateway, over five passes of one timeout a unit",
            seconds / (5.0 * 247.0),
            Target::Under(0.333),
            format_args!("{seconds:.0} s, {} connections", gateway.connections.load(Relaxed)),
        );
    });
}
