//! A simulated Accura 3500 that serves the old map.

mod modules;
mod values;

use std::time::Duration;

use modules::Modules;
use values::Values;

use crate::{
    Exception, Model,
    map::{Access, Value},
    meters::{
        accura_3500::numbering::{reg, regs},
        accura_3500_old::{Module, Settings},
    },
    protocol::{Framing, Request, Response, Span},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{Image, registers_read, registers_written},
    },
    units::Amperes,
};

const ADDRESS: u16 = reg(51);
const UPDATE_FLAG: u16 = reg(608);
/// What asks for a waveform, or sets off a reset.
const REQUESTED: u16 = 0x00FF;

/// The short block's own reset, which takes 1 and clears active and reactive energy.
const SHORT_RESET: u16 = reg(9074);

/// A simulated [`Accura3500Old`](crate::Accura3500Old).
///
/// Its scale registers follow the size of their values, a waveform takes time, and its outputs
/// latch or pulse. The registers of a missing module hold 0 and ignore writes.
///
/// ```
/// use wattbus::meters::accura_3500_old::Module;
/// use wattbus::sim::{self, Simulator};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = Simulator::new();
/// let device = simulator.add(1, sim::Accura3500Old::new().with_modules(Module::None, Module::Di));
/// device.with(|meter| meter.set_digital_input(12, true));
///
/// let meter = wattbus::Accura3500Old::connect(simulator.connect().await?.unit(1)).await?;
/// assert!(meter.digital_inputs().await?.input[11]);
/// assert!(meter.dio_inputs().await.is_err());
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct Accura3500Old {
    image: Image,
    values: Values,
    modules: Modules,
    capture_time: Duration,
    /// When the waveform that was asked for will be ready.
    capture_due: Option<Duration>,
    new_unit: Option<u8>,
}

impl Accura3500Old {
    /// A meter on the default load, with a DIO module and a DI module.
    pub fn new() -> Self {
        let mut image = Image::new(Model::Accura3500Old.map());
        image.set(&[
            ("information.product_id", "3501"),
            ("information.serial_number", "1350417"),
            ("information.hardware_version", "2"),
            ("information.firmware_version", "31"),
            ("information.map_version", "1"),
            ("settings.wiring", "3p4w"),
            ("settings.pt_ratio", "1"),
            ("settings.ct_ratio", "40"),
            ("settings.baud", "9600"),
            ("settings.parity", "even"),
            ("settings.demand_window", "15 min"),
        ]);
        let meter = Self {
            image,
            values: Values::new(),
            modules: Modules::new(Module::None, Module::None),
            capture_time: Duration::from_millis(100),
            capture_due: None,
            new_unit: None,
        };
        meter.with_modules(Module::Dio, Module::Di)
    }

    /// Fits another basic module (DIO, DC or none) and extension module (DI, DO, AI, AO or none).
    #[must_use]
    pub fn with_modules(mut self, basic: Module, extension: Module) -> Self {
        for (number, module) in [(4, basic), (7, extension)] {
            let serial_number = if module == Module::None { 0 } else { 20_000 + number };
            self.image.set_words(reg(number), &[module.code(), 0, serial_number]);
        }
        Self { modules: Modules::new(basic, extension), ..self }
    }

    /// Sets how long a waveform takes. Default 100 ms.
    #[must_use]
    pub fn with_capture_time(self, capture_time: Duration) -> Self {
        Self { capture_time, ..self }
    }

    /// Switches input 1 to 8 of the DIO module. One that the meter lacks is ignored.
    pub fn set_dio_input(&mut self, input: u8, on: bool) {
        self.modules.set_input(Module::Dio, input, if on { modules::ON } else { 0 });
    }

    /// Switches input 1 to 12 of the DI module. One that the meter lacks is ignored.
    pub fn set_digital_input(&mut self, input: u8, on: bool) {
        self.modules.set_input(Module::Di, input, if on { modules::ON } else { 0 });
    }

    /// Drives input 1 to 6 of the AI module. One that the meter lacks is ignored.
    pub fn set_analog_input(&mut self, input: u8, current: Amperes) {
        let counts = (current.0 / 0.02).clamp(0.0, 1.0) * 4095.0;
        self.modules.set_input(Module::Ai, input, counts.round() as u16);
    }

