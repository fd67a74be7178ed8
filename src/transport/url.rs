//! Endpoints as URLs.

use std::{fmt, str::FromStr};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::{Host, Url, form_urlencoded};

use super::endpoint::{Endpoint, Target};
use crate::{
    error::{Error, Result},
    protocol::Framing,
};

const FORMS: &str = "use tcp://host[:502], rtu:///dev/ttyUSB0, rtu://COM3 or rtu+tcp://host:port";

const ESCAPED_IN_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'?').add(b'#').add(b'%');

impl Endpoint {
    /// Applies options written as in a URL, such as `timeout=200ms&retries=0`.
    pub fn with_options(mut self, query: &str) -> Result<Self> {
        let mut seen = Vec::new();
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            let name = name.to_lowercase();
            self.options.set(&name, &value)?;
            if seen.contains(&name) {
                return Err(Error::invalid_input(format!("option `{name}` is given twice")));
            }
            seen.push(name);
        }
        self.options.check(self.framing())?;
        Ok(self)
    }
}

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (place, query) = text.trim().split_once('?').unwrap_or((text.trim(), ""));
        parse_place(place).and_then(|endpoint| endpoint.with_options(query)).map_err(|error| {
            error.with_context(format_args!("bad endpoint `{}`", text.escape_debug()))
        })
    }
}

fn malformed(fault: impl ToString) -> Error {
    Error::invalid_input(fault.to_string()).with_hint(FORMS)
}

fn parse_place(place: &str) -> Result<Endpoint> {
    let (scheme, rest) = place.split_once("://").ok_or_else(|| malformed("it has no scheme"))?;
    match scheme.to_lowercase().as_str() {
        "tcp" => {
            let (host, port) = parse_socket(place)?;
            Ok(Endpoint::tcp(host, port.unwrap_or(502)))
        }
        "rtu+tcp" => match parse_socket(place)? {
            (host, Some(port)) => Ok(Endpoint::rtu_over_tcp(host, port)),
            (_, None) => Err(malformed("rtu+tcp has no default port")),
        },
        // A port's name is taken as written: `Url` would make a host of `COM3`.
        "rtu" => match percent_decode_str(rest).decode_utf8().map_err(malformed)? {
            path if path.is_empty() => Err(malformed("it names no serial port")),
            path if path.starts_with("dev/") => Err(malformed("a path needs a third slash")),
            path if path.contains(':') && !path.contains(['/', '\\']) => {
                Err(malformed("rtu:// takes a serial port, not a host"))
            }
            path => Ok(Endpoint::rtu(path)),
        },
        other => Err(malformed(format!("unknown scheme `{}`", other.escape_debug()))),
    }
}

fn parse_socket(place: &str) -> Result<(String, Option<u16>)> {
    let url = Url::parse(place).map_err(malformed)?;
    let has_login = !url.username().is_empty() || url.password().is_some();
    if has_login || url.fragment().is_some() || !matches!(url.path(), "" | "/") {
        return Err(malformed("it may have only a host, a port and options"));
    }
    let host = match url.host() {
        Some(Host::Ipv6(address)) => address.to_string(),
        Some(host) => host.to_string(),
        None => return Err(malformed("it names no host")),
    };
    Ok((host, url.port()))
}

/// The URL, with the options that differ from their defaults.
impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name();
        match (&self.target, self.framing()) {
            (Target::Socket { .. }, Framing::Tcp) => write!(f, "tcp://{name}")?,
            (Target::Socket { .. }, Framing::Rtu) => write!(f, "rtu+tcp://{name}")?,
            (Target::Serial(_), _) => {
                write!(f, "rtu://{}", utf8_percent_encode(&name, ESCAPED_IN_PATH))?
            }
            (Target::Custom { .. }, _) => f.write_str(&name)?,
        }
        for (index, (name, _, value)) in self.options.changed().enumerate() {
            write!(f, "{}{name}={value}", if index == 0 { '?' } else { '&' })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form() {
        for (url, name, shown) in [
            ("tcp://meter", "meter:502", "tcp://meter:502"),
            ("TCP://127.0.0.1:1502/", "127.0.0.1:1502", "tcp://127.0.0.1:1502"),
            ("tcp://[::1]?in_flight=8", "[::1]:502", "tcp://[::1]:502?in_flight=8"),
            ("rtu+tcp://gw:4001?Baud=9600", "gw:4001", "rtu+tcp://gw:4001?baud=9600"),
            ("rtu://COM3?parity=EVEN&stop=2", "COM3", "rtu://COM3?parity=even&stop=2"),
            ("rtu:///dev/a%20b:1?timeout=1.5s", "/dev/a b:1", "rtu:///dev/a%20b:1?timeout=1.5s"),
            ("rtu:///dev/ttyS0?gap=500us&retries=1", "/dev/ttyS0", "rtu:///dev/ttyS0?gap=500us"),
        ] {
            let endpoint: Endpoint = url.parse().unwrap();
            assert_eq!((endpoint.name().as_str(), endpoint.to_string().as_str()), (name, shown));
        }
    }

    #[test]
    fn every_refusal_names_its_cause() {
        for (url, cause) in [
            ("127.0.0.1:502", "no scheme"),
            ("http://meter", "unknown scheme `http`"),
            ("tcp://", "no host"),
            ("tcp://meter:70000", "invalid port"),
            ("tcp://meter/17", "only a host"),
            ("rtu+tcp://gw", "no default port"),
            ("rtu://", "no serial port"),
            ("rtu://dev/ttyUSB0", "third slash"),
            ("rtu://gw:4001", "not a host"),
            ("rtu://COM3?bud=9600", "did you mean `baud`?"),
            ("rtu://COM3?baud=0", "above 0"),
            ("rtu://COM3?parity=mark", "none|even|odd"),
            ("rtu://COM3?in_flight=2", "tcp:// only"),
            ("tcp://meter?baud=9600", "rtu:// and rtu+tcp:// only"),
            ("tcp://meter?timeout=200", "with its unit"),
            ("tcp://meter?timeout=-1s", "with its unit"),
            ("tcp://meter?timeout=0s", "longer than 0"),
            ("tcp://meter?timeout=99999h", "24 hours"),
            ("tcp://meter?retries=0&retries=1", "given twice"),
            ("tcp://meter?in_flight=2&ignore_transaction_id=true", "needs transaction ids"),
        ] {
            let error = url.parse::<Endpoint>().unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
