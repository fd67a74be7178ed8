//! Modbus over TLS.

mod connector;
mod files;
mod verifier;

#[cfg(feature = "sim")]
pub(crate) use connector::provider;
pub(super) use connector::{Connector, refusal};
#[cfg(feature = "sim")]
pub(crate) use files::{certificates, private_key, roots};
