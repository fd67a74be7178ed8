//! A simulated ACM converter.

mod measuring;

use std::time::Duration;

use measuring::Measuring;

use crate::{
    Exception, Model,
    map::{Block, Value},
    meters::acm::{
        ConverterType, RangeErrors, Settings,
        information::{LINE_VOLTAGE_BIT, PHASE_VOLTAGE_BIT, TYPE_WORD},
        measurements::{OVER_FLAGS, QUANTITIES, RAW, ScaleFactors},
        restart::RESET,
    },
    protocol::{Request, Response, Span},
    sim::{Answer, Context, Load, SimulatedDevice, image::Image, mains::Mains},
};

const COMMUNICATION: u16 = 714;
const RATE_SET: u16 = 5120;
const PROTOCOL_VERSION: u8 = 1;
const FIRMWARE: u8 = 12;

/// A simulated [`Acm`](crate::Acm) of any of the seven types.
///
/// It gives at most four registers a request, answers exception 04 for a quantity that is out of
/// range and latches the cause, and keeps to its old settings until it is reset.
///
/// ```
/// use wattbus::meters::acm::{ConverterType, Measured};
/// use wattbus::sim::{self, Load, Simulator};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = Simulator::new();
/// simulator.add(1, sim::Acm::new().with_type(ConverterType::SinglePhase)).set_load(Load::idle());
///
/// let converter = wattbus::Acm::connect(simulator.connect().await?.unit(1)).await?;
/// let now = converter.measurements().await?;
/// assert_eq!(now.input_voltage.to_string(), "230 V");
/// assert_eq!(now.power_factor_total, Measured::UnderRange);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct Acm {
    /// Its settings are those last written, which may not be in force yet.
    image: Image,
    mains: Mains,
    measuring: Measuring,
    restart_time: Duration,
    silent_until: Duration,
    new_unit: Option<u8>,
}

impl Acm {
    /// An ACM-3P rated for 230 V, behind 150/5 A transformers, with every quantity selected.
    pub fn new() -> Self {
        let mut image = Image::new(Model::Acm.map());
        image.set(&[
            ("information.serial_number", "2104517"),
            ("information.firmware", &FIRMWARE.to_string()),
            ("settings.text", "RAWET1"),
            ("settings.date", "2021-04-15"),
            ("settings.current_transformer", "on"),
            ("settings.mains", "50hz"),
            ("settings.rated_current", "5"),
            ("settings.ct2", "5"),
            ("settings.ct1", "150"),
            ("settings.selection1", "0xFFFF"),
            ("settings.selection2", "0x07FF"),
        ]);
        let converter = Self {
            image,
            mains: Mains::new(Load::default()),
            measuring: Measuring::new(ConverterType::FourWire),
            restart_time: Duration::ZERO,
            silent_until: Duration::ZERO,
            new_unit: None,
        };
        converter.with_type(ConverterType::FourWire)
    }

    /// Makes it another type, rated for 400 V if that measures from phase to phase, else for 230 V.
    #[must_use]
    pub fn with_type(mut self, converter_type: ConverterType) -> Self {
        self.measuring = Measuring::new(converter_type);
        let volts = crate::units::Volts(if self.measuring.has_neutral() { 230.0 } else { 400.0 });
        self.with_settings(|settings| {
            (settings.rated_voltage, settings.pt1) = (volts, volts);
            settings.balanced_four_wire = converter_type == ConverterType::BalancedFourWire;
        })
    }

    /// Changes the settings that it starts with. Call it after [`with_type`](Self::with_type).
    #[must_use]
    pub fn with_settings(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        if let Ok(mut settings) = self.image.block() {
            change(&mut settings);
            self.image.set_block(&settings);
        }
        self.put_settings_in_force();
        self
    }

    /// Makes it silent for this long after a reset. By default it is back at once.
    #[must_use]
    pub fn with_restart_time(self, restart_time: Duration) -> Self {
        Self { restart_time, ..self }
    }

    fn put_settings_in_force(&mut self) {
        let Ok(settings) = self.image.block::<Settings>() else {
            return;
        };
        self.measuring.configure(&settings);
        let voltage_bit =
            if self.measuring.has_neutral() { PHASE_VOLTAGE_BIT } else { LINE_VOLTAGE_BIT };
        let word = settings.mains.code() << 14 | voltage_bit | self.measuring.converter_type.code();
        self.image.set_words(TYPE_WORD, &[word]);
        for (index, register) in ScaleFactors::layout().registers().iter().enumerate() {
            self.image.store(register, &Value::number(self.measuring.scal(index), None));
        }
    }

