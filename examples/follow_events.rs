//! Prints the events that an Accura 3500 has kept, and then each new one.
//!
//! ```text
//! cargo run --example follow_events -- tcp://10.10.10.100 1
//! cargo run --example follow_events
//! ```

use std::{env, error::Error, process::ExitCode, time::Duration};

use wattbus::{
    Accura3500, Bus, ErrorKind, Model,
    meters::{
        Streamed,
        accura_3500::{EventDetails, Start},
    },
    sim::{Load, Simulator},
};

const USAGE: &str = "usage: follow_events [ENDPOINT [UNIT]]";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match follow(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn follow(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let client = match arguments {
        [] => {
            eprintln!(
                "No endpoint was given, so this follows a simulated meter through a blackout ({USAGE})."
            );
            simulate_a_blackout().await?.unit(1)
        }
        [endpoint] => Bus::connect(endpoint).await?.unit(1),
        [endpoint, unit] => {
            let unit = unit.parse().map_err(|_| "the unit must be a number from 0 to 255")?;
            Bus::connect(endpoint).await?.unit(unit)
        }
        _ => return Err(USAGE.into()),
    };

    let meter = Accura3500::connect(client).await?;
    let mut events = meter.follow_events(Start::Oldest).await?;
    while let Some(next) = events.next().await {
        match next {
            Ok(Streamed::Item(event)) => {
                let time =
                    event.header.time.map_or("at an unknown time".into(), |time| time.to_string());
                println!("{time}  {} {}", event.header.kind, event.header.state);
                if let Some(EventDetails::BlackoutEnd(end)) = event.details {
                    println!(
                        "    it lasted {:.1?}, and phase A came back at {}",
                        end.duration, end.voltage.a
                    );
                }
            }
            Ok(Streamed::Gap(gap)) => println!("gap: {gap}"),
            Err(error) if error.kind() == ErrorKind::Closed => break,
            // The stream continues where it was once the meter answers again.
            Err(error) => eprintln!("warning: {error}"),
        }
    }
    Ok(())
}

async fn simulate_a_blackout() -> wattbus::Result<Bus> {
    let simulator = Simulator::new();
    let device = simulator.add_model(1, Model::Accura3500);
    let bus = simulator.connect().await?;
    let to_close = bus.clone();
    tokio::spawn(async move {
        for load in [Load::dead(), Load::default()] {
            device.set_load(load);
            tokio::time::sleep(Duration::from_millis(1200)).await;
        }
        to_close.close().await;
    });
    Ok(bus)
}