    fn advance(&mut self, context: &Context) {
        // It learns its address from where it was put on the bus.
        if self.image.word(ADDRESS) == 0 {
            self.image.set_words(ADDRESS, &[context.unit.into()]);
        }
        if let Ok(Settings { demand_window, .. }) = self.image.block() {
            self.values.demand_window = demand_window;
        }
        self.values.advance(context.elapsed);
        self.modules.advance(context.elapsed);
        if self.capture_due.take_if(|due| *due <= context.elapsed).is_some() {
            self.values.capture(&mut self.image);
            self.image.set_words(UPDATE_FLAG, &[0]);
        }
    }

    fn read(&mut self, request: &Request, span: Span) -> Result<Response, Exception> {
        self.values.show(&mut self.image, span);
        self.modules.show(&mut self.image);
        self.image.carry_out(request)
    }

    fn write(&mut self, span: Span, words: &[u16], now: Duration) -> Result<Response, Exception> {
        let is_writable = |address: u16| {
            let holds = |span: Span| span.contains(Span::new(address, 1));
            let mut registers = self.image.map.registers();
            [UPDATE_FLAG, SHORT_RESET].contains(&address)
                || modules::is_short_control(address)
                || registers.any(|one| one.access() != Access::Read && holds(one.span()))
        };
        if !span.addresses().all(is_writable) {
            return Err(Exception::IllegalAddress);
        }
        let written = self.checked(span, words)?;
        for (name, value) in written {
            self.values.preset(name, &value);
        }
        for (address, &word) in span.addresses().zip(words) {
            self.write_word(address, word, now);
        }
        Ok(Response::Written)
    }

    /// The values that a write would give, if all of them are in the manual's range.
    fn checked(
        &mut self,
        span: Span,
        words: &[u16],
    ) -> Result<Vec<(&'static str, Value)>, Exception> {
        // Half a counter may be written, so the other half has to be up to date.
        self.values.show(&mut self.image, span);
        let mut after = self.image.words().clone();
        after.insert(span.address, words.to_vec());
        let touched = self.image.map.registers().filter(|register| {
            register.access() == Access::ReadWrite && register.span().overlaps(span)
        });
        touched
            .map(|register| {
                let value = register.decode(&after, 0, &self.image.scales)?;
                register.check(&value).map(|()| (register.name(), value))
            })
            .collect::<crate::Result<_>>()
            .map_err(|_| Exception::IllegalValue)
    }

    fn write_word(&mut self, address: u16, word: u16, now: Duration) {
        let is_reset = |number| (reg(number), REQUESTED) == (address, word);
        match (address, word) {
            (UPDATE_FLAG, REQUESTED) => {
                self.capture_due = Some(now.saturating_add(self.capture_time));
                self.image.set_words(address, &[word]);
            }
            (SHORT_RESET, 1) => self.values.clear_energy(&["active", "reactive"]),
            _ if is_reset(1101) => self.values.clear_energy(&["active"]),
            _ if is_reset(1102) => self.values.clear_energy(&["reactive"]),
            _ if is_reset(1103) => self.values.mains.energy.apparent = 0.0,
            _ if is_reset(1104) => self.values.clear_demand(),
            _ if is_reset(1105) => self.values.clear_extremes(&["peak."]),
            _ if is_reset(1106) => self.values.clear_extremes(&["max.", "min."]),
            _ if regs(51, 63).contains(Span::new(address, 1)) => {
                if address == ADDRESS && word != self.image.word(ADDRESS) {
                    self.new_unit = u8::try_from(word).ok();
                }
                self.image.set_words(address, &[word]);
            }
            _ => self.modules.write(address, word, now),
        }
    }
}

impl Default for Accura3500Old {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Accura3500Old {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.advance(context);
        match (registers_read(request), registers_written(request)) {
            _ if !self.image.map.profile().functions.contains(&request.function()) => {
                match context.framing {
                    Framing::Tcp => Answer::HangUp,
                    _ => Answer::Refuse(Exception::IllegalFunction),
                }
            }
            (Some(span), _) => self.read(request, span).into(),
            (_, Some((span, words))) => self.write(span, words, context.elapsed).into(),
            _ => Answer::Refuse(Exception::IllegalFunction),
        }
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.advance(context);
        self.values.mains.set_load(load, context.elapsed);
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.new_unit.take()
    }
}
