//! Whose certificates an output trusts.

use std::sync::Arc;

use rustls::{
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::serve::site::Remote;

#[allow(deprecated, reason = "the provider with post-quantum keys needs cmake to build")]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Those of `ca`, or else the system's. A link with no TLS has none.
pub fn roots(remote: &Remote) -> Result<Vec<CertificateDer<'static>>, String> {
    let roots = match &remote.ca {
        _ if !remote.uses_tls() => return Ok(Vec::new()),
        Some(pem) => CertificateDer::pem_slice_iter(pem.as_bytes())
            .collect::<Result<_, _>>()
            .map_err(|error| format!("`ca` is damaged: {error}"))?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    match roots.is_empty() {
        true => Err("this system trusts no certificates; give a `ca`".into()),
        false => Ok(roots),
    }
}
