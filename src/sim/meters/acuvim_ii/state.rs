//! All that a simulated Acuvim II holds.

use std::time::Duration;

use crate::{
    map::Value,
    meters::acuvim_ii::{AnalogRange, Comparison, Modules},
    protocol::Span,
    sim::{
        image::Image,
        mains::Mains,
        meters::acuvim::{Alarm, Clock, Extremes, PhaseCounters, Presets, Recorder, Ring},
    },
};

/// A simulated [`AcuvimII`](crate::AcuvimII).
///
/// It starts as an IIR in primary mode, with PT 400 V/400 V and CT 600 A/5 A, and the modules
/// AXM-IO11, IO21 and IO31. Log 1 holds the last day, in 96 records.
///
/// ```
/// use wattbus::{AcuvimII, sim};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = sim::Simulator::new();
/// let device = simulator.add(1, sim::AcuvimII::new());
/// let meter = AcuvimII::connect(simulator.connect().await?.unit(1)).await?;
///
/// device.with_context(|device, context| device.set_input(2, true, context))?;
/// assert!(meter.soe_records().await?[0].input[1]);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct AcuvimII {
    pub(super) image: Image,
    pub(super) mains: Mains,
    pub(super) clock: Clock,
    pub(super) presets: Presets,
    pub(super) extremes: Extremes,
    pub(super) demand_peaks: Extremes,
    /// The run time less the time that the device has been running.
    pub(super) earlier_hours: f64,
    pub(super) alarms: Alarms,
    pub(super) io: Io,
    /// A plain II has none.
    pub(super) recorder: Option<Recorder>,
    /// The counters that only later firmware has. `None` on the early firmware.
    pub(super) later_firmware: Option<PhaseCounters>,
    pub(super) new_unit: Option<u8>,
    /// When its Ethernet module answers again. `None` if it has no such module.
    pub(super) ethernet_up_at: Option<Duration>,
}

impl AcuvimII {
    /// The number that the firmware gives the first slot of a ring of records.
    pub(super) fn first_slot(&self) -> u16 {
        self.later_firmware.is_some().into()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Alarms {
    pub channels: [Alarm; 16],
    pub records: Ring,
    /// Whether a channel in alarm names the relay.
    pub relays: [bool; 8],
}

impl Alarms {
    pub fn new(image: &mut Image) -> Self {
        image.fill(Span::inclusive(0x104E, 0x109D), |_, name| {
            name.ends_with("comparison").then_some(Value::Code(Comparison::Above.name()))
        });
        Self { channels: Default::default(), records: Ring::new(0x42A9, 16), relays: [false; 8] }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Io {
    pub modules: Modules,
    pub pulses: [u64; 28],
    pub samples: [u16; 4],
    /// Until when each relay has been switched on.
    pub on_until: [Duration; 8],
    pub soe: Ring,
}

impl Io {
    pub fn new(image: &mut Image) -> Self {
        image.fill(Span::inclusive(0x109E, 0x10C1), |_, name| match name.split_once('.')? {
            (_, "pulse_constant") => Some(Value::Integer(1)),
            ("io21" | "io22", "pulse_width") => Some(Value::number(0.02, None)),
            (_, "pulse_width") => Some(Value::number(0.05, None)),
            (_, "analog_range") => Some(Value::Code(AnalogRange::Milliamperes4To20.name())),
            _ => None,
        });
        Self {
            modules: Modules::IO11 | Modules::IO21 | Modules::IO31,
            pulses: [0; 28],
            samples: [0; 4],
            on_until: [Duration::ZERO; 8],
            soe: Ring::new(0x4399, 20),
        }
    }
}
