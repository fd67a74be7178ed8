//! The configuration registers.

use jiff::civil::Date;

use crate::{
    Endpoint, Error, Result,
    codec::ByteOrder::Cdab,
    driver::LineFormat,
    map::{Format, Value},
    protocol::Framing,
    units::{Amperes, Volts},
};

pub(crate) const CONFIGURATION: u16 = 704;
pub(crate) const SWAP_BIT: u16 = 1 << 15;
pub(crate) const SELECTION: u16 = 712;

/// The baud rate of each code, in the standard set and in the fast one.
const RATES: [[u32; 4]; 2] = [[19_200, 9600, 4800, 2400], [19_200, 38_400, 57_600, 115_200]];

const FORMATS: &[(u16, &str)] = &[
    (0, "8e1"),
    (1, "8o1"),
    (2, "8n2"),
    (3, "8n2"),
    (4, "8n1"),
    (5, "8n1"),
    (6, "8n1"),
    (7, "8n1"),
];

static DATE: Format = Format::new(
    "day, month, year in bits",
    1,
    |words| {
        let (day, month, year) = (words[0] >> 11, words[0] >> 7 & 0xF, words[0] & 0x7F);
        Date::new(2000 + year as i16, month as i8, day as i8)
            .ok()
            .filter(|_| year < 100)
            .map_or(Value::None, Value::Date)
    },
    |value| match value {
        Value::Date(date) if (2000..=2099).contains(&date.year()) => Some(vec![
            (date.day() as u16) << 11 | (date.month() as u16) << 7 | (date.year() - 2000) as u16,
        ]),
        _ => None,
    },
);

crate::block! {
    /// The settings, apart from those of the serial line.
    pub struct Settings {
        /// A label of up to six characters.
        text: String = text(3) at 700, rw;
        /// When the settings were last changed, from 2000 to 2099. The converter only stores it.
        date: Option<Date> = format(&DATE) at 703, rw;
        /// Whether there is a current transformer.
        current_transformer: bool = bit(0) at CONFIGURATION, rw;
        /// Whether there is a voltage transformer.
        voltage_transformer: bool = bit(1) at CONFIGURATION, rw;
        /// Whether a 1P works as a 1P4.
        balanced_four_wire: bool = bit(2) at CONFIGURATION, rw;
        /// The network's frequency.
        mains: Mains = bits(6, 2) at CONFIGURATION, rw;
        /// Whether values are the mean of the last four.
        filter: bool = bit(13) at CONFIGURATION, rw;
        /// Whether function 04 gives the high word first.
        swap_words: bool = bit(15) at CONFIGURATION, rw;
        /// The rated input current.
        rated_current: Amperes = u16 at 705, per(10_000), rw, range(0.4, 5.5);
        /// The current transformer's secondary rating.
        ct2: Amperes = u16 at 706, per(10_000), rw, range(0.4, 5.5);
        /// The current transformer's primary rating.
        ct1: Amperes = u32 at 707, order(Cdab), rw, range(1, 200_000);
        /// The rated input voltage, which is also the voltage transformer's secondary rating.
        rated_voltage: Volts = u16 at 709, per(100), rw, range(40, 550);
        /// The voltage transformer's primary rating.
        pt1: Volts = u32 at 710, order(Cdab), rw, range(1, 2_000_000);
        /// The quantities to measure: the manual's Def1.
        selection1: Selection1 = u16 at SELECTION, rw;
        /// The quantities to measure: the manual's Def2.
        selection2: Selection2 = u16 at SELECTION + 1, rw;
    }

    /// The line settings as the converter holds them.
    pub(crate) struct RawLine {
        address: u8 = bits(0, 8) at 714, rw, range(1, 247);
        format: LineFormat = bits(8, 3) at 714, rw, codes(FORMATS);
        baud_code: u8 = bits(11, 2) at 714, rw;
        fast_rates: bool = bit(0) at 5120, rw;
    }

    /// The line settings by name. Never decoded, since the baud rate lies in two registers.
    pub(super) struct NamedLine {
        /// The unit id.
        address: u8 = bits(0, 8) at 714, link, range(1, 247);
        /// The parity and stop bits.
        format: LineFormat = bits(8, 3) at 714, link, codes(FORMATS);
        /// The baud rate: a code, in the set that bit 0 of register 5120 chooses.
        baud: u32 = bits(11, 2) at 714, link, one_of(&[2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200]);
    }
}

