//! Maxima and minima, with their times.

use jiff::civil::DateTime;

use super::number;
use crate::{
    map::{Register, Value},
    sim::{Load, mains::Mains},
};

/// Registers go by their names within a block: `max.voltage.a`, `max_active_demand`,
/// `min.frequency.value`, `min.frequency.time`.
#[derive(Debug, Clone)]
pub struct Extremes {
    quantities: Vec<(String, Option<MinMax>)>,
    last_look: Option<(u64, Load)>,
}

type MinMax = [(f64, DateTime); 2];

impl Extremes {
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut quantities: Vec<(String, _)> = Vec::new();
        for name in names {
            if quantities.iter().all(|(known, _)| known != name) {
                quantities.push((name.to_owned(), None));
            }
        }
        Self { quantities, last_look: None }
    }

    /// Watches the quantities that a block's layout has extremes of.
    pub fn of(registers: &[Register]) -> Self {
        Self::new(registers.iter().filter_map(|register| Some(parse(register.name())?.1)))
    }

    /// Watches the current demand of each phase.
    pub fn of_current_demand() -> Self {
        Self::new(["current_demand.a", "current_demand.b", "current_demand.c"])
    }

    /// The value of a register such as `peak.a.time`, in the block of current demand.
    pub fn demand_peak(&self, name: &str) -> Option<Value> {
        self.value(&name.replace("peak", "max.current_demand"))
    }

    /// Updates the extremes from the load, at most once a second.
    pub fn observe(&mut self, mains: &Mains, time: DateTime) {
        let look = Some((mains.elapsed.as_secs(), mains.load));
        if std::mem::replace(&mut self.last_look, look) == look {
            return;
        }
        for (quantity, held) in &mut self.quantities {
            let Some(now) = number(mains, quantity) else {
                continue;
            };
            let [min, max] = held.get_or_insert([(now, time); 2]);
            if now < min.0 {
                *min = (now, time);
            } else if now > max.0 {
                *max = (now, time);
            }
        }
    }

    /// Forgets all extremes.
    pub fn clear(&mut self) {
        self.quantities.iter_mut().for_each(|(_, held)| *held = None);
        self.last_look = None;
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        let (is_max, quantity) = parse(name)?;
        let (_, held) = self.quantities.iter().find(|(known, _)| known == quantity)?;
        let (number, time) = (*held)?[usize::from(is_max)];
        Some(match name.ends_with(".time") {
            true => Value::DateTime(time),
            false => Value::number(number, None),
        })
    }
}

/// Whether a register holds a maximum, and of which quantity.
fn parse(name: &str) -> Option<(bool, &str)> {
    let (end, rest) =
        name.split_once(['.', '_']).filter(|(end, _)| ["max", "min"].contains(end))?;
    let quantity = rest.strip_suffix(".value").or(rest.strip_suffix(".time")).unwrap_or(rest);
    Some((end == "max", quantity))
}
