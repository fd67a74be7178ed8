//! The link through the public API: what goes on the wire, and what each fault costs.

#![cfg(all(feature = "sim", feature = "serial", feature = "tokio-modbus"))]

mod ascii;
mod bad_input;
mod bridge;
mod cancellation;
#[cfg(feature = "tls")]
mod certificates;
mod closing;
mod driving;
mod echo;
mod floods;
mod frozen;
mod functions;
mod hanging_up;
mod injected;
mod observing;
mod peer;
mod pipelining;
mod quirks;
mod reconnecting;
mod rtu_faults;
mod runtimes;
#[cfg(target_os = "linux")]
mod serial_port;
mod sharing;
mod silent_connections;
mod support;
mod tcp_faults;
mod timing;
#[cfg(feature = "tls")]
mod tls;
mod udp;
mod unpolled;
