//! How long a scan takes. The links are simulated on a paused clock, so the times are those of the
//! wire and of the waits, and do not depend on this machine.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/detect/scan/links.rs"]
mod links;

use std::sync::atomic::Ordering::Relaxed;

use links::{Gateway, Line, ms, timed};
use wattbus::{Model, scan::Scan, sim::Simulator};

use crate::report::*;

pub fn run() {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(async {
        let scan_line = async |response_time| {
            let (simulator, response_times) =
                (Simulator::with(247, Model::AcuvimII), [(247, response_time)].into());
            timed(Scan::new(Line { simulator, response_times, ..Line::default() }.endpoint())).await
        };
        let (fast, slow) = (scan_line(ms(30)).await, scan_line(ms(200)).await);
        println!("  seconds at 9600 baud, with a meter at unit 247");
        report(
            "  until it is announced, if it replies in 30 ms",
            fast.found[&247].1,
            Target::Under(20.0),
            "",
        );
        report(
            "  until it is announced, if it replies in 200 ms",
            slow.found[&247].1,
            Target::None,
            "",
        );
        report("  the whole scan", fast.seconds.max(slow.seconds), Target::Under(150.0), "");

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
