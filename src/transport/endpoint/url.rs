//! Endpoints as URLs.

use std::{fmt, str::FromStr};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::{
    host,
    options::FILES,
    place::{Carrier, Endpoint, Target},
};
use crate::{
    error::{Error, Result},
    protocol::Framing,
};

const FORMS: &str = "use tcp://host[:502], rtu:///dev/ttyUSB0, rtu://COM3, rtu+tcp://host:port, \
                     ascii:///dev/ttyUSB0, ascii+tcp://host:port, udp://host[:502], \
                     rtu+udp://host:port, tls://host[:802] or replay://FILE";

/// Each scheme that names a host, and its default port.
const SOCKETS: [(&str, Carrier, Framing, Option<u16>); 6] = [
    ("tcp", Carrier::Tcp, Framing::Tcp, Some(502)),
    ("udp", Carrier::Udp, Framing::Tcp, Some(502)),
    ("tls", Carrier::Tls, Framing::Tcp, Some(802)),
    ("rtu+tcp", Carrier::Tcp, Framing::Rtu, None),
    ("rtu+udp", Carrier::Udp, Framing::Rtu, None),
    ("ascii+tcp", Carrier::Tcp, Framing::Ascii, None),
];

const ESCAPED_IN_VALUE: &AsciiSet = &ESCAPED_IN_PATH.add(b'&').add(b'+');
const ESCAPED_IN_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'?').add(b'#').add(b'%');

impl Endpoint {
    /// Applies options that are written as in a URL.
    ///
    /// ```
    /// let endpoint = wattbus::Endpoint::rtu("COM3").with_options("baud=9600&timeout=200ms")?;
    /// assert_eq!(endpoint.to_string(), "rtu://COM3?baud=9600&timeout=200ms");
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput) for an unknown, repeated or
    /// invalid option.
    pub fn with_options(mut self, query: &str) -> Result<Self> {
        let mut seen = Vec::new();
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        for option in query.split('&').filter(|option| !option.is_empty()) {
            let (name, value) = option.split_once('=').unwrap_or((option, ""));
            let name = decode(&name.replace('+', " ")).to_lowercase();
            // A query's `+` is a space, as in `1s+500ms`, but a file may have one in its name.
            let plus = if FILES.contains(&name.as_str()) { "+" } else { " " };
            self.options.set(self.kind(), &name, &decode(&value.replace('+', plus)))?;
            if seen.contains(&name) {
                return Err(Error::invalid_input(format!("option `{name}` is given twice")));
            }
            seen.push(name);
        }
        self.check()?;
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
    let scheme = scheme.to_lowercase();
    if let Some(&(_, carrier, framing, usual_port)) = SOCKETS.iter().find(|row| row.0 == scheme) {
        let (host, port) = host::parse(rest).map_err(malformed)?;
        let port = port.or(usual_port);
        let port = port.ok_or_else(|| malformed(format!("{scheme} has no default port")))?;
        return Ok(Endpoint::socket(carrier, framing, host, port));
    }
    let path = || percent_decode_str(rest).decode_utf8().map_err(malformed);
    let serial_port = || match path()? {
        path if path.is_empty() => Err(malformed("it names no serial port")),
        path if path.starts_with("dev/") => Err(malformed("a path needs a third slash")),
        path if path.contains(':') && !path.contains(['/', '\\']) => {
            Err(malformed(format!("{scheme}:// takes a serial port, not a host")))
        }
        path => Ok(path),
    };
    match scheme.as_str() {
        "rtu" => serial_port().map(Endpoint::rtu),
        "ascii" => serial_port().map(Endpoint::ascii),
        "replay" if rest.is_empty() => Err(malformed("it names no recording")),
        "replay" => Ok(Endpoint::replay(&*path()?)),
        other => Err(malformed(format!("unknown scheme `{}`", other.escape_debug()))),
    }
}

/// The URL, with the options that differ from their defaults.
impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, framing) = (self.name(), self.framing());
        let path = utf8_percent_encode(&name, ESCAPED_IN_PATH);
        match &self.target {
            Target::Socket { carrier, .. } => {
                let row = SOCKETS.iter().find(|row| (row.1, row.2) == (*carrier, framing));
                write!(f, "{}://{}", row.map_or("tcp", |row| row.0), host::escape_zone(&name))?
            }
            Target::Serial(_) if framing == Framing::Ascii => write!(f, "ascii://{path}")?,
            Target::Serial(_) => write!(f, "rtu://{path}")?,
            Target::Replay(_) => write!(f, "replay://{path}")?,
            Target::Custom { .. } => f.write_str(&name)?,
        }
        for (index, (name, value)) in self.options.changed(framing).enumerate() {
            let value = utf8_percent_encode(&value, ESCAPED_IN_VALUE);
            write!(f, "{}{name}={value}", if index == 0 { '?' } else { '&' })?;
        }
        Ok(())
    }
}

/// Serializes the URL. An endpoint from a stream or a dialer has no URL, and is an error.
#[cfg(feature = "serde")]
impl serde::Serialize for Endpoint {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.target {
            Target::Custom { name, .. } => {
                Err(serde::ser::Error::custom(format_args!("the stream `{name}` has no URL")))
            }
            _ => serializer.collect_str(self),
        }
    }
}

/// Deserializes a URL.
#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Endpoint {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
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
            ("udp://meter", "meter:502", "udp://meter:502"),
            ("tls://meter?ca=a+b%26c.pem", "meter:802", "tls://meter:802?ca=a%2Bb%26c.pem"),
            ("ascii://COM3?parity=even&data_bits=7", "COM3", "ascii://COM3"),
            (
                "ascii://COM3?data_bits=8&parity=none",
                "COM3",
                "ascii://COM3?parity=none&data_bits=8",
            ),
            ("ascii+tcp://gw:4001", "gw:4001", "ascii+tcp://gw:4001"),
            ("rtu://COM3?rs485=true&dtr=off", "COM3", "rtu://COM3?dtr=off&rs485=on"),
            ("replay://my%20meter.txt", "my meter.txt", "replay://my%20meter.txt"),
            ("tcp://[fe80::1%eth0]", "[fe80::1%eth0]:502", "tcp://[fe80::1%eth0]:502"),
            ("tcp://[FE80::01%25eth0]:5", "[fe80::1%eth0]:5", "tcp://[fe80::1%eth0]:5"),
            ("tcp://[fe80::1%25]", "[fe80::1%25]:502", "tcp://[fe80::1%2525]:502"),
            ("tcp://[fe80::1%2525]", "[fe80::1%25]:502", "tcp://[fe80::1%2525]:502"),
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
            ("tcp://fe80::1", "in brackets"),
            ("tcp://[fe80::1%]", "invalid zone"),
            ("replay://", "no recording"),
            ("ascii://gw:4001", "not a host"),
            ("tcp://meter?ca=ca.pem", "tls:// only"),
            ("tls://meter?cert=me.pem", "go together"),
            ("rtu://COM3?data_bits=7", "ascii+tcp:// only"),
            ("rtu+tcp://gw:4001?rts=on", "serial ports only"),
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
