//! A simulation of any meter, from its declarations alone.

#[cfg(feature = "files")]
mod file;

use std::time::Duration;

use super::{
    Answer, Context, Load, SimulatedDevice,
    image::{Image, registers_read},
    mains::Mains,
};
use crate::{AnyModel, Meter, driver::Topic, map::Scales, protocol::Request};

/// Simulates the meter of a meter file, or of a driver of your own.
///
/// Fields that are named as in a [`Snapshot`](crate::Snapshot) follow the [`Load`], and so do
/// counters named as in [`SnapshotEnergy`](crate::driver::SnapshotEnergy). Writable registers keep
/// what is written, and the rest hold 0.
///
/// The meter of a meter file also has its identity, keeps its tables apart, refuses what its rules
/// for requests forbid, and scales by the ratios that it holds.
#[derive(Debug, Clone)]
pub struct GenericMeter {
    image: Image,
    /// Takes the place of `image` for a meter file.
    #[cfg(feature = "files")]
    file: Option<file::FileImage>,
    mains: Mains,
}

impl GenericMeter {
    /// A meter with the registers of the driver `M`.
    pub fn new<M: Meter>() -> Self {
        Self::of(&AnyModel::of::<M>())
    }

    /// A meter with the registers of `model`.
    pub fn of(model: &AnyModel) -> Self {
        let mut meter = Self {
            image: Image::new(model.map()),
            #[cfg(feature = "files")]
            file: file::FileImage::of(model),
            mains: Mains::new(Load::default()),
        };
        meter.connect(Load::default(), Duration::ZERO);
        meter
    }

    fn connect(&mut self, load: Load, elapsed: Duration) {
        #[cfg(feature = "files")]
        let load = self.file.as_mut().map_or(load, |file| {
            file.reset_exponents();
            file.connected(load)
        });
        self.mains.set_load(load, elapsed);
    }

    /// Sets registers that the driver checks or takes its ratios from.
    #[must_use]
    pub fn with(mut self, address: u16, words: &[u16]) -> Self {
        #[cfg(feature = "files")]
        self.file.iter_mut().for_each(|file| file.set_words(address, words));
        self.image.set_words(address, words);
        self
    }

    /// Sets the factors that the driver will derive from those registers. A meter file's are
    /// derived automatically.
    #[must_use]
    pub fn with_scales(mut self, scales: Scales) -> Self {
        self.image.scales = scales;
        self
    }
}

impl SimulatedDevice for GenericMeter {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.mains.advance(context.elapsed);
        #[cfg(feature = "files")]
        if let Some(file) = &mut self.file {
            return file.carry_out(request, &self.mains).into();
        }
        if let Some(span) = registers_read(request) {
            let map = self.image.map;
            let holds_values =
                |block: &str| map.block(block).is_ok_and(|block| block.topic() == Topic::Values);
            self.image
                .fill(span, |block, name| self.mains.value(name).filter(|_| holds_values(block)));
        }
        self.image.carry_out(request).into()
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.connect(load, context.elapsed);
    }
}
