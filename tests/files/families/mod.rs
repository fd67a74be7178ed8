//! Every field of a bundled meter, from literal words.
//!
//! The words are made up. They hold one load, laid out by the tables of each meter's sources, in
//! which all values differ and each signed quantity is negative somewhere. A device refuses every
//! address that its sources do not read, and holds 5A5A in the gaps that they cross.

mod details;
mod floats;
mod integers;

use wattbus::{Registry, map::Reading};

use crate::support::Literal;

/// The values that have no phases.
const SINGLE: &[(&str, f64)] = &[
    ("frequency", 49.9),
    ("neutral_current", 17.3),
    ("active_demand", -3210.0),
    ("active_import", 12345600.0),
    ("active_export", 7654300.0),
    ("active_total", 19999900.0),
    ("reactive_import", 8901200.0),
    ("reactive_export", 6789100.0),
    ("reactive_total", 15690300.0),
    ("apparent", 23456700.0),
    ("reactive_inductive", 8901200.0),
    ("reactive_capacitive", 6789100.0),
    ("active_power_total", -4190.0),
    ("reactive_power_total", -4050.0),
    ("apparent_power_total", 13910.0),
    ("power_factor_total", -0.3),
];

const BY_PHASE: &[(&str, [f64; 3])] = &[
    ("voltage", [230.1, 231.2, 232.3]),
    ("line_voltage", [400.4, 401.5, 402.6]),
    ("current", [10.01, 20.02, 30.03]),
    ("active_power", [-2070.0, 4160.0, -6280.0]),
    ("reactive_power", [-1000.0, 2010.0, -5060.0]),
    ("apparent_power", [2300.0, 4630.0, 6980.0]),
    ("power_factor", [-0.9, 0.89, -0.91]),
    ("cos_phi", [-0.95, 0.96, -0.97]),
    ("voltage_thd", [1.1, 1.2, 1.3]),
    ("current_thd", [10.4, 10.5, 10.6]),
    ("active_import", [7000100.0, 7000200.0, 7000300.0]),
    ("active_export", [6600400.0, 6600500.0, 6600600.0]),
];

/// The load's value for a name such as `voltage.a`.
fn of_the_load(name: &str) -> Option<f64> {
    let Some((quantity, phase)) = name.split_once('.') else {
        return SINGLE.iter().find(|it| it.0 == name).map(|it| it.1);
    };
    let phase = ["a", "b", "c", "ab", "bc", "ca"].iter().position(|it| *it == phase)?;
    BY_PHASE.iter().find(|it| it.0 == quantity).map(|it| it.1[phase % 3])
}

/// Compares each number among `readings`, and returns how many there are.
fn compare(readings: &[Reading], own: &[(&str, f64)]) -> usize {
    let numbers = readings.iter().filter(|it| !it.name.starts_with("identity."));
    let numbers = numbers.filter_map(|it| Some((it.name.split_once('.')?.1, it.value.as_f64()?)));
    let check = |(name, value): &(&str, f64)| {
        let expected = own.iter().find(|it| it.0 == *name).map(|it| it.1).or(of_the_load(name));
        assert!((value / expected.expect(name) - 1.0).abs() < 1e-6, "{name} is {value}");
    };
    numbers.inspect(check).count()
}

struct Expected {
    /// How many numbers all its blocks have.
    values: usize,
    /// How many requests a snapshot takes.
    requests: usize,
    /// The values that are not those of the load.
    own: &'static [(&'static str, f64)],
}

impl Expected {
    async fn check(self, name: &str, device: Literal) {
        let (meter, device) = device.connect(&Registry::new().get(name).unwrap()).await;
        meter.snapshot().await.unwrap();
        assert_eq!(device.take_requests().len(), self.requests, "requests");
        let readings = meter.read_all().await.unwrap();
        assert_eq!(compare(&readings, self.own), self.values, "values");
        let is_missing =
            |it: &&Reading| it.value == Default::default() && it.name != "identity.model";
        assert_eq!(readings.iter().find(is_missing), None);
    }
}

async fn assert_details(name: &str, device: Literal, values: usize) {
    let (meter, _) = device.connect(&Registry::new().get(name).unwrap()).await;
    let readings = meter.details().await.unwrap().readings();
    let readings: Vec<_> = readings.into_iter().map(|it| it.under("details")).collect();
    assert_eq!(compare(&readings, &[]), values);
}
