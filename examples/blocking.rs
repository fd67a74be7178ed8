//! Reads a meter from a program that is not async.
//!
//! ```text
//! cargo run --example blocking -- 'rtu:///dev/ttyUSB0?baud=9600' acuvim-ii 17
//! cargo run --example blocking
//! ```

use std::{env, error::Error, thread, time::Duration};

use tokio::runtime;
use wattbus::{Bus, Model, sim::Simulator};

const USAGE: &str = "usage: blocking [ENDPOINT MODEL UNIT]";

fn main() -> Result<(), Box<dyn Error>> {
    // One runtime for the whole program. Its thread serves the bus while this one does other work.
    let runtime = runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;

    let (bus, model, unit) = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => {
            eprintln!("No endpoint was given, so this reads a simulated meter ({USAGE}).");
            let simulated = async { Simulator::with(1, Model::AcuvimII).connect().await };
            (runtime.block_on(simulated)?, Model::AcuvimII, 1)
        }
        [url, model, unit] => (runtime.block_on(Bus::connect(url))?, model.parse()?, unit.parse()?),
        _ => return Err(USAGE.into()),
    };
    let meter = runtime.block_on(model.connect(bus.unit(unit)))?;

    for _ in 0..3 {
        match runtime.block_on(meter.snapshot())?.active_power_total {
            Some(power) => println!("{power:.0}"),
            None => println!("no valid power"),
        }
        thread::sleep(Duration::from_millis(500));
    }
    Ok(())
}
