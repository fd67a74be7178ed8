//! Polls a meter, and prints the kWh of each quarter hour.
//!
//! ```text
//! cargo run --example energy -- 'rtu:///dev/ttyUSB0?baud=9600' acuvim-ii 17
//! cargo run --example energy
//! ```

use std::{env, error::Error, process::ExitCode, time::Duration};

use wattbus::{
    Bus, Model,
    energy::{Counter, Ledger, Period, Periods},
    poll::Poller,
    sim::Simulator,
};

const USAGE: &str = "usage: energy [ENDPOINT MODEL UNIT]";
const EVERY: Duration = Duration::from_secs(1);
const QUARTER_HOUR: Duration = Duration::from_secs(900);

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match run(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let (client, model, rounds) = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this polls a simulated meter for 2 s ({USAGE}).");
            (Simulator::with(1, Model::Acm).connect().await?.unit(1), Model::Acm, 2)
        }
        [endpoint, model, unit] => {
            (Bus::open_lazily(endpoint.parse()?)?.unit(unit.parse()?), model.parse()?, u64::MAX)
        }
        _ => return Err(USAGE.into()),
    };

    // To carry on after a restart, store `ledger.to_bytes()` with the periods.
    let (mut ledger, mut periods) = (Ledger::new(EVERY), Periods::new(QUARTER_HOUR));
    let mut samples = Poller::new().add("meter", model, client, EVERY).start()?;
    while let Some(sample) = samples.next().await {
        match sample.snapshot {
            Ok(snapshot) => periods.add(&ledger.record(&snapshot)),
            Err(error) => {
                eprintln!("{error}");
                ledger.note_failure();
            }
        }
        periods.take_until(ledger.settled_until()).iter().for_each(print);
        if sample.round >= rounds {
            break;
        }
    }
    samples.shutdown().await;
    // The quarter hour that has not ended yet.
    periods.take_until(wattbus::jiff::Timestamp::MAX).iter().for_each(print);
    Ok(())
}

fn print(period: &Period) {
    let import = period.tally(&Counter::ActiveImport);
    let covered = 100.0 * import.covered.div_duration_f64(QUARTER_HOUR);
    match import.energy {
        Some(energy) => {
            println!("{}  {:.3} kWh, {covered:.1}% covered", period.start, energy / 1e3)
        }
        None => println!("{}  unknown", period.start),
    }
    if let Some(unplaced) = import.unplaced {
        println!("  {:.3} kWh more was used in the gap before", unplaced / 1e3);
    }
    for jump in &period.jumps {
        println!("  {jump}");
    }
}
