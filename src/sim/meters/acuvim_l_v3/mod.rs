//! A simulated third-generation Acuvim-L.

mod access;
mod calendar;
mod counters;
mod io;
mod io_state;
mod ledger;
mod requests;

use std::time::Duration;

use jiff::SignedDuration;

pub use self::access::{AcuvimLSeal, AcuvimLVariant};
use self::{access::Access, calendar::Calendar, io_state::Io, ledger::Ledger};
use super::acuvim::{Clock, Extremes, instants};
use crate::{
    Model,
    map::Block,
    meters::acuvim_l_v3::{MaxMin, Settings, modes::decode_scaling},
    protocol::Request,
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::Image,
        mains::{Mains, Moment},
    },
};

/// How long it has been counting when it starts: enough to fill both billing months.
const IN_SERVICE: SignedDuration = SignedDuration::from_hours(70 * 24);

const SETTINGS: &[(&str, &str)] = &[
    ("settings.baud", "19200"),
    ("settings.format", "8n1"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.ctn1", "600"),
    ("settings.ctn2", "5"),
    ("settings.demand_window", "15 min"),
    ("settings.demand_subinterval", "1 min"),
    ("settings.backlight", "1 min"),
    ("settings.channel2_address", "1"),
    ("settings.channel2_baud", "19200"),
    ("settings.channel2_format", "8n1"),
    ("settings.expected_load_nature", "inductive"),
    ("settings.expected_power_factor", "0.9"),
    ("io_settings.input_pulse_constant", "1"),
    ("io_settings.output_use.1", "control"),
    ("io_settings.output_use.2", "control"),
    ("io_settings.output_pulse_constant", "3200"),
    ("io_settings.pulse_width", "0.1"),
    ("io_settings.output_action", "latch"),
];

/// A simulated [`AcuvimLV3`](crate::AcuvimLV3).
///
/// It starts as an EL with its I/O module and an open seal, with PT 400 V/400 V and CT 600 A/5 A.
/// It has been counting for 70 days, at the peak tariff from 07:00 and the valley from 22:00.
///
/// ```
/// use wattbus::sim::{self, AcuvimLSeal, AcuvimLVariant};
/// use wattbus::{AcuvimLV3, ErrorKind};
///
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
/// let simulator = sim::Simulator::new();
/// let device = sim::AcuvimLV3::new().with_variant(AcuvimLVariant::Kl);
/// simulator.add(1, device.with_seal(AcuvimLSeal::Ignoring));
/// let meter = AcuvimLV3::connect(simulator.connect().await?.unit(1)).await?;
///
/// assert_eq!(meter.snapshot().await?.voltage.a, None);
/// assert_eq!(meter.clear_energy().await.unwrap_err().kind(), ErrorKind::NotApplied);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct AcuvimLV3 {
    image: Image,
    mains: Mains,
    clock: Clock,
    access: Access,
    calendar: Calendar,
    ledger: Ledger,
    extremes: Extremes,
    io: Io,
    /// The total run time, the load run time and the run time.
    hours: [f64; 3],
    demand_cleared_at: Option<Duration>,
    new_unit: Option<u8>,
}

impl AcuvimLV3 {
    /// An EL on the default load.
    pub fn new() -> Self {
        let mut image = Image::new(Model::AcuvimLV3.map());
        image.set(SETTINGS);
        let mut meter = Self {
            calendar: Calendar::factory(&mut image),
            image,
            mains: Mains::new(Load::default()),
            clock: Clock::default(),
            access: Access::default(),
            ledger: Ledger::default(),
            extremes: Extremes::of(MaxMin::layout().registers()),
            io: Io::new(),
            hours: [IN_SERVICE.as_hours() as f64; 3],
            demand_cleared_at: None,
            new_unit: None,
        };
        meter.rescale();
        meter
    }

    /// Changes the settings that it starts with, such as ratios, modes and seal options.
    #[must_use]
    pub fn with_settings(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        if let Ok(mut settings) = self.image.block() {
            change(&mut settings);
            self.image.set_block(&settings);
        }
        self.rescale();
        self
    }

    /// Makes it another variant, which refuses the registers that it lacks.
    #[must_use]
    pub fn with_variant(mut self, variant: AcuvimLVariant) -> Self {
        self.access.variant = variant;
        self
    }

    /// Makes it answer with zeros for the registers that it lacks, and not with an exception.
    #[must_use]
    pub fn with_zeros_for_what_it_lacks(mut self) -> Self {
        self.access.gives_zeros = true;
        self
    }

    /// Removes the I/O module.
    #[must_use]
    pub fn without_module(mut self) -> Self {
        self.access.lacks_module = true;
        self
    }

    /// Sets the seal key that it starts with.
    #[must_use]
    pub fn with_seal(mut self, seal: AcuvimLSeal) -> Self {
        self.set_seal(seal);
        self
    }

    /// Opens or closes the seal key.
    pub fn set_seal(&mut self, seal: AcuvimLSeal) {
        self.access.seal = seal;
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
            let start = self.clock.at(Duration::ZERO);
            let (from, mean) = (start.saturating_sub(IN_SERVICE), self.mains.mean());
            self.ledger.count(from..start, &mean, &mean, &self.calendar);
            self.observe();
        }
        for instant in instants(self.mains.elapsed, context.elapsed) {
            self.advance(instant);
            self.observe();
        }
    }

    fn advance(&mut self, to: Duration) {
        let (from, mean) = (self.mains.elapsed, self.mains.mean());
        let passed = to.saturating_sub(from);
        let load = match passed <= Duration::from_secs(1) {
            true => Moment::of(&self.mains.load, from + passed / 2),
            false => mean,
        };
        self.ledger.count(self.clock.at(from)..self.clock.at(to), &load, &mean, &self.calendar);
        let is_loaded = load.current.iter().any(|current| *current > 0.0);
        for (hours, runs) in self.hours.iter_mut().zip([true, is_loaded, true]) {
            *hours += if runs { passed.as_secs_f64() / 3600.0 } else { 0.0 };
        }
        self.mains.advance(to);
    }

    fn observe(&mut self) {
        self.extremes.observe(&self.mains, self.clock.at(self.mains.elapsed));
        self.watch_alarms();
    }
}

impl Default for AcuvimLV3 {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimLV3 {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.catch_up(context);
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
