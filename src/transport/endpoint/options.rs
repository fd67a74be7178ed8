//! The options of an endpoint: their defaults, their text form and their limits.

use std::{path::PathBuf, str::FromStr, time::Duration};

use jiff::SignedDuration;

use super::line::{Echo, Parity, StopBits};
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
    pub data_bits: u8,
    pub rts: Option<bool>,
    pub dtr: Option<bool>,
    pub rs485: bool,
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
    pub ignore_padding: bool,
    pub local_port: Option<u16>,
    pub tls: TlsOptions,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct TlsOptions {
    pub ca: Option<PathBuf>,
    /// A file, or a fingerprint.
    pub pin: Option<PathBuf>,
    pub cert: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub server_name: Option<String>,
}

/// The properties of an endpoint that decide which options it has.
#[derive(Clone, Copy)]
pub(super) struct LinkKind {
    pub framing: Framing,
    pub is_port: bool,
    pub is_tls: bool,
    pub is_udp: bool,
    pub is_replay: bool,
}

/// The links that have an option.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    All,
    Line,
    Ascii,
    Port,
    Mbap,
    Udp,
    Tls,
}

impl Scope {
    fn covers(self, link: LinkKind) -> bool {
        match self {
            Self::All => true,
            Self::Line => link.framing != Framing::Tcp,
            Self::Ascii => link.framing == Framing::Ascii,
            Self::Port => link.is_port,
            Self::Mbap => link.framing == Framing::Tcp && !link.is_replay,
            Self::Udp => link.is_udp,
            Self::Tls => link.is_tls,
        }
    }

    fn links(self) -> &'static str {
        match self {
            Self::All => "every link",
            Self::Line => "rtu:// and rtu+tcp:// only, or their ascii and udp forms",
            Self::Ascii => "ascii:// and ascii+tcp:// only",
            Self::Port => "serial ports only",
            Self::Mbap => "udp://, tls:// and tcp:// only",
            Self::Udp => "udp:// and rtu+udp:// only",
            Self::Tls => "tls:// only",
        }
    }
}

/// The options whose values are paths.
pub(super) const FILES: [&str; 4] = ["ca", "pin", "cert", "key"];

/// The limit of every duration. It keeps arithmetic on instants from overflowing.
pub(crate) const LONGEST: Duration = Duration::from_secs(24 * 3600);

const PARITIES: [(&str, Parity); 3] =
    [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];
const STOP_BITS: [(&str, StopBits); 2] = [("1", StopBits::One), ("2", StopBits::Two)];
const ECHOES: [(&str, Echo); 3] = [("auto", Echo::Auto), ("on", Echo::On), ("off", Echo::Off)];
const LEVELS: [(&str, bool); 2] = [("on", true), ("off", false)];
const SWITCH: [(&str, bool); 2] = [("true", true), ("false", false)];

impl Options {
    pub(super) fn new(framing: Framing) -> Self {
        let is_ascii = framing == Framing::Ascii;
        Self {
            timeout: Duration::from_secs(1),
            retries: 1,
            baud: None,
            parity: if is_ascii { Parity::Even } else { Parity::None },
            stop_bits: StopBits::One,
            data_bits: if is_ascii { 7 } else { 8 },
            rts: None,
            dtr: None,
            rs485: false,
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
            ignore_padding: false,
            local_port: None,
            tls: TlsOptions::default(),
        }
    }

    pub(super) fn set(&mut self, link: LinkKind, name: &str, text: &str) -> Result<()> {
        let value = Text { name, text };
        match name {
            "timeout" => self.timeout = value.duration()?,
            "retries" => self.retries = value.number("from 0 to 255")?,
            "baud" => self.baud = Some(value.number("such as 9600")?),
            "parity" => self.parity = value.choice(&PARITIES)?,
            "stop" => self.stop_bits = value.choice(&STOP_BITS)?,
            "data_bits" => self.data_bits = value.choice(&[("7", 7), ("8", 8)])?,
            "rts" => self.rts = Some(value.choice(&LEVELS)?),
            "dtr" => self.dtr = Some(value.choice(&LEVELS)?),
            "rs485" => self.rs485 = value.choice(&[LEVELS, SWITCH].concat())?,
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
            "ignore_padding" => self.ignore_padding = value.choice(&SWITCH)?,
            "local_port" => self.local_port = Some(value.number("from 1 to 65535")?),
            "ca" => self.tls.ca = Some(value.filled("a file")?),
            "pin" => self.tls.pin = Some(value.filled("a file, or sha256: and a fingerprint")?),
            "cert" => self.tls.cert = Some(value.filled("a file")?),
            "key" => self.tls.key = Some(value.filled("a file")?),
            "server_name" => self.tls.server_name = Some(value.filled("a host name")?),
            _ => {
                let is_offered = |scope: Scope| {
                    scope.covers(link) || !matches!(scope, Scope::Port | Scope::Udp | Scope::Tls)
                };
                let offered = self.rows().into_iter().filter(|row| is_offered(row.1));
                return Err(Error::unknown_name("option", name, offered.map(|row| row.0)));
            }
        }
        Ok(())
    }

