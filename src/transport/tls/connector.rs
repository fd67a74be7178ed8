//! The TLS handshake, and what its failures mean.

use std::{io, sync::Arc};

use rustls::{
    AlertDescription as Alert, CertificateError, ClientConfig, crypto::CryptoProvider,
    pki_types::ServerName,
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::{
    files,
    verifier::{NOT_PINNED, Verifier, is_expired, is_not_valid_yet},
};
use crate::{
    error::{Error, ErrorKind, Result},
    transport::endpoint::Endpoint,
};

pub(crate) struct Connector {
    config: ClientConfig,
    verifier: Arc<Verifier>,
    server_name: ServerName<'static>,
    place: String,
}

impl Connector {
    /// Reads the files that the endpoint's options name.
    pub fn new(endpoint: &Endpoint) -> Result<Self> {
        let options = &endpoint.options.tls;
        let provider = provider();
        let algorithms = provider.signature_verification_algorithms;
        let verifier = Verifier::new(options.ca.as_deref(), options.pin.as_deref(), algorithms)?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|fault| Error::new(ErrorKind::Unsupported, fault.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(verifier.clone());
        let config = match options.cert.as_ref().zip(options.key.as_ref()) {
            None => builder.with_no_client_auth(),
            Some((cert, key)) => builder
                .with_client_auth_cert(files::certificates(cert)?, files::private_key(key)?)
                .map_err(|fault| {
                    let (cert, key) = (cert.display(), key.display());
                    Error::invalid_input(match fault {
                        rustls::Error::InconsistentKeys(_) => {
                            format!("{key} is not the key of {cert}")
                        }
                        _ => format!("cannot use {cert} with {key}: {fault}"),
                    })
                })?,
        };
        let name = options.server_name.clone().unwrap_or_else(|| endpoint.bare_host());
        let server_name = ServerName::try_from(name.clone()).map_err(|_| {
            Error::invalid_input(format!("no certificate can bear the name `{name}`"))
                .with_hint("give the name on the device's certificate as `server_name`")
        })?;
        Ok(Self { config, verifier, server_name, place: endpoint.name() })
    }

    pub async fn connect(self, socket: TcpStream) -> Result<TlsStream<TcpStream>> {
        let handshake = TlsConnector::from(Arc::new(self.config)).connect(self.server_name, socket);
        handshake.await.map_err(|cause| {
            let error = refusal(&cause).unwrap_or_else(|| explain(&self.verifier, cause));
            error.with_context(format_args!("cannot connect to {}", self.place))
        })
    }
}

#[allow(deprecated, reason = "the provider with post-quantum keys needs cmake to build")]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn tls_error(cause: &io::Error) -> Option<&rustls::Error> {
    cause.get_ref()?.downcast_ref()
}

fn explain(verifier: &Verifier, cause: io::Error) -> Error {
    use CertificateError::{NotValidForName, NotValidForNameContext};
    let (Some(rustls::Error::InvalidCertificate(fault)), Some(presented)) =
        (tls_error(&cause), verifier.presented.get())
    else {
        return Error::new(ErrorKind::Connect, "the TLS handshake failed")
            .with_cause(cause)
            .with_hint(
                "check that the device speaks TLS 1.2 or later on this port, with ECDHE, and \
                 whether it wants `cert` and `key`",
            );
    };
    let (what, hint) = match fault {
        _ if is_expired(fault) => ("has expired", "renew it, and check this machine's clock"),
        _ if is_not_valid_yet(fault) => ("is not valid yet", "check this machine's clock"),
        _ if *fault == NOT_PINNED => {
            ("is not the pinned one", "check the address, and whether the certificate was replaced")
        }
        NotValidForName | NotValidForNameContext { .. } => (
            "is for another name",
            "check the address; `server_name` sets the name to expect, and `pin` needs none",
        ),
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            ("is not signed by an authority in `ca`", "check the address and that file")
        }
        _ => ("cannot be accepted", "it must be X.509 version 3; if it signs itself, use `pin`"),
    };
    let message = format!("the device's certificate {what} (it is {presented})");
    let error = Error::new(ErrorKind::Connect, message).with_hint(hint);
    if *fault == NOT_PINNED { error } else { error.with_cause(cause) }
}

/// The error for a device that refuses our certificate. With TLS 1.3, that alert comes after the
/// handshake, in place of the first reply.
pub(crate) fn refusal(cause: &io::Error) -> Option<Error> {
    let rustls::Error::AlertReceived(alert) = tls_error(cause)? else { return None };
    let (message, hint) = match alert {
        Alert::CertificateRequired => {
            ("the device requires a client certificate", "give `cert` and `key`")
        }
        Alert::CertificateExpired => (
            "the device says that the client certificate has expired",
            "renew `cert`, and check the device's clock",
        ),
        Alert::BadCertificate
        | Alert::UnsupportedCertificate
        | Alert::CertificateRevoked
        | Alert::CertificateUnknown
        | Alert::UnknownCA
        | Alert::DecryptError
        | Alert::AccessDenied => (
            "the device refuses the client certificate",
            "check that it trusts the authority that signed `cert`",
        ),
        _ => return None,
    };
    Some(Error::new(ErrorKind::Connect, format!("{message} ({alert:?})")).with_hint(hint))
}
