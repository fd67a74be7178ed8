//! `wattbus sim`.

use std::{str::FromStr, time::Duration};

use wattbus::{
    AnyModel, Endpoint, Model,
    check::Phase,
    protocol::Framing,
    sim::{Fault, Faults, Load, Server, Simulator, WiringFault},
    units::{Amperes, Watts},
};

use crate::{
    failure::{Failure, Outcome},
    models::WithModelNames,
    output::{note, print},
    parse,
    target::{MeterChoice, ensure_distinct},
};

const EXAMPLES: &str = "\
Examples:
  wattbus sim
  wattbus sim --pty --meter MODEL@17 --meter MODEL@2
  wattbus sim udp://127.0.0.1:0 --faults 5% --fault late,corrupt
  wattbus sim 'tls://127.0.0.1:8020?cert=server.pem&key=server.key&ca=masters.pem'
  wattbus sim --miswire reversed-current:b

It prints the URL to connect to, and serves until Ctrl-C.";

/// The timeout that late and split replies are measured against: a client's default.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(1);

/// How many models are served unless others are named. Scripts rely on their unit ids.
const DEFAULT_MODELS: u8 = 6;

/// Long enough for a meter that measures in intervals to show a new load.
const SETTLING_TIME: Duration = Duration::from_secs(2);

/// Serve simulated meters
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Sim {
    /// Where to listen (port 0 takes a free one), or the serial port to answer on
    #[arg(value_name = "URL", default_value = "tcp://127.0.0.1:5020")]
    endpoint: Endpoint,

    /// Make a pseudo-terminal, and answer on that
    #[arg(long, conflicts_with = "endpoint")]
    pty: bool,

    /// Speak Modbus ASCII on the pseudo-terminal, and not RTU
    #[arg(long, requires = "pty", conflicts_with = "endpoint")]
    ascii: bool,

    /// A meter to serve; may be repeated [default: the first six models, at units 1 to 6]
    #[arg(short, long, value_name = "MODEL[@UNIT]")]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str), hide_possible_values = true)]
    meter: Vec<MeterChoice>,

    /// What the meters measure
    #[arg(long, value_enum, ignore_case = true, default_value = "varying")]
    load: LoadName,

    /// Wire every meter wrongly: reversed-current:b, swapped-currents:ab, shifted-currents,
    /// missing-current:c, missing-voltage:c, swapped-voltages:bc or reversed-rotation; may be repeated
    #[arg(long, value_name = "FAULT", value_delimiter = ',')]
    miswire: Vec<WiringFault>,

    /// Start as if they had run this long, as in 2d, so that counters and logs have filled
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    age: Option<Duration>,

    /// Delay every reply
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    latency: Option<Duration>,

    /// Inject a fault into this share of the exchanges, as in 5% or 0.05
    #[arg(long, value_name = "SHARE", value_parser = share)]
    faults: Option<f64>,

    /// The kinds of fault, as in late,noise [default: all]
    #[arg(long, value_name = "KIND", value_delimiter = ',', requires = "faults")]
    #[arg(value_parser = |name: &str| Fault::named(name, CLIENT_TIMEOUT))]
    fault: Vec<Fault>,

    /// The same seed gives the same faults
    #[arg(long, default_value = "0", requires = "faults")]
    seed: u64,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum LoadName {
    /// 230 V and about 120 A
    Varying,
    /// 230 V and no current
    Idle,
    /// No voltage
    Dead,
    /// A three-phase home on standby
    Home,
    /// That home with three-phase solar, and uneven loads
    Solar,
    /// That home with solar on phase b
    OnePhaseSolar,
    /// That home with a battery that holds the sum of the phases at zero
    Battery,
    /// That home with a car charging on phase a
    Car,
    /// That home with a car charging on phases a and b
    TwoPhaseCar,
    /// A home on 120/240 V split phase
    SplitPhase,
}

fn share(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse().map(|number: f64| number / whole).ok();
    share
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| "write a share from 0 to 1, or from 0% to 100%".into())
}

impl Sim {
    pub async fn run(self) -> Outcome {
        let meters = self.meters()?;
        let simulator = Simulator::new();
        for (unit, model) in &meters {
            let device = simulator.add_any_model(*unit, model);
            if let Some(load) = self.load() {
                device.set_load(load);
                device.fast_forward(SETTLING_TIME.saturating_sub(self.age.unwrap_or_default()));
            }
            device.fast_forward(self.age.unwrap_or_default());
        }
        simulator.set_latency(self.latency.unwrap_or_default());
        if let Some(share) = self.faults {
            let all = Fault::each_kind(CLIENT_TIMEOUT);
            let kinds = if self.fault.is_empty() { all } else { self.fault };
            simulator.set_faults(Faults::random(self.seed, share, kinds));
        }

        let server = match self.pty {
            true => pseudo_terminal(&simulator, self.ascii)?,
            false => simulator.serve(&self.endpoint).await?,
        };
        let names: Vec<_> = meters.iter().map(|(unit, model)| format!("{model}@{unit}")).collect();
        note(format_args!("serving {} until Ctrl-C", names.join(", ")));
        print(&format!("{}\n", server.endpoint()))?;
        Err(server.run().await.into())
    }

    /// The load, unless the meters are to keep their own.
    fn load(&self) -> Option<Load> {
        let load = match self.load {
            LoadName::Varying if self.miswire.is_empty() => return None,
            LoadName::Varying => Load::default(),
            LoadName::Idle => Load::idle(),
            LoadName::Dead => Load::dead(),
            LoadName::Home => Load::home(),
            LoadName::Solar => Load::home().with_solar(Watts(600.0)),
            LoadName::OnePhaseSolar => Load::home().with_solar_on(Phase::B, Watts(3000.0)),
            LoadName::Battery => Load::home().with_battery(),
            LoadName::Car => Load::home().with_car(&[Phase::A], Amperes(16.0)),
            LoadName::TwoPhaseCar => Load::home().with_car(&[Phase::A, Phase::B], Amperes(16.0)),
            LoadName::SplitPhase => Load::split_phase_home(),
        };
        Some(self.miswire.iter().copied().fold(load, Load::miswired))
    }

    fn meters(&self) -> Outcome<Vec<(u8, AnyModel)>> {
        if self.meter.is_empty() {
            return Ok((1..=DEFAULT_MODELS)
                .zip(Model::ALL.iter().copied().map(AnyModel::from))
                .collect());
        }
        ensure_distinct(&self.meter)?;
        let is_serial = self.pty || self.endpoint.framing() != Framing::Tcp;
        let named = |meter: &MeterChoice| match meter.model.clone() {
            None => Err(Failure::usage("`auto` cannot be simulated; name a model")),
            Some(_) if is_serial && meter.unit == 0 => Err(Failure::usage(
                "on RTU and ASCII, unit 0 is the broadcast address and never answers",
            )),
            Some(model) => Ok((meter.unit, model)),
        };
        self.meter.iter().map(named).collect()
    }
}

#[cfg(unix)]
fn pseudo_terminal(simulator: &Simulator, is_ascii: bool) -> Outcome<Server> {
    Ok(match is_ascii {
        true => simulator.serve_ascii_pseudo_terminal()?,
        false => simulator.serve_pseudo_terminal()?,
    })
}

#[cfg(not(unix))]
fn pseudo_terminal(_: &Simulator, _: bool) -> Outcome<Server> {
    Err(Failure::usage("this system has no pseudo-terminals; give a serial port or a socket"))
}
