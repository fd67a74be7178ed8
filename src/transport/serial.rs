//! Opening serial ports.

use std::{io, path::Path, time::Duration};

use tokio_serial::{DataBits, SerialPort, SerialStream};

use super::endpoint::{Endpoint, Parity, StopBits};
use crate::error::{Error, ErrorKind, Result};

/// The retries for a busy port, and the pause between them. Windows frees a port a moment after it
/// is closed, when its pending read has been cancelled.
const TRIES_WHILE_BUSY: u32 = if cfg!(windows) { 20 } else { 0 };
const BUSY_PAUSE: Duration = Duration::from_millis(25);

const MISSING: &str =
    "check the name (`wattbus ports` lists them), and that the adapter is plugged in";
const BUSY: &str = "the port is busy or gone: check that no other program has it open";

/// The names of this machine's serial ports, each with the adapter's description if it has one.
///
/// ```no_run
/// for (name, description) in wattbus::serial_ports()? {
///     println!("{name}  {}", description.unwrap_or_default());
/// }
/// # Ok::<(), wattbus::Error>(())
/// ```
///
/// # Errors
///
/// [`ErrorKind::Connect`] if the system cannot list its ports.
#[doc(alias("COM port", "available_ports", "tty"))]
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

/// Like [`open`], but waits for a port that this program has just closed to become free.
pub(super) async fn open_when_free(endpoint: &Endpoint) -> Result<SerialStream> {
    retry_while_busy(TRIES_WHILE_BUSY, || open(endpoint)).await
}

async fn retry_while_busy<T>(tries: u32, mut open: impl FnMut() -> Result<T>) -> Result<T> {
    for _ in 0..tries {
        match open() {
            Err(error) if error.hint() == Some(BUSY) => tokio::time::sleep(BUSY_PAUSE).await,
            outcome => return outcome,
        }
    }
    open()
}

pub(crate) fn open(endpoint: &Endpoint) -> Result<SerialStream> {
    let (path, options) = (endpoint.name(), &endpoint.options);
    let is_pseudo = Path::new(&path).canonicalize().is_ok_and(|path| is_pseudo_terminal(&path));
    let stop_bits = match options.stop_bits {
        StopBits::One => tokio_serial::StopBits::One,
        StopBits::Two => tokio_serial::StopBits::Two,
    };
    // On macOS a pseudo-terminal has no speed, and opens only if none is set.
    let baud = endpoint.line_speed().filter(|_| !(is_pseudo && cfg!(target_os = "macos")));
    let mut settings = tokio_serial::new(&path, baud.unwrap_or(0)).stop_bits(stop_bits);
    // A pseudo-terminal keeps no parity and has 8 data bits. Asking for more fails the whole open.
    if !is_pseudo {
        let data_bits = if options.data_bits == 7 { DataBits::Seven } else { DataBits::Eight };
        settings = settings.data_bits(data_bits).parity(match options.parity {
            Parity::None => tokio_serial::Parity::None,
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
        });
    }
    // Open the descriptor for RS-485 mode first. Once the port is opened exclusively, that would
    // fail.
    let rs485 = options.rs485.then(|| rs485_switch(&path, options.rts == Some(true)));
    let mut port = SerialStream::open(&settings).map_err(|error| {
        let is_missing = || cfg!(windows) && !is_listed(&path);
        let hint = hint_for(error.kind(), is_missing);
        failure(format!("cannot open {path}"), error.into(), hint)
    })?;
    if let Some(switch) = rs485 {
        switch.and_then(|switch| switch()).map_err(|cause| {
            let hint = "`rs485` needs Linux and a driver with that mode; most USB adapters \
                        switch direction by themselves, and need no option";
            failure(format!("cannot put {path} in RS-485 mode"), cause, hint)
        })?;
    }
    if !is_pseudo {
        set_modem_lines(&mut port, endpoint).map_err(|error| {
            let hint = "check that the port has RTS and DTR";
            failure(format!("cannot set the modem lines of {path}"), error.into(), hint)
        })?;
    }
    Ok(port)
}

