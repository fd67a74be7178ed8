//! A simulated first-generation Acuvim-L.

use jiff::civil::DateTime;

use super::acuvim::{Extremes, Presets, instants, measured};
use crate::{
    Exception, Model,
    codec::{self, ByteOrder},
    map::{Block, Command, Value},
    meters::acuvim_l_legacy::{Energy, MaxMin, Settings, driver::decode_scaling, settings::*},
    protocol::{Request, Response, Span},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{Image, registers_read},
        mains::Mains,
    },
};

const UNIT_ID: u16 = 0x0101;
const SYSTEM: Span = Span::inclusive(0x0100, 0x0110);
const ENERGY: Span = Span::inclusive(0x0156, 0x015F);

/// The driver leaves these floats alone, since their scale is unknown. Here they are fractions.
const FLOAT_UNBALANCES: [(u16, &str); 2] =
    [(0x0630, "voltage_unbalance"), (0x0632, "current_unbalance")];

const SETTINGS: &[(&str, &str)] = &[
    ("settings.baud", "19200"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.backlight", "1 min"),
    ("settings.demand_window", "15 min"),
];

/// A simulated [`AcuvimLLegacy`](crate::AcuvimLLegacy). It starts with PT 400 V/400 V and
/// CT 600 A/5 A.
///
/// ```
/// use wattbus::{AcuvimLLegacy, sim, units::Amperes};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = sim::Simulator::new();
/// simulator.add(1, sim::AcuvimLLegacy::new().with_settings(|s| s.ct1 = Amperes(200.0)));
/// let meter = AcuvimLLegacy::connect(simulator.connect().await?.unit(1)).await?;
/// assert_eq!(meter.ratios().await?.ct1, Amperes(200.0));
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct AcuvimLLegacy {
    image: Image,
    mains: Mains,
    presets: Presets,
    extremes: Extremes,
    /// The run time less the time that the device has been running.
    earlier_hours: f64,
    new_unit: Option<u8>,
}

impl AcuvimLLegacy {
    /// A meter on the default load.
    pub fn new() -> Self {
        let mut meter = Self {
            image: Image::new(Model::AcuvimLLegacy.map()),
            mains: Mains::new(Load::default()),
            presets: Presets::default(),
            extremes: Extremes::of(MaxMin::layout().registers()),
            earlier_hours: 8766.5,
            new_unit: None,
        };
        meter.image.set(SETTINGS);
        meter.rescale();
        meter
    }

    /// Changes the settings that it starts with, such as its ratios.
    #[must_use]
    pub fn with_settings(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        if let Ok(mut settings) = self.image.block() {
            change(&mut settings);
            self.image.set_block(&settings);
        }
        self.rescale();
        self
    }

    /// Invalid ratios stay in the registers for the driver to find. The scales then do not change.
    fn rescale(&mut self) {
        if let Ok(scaling) = decode_scaling(self.image.words(), &Default::default()) {
            self.image.scales = scaling.scales();
        }
    }

    fn catch_up(&mut self, context: &Context) {
        self.image.set_words(UNIT_ID, &[context.unit.into()]);
        for instant in instants(self.mains.elapsed, context.elapsed) {
            self.mains.advance(instant);
            self.observe();
        }
    }

    /// This generation has no clock, and shows no times.
    fn observe(&mut self) {
        self.extremes.observe(&self.mains, DateTime::ZERO);
    }

    fn refresh(&mut self, span: Span) {
        let (mains, scales) = (&self.mains, self.image.scales.clone());
        let hours = self.earlier_hours + mains.elapsed.as_secs_f64() / 3600.0;
        self.image.fill(span, |block, name| match block {
            "energy" => self.presets.value(name, mains.energy.get(name)?, &scales),
            "max_min" | "integer_max_min" => self.extremes.value(name),
            "status" => Some(Value::number(hours, None)),
            _ => measured(mains, block, name),
        });
        for (address, name) in FLOAT_UNBALANCES {
            let fraction = mains.number(name).unwrap_or(0.0) as f32 / 100.0;
            self.image.set_words(address, &codec::encode(fraction, ByteOrder::Abcd));
        }
    }

    fn write(&mut self, span: Span, values: &[u16]) -> Result<Response, Exception> {
        if ENERGY.contains(span) {
            // A write may cover only half of a counter.
            self.refresh(ENERGY);
            self.image.set_words(span.address, values);
            let used = |name: &str| self.mains.energy.get(name);
            self.presets.take_written(Energy::layout().registers(), span, &self.image, used);
        } else if SYSTEM.contains(span) {
            self.image.set_words(span.address, values);
            self.take_system_settings(span);
        } else {
            return Err(Exception::IllegalAddress);
        }
        Ok(Response::Written)
    }

    fn take_system_settings(&mut self, span: Span) {
        self.rescale();
        if span.contains(Span::new(UNIT_ID, 1)) {
            let unit = u8::try_from(self.image.word(UNIT_ID)).ok();
            self.new_unit = unit.filter(|unit| (1..=247).contains(unit));
        }
        if self.take_command(CLEAR_MAX_MIN) {
            self.extremes.clear();
            self.observe();
        }
        if self.take_command(CLEAR_ENERGY) && self.image.word(CLEAR_ENERGY_ENABLE) == 1 {
            self.presets.clear(Energy::layout().registers(), |name| self.mains.energy.get(name));
        }
        if self.take_command(CLEAR_RUN_TIME) {
            self.earlier_hours = -self.mains.elapsed.as_secs_f64() / 3600.0;
        }
    }

    /// Whether the command has been given. Its register is reset to 0.
    fn take_command(&mut self, command: Command) -> bool {
        let word = self.image.word(command.address);
        self.image.set_words(command.address, &[0]);
        word == command.value
    }
}

impl Default for AcuvimLLegacy {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimLLegacy {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.catch_up(context);
        if let Request::WriteRegisters(address, values) = request {
            return self.write(Span::covering(*address, values), values).into();
        }
        if let Some(span) = registers_read(request) {
            self.refresh(span);
        }
        self.image.carry_out(request).into()
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.catch_up(context);
        self.mains.set_load(load, context.elapsed);
        self.observe();
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.new_unit.take()
    }
}
