//! The site that is served when there is no site file: a small factory, with a history.

mod circuits;
mod past;

use std::{env, fs, path::PathBuf, process, sync::Arc, time::Duration};

use wattbus::{
    AnyMeter, Model,
    jiff::{Timestamp, tz::TimeZone},
    protocol::Framing,
    sim::{Handle, Simulator},
};

use self::circuits::{CIRCUITS, Circuit};
use super::{
    history::Store,
    site::{Billing, BusEntry, Features, Http, MeterEntry, Site, Storage},
};
use crate::failure::{Failure, Outcome};

const BILLING: &str = r#"
[group.production]
title = "Production"
add = ["incomer"]
subtract = ["offices", "chiller"]
tariff = "business"

[tariff.business]
currency = "EUR"
bands = [
  { name = "peak", days = "mon-fri", hours = "07:00-22:00", price = 0.32, export_price = 0.08 },
  { name = "off-peak", price = 0.21, export_price = 0.08 },
]
"#;

/// Dropping it deletes its history.
#[derive(Debug)]
pub struct Simulation {
    folder: PathBuf,
    devices: Vec<Handle>,
}

impl Simulation {
    pub fn new() -> Outcome<(Self, Site)> {
        let name = format!("wattbus-{}-{}", process::id(), Timestamp::now().subsec_nanosecond());
        let folder = env::temp_dir().join(name);
        fs::create_dir(&folder).map_err(|error| {
            Failure::failed(format!("cannot make {}: {error}", folder.display()))
        })?;
        let (simulator, mut devices, mut meters) = (Simulator::new(), Vec::new(), Vec::new());
        for ((unit, circuit), &model) in (1..).zip(&CIRCUITS).zip(Model::ALL) {
            devices.push(simulator.add_model(unit, model));
            meters.push(MeterEntry {
                name: circuit.name.into(),
                title: circuit.title.into(),
                bus: 0,
                model: Some(model.into()),
                unit,
                every: Duration::from_secs(1),
                options: Default::default(),
                features: features(model),
            });
        }
        let zone = TimeZone::system();
        let endpoint = simulator.endpoint(Framing::Tcp);
        let site = Site {
            title: Some("Simulated site".into()),
            buses: vec![BusEntry {
                name: "panel".into(),
                endpoint,
                gateway: None,
                gateway_writes: false,
            }],
            meters,
            billing: Arc::new(billing(&zone)?),
            history: Storage {
                path: folder.join("site.db"),
                keep: Duration::from_secs(86_400),
                zone,
                commit: None,
            },
            http: Http::default(),
            mqtt: None,
            influx: None,
        };
        Ok((Self { folder, devices }, site))
    }

    /// Stores a past that leads up to what the meters read now.
    pub async fn invent_history(&self, site: &Site, store: &mut Store) -> Outcome {
        let bus = wattbus::Bus::open(site.buses[0].endpoint.clone()).await?;
        let zone = &site.history.zone;
        let mut presents = Vec::new();
        for (((meter, circuit), device), model) in
            site.meters.iter().zip(&CIRCUITS).zip(&self.devices).zip(Model::ALL)
        {
            let driver = model.connect(bus.unit(meter.unit)).await?;
            device.set_load(circuit.load(1.0));
            if presents.is_empty() {
                set_alarm(&driver, circuit).await?;
            }
            // Some meters give the mean of the last second.
            device.fast_forward(Duration::from_secs(2));
            presents.push((meter, circuit, model, driver.snapshot().await?));
            device.set_load(circuit.load(circuit.share(Timestamp::now().as_millisecond(), zone)));
            device.fast_forward(Duration::from_secs(2));
        }
        for (meter, circuit, model, snapshot) in presents {
            for samples in past::samples(meter, model.name(), circuit, &snapshot, zone) {
                let stored = store.append(&samples).and_then(|()| store.roll_up());
                stored
                    .map_err(|error| Failure::failed(format!("cannot make a history: {error}")))?;
            }
        }
        Ok(())
    }

    /// Makes the loads follow the time of day.
    pub fn run(&self, zone: TimeZone) -> impl Future<Output = ()> + use<> {
        let devices = self.devices.clone();
        async move {
            loop {
                let now = Timestamp::now().as_millisecond();
                for (circuit, device) in CIRCUITS.iter().zip(&devices) {
                    device.set_load(circuit.load(circuit.share(now, &zone)));
                }
                tokio::time::sleep(Duration::from_secs(5)).await;
            }
        }
    }
}

fn features(model: Model) -> Features {
    Features {
        also: vec!["details".into()],
        also_every: Some(Duration::from_secs(5)),
        events: model.map().event_blocks().next().is_some(),
        // A simulated clock starts on UTC.
        set_clock: model.map().block("clock").is_ok(),
        ..Features::default()
    }
}

fn billing(zone: &TimeZone) -> Outcome<Billing> {
    let meters = CIRCUITS.iter().map(|Circuit { name, title, .. }| {
        format!("[meter.{name}]\ntitle = '{title}'\ntariff = 'business'\n")
    });
    let text = meters.collect::<String>() + BILLING;
    Billing::parse(&text, zone).map_err(|mistake| Failure::failed(mistake.message))
}

/// An alarm near the full load, so that the site has events to show.
async fn set_alarm(driver: &AnyMeter, circuit: &Circuit) -> wattbus::Result<()> {
    let setpoint = format!("{:.0}", circuit.load(0.9).current.a);
    let settings = [
        ("alarm_channels.channel.1.parameter", "current.a"),
        ("alarm_channels.channel.1.comparison", "above"),
        ("alarm_channels.channel.1.setpoint", &setpoint),
        ("alarm_settings.channel_enabled.1", "on"),
        ("alarm_settings.enabled", "on"),
    ];
    driver.apply(&driver.prepare(settings).await?).await.map(drop)
}

impl Drop for Simulation {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}
