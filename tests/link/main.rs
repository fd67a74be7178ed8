//! The link through the public API: what goes on the wire, and what each fault costs.

#![cfg(all(feature = "sim", feature = "serial", feature = "tokio-modbus"))]

mod bad_input;
mod bridge;
mod cancellation;
mod closing;
mod echo;
mod floods;
mod functions;
mod injected;
mod observing;
mod peer;
mod pipelining;
mod reconnecting;
mod rtu_faults;
#[cfg(target_os = "linux")]
mod serial_port;
mod sharing;
mod support;
mod tcp_faults;
mod timing;
