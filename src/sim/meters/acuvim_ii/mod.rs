//! A simulated Acuvim II or IIR.

mod alarms;
mod io;
mod requests;
mod state;

use std::time::Duration;

pub use self::state::AcuvimII;
use self::state::{Alarms, Io};
use super::acuvim::{Clock, Extremes, Period, PhaseCounters, Presets, Recorder, instants};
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

/// What log 1 records: frequency, voltage A, current A, total active power and imported energy.
const LOGGED: [u16; 5] = [0x4000, 0x4002, 0x4012, 0x4022, 0x4048];

impl AcuvimII {
    /// An IIR on the default load.
    pub fn new() -> Self {
        let mut image = Image::new(Model::AcuvimII.map());
        image.set(SETTINGS);
        let mut meter = Self {
            alarms: Alarms::new(&mut image),
            io: Io::new(&mut image),
            recorder: Some(Recorder::new(&mut image, 15, &LOGGED)),
            image,
            mains: Mains::new(Load::default()),
            clock: Clock::default(),
            presets: Presets::default(),
            extremes: Extremes::of(MaxMin::layout().registers()),
            demand_peaks: Extremes::of_current_demand(),
            earlier_hours: 1523.75,
            later_firmware: None,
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

    /// Gives it later firmware. That has a second port and energy by phase, counts the slots of its
    /// records from 1, and keeps settings where the early firmware has flags for new alarms.
    #[must_use]
    pub fn with_later_firmware(mut self) -> Self {
        let (demand_step, second_port) = (0x1020, 0x102F);
        self.image.set_words(demand_step, &[1]);
        self.image.set_words(second_port, &[38_400, 3, 1]);
        Self { later_firmware: Some(PhaseCounters::new(&self.mains)), ..self }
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

    /// Puts its Modbus TCP behind an Ethernet module. After `restart_ethernet` the module closes
    /// every connection for ten seconds. After `erase_ethernet_settings` it never answers again.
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

    /// Invalid ratios stay in the registers for the driver to find. The scales then do not change.
    fn rescale(&mut self) {
        if let Ok(scaling) = decode_scaling(self.image.words(), &Default::default()) {
            self.image.scales = scaling.scales();
        }
    }

    /// Simulates the time since the last request.
    fn catch_up(&mut self, context: &Context) {
        if self.clock.start(context) {
            let now = self.period_since(self.mains.clone());
            if let Some(recorder) = &mut self.recorder {
                recorder.record_the_day_before(now, &self.image);
            }
            self.observe();
        }
        if let Some(phases) = &mut self.later_firmware {
            phases.count(&self.mains, context.elapsed);
        }
        let before = self.mains.clone();
        for instant in instants(before.elapsed, context.elapsed) {
            self.mains.advance(instant);
            self.observe();
        }
        if let Some(due) = self.recorder.as_ref().and_then(|it| it.registers_due(context.elapsed)) {
            self.refresh(due);
            let period = self.period_since(before);
            self.recorder.iter_mut().for_each(|recorder| recorder.record(&period, &self.image));
        }
    }

    fn period_since(&self, start: Mains) -> Period {
        let (presets, scales) = (self.presets.clone(), self.image.scales.clone());
        Period { start, end: self.mains.clone(), clock: self.clock, presets, scales }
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
