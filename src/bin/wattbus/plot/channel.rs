//! Numbered readings, grouped by their voltage or current.

use wattbus::{check::Phase, map::Reading, units::Unit};

use super::{axis::is_drawable, pen::phase_of};

/// The samples or the harmonics of one voltage or current.
#[derive(Debug, Clone, PartialEq)]
pub struct Channel {
    /// Such as `voltage.a`.
    pub name: String,
    pub unit: Option<Unit>,
    /// Each value with its sample number or harmonic order.
    pub values: Vec<(u32, f64)>,
}

impl Channel {
    /// Gathers readings such as `harmonics.voltage.a.5`, from one block or several, and skips those
    /// whose name does not end in a number, or that have no value.
    pub fn all(readings: &[Reading]) -> Vec<Self> {
        let mut channels: Vec<Self> = Vec::new();
        for reading in readings {
            let Some((name, value)) = numbered(reading) else { continue };
            match channels.iter_mut().find(|channel| channel.name == name) {
                Some(channel) => channel.values.push(value),
                None => channels.push(Self {
                    name: name.into(),
                    unit: reading.unit,
                    values: vec![value],
                }),
            }
        }
        channels
    }

    pub(super) fn phase(&self) -> Option<Phase> {
        phase_of(&self.name)
    }

    /// `Voltage` for `voltage.a`, and `Neutral current` for `neutral_current`.
    pub(super) fn quantity(&self) -> String {
        let name = self.name.rsplit_once('.').filter(|_| self.phase().is_some());
        let name = name.map_or(&*self.name, |(quantity, _)| quantity).replace(['_', '.'], " ");
        let mut letters = name.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    }

    /// The channels in runs of the same quantity.
    pub(super) fn by_quantity(channels: &[Self]) -> Vec<&[Self]> {
        channels.chunk_by(|one, other| one.quantity() == other.quantity()).collect()
    }
}

fn numbered(reading: &Reading) -> Option<(&str, (u32, f64))> {
    let (name, number) = reading.name.split_once('.')?.1.rsplit_once('.')?;
    Some((name, (number.parse().ok()?, reading.value.as_f64().filter(is_drawable)?)))
}
