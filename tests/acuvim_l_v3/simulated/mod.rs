//! The simulated meter, through the driver.

mod access;
mod counting;
mod io;
mod tariffs;

use std::time::Duration;

use jiff::civil::date;
use wattbus::{
    AcuvimLV3,
    sim::{self, Handle, Load},
    units::{Amperes, Degrees, Volts},
};

use crate::literal::serve;

const HOUR: Duration = Duration::from_secs(3600);

async fn start(device: sim::AcuvimLV3) -> (AcuvimLV3, Handle<sim::AcuvimLV3>) {
    let (client, handle) = serve(device).await;
    (AcuvimLV3::connect(client).await.unwrap(), handle)
}

/// 60 kVA.
fn load(lag: f64) -> Load {
    Load::steady(Volts(200.0), Amperes(100.0), Degrees(lag))
}

/// A meter with cleared counters that draws 60 kW, at noon on Friday 29 January 2027.
async fn fresh() -> (AcuvimLV3, Handle<sim::AcuvimLV3>) {
    let (meter, device) = start(sim::AcuvimLV3::new()).await;
    meter.set_clock(date(2027, 1, 29).at(12, 0, 0, 0)).await.unwrap();
    device.set_load(load(0.0));
    meter.clear_energy().await.unwrap();
    (meter, device)
}
