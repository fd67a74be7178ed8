//! Modbus over TLS.

mod files;

pub(crate) use files::{certificates, private_key, roots};
