//! A method for each option of an endpoint.

use std::{path::PathBuf, time::Duration};

use super::{
    line::{Echo, Parity, StopBits},
    place::Endpoint,
};

impl Endpoint {
    /// `timeout=`: how long a device may take to reply. The time that the bytes need on a serial
    /// line is added. Default 1 s.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502)"#
        "    .timeout(std::time::Duration::from_millis(600));"
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?timeout=600ms");"#
    )]
    #[doc(alias = "response timeout")]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = timeout;
        self
    }

    /// `retries=`: how many times a failed read is sent again. Default 1. A write is never retried.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502).retries(3);"#
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?retries=3");"#
    )]
    pub fn retries(mut self, retries: u8) -> Self {
        self.options.retries = retries;
        self
    }

    /// `baud=`: the speed of the serial line. Default 19200. Through a converter it only sets the
    /// timing, and does not change the converter.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").baud(9600);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?baud=9600");"#
    )]
    #[doc(alias("baud rate", "baud_rate", "bit rate"))]
    pub fn baud(mut self, baud: u32) -> Self {
        self.options.baud = Some(baud);
        self
    }

    /// `parity=`: the parity bit. Default none, and even on ASCII.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").parity(wattbus::Parity::Even);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?parity=even");"#
    )]
    pub fn parity(mut self, parity: Parity) -> Self {
        self.options.parity = parity;
        self
    }

    /// `stop=`: the number of stop bits. Default one.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").stop_bits(wattbus::StopBits::Two);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?stop=2");"#
    )]
    pub fn stop_bits(mut self, stop_bits: StopBits) -> Self {
        self.options.stop_bits = stop_bits;
        self
    }

    /// `data_bits=`: 7, the default, or 8. ASCII only, since RTU always has 8.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::ascii("COM3").data_bits(8);"#
        r#"assert_eq!(endpoint.to_string(), "ascii://COM3?data_bits=8");"#
    )]
    pub fn data_bits(mut self, bits: u8) -> Self {
        self.options.data_bits = bits;
        self
    }

    /// `rts=`: holds a serial port's RTS line on or off. By default it is left as the system sets
    /// it.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").rts(false);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?rts=off");"#
    )]
    pub fn rts(mut self, on: bool) -> Self {
        self.options.rts = Some(on);
        self
    }

    /// `dtr=`: holds a serial port's DTR line on or off. By default it is on where there is one.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").dtr(false);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?dtr=off");"#
    )]
    pub fn dtr(mut self, on: bool) -> Self {
        self.options.dtr = Some(on);
        self
    }

    /// `rs485=`: has the kernel raise RTS while a serial port sends. Linux only.
    ///
    /// With [`rts(true)`](Self::rts), RTS rests on, and is lowered while it sends.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("/dev/ttyS1").rs485(true);"#
        r#"assert_eq!(endpoint.to_string(), "rtu:///dev/ttyS1?rs485=on");"#
    )]
    pub fn rs485(mut self, on: bool) -> Self {
        self.options.rs485 = on;
        self
    }

    /// `echo=`: whether the adapter receives what it sends. Default auto. RTU and ASCII only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3").echo(wattbus::Echo::On);"#
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?echo=on");"#
    )]
    pub fn echo(mut self, echo: Echo) -> Self {
        self.options.echo = echo;
        self
    }

    /// `gap=`: the shortest silence before a request, for a device that needs more than the
    /// standard 3.5 characters.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3")"#
        "    .gap(std::time::Duration::from_millis(20));"
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?gap=20ms");"#
    )]
    #[doc(alias("inter-frame delay", "silent interval"))]
    pub fn gap(mut self, gap: Duration) -> Self {
        self.options.gap = gap;
        self
    }

    /// `guard=`: how long no request is sent to a unit after a timeout, so that its late reply is
    /// discarded. Default: the timeout. RTU and ASCII only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3")"#
        "    .guard(std::time::Duration::from_secs(2));"
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?guard=2s");"#
    )]
    pub fn guard(mut self, guard: Duration) -> Self {
        self.options.guard = Some(guard);
        self
    }

    /// `turnaround=`: the pause after a broadcast. Default 100 ms. RTU and ASCII only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu("COM3")"#
        "    .turnaround(std::time::Duration::from_millis(200));"
        r#"assert_eq!(endpoint.to_string(), "rtu://COM3?turnaround=200ms");"#
    )]
    pub fn turnaround(mut self, turnaround: Duration) -> Self {
        self.options.turnaround = turnaround;
        self
    }

    /// `connect_timeout=`: how long opening a connection may take. Default 3 s.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502)"#
        "    .connect_timeout(std::time::Duration::from_secs(10));"
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?connect_timeout=10s");"#
    )]
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.options.connect_timeout = timeout;
        self
    }

    /// `connect_delay=`: the pause between connecting and the first request. Default none.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502)"#
        "    .connect_delay(std::time::Duration::from_millis(500));"
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?connect_delay=500ms");"#
    )]
    pub fn connect_delay(mut self, delay: Duration) -> Self {
        self.options.connect_delay = delay;
        self
    }

    /// `idle_close=`: closes the connection when it has been unused for this long, so that another
    /// master can connect.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502)"#
        "    .idle_close(std::time::Duration::from_secs(5));"
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?idle_close=5s");"#
    )]
    pub fn idle_close(mut self, after: Duration) -> Self {
        self.options.idle_close = Some(after);
        self
    }

    /// `in_flight=`: how many requests may wait for replies at the same time. Default 1. Modbus TCP
    /// only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502).in_flight(8);"#
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?in_flight=8");"#
    )]
    #[doc(alias = "pipelining")]
    pub fn in_flight(mut self, requests: u8) -> Self {
        self.options.in_flight = requests;
        self
    }

    /// `ignore_unit_id=`: accepts replies with another unit id. Modbus TCP only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502).ignore_unit_id(true);"#
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?ignore_unit_id=true");"#
    )]
    pub fn ignore_unit_id(mut self, ignore: bool) -> Self {
        self.options.ignore_unit_id = ignore;
        self
    }

    /// `ignore_transaction_id=`: accepts replies with another transaction id. Modbus TCP only.
    ///
    /// A late reply can then not be recognised, so every timeout closes the connection. A repeated
    /// reply can be taken for the reply to the next request.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502).ignore_transaction_id(true);"#
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?ignore_transaction_id=true");"#
    )]
    pub fn ignore_transaction_id(mut self, ignore: bool) -> Self {
        self.options.ignore_transaction_id = ignore;
        self
    }

    /// `ignore_padding=`: accepts up to four extra bytes after the data of a reply, if the MBAP
    /// length includes them. Modbus TCP only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tcp("meter", 502).ignore_padding(true);"#
        r#"assert_eq!(endpoint.to_string(), "tcp://meter:502?ignore_padding=true");"#
    )]
    pub fn ignore_padding(mut self, ignore: bool) -> Self {
        self.options.ignore_padding = ignore;
        self
    }

    /// `local_port=`: the UDP port to send from, for a converter that sends its replies to a fixed
    /// port. Default: any free port. `udp://` and `rtu+udp://` only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::udp("meter", 502).local_port(8899);"#
        r#"assert_eq!(endpoint.to_string(), "udp://meter:502?local_port=8899");"#
    )]
    #[doc(alias = "source port")]
    pub fn local_port(mut self, port: u16) -> Self {
        self.options.local_port = Some(port);
        self
    }

    /// `ca=`: a PEM or DER file of the authorities that may sign the peer's certificate. TLS only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802).ca("ca.pem");"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802?ca=ca.pem");"#
    )]
    pub fn ca(mut self, file: impl Into<PathBuf>) -> Self {
        self.options.tls.ca = Some(file.into());
        self
    }

    /// `pin=`: the one certificate that the device may present, whoever signed it and whatever
    /// name it has: a PEM or DER file, or its fingerprint as `sha256:` and 64 hex digits. TLS only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802).pin("meter.pem");"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802?pin=meter.pem");"#
    )]
    pub fn pin(mut self, certificate: impl Into<PathBuf>) -> Self {
        self.options.tls.pin = Some(certificate.into());
        self
    }

    /// `cert=`: a PEM or DER file of the certificate to present, followed by its chain. TLS only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802).cert("master.pem");"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802?cert=master.pem");"#
    )]
    pub fn cert(mut self, file: impl Into<PathBuf>) -> Self {
        self.options.tls.cert = Some(file.into());
        self
    }

    /// `key=`: a PEM or DER file of the private key of [`cert`](Self::cert). TLS only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802).key("master.key");"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802?key=master.key");"#
    )]
    pub fn key(mut self, file: impl Into<PathBuf>) -> Self {
        self.options.tls.key = Some(file.into());
        self
    }

    /// `server_name=`: the name that the device's certificate must have, if not the host's. TLS
    /// only.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802).server_name("incomer");"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802?server_name=incomer");"#
    )]
    pub fn server_name(mut self, name: impl Into<String>) -> Self {
        self.options.tls.server_name = Some(name.into());
        self
    }
}
