//! `wattbus sim`.

use std::{str::FromStr, time::Duration};

use wattbus::{
    AnyModel, Endpoint, Model,
    sim::{Fault, Faults, Load, Server, Simulator},
};

use crate::{
    failure::{Failure, Outcome},
    output::{note, print},
    parse,
    target::{MeterChoice, WithModelNames, ensure_distinct},
};

const EXAMPLES: &str = "\
Examples:
  wattbus sim
  wattbus sim --pty --meter acuvim-ii@17 --meter acm@2
  wattbus sim tcp://127.0.0.1:0 --meter acuvim-ii --faults 5% --fault late,corrupt

It prints the URL to connect to, and serves until Ctrl-C.";

/// The time-out that late and split replies are measured against: a client's default.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(1);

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

    /// A meter to serve; may be repeated [default: each model, at units 1 to 6]
    #[arg(short, long, value_name = "MODEL[@UNIT]")]
    #[arg(value_parser = WithModelNames(MeterChoice::from_str))]
    meter: Vec<MeterChoice>,

    /// What the meters measure
    #[arg(long, value_enum, ignore_case = true, default_value = "varying")]
    load: LoadName,

    /// Start as if they had run this long, as in 2d, so that counters and logs have filled
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    age: Option<Duration>,

    /// Delay every reply
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    latency: Option<Duration>,

    /// Spoil this share of the exchanges, as in 5% or 0.05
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
            match self.load {
                LoadName::Varying => {}
                LoadName::Idle => device.set_load(Load::idle()),
                LoadName::Dead => device.set_load(Load::dead()),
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
            true => pseudo_terminal(&simulator)?,
            false => simulator.serve(&self.endpoint).await?,
        };
        let names: Vec<_> = meters.iter().map(|(unit, model)| format!("{model}@{unit}")).collect();
        note(format_args!("serving {} until Ctrl-C", names.join(", ")));
        print(&format!("{}\n", server.endpoint()))?;
        Err(server.run().await.into())
    }

    fn meters(&self) -> Outcome<Vec<(u8, AnyModel)>> {
        if self.meter.is_empty() {
            return Ok((1..).zip(Model::ALL.iter().copied().map(AnyModel::from)).collect());
        }
        ensure_distinct(&self.meter)?;
        let is_rtu = self.pty || self.endpoint.framing() == wattbus::protocol::Framing::Rtu;
        let named = |meter: &MeterChoice| match meter.model.clone() {
            None => Err(Failure::usage("`auto` cannot be simulated; name a model")),
            Some(_) if is_rtu && meter.unit == 0 => {
                Err(Failure::usage("on RTU, unit 0 is the broadcast address and never answers"))
            }
            Some(model) => Ok((meter.unit, model)),
        };
        self.meter.iter().map(named).collect()
    }
}

#[cfg(unix)]
fn pseudo_terminal(simulator: &Simulator) -> Outcome<Server> {
    Ok(simulator.serve_pseudo_terminal()?)
}

#[cfg(not(unix))]
fn pseudo_terminal(_: &Simulator) -> Outcome<Server> {
    Err(Failure::usage("this system has no pseudo-terminals; give a serial port or a socket"))
}
