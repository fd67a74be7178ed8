//! Adds a meter that the library does not know: it is detected, read by name, polled and simulated.
//!
//! The meter is made up. It has integer registers on the secondary side of its current transformer.
//!
//! ```text
//! cargo run --example own_meter -- 'rtu:///dev/ttyUSB0?baud=9600' 3
//! cargo run --example own_meter
//! ```

use std::{env, process::ExitCode, sync::LazyLock, time::Duration};

use wattbus::{
    AnyModel, Bus, Client, Error, ErrorKind, Meter, MeterOptions, Registry, Result, Snapshot,
    driver::{Catalog, Device, Fit, Probe, Recognition, Scaling, Session, SnapshotMap, Stage},
    map::{Block, Factor, Linear, Phases, Profile, Scales},
    poll::Poller,
    protocol::Span,
    sim::{GenericMeter, Simulator},
    units::{Amperes, Hertz, Volts, WattHours, Watts},
};

/// The register in which the meter gives its product code.
const PRODUCT: Span = Span::new(0x0F00, 1);
const PRODUCT_CODE: u16 = 0x5A17;

const CT: Factor = Factor::new(0, "CT/5");

wattbus::block! {
    /// Fields that are named as in a snapshot become part of it.
    pub struct Measurements {
        /// Line frequency.
        frequency: Hertz = u16 at 0x0100, per(100);
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at 0x0101, per(10);
        /// Current.
        current: Phases<Amperes> = u16 at 0x0104, by(CT), per(1000);
        /// Active power of all phases.
        active_power_total: Watts = i32 at 0x0108, by(CT), per(10);
    }

    /// Energy counters.
    pub struct Energy {
        /// Active energy drawn from the supply, counted in tenths of a kWh.
        active_import: WattHours = u32 at 0x0110, times(100);
    }

    /// What can be set.
    pub struct Settings {
        /// The primary rating of the current transformer.
        ct1: Amperes = u16 at 0x0000, rw, range(5, 10_000);
    }
}

static PROFILE: Profile =
    Profile::new(&[0x03, 0x10], &[Span::new(0x0000, 1), PRODUCT, Span::inclusive(0x0100, 0x0111)]);

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

static CATALOG: LazyLock<Catalog<PanelMeter>> = LazyLock::new(|| {
    Catalog::<PanelMeter>::new("panel-meter", &PROFILE)
        .block("measurements", |meter| Box::pin(meter.0.read::<Measurements>()))
        .block("energy", |meter| Box::pin(meter.0.read::<Energy>()))
        .settings(
            "settings",
            |meter| Box::pin(meter.0.read::<Settings>()),
            |meter, edit| Box::pin(meter.0.update_as("settings", edit)),
        )
});

/// The library reads this on connecting, and keeps it fresh.
struct Transformer(Amperes);

impl Scaling for Transformer {
    async fn read(session: &Session, _: &MeterOptions) -> Result<Self> {
        match session.read::<Settings>().await?.ct1 {
            ct1 @ Amperes(5.0..=10_000.0) => Ok(Self(ct1)),
            ct1 => {
                Err(Error::new(ErrorKind::WrongModel, format!("register 0 holds a CT of {ct1}")))
            }
        }
    }

    fn scales(&self) -> Scales {
        Scales::default().with(CT, Linear::ratio(self.0.0, 5.0))
    }
}

#[derive(Clone)]
struct PanelMeter(Device<Transformer>);

impl Meter for PanelMeter {
    fn catalog() -> &'static Catalog<Self> {
        &CATALOG
    }

    async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Device::connect(client, &PROFILE, options).await.map(Self)
    }

    async fn snapshot(&self) -> Result<Snapshot> {
        self.0.snapshot(&SNAPSHOT).await
    }
}

async fn fit(probe: &mut Probe) -> Result<Fit> {
    Ok((probe.read(PRODUCT).await?.words() == [PRODUCT_CODE]).into())
}

const USAGE: &str = "usage: own_meter [ENDPOINT [UNIT]]";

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

async fn run(arguments: &[String]) -> Result<(), Box<dyn std::error::Error>> {
    CATALOG.map().check()?;
    let client = match arguments {
        [] => {
            eprintln!("No endpoint was given, so this reads a simulation of the meter ({USAGE}).");
            let scales = Transformer(Amperes(200.0)).scales();
            let simulator = Simulator::new();
            let meter = GenericMeter::new::<PanelMeter>().with(0x0000, &[200]).with_scales(scales);
            simulator.add(1, meter.with(PRODUCT.address, &[PRODUCT_CODE]));
            simulator.connect().await?.unit(1)
        }
        [endpoint] => Bus::connect(endpoint).await?.unit(1),
        [endpoint, unit] => {
            let unit = unit.parse().map_err(|_| "the unit must be a number from 0 to 255")?;
            Bus::connect(endpoint).await?.unit(unit)
        }
        _ => return Err(USAGE.into()),
    };

    for request in SNAPSHOT.layout().plan(&PROFILE, 125)? {
        println!("a snapshot reads {request}");
    }

    let mut registry = Registry::new();
    let rule = Recognition::new(Stage::Identity, |probe| Box::pin(fit(probe)));
    registry.add(AnyModel::of::<PanelMeter>().recognised_by(rule))?;
    let detection = registry.detect(&client).await?;
    println!("unit {} is detected as {detection}", client.unit());
    let model = registry.get("panel-meter")?;
    if detection.any_model().as_ref() != Some(&model) {
        return Err("this is no panel meter".into());
    }

    for reading in model.connect(client.clone()).await?.read_all().await? {
        println!("{reading}");
    }

    let (every, options) = (Duration::from_millis(500), MeterOptions::default());
    let mut samples =
        Poller::new().add_any_model("panel", model, client, every, options).start()?;
    while let Some(sample) = samples.next().await.filter(|sample| sample.round < 2) {
        println!("round {}: {:?}", sample.round, sample.snapshot?.active_power_total);
    }
    Ok(())
}
