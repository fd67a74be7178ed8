//! Changes a setting of an Acuvim II, by type and by name, and shows how a bad value is refused.
//!
//! It changes only how long the backlight stays on, and restores the old value.
//!
//! ```text
//! cargo run --example configure -- 'rtu:///dev/ttyUSB0?baud=9600' 17
//! cargo run --example configure
//! ```

use std::{env, error::Error, process::ExitCode, time::Duration};

use wattbus::{AcuvimII, AnyMeter, Bus, ErrorKind, Model, sim::Simulator};

const USAGE: &str = "usage: configure [ENDPOINT [UNIT]]";
const MINUTE: Duration = Duration::from_secs(60);

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match configure(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn configure(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let unit = arguments.get(1).map_or(Ok(1), |unit| unit.parse());
    let unit = unit.map_err(|_| "the unit must be a number from 0 to 255")?;
    let bus = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this changes a simulated Acuvim II ({USAGE}).");
            Simulator::with(unit, Model::AcuvimII).connect().await?
        }
        [endpoint] | [endpoint, _] => Bus::connect(endpoint).await?,
        _ => return Err(USAGE.into()),
    };

    let meter = AcuvimII::connect(bus.unit(unit)).await?;
    let before = meter.settings().await?.backlight;
    println!("The backlight stays on for {before:?}.");

    let outcome = try_changes(&meter).await;
    meter.update_settings(|settings| settings.backlight = before).await?;
    println!("Put back to {before:?}.");
    Ok(outcome?)
}

async fn try_changes(meter: &AcuvimII) -> wattbus::Result<()> {
    // Only what the closure changes is written, and it is then read back.
    meter.update_settings(|settings| settings.backlight = 5 * MINUTE).await?;
    println!("Changed by type to {:?}.", meter.settings().await?.backlight);

    // Use names if the model or the setting is known only at run time.
    let by_name = AnyMeter::from(meter.clone());
    let changes = by_name.prepare([("backlight", "10 min")]).await?;
    by_name.apply(&changes).await?;
    for reading in by_name.get("backlight").await? {
        println!("Changed by name: {reading}.");
    }

    // A value outside the manual's range is never sent.
    match meter.update_settings(|settings| settings.backlight = 500 * MINUTE).await {
        Err(error) if error.kind() == ErrorKind::InvalidInput => println!("Refused: {error}."),
        other => other?,
    }
    Ok(())
}
