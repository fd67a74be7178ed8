//! Checking a device's certificate against authorities, a pin, or both.

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};

use ring::digest::{SHA256, digest};
use rustls::{
    CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};

use super::files;
use crate::error::{Error, Result};

/// The SHA-256 of a certificate.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Fingerprint(String);

impl Fingerprint {
    fn of(certificate: &[u8]) -> Self {
        let hash = digest(&SHA256, certificate);
        Self(hash.as_ref().iter().map(|byte| format!("{byte:02x}")).collect())
    }

    /// Reads the option `pin`: a fingerprint, with or without colons, or a certificate's file.
    fn pinned(pin: &Path) -> Result<Self> {
        let text = pin.to_string_lossy().to_ascii_lowercase();
        let digits = text.strip_prefix("sha256:").unwrap_or(&text).replace(':', "");
        if digits.len() == 64 && digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            Ok(Self(digits))
        } else if text.starts_with("sha256:") {
            Err(Error::invalid_input("the fingerprint in `pin` must have 64 hex digits"))
        } else {
            Ok(Self::of(&files::certificates(pin)?[0]))
        }
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", self.0)
    }
}

#[derive(Debug)]
pub(super) struct Verifier {
    authorities: Option<RootCertStore>,
    /// The certificates in `ca` themselves. A device may present one that it has signed itself.
    listed: Vec<Fingerprint>,
    pin: Option<Fingerprint>,
    algorithms: WebPkiSupportedAlgorithms,
    /// The certificate that the device presented, for error messages.
    pub presented: OnceLock<Fingerprint>,
}

impl Verifier {
    pub fn new(
        ca: Option<&Path>,
        pin: Option<&Path>,
        algorithms: WebPkiSupportedAlgorithms,
    ) -> Result<Arc<Self>> {
        if ca.is_none() && pin.is_none() {
            return Err(Error::invalid_input(
                "tls:// needs a way to check the device's certificate",
            )
            .with_hint("give its authority as ca=FILE, or the certificate itself as pin=FILE"));
        }
        let authorities = ca.map(files::roots).transpose()?;
        let listed = ca.map(files::certificates).transpose()?.unwrap_or_default();
        let listed = listed.iter().map(|certificate| Fingerprint::of(certificate)).collect();
        let pin = pin.map(Fingerprint::pinned).transpose()?;
        Ok(Arc::new(Self { authorities, listed, pin, algorithms, presented: OnceLock::new() }))
    }
}

/// The error for a certificate that is not the pinned one.
pub(super) const NOT_PINNED: CertificateError = CertificateError::ApplicationVerificationFailure;

pub(super) fn is_expired(fault: &CertificateError) -> bool {
    matches!(fault, CertificateError::Expired | CertificateError::ExpiredContext { .. })
}

pub(super) fn is_not_valid_yet(fault: &CertificateError) -> bool {
    matches!(fault, CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. })
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let presented = Fingerprint::of(certificate);
        self.presented.get_or_init(|| presented.clone());
        if self.pin.as_ref().is_some_and(|pin| *pin != presented) {
            return Err(NOT_PINNED.into());
        }
        let parsed = ParsedCertificate::try_from(certificate)?;
        let check_chain = |roots| {
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                chain,
                now,
                self.algorithms.all,
            )
        };
        let no_roots = RootCertStore::empty();
        match self.authorities.as_ref().filter(|_| !self.listed.contains(&presented)) {
            Some(authorities) => check_chain(authorities)?,
            // A pinned or listed certificate needs no signer. The chain check tests the dates before
            // it looks for a signer, so only its errors about dates count.
            None => match check_chain(&no_roots) {
                Err(rustls::Error::InvalidCertificate(fault))
                    if is_expired(&fault) || is_not_valid_yet(&fault) =>
                {
                    return Err(fault.into());
                }
                _ => {}
            },
        }
        if self.pin.is_none() {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
