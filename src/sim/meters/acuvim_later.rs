//! A simulated Acuvim II V3 and Acuvim-L V4, which differ in their maps and the V4's logs.

use super::acuvim::{
    Clock, Extremes, Period, PhaseCounters, Presets, Recorder, SELECTION, counted, instants,
    measured,
};
use crate::{
    Exception, Model,
    codec::TimeLayout,
    driver::Scaling,
    map::{Block, Value},
    meters::{
        acuvim_ii::{CLOCK, MaxMin},
        acuvim_ii_v3::Settings,
        acuvim_l_v3::Energy,
        acuvim_later::Modes,
    },
    protocol::{Request, Response, Span},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{Image, registers_read},
        mains::Mains,
    },
};

const TIME: Span = Span::new(CLOCK, 6);
const ENERGY_MODE: u16 = 0x1019;
const SEAL_STATE: u16 = 0x101F;

/// What the V4's log 1 records: active import and export, reactive import, and apparent energy.
const LOGGED: [u16; 4] = [0x2080, 0x2082, 0x2090, 0x20A4];

const SETTINGS: &[(&str, &str)] = &[
    ("settings.line_format", "8n1"),
    ("settings.baud", "19200"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.demand_window", "15 min"),
    ("settings.demand_method", "sliding"),
    ("settings.demand_step", "1 min"),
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
        /// It starts in primary mode, with PT 400 V/400 V and CT 600 A/5 A. Writing a new energy
        /// mode clears its counters. While `sealed` is set, it ignores settings and clear commands.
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
    /// A simulated [`AcuvimLV4`](crate::meters::AcuvimLV4). Log 1 holds the energy of the last day,
    /// with a record for each minute.
    AcuvimLV4, &[];
}

#[derive(Debug, Clone)]
struct Later {
    image: Image,
    mains: Mains,
    clock: Clock,
    presets: Presets,
    phases: PhaseCounters,
    extremes: Extremes,
    demand_peaks: Extremes,
    /// Only the V4's logs are simulated.
    recorder: Option<Recorder>,
}

impl Later {
    fn new(model: Model, identity: &[(&str, &str)]) -> Self {
        let mut image = Image::new(model.map());
        image.set(&[SETTINGS, identity].concat());
        let mains = Mains::new(Load::default());
        let mut meter = Self {
            recorder: (model == Model::AcuvimLV4).then(|| Recorder::new(&mut image, 1, &LOGGED)),
            image,
            phases: PhaseCounters::new(&mains),
            mains,
            clock: Clock::default(),
            presets: Presets::default(),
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

    /// Simulates the time since the last request.
    fn catch_up(&mut self, context: &Context) {
        let (is_first, start) = (self.clock.start(context), self.mains.clone());
        let (presets, scales) = (self.presets.clone(), self.image.scales.clone());
        let mut period = Period { end: start.clone(), start, clock: self.clock, presets, scales };
        if let Some(recorder) = self.recorder.as_mut().filter(|_| is_first) {
            recorder.record_the_day_before(period.clone(), &self.image);
        }
        self.phases.count(&self.mains, context.elapsed);
        for instant in instants(self.mains.elapsed, context.elapsed) {
            self.mains.advance(instant);
            for extremes in [&mut self.extremes, &mut self.demand_peaks] {
                extremes.observe(&self.mains, self.clock.at(instant));
            }
        }
        period.end = self.mains.clone();
        self.recorder.iter_mut().for_each(|recorder| recorder.record(&period, &self.image));
    }

    fn carry_out(&mut self, request: &Request, unit: u8) -> Result<Response, Exception> {
        let Request::WriteRegisters(address, values) = request else {
            self.refresh(registers_read(request).unwrap_or(TIME), unit);
            return self.image.carry_out(request);
        };
        let (span, now) = (Span::covering(*address, values), self.mains.elapsed);
        if let Some(recorder) = self.recorder.as_mut().filter(|_| SELECTION.contains(span)) {
            self.image.set_words(*address, values);
            recorder.take_written(span, &mut self.image, now);
            return Ok(Response::Written);
        }
        self.image.admit(request)?;
        if TIME.contains(span) {
            self.refresh(TIME, unit);
            self.image.set_words(*address, values);
            let written = self.image.words().get(TIME).and_then(|t| TimeLayout::Words.decode(t));
            self.clock.set(written.ok_or(Exception::IllegalValue)?, now);
        } else if self.image.word(SEAL_STATE) != 0x0A {
            self.write_settings(*address, values);
        }
        Ok(Response::Written)
    }

    /// The addresses and values are the sources', and not taken from the driver.
    fn write_settings(&mut self, address: u16, values: &[u16]) {
        for (address, &value) in (address..).zip(values) {
            match (address, value) {
                (0x100F, 1) => self.demand_peaks.clear(),
                (0x1010, 0x0A) => self.extremes.clear(),
                (0x1016, 1) => self.clear_energy(),
                // Other values of the commands, and the run time and alarm records.
                (0x100F..=0x1011 | 0x1016 | 0x1021, _) => {}
                _ => {
                    if address == ENERGY_MODE && value != self.image.word(address) {
                        self.clear_energy();
                    }
                    self.image.set_words(address, &[value]);
                }
            }
        }
        self.rescale();
    }

    fn clear_energy(&mut self) {
        // The Acuvim-L's counters include those of the Acuvim II, under the same names.
        self.presets.clear(Energy::layout().registers(), |name| counted(self.mains.energy, name));
        self.phases = PhaseCounters::default();
    }

    fn refresh(&mut self, span: Span, unit: u8) {
        let Self { image, mains, clock, presets, phases, extremes, demand_peaks, recorder } = self;
        let scales = image.scales.clone();
        image.fill(span, |block, name| match (block, name) {
            ("energy", _) => presets.value(name, counted(mains.energy, name)?, &scales),
            ("phase_energy", _) => phases.value(name, &scales),
            ("max_min", _) => extremes.value(name),
            ("current_demand", _) if name.starts_with("peak") => demand_peaks.demand_peak(name),
            ("clock", _) => Some(Value::DateTime(clock.at(mains.elapsed))),
            ("settings", "address") => Some(Value::Integer(unit.into())),
            (_, "calculated_neutral_current") => mains.value("neutral_current"),
            _ => measured(mains, block, name),
        });
        recorder.iter_mut().for_each(|recorder| recorder.show(span, image, mains.elapsed));
    }
}
