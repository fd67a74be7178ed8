//! The options of an endpoint: their defaults, their text form and their limits.

use std::{str::FromStr, time::Duration};

use jiff::SignedDuration;

use super::{Echo, Parity, StopBits};
use crate::{
    error::{Error, Result},
    protocol::Framing,
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Options {
    pub timeout: Duration,
    pub retries: u8,
    pub baud: Option<u32>,
    pub parity: Parity,
    pub stop_bits: StopBits,
    pub echo: Echo,
    pub gap: Duration,
    pub guard: Option<Duration>,
    pub turnaround: Duration,
    pub connect_timeout: Duration,
    pub connect_delay: Duration,
    pub idle_close: Option<Duration>,
    pub in_flight: u8,
    pub ignore_unit_id: bool,
    pub ignore_transaction_id: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(1),
            retries: 1,
            baud: None,
            parity: Parity::None,
            stop_bits: StopBits::One,
            echo: Echo::Auto,
            gap: Duration::ZERO,
            guard: None,
            turnaround: Duration::from_millis(100),
            connect_timeout: Duration::from_secs(3),
            connect_delay: Duration::ZERO,
            idle_close: None,
            in_flight: 1,
            ignore_unit_id: false,
            ignore_transaction_id: false,
        }
    }
}

/// No duration may be longer, which keeps all arithmetic on instants from overflowing.
pub(crate) const LONGEST: Duration = Duration::from_secs(24 * 3600);

const PARITIES: [(&str, Parity); 3] =
    [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];
const STOP_BITS: [(&str, StopBits); 2] = [("1", StopBits::One), ("2", StopBits::Two)];
const ECHOES: [(&str, Echo); 3] = [("auto", Echo::Auto), ("on", Echo::On), ("off", Echo::Off)];
const SWITCH: [(&str, bool); 2] = [("true", true), ("false", false)];

impl Options {
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let value = Text { name, text };
        match name {
            "timeout" => self.timeout = value.duration()?,
            "retries" => self.retries = value.number("from 0 to 255")?,
            "baud" => self.baud = Some(value.number("such as 9600")?),
            "parity" => self.parity = value.choice(&PARITIES)?,
            "stop" => self.stop_bits = value.choice(&STOP_BITS)?,
            "echo" => self.echo = value.choice(&ECHOES)?,
            "gap" => self.gap = value.duration()?,
            "guard" => self.guard = Some(value.duration()?),
            "turnaround" => self.turnaround = value.duration()?,
            "connect_timeout" => self.connect_timeout = value.duration()?,
            "connect_delay" => self.connect_delay = value.duration()?,
            "idle_close" => self.idle_close = Some(value.duration()?),
            "in_flight" => self.in_flight = value.number("from 1 to 255")?,
            "ignore_unit_id" => self.ignore_unit_id = value.choice(&SWITCH)?,
            "ignore_transaction_id" => self.ignore_transaction_id = value.choice(&SWITCH)?,
            _ => return Err(Error::unknown_name("option", name, self.rows().map(|row| row.0))),
        }
        Ok(())
    }

    /// Each option's name, the one framing that it applies to if any, and its value as text.
    fn rows(&self) -> [(&'static str, Option<Framing>, Option<String>); 15] {
        fn word<T: PartialEq>(choices: &[(&str, T)], value: T) -> Option<String> {
            choices.iter().find(|choice| choice.1 == value).map(|choice| choice.0.to_owned())
        }
        let time = |duration: Duration| Some(format!("{duration:?}").replace('µ', "u"));
        let (rtu, tcp) = (Some(Framing::Rtu), Some(Framing::Tcp));
        [
            ("baud", rtu, self.baud.map(|baud| baud.to_string())),
            ("parity", rtu, word(&PARITIES, self.parity)),
            ("stop", rtu, word(&STOP_BITS, self.stop_bits)),
            ("timeout", None, time(self.timeout)),
            ("retries", None, Some(self.retries.to_string())),
            ("echo", rtu, word(&ECHOES, self.echo)),
            ("gap", None, time(self.gap)),
            ("guard", rtu, self.guard.and_then(time)),
            ("turnaround", rtu, time(self.turnaround)),
            ("connect_timeout", None, time(self.connect_timeout)),
            ("connect_delay", None, time(self.connect_delay)),
            ("idle_close", None, self.idle_close.and_then(time)),
            ("in_flight", tcp, Some(self.in_flight.to_string())),
            ("ignore_unit_id", tcp, word(&SWITCH, self.ignore_unit_id)),
            ("ignore_transaction_id", tcp, word(&SWITCH, self.ignore_transaction_id)),
        ]
    }

    /// The rows that differ from the default.
    pub fn changed(&self) -> impl Iterator<Item = (&'static str, Option<Framing>, String)> {
        let rows = self.rows().into_iter().zip(Self::default().rows());
        rows.filter(|(row, default)| row != default)
            .filter_map(|(row, _)| Some((row.0, row.1, row.2?)))
    }

    pub fn check(&self, framing: Framing) -> Result<()> {
        let refuse = |message: &str| Err(Error::invalid_input(message));
        match self.changed().find(|row| row.1.is_some_and(|only| only != framing)) {
            Some((name, Some(Framing::Rtu), _)) => {
                return refuse(&format!("option `{name}` applies to rtu:// and rtu+tcp:// only"));
            }
            Some((name, ..)) => return refuse(&format!("option `{name}` applies to tcp:// only")),
            None => {}
        }
        let times =
            [self.timeout, self.gap, self.turnaround, self.connect_timeout, self.connect_delay];
        if times.into_iter().chain(self.guard).chain(self.idle_close).any(|time| time > LONGEST) {
            refuse("no option may be longer than 24 hours")
        } else if self.timeout.is_zero() || self.connect_timeout.is_zero() {
            refuse("`timeout` and `connect_timeout` must be longer than 0")
        } else if self.idle_close.is_some_and(|after| after.is_zero()) {
            refuse("`idle_close` must be longer than 0; leave it out to stay connected")
        } else if self.baud == Some(0) {
            refuse("`baud` must be above 0")
        } else if self.in_flight == 0 {
            refuse("`in_flight` must be at least 1")
        } else if self.in_flight > 1 && self.ignore_transaction_id {
            refuse("`in_flight` above 1 needs transaction ids: drop `ignore_transaction_id`")
        } else {
            Ok(())
        }
    }
}

struct Text<'a> {
    name: &'a str,
    text: &'a str,
}

impl Text<'_> {
    fn refuse(&self, wanted: &str) -> Error {
        let (name, text) = (self.name, self.text.escape_debug());
        Error::invalid_input(format!("option `{name}` takes {wanted}, not `{text}`"))
    }

    fn duration(&self) -> Result<Duration> {
        if self.text == "0" {
            return Ok(Duration::ZERO);
        }
        let signed = self.text.to_lowercase().parse::<SignedDuration>().ok();
        signed
            .and_then(|signed| signed.try_into().ok())
            .ok_or_else(|| self.refuse("a time with its unit, such as 200ms or 1.5s"))
    }

    fn number<T: FromStr>(&self, range: &str) -> Result<T> {
        self.text.parse().map_err(|_| self.refuse(&format!("a whole number {range}")))
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(self.text));
        found.map(|choice| choice.1).ok_or_else(|| {
            self.refuse(&choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join("|"))
        })
    }
}
