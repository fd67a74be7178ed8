//! The gateway, as other masters see it on a loopback socket.

#![cfg(feature = "sim")]

mod limits;
mod passing;
mod sharing;
mod support;
mod unchanged;
mod withdrawing;
