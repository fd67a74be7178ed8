//! Polls several meters that share one bus, once a second.
//!
//! ```text
//! cargo run --example poll -- 'rtu:///dev/ttyUSB0?baud=9600' acuvim-ii@17 auto@2
//! cargo run --example poll
//! ```

use std::{env, error::Error, process::ExitCode, time::Duration};

use wattbus::{
    Bus, Model,
    poll::{PolledMeter, Poller},
    sim::Simulator,
};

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
                "No endpoint was given, so this polls a simulated bus on which unit 9 is absent ({USAGE})."
            );
            let simulator = Simulator::with(1, Model::AcuvimII);
            simulator.add_model(2, Model::Accura3500);
            let meters = ["acuvim-ii@1", "auto@2", "acm@9"].map(String::from).to_vec();
            (simulator.connect().await?, meters, 3)
        }
        [endpoint, meters @ ..] if !meters.is_empty() => {
            // Lazily, so that a gateway that is down now is picked up when it is back.
            (Bus::open_lazily(endpoint.parse()?)?, meters.to_vec(), u64::MAX)
        }
        _ => return Err(USAGE.into()),
    };

    let mut poller = Poller::new();
    for meter in &meters {
        poller = poller.add_meter(parse_meter(meter, &bus)?);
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

fn parse_meter(text: &str, bus: &Bus) -> Result<PolledMeter, Box<dyn Error>> {
    let (model, unit) = text.split_once('@').ok_or(USAGE)?;
    let unit = unit.parse().map_err(|_| "the unit must be a number from 0 to 255")?;
    let (client, every) = (bus.unit(unit), Duration::from_secs(1));
    Ok(match model {
        "auto" => PolledMeter::auto(text, client, every),
        _ => PolledMeter::new(text, model.parse::<Model>()?, client, every),
    })
}
