//! Polls several meters that share one bus, once a second.
//!
//! ```text
//! cargo run --example poll -- 'rtu:///dev/ttyUSB0?baud=9600' acuvim-ii@17 acm@2
//! cargo run --example poll
//! ```

use std::{env, error::Error, process::ExitCode, time::Duration};

use wattbus::{Bus, Model, poll::Poller, sim::Simulator};

const USAGE: &str = "usage: poll [ENDPOINT MODEL@UNIT...]";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match poll(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn poll(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let (bus, meters, rounds) = match arguments {
        [] => {
            eprintln!(
                "No endpoint was given, so this polls a simulated bus on which unit 9 is dead ({USAGE})."
            );
            let simulator = Simulator::with(1, Model::AcuvimII);
            simulator.add_model(2, Model::Accura3500);
            let meters = vec![(Model::AcuvimII, 1), (Model::Accura3500, 2), (Model::Acm, 9)];
            (simulator.connect().await?, meters, 3)
        }
        [endpoint, meters @ ..] if !meters.is_empty() => {
            let meters = meters.iter().map(|meter| parse_meter(meter)).collect::<Result<_, _>>()?;
            // Lazily, so that a gateway that is down now is picked up when it is back.
            (Bus::open_lazily(endpoint.parse()?)?, meters, u64::MAX)
        }
        _ => return Err(USAGE.into()),
    };

    let mut poller = Poller::new();
    for (model, unit) in meters {
        poller =
            poller.add(format!("{model}@{unit}"), model, bus.unit(unit), Duration::from_secs(1));
    }
    let mut samples = poller.start()?;
    while let Some(sample) = samples.next().await.filter(|sample| sample.round < rounds) {
        match sample.snapshot.map(|snapshot| snapshot.active_power_total) {
            Ok(Some(power)) => println!("{:<16} {power:.0}", sample.name),
            Ok(None) => println!("{:<16} no valid power", sample.name),
            Err(error) => eprintln!("{:<16} {error}", sample.name),
        }
    }
    samples.shutdown().await;
    Ok(())
}

fn parse_meter(text: &str) -> Result<(Model, u8), Box<dyn Error>> {
    let (model, unit) = text.split_once('@').ok_or(USAGE)?;
    Ok((model.parse()?, unit.parse().map_err(|_| "the unit must be a number from 0 to 255")?))
}
