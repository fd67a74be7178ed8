//! The server's side of TLS.

use std::{fmt, sync::Arc};

use rustls::{ServerConfig, server::WebPkiClientVerifier};
use tokio_rustls::TlsAcceptor;

use crate::{
    Endpoint, Error, Result,
    transport::tls::{certificates, private_key, provider, roots},
};

pub(super) fn acceptor(endpoint: &Endpoint) -> Result<TlsAcceptor> {
    let unusable = |fault: &dyn fmt::Display| {
        Error::invalid_input(format!("cannot serve TLS on {}: {fault}", endpoint.name()))
    };
    let files = &endpoint.options.tls;
    let (Some(cert), Some(key)) = (&files.cert, &files.key) else {
        return Err(unusable(&"it has no certificate").with_hint("add ?cert=FILE&key=FILE"));
    };
    if files.pin.is_some() {
        return Err(
            unusable(&"`pin` is for masters").with_hint("name their authority with ca=FILE")
        );
    }
    let provider = provider();
    let masters = match &files.ca {
        Some(ca) => {
            WebPkiClientVerifier::builder_with_provider(roots(ca)?.into(), provider.clone())
                .build()
                .map_err(|fault| unusable(&fault))?
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|fault| unusable(&fault))?
        .with_client_cert_verifier(masters)
        .with_single_cert(certificates(cert)?, private_key(key)?)
        .map_err(|fault| unusable(&fault).with_hint("check that the key is the certificate's"))?;
    Ok(Arc::new(config).into())
}
