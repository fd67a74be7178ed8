//! Reads one snapshot from a meter.
//!
//! ```text
//! cargo run --example read -- 'rtu:///dev/ttyUSB0?baud=9600' acuvim-ii 17
//! cargo run --example read
//! ```

use std::{
    env,
    error::Error,
    io::{self, Write},
    process::ExitCode,
};

use wattbus::{Bus, Model, sim::Simulator};

const USAGE: &str = "usage: read [ENDPOINT MODEL [UNIT]]";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match read(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn read(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let (bus, model, unit) = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this reads a simulated Acuvim II ({USAGE}).");
            (Simulator::with(1, Model::AcuvimII).connect().await?, Model::AcuvimII, 1)
        }
        [endpoint, model, unit @ ..] if unit.len() <= 1 => {
            let model: Model = model.parse()?;
            let unit = unit.first().map_or(Ok(1), |unit| unit.parse());
            let unit = unit.map_err(|_| "the unit must be a number from 0 to 255")?;
            (Bus::connect(endpoint).await?, model, unit)
        }
        _ => return Err(USAGE.into()),
    };

    let meter = model.connect(bus.unit(unit)).await?;
    let snapshot = meter.snapshot().await?;
    writeln!(io::stdout(), "{snapshot}")?;
    Ok(())
}
