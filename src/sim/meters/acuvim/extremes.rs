//! Maxima and minima, with their times.

use std::collections::BTreeMap;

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
    /// The minimum and the maximum of each quantity.
    quantities: BTreeMap<String, Option<[(f64, DateTime); 2]>>,
    last_look: Option<(u64, Load)>,
}

impl Extremes {
    pub fn new<'a>(quantities: impl IntoIterator<Item = &'a str>) -> Self {
        let quantities = quantities.into_iter().map(|name| (name.to_owned(), None)).collect();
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

    /// Looks at the load, unless it has done so within this second.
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

    /// Starts afresh from the next look.
    pub fn clear(&mut self) {
        self.quantities.values_mut().for_each(|held| *held = None);
        self.last_look = None;
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        let (is_max, quantity) = parse(name)?;
        let (number, time) = (*self.quantities.get(quantity)?)?[usize::from(is_max)];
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
