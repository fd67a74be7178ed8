//! A simulated Acuvim II or IIR.

mod alarms;
mod io;
mod log;
mod recorder;
mod recording;
mod requests;
mod state;

use std::time::Duration;

pub use self::state::AcuvimII;
use self::{
    recorder::Recorder,
    state::{Alarms, Io},
};
use super::acuvim::{Clock, Extremes, Presets, instants};
use crate::{
    Model,
    map::Block,
    meters::acuvim_ii::{MaxMin, Modules, Settings, internals::decode_scaling},
    protocol::{Framing, Request},
    sim::{Answer, Context, Load, SimulatedDevice, image::Image, mains::Mains},
};

const SETTINGS: &[(&str, &str)] = &[
    ("settings.baud", "19200"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.active_pulse_constant", "1"),
    ("settings.reactive_pulse_constant", "1"),
    ("settings.backlight", "1 min"),
    ("settings.demand_window", "15 min"),
    ("settings.demand_method", "sliding"),
    ("settings.energy_method", "full_wave"),
    ("settings.soe_module", "io11"),
    ("settings.measurement_side", "primary"),
];

impl AcuvimII {
    /// An IIR on the default load.
    pub fn new() -> Self {
        let mut image = Image::new(Model::AcuvimII.map());
        image.set(SETTINGS);
        let mut meter = Self {
            alarms: Alarms::new(&mut image),
            io: Io::new(&mut image),
            recorder: Some(Recorder::new(&mut image)),
            image,
            mains: Mains::new(Load::default()),
            clock: Clock::default(),
            presets: Presets::default(),
            extremes: Extremes::of(MaxMin::layout().registers()),
            demand_peaks: Extremes::of_current_demand(),
            earlier_hours: 1523.75,
            new_unit: None,
            ethernet_up_at: None,
        };
        meter.rescale();
        meter
    }

    /// Makes it a plain Acuvim II, which refuses the data logs and the harmonics above the 31st.
    #[must_use]
    pub fn without_logs(self) -> Self {
        Self { recorder: None, ..self }
    }

    /// Changes the settings that it starts with, such as ratios and modes.
    #[must_use]
    pub fn with_settings(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        if let Ok(mut settings) = self.image.block() {
            change(&mut settings);
            self.image.set_block(&settings);
        }
        self.rescale();
        self
    }

    /// Sets which I/O modules are fitted.
    #[must_use]
    pub fn with_modules(mut self, modules: Modules) -> Self {
        self.io.modules = modules;
        self
    }

    /// Has Modbus TCP reach it through an Ethernet module. After a restart that module hangs up
    /// for ten seconds, and with its settings erased it is at another address for good.
    #[must_use]
    pub fn with_ethernet_module(self) -> Self {
        Self { ethernet_up_at: Some(Duration::ZERO), ..self }
    }

    /// Sets how long the log window takes to become ready from now on. It starts as 20 ms.
    pub fn set_window_delay(&mut self, delay: Duration) {
        if let Some(recorder) = &mut self.recorder {
            recorder.window_delay = delay;
        }
    }

    /// Nonsense ratios are kept for the driver to find, and the scales stay as they were.
    fn rescale(&mut self) {
        if let Ok(scaling) = decode_scaling(self.image.words(), &Default::default()) {
            self.image.scales = scaling.scales();
        }
    }

    /// Lives through the time since the last request.
    fn catch_up(&mut self, context: &Context) {
        if self.clock.start(context) {
            self.record_the_day_before();
            self.observe();
        }
        let before = self.mains.clone();
        for instant in instants(before.elapsed, context.elapsed) {
            self.mains.advance(instant);
            self.observe();
        }
        self.record_since(before);
    }

    fn observe(&mut self) {
        let time = self.clock.at(self.mains.elapsed);
        self.extremes.observe(&self.mains, time);
        self.demand_peaks.observe(&self.mains, time);
        self.watch_alarms();
    }
}

impl Default for AcuvimII {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimII {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.catch_up(context);
        if context.framing == Framing::Tcp && self.ethernet_up_at > Some(context.elapsed) {
            return Answer::HangUp;
        }
        self.carry_out(request, context.unit).into()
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
