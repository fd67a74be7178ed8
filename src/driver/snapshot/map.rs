//! From a meter's registers to a snapshot.

use jiff::Timestamp;

use super::values::{Snapshot, Source};
use crate::{
    error::{Error, Result},
    map::{Layout, Register, Scales, Words},
};

/// Which of a meter's registers make up its [`Snapshot`].
#[derive(Debug)]
pub struct SnapshotMap {
    fields: Vec<Source>,
    layout: Layout,
    /// What is wrong with the first register whose unit is not that of its field.
    mismatch: Option<String>,
}

impl SnapshotMap {
    /// Takes each field from the register of the same name, and leaves it `None` if there is none.
    /// The fields of [`SnapshotEnergy`](super::SnapshotEnergy) are looked for in `energy`.
    ///
    /// A register with such a name and another unit fails [`check`](Self::check), and every read.
    pub fn new(measurements: &Layout, energy: Option<&Layout>) -> Self {
        Self::from_fn(|name| match name.strip_prefix("energy.") {
            Some(counter) => energy?.register(counter).ok().cloned(),
            None => measurements.register(name).ok().cloned(),
        })
    }

    /// Takes each field from the register that `source` gives for its name, such as `voltage.a`.
    pub fn from_fn(source: impl Fn(&str) -> Option<Register>) -> Self {
        let with_source = |field: Register| {
            let source = source(field.name());
            (field, source)
        };
        let fields: Vec<_> = Snapshot::vocabulary().into_iter().map(with_source).collect();
        let layout = fields.iter().filter_map(|(_, source)| source.clone()).collect();
        Self { mismatch: fields.iter().find_map(mismatch), fields, layout }
    }

    /// Checks that each register has the unit of the field that it is to fill.
    pub fn check(&self) -> Result<()> {
        self.mismatch.as_deref().map_or(Ok(()), |message| {
            Err(Error::invalid_input(message).with_hint("give it that unit, or another name"))
        })
    }

    /// The registers to read.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Builds a snapshot from words that were read at `time`. It allocates nothing.
    pub fn decode(
        &'static self,
        words: &Words,
        scales: &Scales,
        time: Timestamp,
    ) -> Result<Snapshot> {
        let snapshot = self.decode_with(time, |register| register.number(words, scales))?;
        Ok(snapshot.with_energy_scale(self.energy_scale(scales)))
    }

    /// The [`Snapshot::energy_scale`] under these scales: that of the meter's first counter.
    pub fn energy_scale(&self, scales: &Scales) -> Option<f64> {
        let mut counters = self.fields.iter().skip(NUMBERS - COUNTERS);
        counters.find_map(|(_, source)| Some(source.as_ref()?.setting_factor(scales)))
    }

    /// Builds a snapshot from the number that `number` gives for each register, NaN for none.
    pub fn decode_with(
        &'static self,
        time: Timestamp,
        mut number: impl FnMut(&Register) -> Result<f64>,
    ) -> Result<Snapshot> {
        self.check()?;
        let mut numbers = [f64::NAN; NUMBERS];
        for (slot, (_, source)) in numbers.iter_mut().zip(&self.fields) {
            if let Some(source) = source {
                *slot = number(source)?;
            }
        }
        Ok(Snapshot::take(time, &self.fields, &mut numbers.iter()))
    }
}

fn mismatch((field, source): &Source) -> Option<String> {
    let source = source.as_ref().filter(|source| source.unit() != field.unit())?;
    let unit =
        |of: &Register| of.unit().map_or("no unit".into(), |unit| format!("the unit {unit}"));
    Some(format!(
        "`{}` has {}, but a snapshot's `{}` has {}",
        source.name(),
        unit(source),
        field.name(),
        unit(field)
    ))
}

/// How many numbers a snapshot has.
const NUMBERS: usize = 31;
/// How many of them, at the end, are energy counters.
const COUNTERS: usize = 5;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_a_number_for_every_field() {
        assert_eq!(Snapshot::vocabulary().len(), NUMBERS);
    }
}