fn failure(message: String, cause: io::Error, hint: &str) -> Error {
    Error::new(ErrorKind::Connect, message).with_cause(cause).with_hint(hint)
}

/// Windows reports a missing port and a busy one alike, so `is_missing` has to tell them apart.
fn hint_for(kind: tokio_serial::ErrorKind, is_missing: impl FnOnce() -> bool) -> &'static str {
    use tokio_serial::ErrorKind::{Io, NoDevice};
    match kind {
        Io(io::ErrorKind::NotFound) => MISSING,
        Io(io::ErrorKind::PermissionDenied) => {
            "check that this user may open it (on Linux, the dialout group)"
        }
        NoDevice if is_missing() => MISSING,
        NoDevice => BUSY,
        _ => "check that it is a serial port, and that it has this baud rate",
    }
}

fn is_listed(path: &str) -> bool {
    let name = path.trim_start_matches(r"\\.\");
    serial_ports().map_or(true, |ports| ports.iter().any(|port| port.0.eq_ignore_ascii_case(name)))
}

fn set_modem_lines(port: &mut SerialStream, endpoint: &Endpoint) -> tokio_serial::Result<()> {
    let options = &endpoint.options;
    match options.dtr {
        Some(on) => port.write_data_terminal_ready(on)?,
        // Other systems raise DTR on opening, and some converters draw their power from it.
        None if cfg!(windows) => drop(port.write_data_terminal_ready(true)),
        None => {}
    }
    options.rts.filter(|_| !options.rs485).map_or(Ok(()), |on| port.write_request_to_send(on))
}

/// Returns a function that switches on the kernel's RS-485 mode. It keeps the system's RTS delays.
#[cfg(target_os = "linux")]
fn rs485_switch(path: &str, inverted: bool) -> io::Result<impl FnOnce() -> io::Result<()> + use<>> {
    use serial2::rs4xx::{Rs485Config, TransceiverMode};
    let port = serial2::SerialPort::open(path, serial2::KeepSettings)?;
    Ok(move || {
        let mut config = match port.get_rs4xx_mode()? {
            TransceiverMode::Rs485(config) => config,
            _ => Rs485Config::new(),
        };
        config.set_invert_rts(inverted);
        port.set_rs4xx_mode(config)
    })
}

#[cfg(not(target_os = "linux"))]
fn rs485_switch(_: &str, _: bool) -> io::Result<fn() -> io::Result<()>> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Linux has `/dev/pts/3`, and macOS `/dev/ttys003`.
fn is_pseudo_terminal(path: &Path) -> bool {
    let number = path.to_str().and_then(|path| path.strip_prefix("/dev/ttys"));
    path.starts_with("/dev/pts") || number.is_some_and(|number| number.parse::<u32>().is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pseudo_terminals_are_known_by_name() {
        let names = ["/dev/pts/3", "/dev/ttys003", "/dev/ttyS0", "/dev/tty.usbserial-1", "COM3"];
        assert_eq!(
            names.map(|name| is_pseudo_terminal(Path::new(name))),
            [true, true, false, false, false]
        );
    }

    #[test]
    fn a_port_that_is_not_listed_is_missing_and_not_busy() {
        let kind = tokio_serial::ErrorKind::NoDevice;
        assert_eq!([hint_for(kind, || true), hint_for(kind, || false)], [MISSING, BUSY]);
    }

    #[tokio::test(start_paused = true)]
    async fn only_a_busy_port_is_tried_again() {
        for (hint, failures, expected) in
            [(BUSY, 3, (true, 4)), (BUSY, 9, (false, 6)), (MISSING, 3, (false, 1))]
        {
            let mut tries = 0;
            let open = || {
                tries += 1;
                if tries > failures {
                    Ok(())
                } else {
                    Err(Error::invalid_input("").with_hint(hint))
                }
            };
            let opened = retry_while_busy(5, open).await.is_ok();
            assert_eq!((opened, tries), expected);
        }
    }
}
