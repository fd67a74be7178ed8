//! Downloads log 1 of an Acuvim IIR as CSV.
//!
//! ```text
//! cargo run --example download_log -- 'rtu:///dev/ttyUSB0?baud=38400' 17 > log.csv
//! cargo run --example download_log -- tcp://192.0.2.10 1 4382    # from record 4382 on
//! cargo run --example download_log
//! ```

use std::{
    env,
    error::Error,
    io::{self, Write},
    process::ExitCode,
};

use wattbus::{
    AcuvimII, Bus, Model,
    map::Value,
    meters::{
        Streamed,
        acuvim_ii::{Log, LogRecord},
    },
    sim::Simulator,
};

const USAGE: &str = "usage: download_log [ENDPOINT [UNIT [FIRST_RECORD]]]";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match download(&env::args().skip(1).collect::<Vec<_>>()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn download(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let unit = arguments.get(1).map_or(Ok(1), |unit| unit.parse());
    let unit = unit.map_err(|_| "the unit must be a number from 0 to 255")?;
    let from = arguments.get(2).map(|number| number.parse()).transpose();
    let from = from.map_err(|_| "the first record must be a whole number")?;
    let bus = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this reads a simulated Acuvim IIR ({USAGE}).");
            Simulator::with(unit, Model::AcuvimII).connect().await?
        }
        [endpoint, rest @ ..] if rest.len() <= 2 => Bus::connect(endpoint).await?,
        _ => return Err(USAGE.into()),
    };

    let meter = AcuvimII::connect(bus.unit(unit)).await?;
    let settings = meter.log_settings(Log::One).await?;
    let mut download = meter.download_log(Log::One, from).await?;

    let mut out = io::stdout();
    writeln!(out, "number,time,{}", settings.quantities.join(","))?;
    while let Some(item) = download.next().await {
        match item? {
            Streamed::Item(record) => {
                writeln!(out, "{}", row(&record))?;
                if record.remaining == 0 {
                    eprintln!("Done. Next time, start from record {}.", record.number + 1);
                }
            }
            Streamed::Gap(gap) => eprintln!("The meter has erased records: {gap}."),
        }
    }
    Ok(())
}

/// Numbers are in base units. What the meter did not record is left empty, and is never 0.
fn row(record: &LogRecord) -> String {
    let time = record.time.map(|time| time.to_string());
    let values = record.readings.iter().map(|reading| match &reading.value {
        Value::None => String::new(),
        value => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
    });
    let cells = [record.number.to_string(), time.unwrap_or_default()].into_iter().chain(values);
    cells.collect::<Vec<_>>().join(",")
}
