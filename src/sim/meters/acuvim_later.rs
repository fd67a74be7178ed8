//! A simulated Acuvim II V3 and Acuvim-L V4, which differ only in their maps.

use super::acuvim::{Clock, Extremes, Presets, instants, measured};
use crate::{
    Exception, Model,
    codec::TimeLayout,
    driver::Scaling,
    map::{Block, Value},
    meters::{
        acuvim_ii::{CLOCK, MaxMin},
        acuvim_ii_v3::Settings,
        acuvim_later::Modes,
    },
    protocol::{Request, Response, Span},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{Image, registers_read},
        mains::Mains,
    },
};

const SETTINGS: &[(&str, &str)] = &[
    ("settings.line_format", "8n1"),
    ("settings.baud", "19200"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.demand_window", "15 min"),
    ("settings.demand_method", "sliding"),
    ("settings.energy_method", "full_wave"),
    ("settings.measurement_side", "primary"),
    ("settings.second_baud", "38400"),
    ("settings.second_line_format", "8n1"),
    ("settings.second_address", "1"),
];

macro_rules! simulated {
    ($($(#[$doc:meta])* $name:ident, $identity:expr;)+) => {$(
        $(#[$doc])*
        ///
        /// It starts in primary mode, with PT 400 V/400 V and CT 600 A/5 A. Only its clock can be
        /// written.
        #[derive(Debug, Clone)]
        pub struct $name(Later);

        impl $name {
            /// A meter on the default load.
            pub fn new() -> Self {
                Self(Later::new(Model::$name, $identity))
            }

            /// The same meter, starting with other settings.
            #[must_use]
            pub fn with_settings(mut self, change: impl FnOnce(&mut Settings)) -> Self {
                self.change_settings(change);
                self
            }

            /// Changes its settings, such as ratios and modes, as someone at the panel would.
            pub fn change_settings(&mut self, change: impl FnOnce(&mut Settings)) {
                if let Ok(mut settings) = self.0.image.block() {
                    change(&mut settings);
                    self.0.image.set_block(&settings);
                }
                self.0.rescale();
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new()
            }
        }

        impl SimulatedDevice for $name {
            fn answer(&mut self, request: &Request, context: &Context) -> Answer {
                self.0.catch_up(context);
                self.0.carry_out(request, context.unit).into()
            }

            fn set_load(&mut self, load: Load, context: &Context) {
                self.0.catch_up(context);
                self.0.mains.set_load(load, context.elapsed);
            }
        }
    )+};
}

simulated! {
    /// A simulated [`AcuvimIIV3`](crate::meters::AcuvimIIV3).
    AcuvimIIV3, &[("information.code", "CU0A"), ("information.serial_number", "SIMULATED001")];
    /// A simulated [`AcuvimLV4`](crate::meters::AcuvimLV4).
    AcuvimLV4, &[];
}

#[derive(Debug, Clone)]
struct Later {
    image: Image,
    mains: Mains,
    clock: Clock,
    extremes: Extremes,
    demand_peaks: Extremes,
}

impl Later {
    fn new(model: Model, identity: &[(&str, &str)]) -> Self {
        let mut image = Image::new(model.map());
        image.set(&[SETTINGS, identity].concat());
        let mut meter = Self {
            image,
            mains: Mains::new(Load::default()),
            clock: Clock::default(),
            extremes: Extremes::of(MaxMin::layout().registers()),
            demand_peaks: Extremes::of_current_demand(),
        };
        meter.rescale();
        meter
    }

    fn rescale(&mut self) {
        if let Ok(modes) = Modes::decode(self.image.words(), &Default::default()) {
            self.image.scales = modes.scales();
        }
    }

    fn catch_up(&mut self, context: &Context) {
        self.clock.start(context);
        for instant in instants(self.mains.elapsed, context.elapsed) {
            self.mains.advance(instant);
            for extremes in [&mut self.extremes, &mut self.demand_peaks] {
                extremes.observe(&self.mains, self.clock.at(instant));
            }
        }
    }

    fn carry_out(&mut self, request: &Request, unit: u8) -> Result<Response, Exception> {
        let time = Span::new(CLOCK, TimeLayout::Words.width());
        self.refresh(registers_read(request).unwrap_or(time), unit);
        let response = self.image.carry_out(request)?;
        if request.is_write() {
            let written = self.image.words().get(time).and_then(|t| TimeLayout::Words.decode(t));
            self.clock.set(written.ok_or(Exception::IllegalValue)?, self.mains.elapsed);
        }
        Ok(response)
    }

    fn refresh(&mut self, span: Span, unit: u8) {
        let Self { image, mains, clock, extremes, demand_peaks } = self;
        let scales = image.scales.clone();
        image.fill(span, |block, name| match (block, name) {
            ("energy", _) => Presets::default().value(name, counted(mains, name)?, &scales),
            ("max_min", _) => extremes.value(name),
            ("current_demand", _) if name.starts_with("peak") => demand_peaks.demand_peak(name),
            ("clock", _) => Some(Value::DateTime(clock.at(mains.elapsed))),
            ("settings", "address") => Some(Value::Integer(unit.into())),
            (_, "calculated_neutral_current") => mains.value("neutral_current"),
            _ => measured(mains, block, name),
        });
    }
}

/// The load does not split its energy by quadrant, so those counters stay at 0.
fn counted(mains: &Mains, name: &str) -> Option<f64> {
    match name {
        "apparent_import" | "apparent_net" => mains.energy.get("apparent"),
        _ => mains.energy.get(name),
    }
}