/// How the converter is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
#[must_use]
pub struct LineSettings {
    /// The unit id, from 1 to 247.
    pub address: u8,
    /// The parity and stop bits.
    pub format: LineFormat,
    /// The baud rate: 2400, 4800, 9600, 19200, 38400, 57600 or 115200.
    pub baud: u32,
}

impl Settings {
    /// A transformer with no rating would make the scal values zero, and every reading with them.
    pub(super) fn check_transformers(&self) -> Result<()> {
        let ratings = [
            ("current_transformer", self.current_transformer, "ct1", self.ct1.0),
            ("current_transformer", self.current_transformer, "ct2", self.ct2.0),
            ("voltage_transformer", self.voltage_transformer, "pt1", self.pt1.0),
        ];
        match ratings.into_iter().find(|&(_, is_on, _, rating)| is_on && rating == 0.0) {
            Some((switch, _, name, _)) => {
                Err(Error::invalid_input(format!("`{switch}` cannot be on while `{name}` is 0")))
            }
            None => Ok(()),
        }
    }
}

impl LineSettings {
    /// Such as `unit 9 at 19200 8e1`.
    pub(super) fn place(self) -> String {
        format!("unit {} at {} {}", self.address, self.baud, self.format)
    }

    /// `endpoint` with this baud rate and format. A gateway's own port has to be set by hand.
    pub fn apply_to(self, endpoint: Endpoint) -> Endpoint {
        match self.format.parts().filter(|_| endpoint.framing() == Framing::Rtu) {
            Some((parity, stop_bits)) => {
                endpoint.baud(self.baud).parity(parity).stop_bits(stop_bits)
            }
            None => endpoint,
        }
    }
}

impl RawLine {
    pub(crate) fn settings(&self) -> LineSettings {
        let baud = RATES[usize::from(self.fast_rates)][usize::from(self.baud_code & 3)];
        LineSettings { address: self.address, format: self.format, baud }
    }

    pub(super) fn set(&mut self, settings: LineSettings) -> Result<()> {
        let code_in = |fast: bool| {
            let code = RATES[usize::from(fast)].iter().position(|rate| *rate == settings.baud)?;
            Some((fast, code as u8))
        };
        // The set in use comes first, so that 19200 changes one register only.
        (self.fast_rates, self.baud_code) =
            code_in(self.fast_rates).or(code_in(!self.fast_rates)).ok_or_else(|| {
                Error::invalid_input(format!("`baud` cannot be {}", settings.baud))
                    .with_hint("it takes 2400, 4800, 9600, 19200, 38400, 57600, 115200")
            })?;
        (self.address, self.format) = (settings.address, settings.format);
        Ok(())
    }
}

crate::codes! {
    /// The frequency of the network.
    pub enum Mains {
        /// 50 Hz.
        Hertz50 = 1 "50hz",
        /// 60 Hz.
        Hertz60 = 2 "60hz",
    }
}

macro_rules! selection {
    ($(#[$meta:meta])* $name:ident: $($flag:ident = $bit:literal $doc:literal),+) => {
        crate::flags! { $(#[$meta])* pub struct $name { $(#[doc = $doc] $flag = $bit,)+ } }
    };
}

selection! {
    /// The first 16 quantities, by the manual's names.
    Selection1:
    U = 0 "Voltage.", U1N = 1 "Voltage 1.", U2N = 2 "Voltage 2.", U3N = 3 "Voltage 3.",
    U12 = 4 "Voltage 1 to 2.", U23 = 5 "Voltage 2 to 3.",
    I = 6 "Current.", I1 = 7 "Current 1.", I2 = 8 "Current 2.", I3 = 9 "Current 3.",
    P = 10 "Active power.", P1 = 11 "Active power 1.", P2 = 12 "Active power 2.", P3 = 13 "Active power 3.",
    Q = 14 "Reactive power.", Q1 = 15 "Reactive power 1."
}

selection! {
    /// The other 11 quantities, by the manual's names.
    Selection2:
    Q2 = 0 "Reactive power 2.", Q3 = 1 "Reactive power 3.",
    PH = 2 "Angle.", PH1 = 3 "Angle 1.", PH2 = 4 "Angle 2.", PH3 = 5 "Angle 3.",
    PF = 6 "Power factor.", PF1 = 7 "Power factor 1.", PF2 = 8 "Power factor 2.", PF3 = 9 "Power factor 3.",
    F = 10 "Frequency."
}
