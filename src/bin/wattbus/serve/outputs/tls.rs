//! TLS for the outputs: which servers they trust, and their own certificate.

use std::{io, sync::Arc};

use rustls::{
    AlertDescription as Alert, CertificateError, ClientConfig, DigitallySignedStruct, Error,
    RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};

use crate::serve::site::Remote;

/// `None` if the URL asks for no TLS.
pub fn config(remote: &Remote) -> Result<Option<Arc<ClientConfig>>, String> {
    if !remote.uses_tls() {
        return Ok(None);
    }
    #[allow(deprecated, reason = "the provider with post-quantum keys needs cmake to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let own = remote.ca.as_deref().map(|pem| certificates(pem, "ca")).transpose()?;
    let mut roots = RootCertStore::empty();
    let system = || rustls_native_certs::load_native_certs().certs;
    roots.add_parsable_certificates(own.clone().unwrap_or_else(system));
    let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone());
    let chains = chains.build().map_err(|_| match own {
        Some(_) => "`ca` has no certificate that can be used",
        None => "this system trusts no certificates; give a `ca`",
    })?;
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier {
            chains,
            exact: own.unwrap_or_default(),
        }));
    let Some((cert, key)) = &remote.identity else {
        return Ok(Some(builder.with_no_client_auth().into()));
    };
    let key = PrivateKeyDer::from_pem_slice(key.expose().as_bytes());
    let key = key.map_err(|_| "`key` is damaged")?;
    match builder.with_client_auth_cert(certificates(cert, "cert")?, key) {
        Ok(config) => Ok(Some(config.into())),
        Err(Error::InconsistentKeys(_)) => Err("`key` is not the key of `cert`".into()),
        Err(Error::InvalidCertificate(error)) => {
            Err(format!("`cert` must be a valid X.509 version 3 certificate: {error}"))
        }
        Err(error) => Err(format!("cannot use `cert` with `key`: {error}")),
    }
}

fn certificates(pem: &str, key: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<_, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    found.map_err(|error| format!("`{key}` is damaged: {error}"))
}

/// What to check after an error of TLS itself. `None` for any other error.
pub fn advice(error: &io::Error, remote: &Remote) -> Option<&'static str> {
    Some(match error.get_ref()?.downcast_ref()? {
        Error::AlertReceived(
            Alert::CertificateRequired
            | Alert::HandshakeFailure
            | Alert::BadCertificate
            | Alert::UnsupportedCertificate
            | Alert::CertificateExpired
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::UnknownCA
            | Alert::DecryptError,
        ) => client_certificate_advice(remote),
        _ => "check the port, the host's name and `ca`",
    })
}

pub fn client_certificate_advice(remote: &Remote) -> &'static str {
    match remote.identity {
        Some(_) => "check that the server trusts the client certificate in `cert`",
        None => "if the server requires a client certificate, give `cert` and `key`",
    }
}

/// Accepts a certificate that a trusted authority has signed, or that is itself in `ca`.
///
/// `openssl req -x509` marks a self-signed certificate as an authority, which the usual check
/// refuses as a server's certificate.
#[derive(Debug)]
struct Verifier {
    chains: Arc<WebPkiServerVerifier>,
    exact: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::*;
        let verdict = self.chains.verify_server_cert(certificate, chain, name, ocsp, now);
        match verdict {
            // The dates are checked before the signer, so any other error means that they are good.
            Err(Error::InvalidCertificate(
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
            )) => verdict,
            Err(_) if self.exact.contains(certificate) => {
                match verify_server_name(&ParsedCertificate::try_from(certificate)?, name) {
                    // `openssl req -x509` lists no names unless it is asked to.
                    Err(Error::InvalidCertificate(NotValidForNameContext {
                        presented, ..
                    })) if presented.is_empty() => {}
                    named => named?,
                }
                Ok(ServerCertVerified::assertion())
            }
            _ => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chains.supported_verify_schemes()
    }
}
