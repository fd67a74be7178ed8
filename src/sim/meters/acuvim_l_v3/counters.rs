//! Sets of the 24 energy counters.

use crate::{
    map::{Register, Scales, Value},
    protocol::Span,
    sim::{image::Image, meters::acuvim::Presets},
};

const KINDS: [&str; 3] = ["active", "reactive", "apparent"];

/// Active, reactive and apparent energy in each quadrant. Every counter is a sum of these.
#[derive(Debug, Clone, Copy, Default)]
struct Quadrants([[f64; 4]; 3]);

impl Quadrants {
    fn add(&mut self, powers: [f64; 3], hours: f64) {
        let quadrant = match (powers[0] >= 0.0, powers[1] >= 0.0) {
            (true, true) => 0,
            (false, true) => 1,
            (false, false) => 2,
            (true, false) => 3,
        };
        for (energy, power) in self.0.iter_mut().zip(powers) {
            energy[quadrant] += power.abs() * hours;
        }
    }

    /// The counter that the driver calls `name`.
    fn get(&self, name: &str) -> Option<f64> {
        let (kind, counter) = name.split_once('_').unwrap_or((name, "total"));
        let energy @ [q1, q2, q3, q4] = self.0[KINDS.iter().position(|known| *known == kind)?];
        let (import, export) =
            if kind == "reactive" { (q1 + q2, q3 + q4) } else { (q1 + q4, q2 + q3) };
        match counter {
            "import" => Some(import),
            "export" => Some(export),
            "total" => Some(import + export),
            "net" => Some(import - export),
            _ => {
                let quadrant: usize = counter.strip_prefix("quadrant.")?.parse().ok()?;
                energy.get(quadrant.checked_sub(1)?).copied()
            }
        }
    }
}

/// The counters of one block: a single set, or one for each phase or tariff.
#[derive(Debug, Clone, Default)]
pub(super) struct Counters {
    sets: [Quadrants; 5],
    presets: Presets,
}

impl Counters {
    /// Counts active, reactive and apparent power, into the set of a phase or tariff, or set 0.
    pub fn add(&mut self, set: usize, powers: [f64; 3], hours: f64) {
        self.sets.get_mut(set).into_iter().for_each(|set| set.add(powers, hours));
    }

    pub fn value(&self, name: &str, scales: &Scales) -> Option<Value> {
        self.presets.value(name, used(&self.sets, name)?, scales)
    }

    /// Takes over the counters that a write to `span` has touched.
    pub fn take_written(&mut self, counters: &[Register], span: Span, image: &Image) {
        self.presets.take_written(counters, span, image, |name| used(&self.sets, name));
    }
}

/// The place of the phase or tariff that ends a register's name.
pub(super) fn set_index(label: &str) -> Option<usize> {
    let place = |labels: &[&str]| labels.iter().position(|known| *known == label);
    place(&["a", "b", "c"]).or(place(&["sharp", "peak", "valley", "normal", "total"]))
}

fn used(sets: &[Quadrants; 5], name: &str) -> Option<f64> {
    let labelled = name.rsplit_once('.').and_then(|(name, label)| Some((name, set_index(label)?)));
    let (name, set) = labelled.unwrap_or((name, 0));
    sets[set].get(name)
}