    /// Each option's name, the links that have it, and its value as text.
    fn rows(&self) -> [(&'static str, Scope, Option<String>); 26] {
        fn word<T: PartialEq>(choices: &[(&str, T)], value: T) -> Option<String> {
            choices.iter().find(|choice| choice.1 == value).map(|choice| choice.0.to_owned())
        }
        let time = |duration: Duration| Some(format!("{duration:?}").replace('µ', "u"));
        let file = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        [
            ("baud", Scope::Line, self.baud.map(|baud| baud.to_string())),
            ("parity", Scope::Line, word(&PARITIES, self.parity)),
            ("stop", Scope::Line, word(&STOP_BITS, self.stop_bits)),
            ("data_bits", Scope::Ascii, Some(self.data_bits.to_string())),
            ("rts", Scope::Port, self.rts.and_then(|on| word(&LEVELS, on))),
            ("dtr", Scope::Port, self.dtr.and_then(|on| word(&LEVELS, on))),
            ("rs485", Scope::Port, word(&LEVELS, self.rs485)),
            ("timeout", Scope::All, time(self.timeout)),
            ("retries", Scope::All, Some(self.retries.to_string())),
            ("echo", Scope::Line, word(&ECHOES, self.echo)),
            ("gap", Scope::All, time(self.gap)),
            ("guard", Scope::Line, self.guard.and_then(time)),
            ("turnaround", Scope::Line, time(self.turnaround)),
            ("connect_timeout", Scope::All, time(self.connect_timeout)),
            ("connect_delay", Scope::All, time(self.connect_delay)),
            ("idle_close", Scope::All, self.idle_close.and_then(time)),
            ("in_flight", Scope::Mbap, Some(self.in_flight.to_string())),
            ("ignore_unit_id", Scope::Mbap, word(&SWITCH, self.ignore_unit_id)),
            ("ignore_transaction_id", Scope::Mbap, word(&SWITCH, self.ignore_transaction_id)),
            ("ignore_padding", Scope::Mbap, word(&SWITCH, self.ignore_padding)),
            ("local_port", Scope::Udp, self.local_port.map(|port| port.to_string())),
            ("ca", Scope::Tls, file(&self.tls.ca)),
            ("pin", Scope::Tls, file(&self.tls.pin)),
            ("cert", Scope::Tls, file(&self.tls.cert)),
            ("key", Scope::Tls, file(&self.tls.key)),
            ("server_name", Scope::Tls, self.tls.server_name.clone()),
        ]
    }

    /// The rows that differ from the default.
    fn changed_rows(
        &self,
        framing: Framing,
    ) -> impl Iterator<Item = (&'static str, Scope, String)> {
        let rows = self.rows().into_iter().zip(Self::new(framing).rows());
        rows.filter(|(row, default)| row != default)
            .filter_map(|(row, _)| Some((row.0, row.1, row.2?)))
    }

    /// The name and value of each option that differs from its default.
    pub(super) fn changed(&self, framing: Framing) -> impl Iterator<Item = (&'static str, String)> {
        self.changed_rows(framing).map(|(name, _, value)| (name, value))
    }

    pub(super) fn check(&self, link: LinkKind) -> Result<()> {
        let refuse = |message: &str| Err(Error::invalid_input(message));
        if let Some((name, scope, _)) =
            self.changed_rows(link.framing).find(|row| !row.1.covers(link))
        {
            return refuse(&format!("option `{name}` applies to {}", scope.links()));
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
        } else if self.local_port == Some(0) {
            refuse("`local_port` must be above 0; leave it out to use any free port")
        } else if !matches!(self.data_bits, 7 | 8) {
            refuse("`data_bits` must be 7 or 8")
        } else if self.tls.cert.is_some() != self.tls.key.is_some() {
            refuse("`cert` and `key` go together: give both, even if they are one file")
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

    fn filled<T: for<'t> From<&'t str>>(&self, wanted: &str) -> Result<T> {
        match self.text.is_empty() || self.text.contains(char::is_control) {
            true => Err(self.refuse(wanted)),
            false => Ok(self.text.into()),
        }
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