    fn read(&mut self, span: Span, may_swap: bool) -> Result<Response, Exception> {
        // Exception 02 is the manual's "wrong number of registers".
        if !(1..=self.image.map.profile().max_read).contains(&span.count) {
            return Err(Exception::IllegalAddress);
        }
        let mut words = self.image.words().get(span).ok_or(Exception::IllegalAddress)?.to_vec();
        if Span::new(RAW, QUANTITIES as u16).contains(span) {
            return self.measure(span).map(Response::Registers);
        }
        if may_swap && self.measuring.swaps_words {
            for (word, address) in words.iter_mut().zip(span.addresses()) {
                *word = self.image.word(other_half(address));
            }
        }
        Ok(Response::Registers(words))
    }

    fn measure(&mut self, span: Span) -> Result<Vec<u16>, Exception> {
        let indices = || span.addresses().map(|address| usize::from(address - RAW));
        let mut is_in_range = true;
        for RangeErrors { over, under } in
            indices().map(|index| self.measuring.range_errors(index, &self.mains.now))
        {
            is_in_range &= (over | under).is_empty();
            let latched = [OVER_FLAGS, OVER_FLAGS + 1].map(|address| self.image.word(address));
            self.image
                .set_words(OVER_FLAGS, &[latched[0] | over.bits(), latched[1] | under.bits()]);
        }
        match is_in_range {
            true => Ok(indices().map(|index| self.measuring.raw(index, &self.mains.now)).collect()),
            false => Err(Exception::DeviceFailure),
        }
    }

    fn write(&mut self, address: u16, value: u16) -> Result<Response, Exception> {
        let is_allowed = match address {
            705 | 706 | 709 => (4000..=55_000).contains(&value),
            // One request writes only half of a 32-bit value, so only the high words can be
            // checked.
            708 => u32::from(value) <= 200_000 >> 16,
            711 => u32::from(value) <= 2_000_000 >> 16,
            COMMUNICATION => (1..=247).contains(&(value & 0xFF)),
            700..=713 | 720 | 721 | RATE_SET => true,
            _ => return Err(Exception::IllegalAddress),
        };
        if !is_allowed {
            return Err(Exception::IllegalValue);
        }
        self.image.set_words(address, &[value]);
        Ok(Response::Written)
    }

    fn reset(&mut self, context: &Context) -> Response {
        self.put_settings_in_force();
        self.silent_until = context.elapsed.saturating_add(self.restart_time);
        let [_, unit] = self.image.word(COMMUNICATION).to_be_bytes();
        self.new_unit = (unit != context.unit).then_some(unit);
        Response::Diagnostics(RESET.1)
    }
}

/// The register that makes a 32-bit value with the one at `address`, or else that one itself.
fn other_half(address: u16) -> u16 {
    match address {
        300..=353 => address ^ 1,
        601 | 707 | 710 => address + 1,
        602 | 708 | 711 => address - 1,
        _ => address,
    }
}

impl Default for Acm {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Acm {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if context.elapsed < self.silent_until {
            return Answer::Silence;
        }
        // It learns its address from where it was put on the bus.
        if self.image.word(COMMUNICATION) == 0 {
            self.image.set_words(COMMUNICATION, &[context.unit.into()]);
        }
        self.mains.advance(context.elapsed);
        let outcome = match *request {
            Request::ReadHoldingRegisters(span) | Request::ReadHoldingRegistersLong(span) => {
                self.read(span, false)
            }
            Request::ReadInputRegisters(span) => self.read(span, true),
            Request::WriteRegister(address, value) => self.write(address, value),
            Request::Diagnostics { sub_function, data } if (sub_function, data) == RESET => {
                Ok(self.reset(context))
            }
            Request::Diagnostics { .. } => Err(Exception::IllegalValue),
            Request::ReportServerId => {
                let id = self.measuring.converter_type.server_id();
                Ok(Response::Bytes(vec![id, PROTOCOL_VERSION, FIRMWARE, 0xFF]))
            }
            _ => Err(Exception::IllegalFunction),
        };
        outcome.into()
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.mains.set_load(load, context.elapsed);
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.new_unit.take()
    }
}
