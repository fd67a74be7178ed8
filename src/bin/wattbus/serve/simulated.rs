//! The site that is served when there is no site file: a small works, with a month of history.

use std::{env, f64::consts::TAU, fs, path::PathBuf, process, time::Duration};

use wattbus::{
    Model,
    jiff::{Timestamp, tz::TimeZone},
    protocol::Framing,
    sim::{Handle, Load, Simulator},
    units::{Degrees, Unit},
};

use super::{
    history::{Sample, Source, Store},
    readings::{self, COUNTERS, POWER, READINGS, Values, instant},
    site::{BusEntry, Http, MeterEntry, Site, Storage},
};
use crate::failure::{Failure, Outcome};

const HOUR: i64 = 3_600_000;

/// The parts of the history: from and to so many hours ago, and the seconds between samples. The
/// hours that are left out are an outage.
const PAST: [(i64, i64, u64); 3] = [(32 * 24, 80, 900), (71, 2, 900), (2, 0, 15)];

struct Circuit {
    name: &'static str,
    title: &'static str,
    /// Its full load, as a share of the simulator's usual one. Below zero, it generates.
    size: f64,
    /// The hours between which it is busy, and the share of its load that is left outside them.
    busy: (f64, f64),
    base: f64,
}

const CIRCUITS: [Circuit; 5] = [
    Circuit { name: "incomer", title: "Main incomer", size: 0.9, busy: (5.0, 21.0), base: 0.25 },
    Circuit { name: "offices", title: "Offices", size: 0.15, busy: (6.5, 19.0), base: 0.15 },
    Circuit { name: "chiller", title: "Chiller", size: 0.25, busy: (8.0, 23.0), base: 0.45 },
    Circuit { name: "workshop", title: "Workshop", size: 0.45, busy: (6.0, 17.0), base: 0.08 },
    Circuit { name: "solar", title: "Solar roof", size: -0.06, busy: (6.0, 19.0), base: 0.0 },
];

impl Circuit {
    /// The share of its full load that it carries at a time.
    fn share(&self, time: i64, zone: &TimeZone) -> f64 {
        let local = zone.to_datetime(instant(time));
        let hour = f64::from(local.hour()) + f64::from(local.minute()) / 60.0;
        let through_the_day = ((hour - self.busy.0) / (self.busy.1 - self.busy.0)).clamp(0.0, 1.0);
        let is_day_off = self.size > 0.0 && local.weekday().to_monday_one_offset() > 5;
        let activity = (through_the_day * TAU / 2.0).sin() * if is_day_off { 0.3 } else { 1.0 };
        let wave = |hours: f64| (time as f64 / HOUR as f64 / hours * TAU + self.size * 40.0).sin();
        let ripple = 0.82 + 0.1 * wave(77.0) + 0.05 * wave(1.7) + 0.03 * wave(0.13);
        (self.base + (1.0 - self.base) * activity.max(0.0)) * ripple
    }

    fn load(&self, share: f64) -> Load {
        let mut load = Load::default();
        let amperes = [load.current.a, load.current.b, load.current.c];
        load.current = amperes.map(|amperes| amperes * (self.size.abs() * share)).into();
        load.swing = 0.01;
        if self.size < 0.0 {
            load.lag = [Degrees(178.0); 3].into();
        }
        load
    }
}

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
                features: Default::default(),
            });
        }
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
            billing: Default::default(),
            history: Storage {
                path: folder.join("site.db"),
                keep: Duration::from_secs(86_400),
                zone: TimeZone::system(),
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
            device.set_load(circuit.load(1.0));
            // Some meters give the mean of the last second.
            device.fast_forward(Duration::from_secs(2));
            presents.push((
                meter,
                circuit,
                model,
                model.connect(bus.unit(meter.unit)).await?.snapshot().await?,
            ));
            device.set_load(circuit.load(circuit.share(Timestamp::now().as_millisecond(), zone)));
            device.fast_forward(Duration::from_secs(2));
        }
        for (meter, circuit, model, snapshot) in presents {
            let (full, mut time) = (readings::values(&snapshot), snapshot.time.as_millisecond());
            let (now, mut values, mut parts) = (time, full, Vec::new());
            // Each step back is the interval of the later sample, so that the parts join with no gap.
            let mut step = 1000;
            for (from, to, seconds) in PAST.into_iter().rev() {
                let every = Duration::from_secs(seconds);
                let source = Source::new(&meter.name, model.name(), meter.unit, every, &snapshot);
                let mut samples = Vec::new();
                while time > now - from * HOUR {
                    time -= step;
                    values = earlier(&values, &full, circuit.share(time, zone), step);
                    step = source.every;
                    if time < now - to * HOUR {
                        let source = source.clone();
                        samples.push(Sample { source, time, interrupted: false, values });
                    }
                }
                samples.reverse();
                parts.push(samples);
            }
            for samples in parts.iter().rev() {
                let stored = store.append(samples).and_then(|()| store.roll_up());
                stored
                    .map_err(|error| Failure::failed(format!("cannot make a history: {error}")))?;
            }
        }
        Ok(())
    }

    /// Has the loads follow the time of day.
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

/// The readings so many milliseconds before `later`, at this share of the `full` load.
fn earlier(later: &Values, full: &Values, share: f64, milliseconds: i64) -> Values {
    let mut values = *full;
    for (value, kind) in values.iter_mut().zip(READINGS) {
        if matches!(kind.unit, Some(Unit::Ampere | Unit::Watt | Unit::Var | Unit::VoltAmpere)) {
            *value = value.map(|value| (value * share * 100.0).round() / 100.0 + 0.0);
        }
    }
    // Each total comes four places after the one before.
    let [active, reactive, apparent] = [0, 4, 8].map(|step| values[POWER + step].unwrap_or(0.0));
    for (index, power) in COUNTERS.zip([active, -active, reactive, -reactive, apparent]) {
        let energy = power.max(0.0) * milliseconds as f64 / HOUR as f64;
        values[index] = later[index].map(|counter| (counter - energy).max(0.0));
    }
    values
}

impl Drop for Simulation {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}
