//! Certificates and keys, from PEM or DER files.

use std::{fmt, fs, path::Path};

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};

use crate::error::{Error, Result};

/// The tag that every DER certificate and key begins with.
const SEQUENCE: u8 = 0x30;

enum Contents {
    Pem(String),
    Der(Vec<u8>),
}

fn read(path: &Path) -> Result<Contents> {
    let bytes = fs::read(path).map_err(|cause| {
        Error::invalid_input(format!("cannot read {}", path.display())).with_cause(cause)
    })?;
    // Editors and shells add byte order marks and indentation, or save as UTF-16.
    let ascii = bytes.iter().filter(|byte| matches!(byte, 1..0x80)).map(|&byte| char::from(byte));
    let text: String = ascii.collect();
    Ok(match bytes.first() {
        Some(&SEQUENCE) if !text.contains("-----BEGIN") => Contents::Der(bytes),
        _ => Contents::Pem(text.lines().flat_map(|line| [line.trim(), "\n"]).collect()),
    })
}

fn unusable(path: &Path, fault: impl fmt::Display) -> Error {
    Error::invalid_input(format!("{} {fault}", path.display()))
}

/// The certificates in a file. There is at least one.
pub(crate) fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found: Vec<_> = match read(path)? {
        Contents::Der(bytes) => vec![bytes.into()],
        Contents::Pem(text) => CertificateDer::pem_slice_iter(text.as_bytes())
            .collect::<Result<_, _>>()
            .map_err(|fault| unusable(path, format_args!("is damaged: {fault}")))?,
    };
    match found.is_empty() {
        true => Err(unusable(path, "holds no certificate").with_hint("give a PEM or DER file")),
        false => Ok(found),
    }
}

/// The first private key in a file.
pub(crate) fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    let key = match read(path)? {
        Contents::Der(bytes) => PrivateKeyDer::try_from(bytes).ok(),
        Contents::Pem(text) if text.contains("ENCRYPTED") => {
            return Err(unusable(path, "holds an encrypted key")
                .with_hint("remove its passphrase with `openssl pkey`"));
        }
        Contents::Pem(text) => PrivateKeyDer::from_pem_slice(text.as_bytes()).ok(),
    };
    key.ok_or_else(|| unusable(path, "holds no private key").with_hint("give a PEM or DER file"))
}

/// The certificates in a file, as authorities.
pub(crate) fn roots(path: &Path) -> Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(path)? {
        roots.add(certificate).map_err(|fault| {
            unusable(path, format_args!("holds a certificate that cannot be used: {fault}"))
        })?;
    }
    Ok(roots)
}
