//! Opening serial ports.

use std::{io, path::Path};

use tokio_serial::SerialStream;

use super::{Endpoint, Parity, StopBits};
use crate::error::{Error, ErrorKind, Result};

/// The names of this machine's serial ports, each with the adapter's description if it has one.
pub fn serial_ports() -> Result<Vec<(String, Option<String>)>> {
    let found = tokio_serial::available_ports().map_err(|error| {
        Error::new(ErrorKind::Connect, "cannot list the serial ports").with_cause(error.into())
    })?;
    let describe = |port: tokio_serial::SerialPortInfo| match port.port_type {
        tokio_serial::SerialPortType::UsbPort(usb) => {
            let id = Some(format!("USB {:04x}:{:04x}", usb.vid, usb.pid));
            let parts = [id, usb.manufacturer, usb.product, usb.serial_number];
            (port.port_name, Some(parts.into_iter().flatten().collect::<Vec<_>>().join(" ")))
        }
        _ => (port.port_name, None),
    };
    let mut ports: Vec<_> = found.into_iter().map(describe).collect();
    ports.sort();
    Ok(ports)
}

pub(crate) fn open(endpoint: &Endpoint) -> Result<SerialStream> {
    let path = endpoint.name();
    let parity = match endpoint.options.parity {
        // A pseudo-terminal keeps no parity, and asking for it fails the whole open.
        _ if is_pseudo_terminal(&path) => tokio_serial::Parity::None,
        Parity::None => tokio_serial::Parity::None,
        Parity::Even => tokio_serial::Parity::Even,
        Parity::Odd => tokio_serial::Parity::Odd,
    };
    let stop_bits = match endpoint.options.stop_bits {
        StopBits::One => tokio_serial::StopBits::One,
        StopBits::Two => tokio_serial::StopBits::Two,
    };
    let baud = endpoint.line_speed().unwrap_or_default();
    let settings = tokio_serial::new(&path, baud).parity(parity).stop_bits(stop_bits);
    SerialStream::open(&settings).map_err(|error| {
        let hint = match error.kind() {
            tokio_serial::ErrorKind::Io(io::ErrorKind::NotFound) => {
                "check the name (`wattbus ports` lists them), and that the adapter is plugged in"
            }
            tokio_serial::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                "check that this user may open it (on Linux, the dialout group)"
            }
            tokio_serial::ErrorKind::NoDevice => {
                "the port is busy or gone: check that no other program has it open"
            }
            _ => "check that it is a serial port, and that it has this baud rate",
        };
        Error::new(ErrorKind::Connect, format!("cannot open {path}"))
            .with_cause(error.into())
            .with_hint(hint)
    })
}

fn is_pseudo_terminal(path: &str) -> bool {
    Path::new(path).canonicalize().is_ok_and(|path| path.starts_with("/dev/pts"))
}
