//! Shares one bus between code written for tokio-modbus and an Acuvim II driver.
//!
//! ```text
//! cargo run --example tokio_modbus -- 'rtu:///dev/ttyUSB0?baud=9600' 17
//! cargo run --example tokio_modbus
//! ```

use std::{env, error::Error, process::ExitCode};

use tokio_modbus::client::{Context, Reader};
use wattbus::{AcuvimII, Bus, Model, compat, sim::Simulator};

const USAGE: &str = "usage: tokio_modbus [ENDPOINT [UNIT]]";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match share(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn share(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let (bus, unit) = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this reads a simulated Acuvim II ({USAGE}).");
            (Simulator::with(1, Model::AcuvimII).connect().await?, 1)
        }
        [endpoint, unit @ ..] if unit.len() <= 1 => {
            let unit = unit.first().map_or(Ok(1), |unit| unit.parse());
            let unit = unit.map_err(|_| "the unit must be a number from 0 to 255")?;
            (Bus::connect(endpoint).await?, unit)
        }
        _ => return Err(USAGE.into()),
    };

    let meter = AcuvimII::connect(bus.unit(unit)).await?;
    let mut context = compat::context(bus.unit(unit));

    // Both ask at once, and the bus gives each its turn.
    let (frequency, now) = tokio::join!(read_frequency(&mut context), meter.measurements());
    println!("through tokio-modbus: {:.2} Hz", frequency?);
    println!("through the driver:   {:.2}", now?.frequency);
    Ok(())
}

/// Code that knows nothing of wattbus.
async fn read_frequency(context: &mut Context) -> Result<f32, Box<dyn Error>> {
    let words = context.read_holding_registers(0x4000, 2).await??;
    Ok(f32::from_bits(u32::from(words[0]) << 16 | u32::from(words[1])))
}
