//! A node's certificates: where they lie, and whether they would be accepted.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};
use std::{fs, io};

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::ServerCertVerifier;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::CertifiedKey;
use rustls::{CertificateError, RootCertStore};
use time::OffsetDateTime;

use crate::address::Address;

/// What the authority's files are called, as a node's are called after the node.
pub(super) const AUTHORITY: &str = "authority";

/// What is wrong with a file. It never quotes the file, which may hold a key.
#[derive(Debug, thiserror::Error)]
pub(super) enum Flaw {
    #[error("is missing")]
    Missing,
    #[error("cannot be read ({0})")]
    Unreadable(io::Error),
    #[error("is damaged")]
    Damaged,
    #[error("expired on {}", date(.0))]
    Expired(OffsetDateTime),
    #[error("is not valid before {}", date(.0))]
    NotYetValid(OffsetDateTime),
    #[error("is not for the address {0}")]
    OtherAddress(String),
    #[error("is not signed by {AUTHORITY}.pem")]
    OtherAuthority,
    #[error("does not belong to its certificate")]
    OtherKey,
    #[error("is not fit for both ends of a connection ({0})")]
    Unfit(rustls::Error),
}

#[derive(Debug, thiserror::Error)]
#[error("{} {flaw}", file.display())]
pub(super) struct BadFile {
    pub(super) file: PathBuf,
    pub(super) flaw: Flaw,
}

impl Flaw {
    pub(super) fn of(self, file: &Path) -> BadFile {
        BadFile { file: file.to_owned(), flaw: self }
    }
}

pub(super) fn date(time: &OffsetDateTime) -> String {
    format!("{} {:02}:{:02} UTC", time.date(), time.hour(), time.minute())
}

/// The one that Zenoh uses. Any other might judge a certificate differently.
#[allow(deprecated)]
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The certificate and the private key of a node, or of the authority.
pub(super) struct Paths {
    pub(super) certificate: PathBuf,
    pub(super) key: PathBuf,
}

impl Paths {
    pub(super) fn new(folder: &Path, name: &str) -> Self {
        let file = |extension| folder.join(format!("{name}.{extension}"));
        Self { certificate: file("pem"), key: file("key") }
    }
}

/// The name that a certificate for `address` bears.
pub(super) fn server_name(address: &Address) -> Option<ServerName<'static>> {
    match address.ip() {
        Some(ip) => Some(ip.into()),
        None => address.host().to_owned().try_into().ok(),
    }
}

/// Says why a node can have no certificate, if so.
pub(super) fn check_node(name: &str, address: &Address) -> Result<(), String> {
    if name.eq_ignore_ascii_case(AUTHORITY) || name.contains(['/', '\\', '\0']) {
        Err(format!("the node `{name}` cannot give its name to a certificate's file: rename it"))
    } else if address.host().contains(':') {
        // Zenoh takes the brackets for a part of the name.
        Err(format!("Zenoh has no TLS to an IPv6 address: give the node `{name}` a host name"))
    } else if server_name(address).is_none() {
        Err(format!("no certificate can name {address}: give the node `{name}` an IP address"))
    } else {
        Ok(())
    }
}

/// A PEM file's text, and what it holds.
pub(super) struct Pem<T> {
    pub(super) text: Vec<u8>,
    pub(super) der: T,
}

impl<T: PemObject> Pem<T> {
    pub(super) fn read(file: &Path) -> Result<Self, BadFile> {
        let text = fs::read(file).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Flaw::Missing.of(file),
            _ => Flaw::Unreadable(error).of(file),
        })?;
        let der = T::from_pem_slice(&text).map_err(|_| Flaw::Damaged.of(file))?;
        Ok(Self { text, der })
    }
}

pub(super) type Certificate = Pem<CertificateDer<'static>>;
pub(super) type Key = Pem<PrivateKeyDer<'static>>;

impl Certificate {
    pub(super) fn read_valid(file: &Path, now: SystemTime) -> Result<Self, BadFile> {
        let certificate = Self::read(file)?;
        let (_, parsed) = x509_parser::parse_x509_certificate(&certificate.der)
            .map_err(|_| Flaw::Damaged.of(file))?;
        let validity = parsed.validity();
        let (from, until) = (validity.not_before.to_datetime(), validity.not_after.to_datetime());
        if now < from {
            Err(Flaw::NotYetValid(from).of(file))
        } else if now > until {
            Err(Flaw::Expired(until).of(file))
        } else {
            Ok(certificate)
        }
    }

    pub(super) fn belongs_to(&self, key: &Key) -> bool {
        CertifiedKey::from_der(vec![self.der.clone()], key.der.clone_key(), &provider()).is_ok()
    }
}

/// All that a node needs for mutual TLS.
pub(super) struct Credentials {
    pub(super) authority: Certificate,
    pub(super) roots: Arc<RootCertStore>,
    pub(super) certificate: Certificate,
    pub(super) key: Key,
}

impl Credentials {
    /// Reads them, and judges them as the other nodes will.
    pub(super) fn read(
        folder: &Path,
        name: &str,
        address: &Address,
        now: SystemTime,
    ) -> Result<Self, BadFile> {
        let authority_file = Paths::new(folder, AUTHORITY).certificate;
        let authority = Certificate::read_valid(&authority_file, now)?;
        let mut roots = RootCertStore::empty();
        roots.add(authority.der.clone()).map_err(|_| Flaw::Damaged.of(&authority_file))?;
        let paths = Paths::new(folder, name);
        let certificate = Certificate::read_valid(&paths.certificate, now)?;
        let key = Key::read(&paths.key)?;
        let credentials = Self { authority, roots: roots.into(), certificate, key };
        credentials.verify(address, now).map_err(|flaw| flaw.of(&paths.certificate))?;
        if !credentials.certificate.belongs_to(&credentials.key) {
            return Err(Flaw::OtherKey.of(&paths.key));
        }
        Ok(credentials)
    }

    fn verify(&self, address: &Address, now: SystemTime) -> Result<(), Flaw> {
        let other_address = || Flaw::OtherAddress(address.host().to_owned());
        let name = server_name(address).ok_or_else(other_address)?;
        let now = UnixTime::since_unix_epoch(now.duration_since(UNIX_EPOCH).unwrap_or_default());
        let of_servers =
            WebPkiServerVerifier::builder_with_provider(self.roots.clone(), provider());
        let of_clients =
            WebPkiClientVerifier::builder_with_provider(self.roots.clone(), provider());
        let (Ok(of_servers), Ok(of_clients)) = (of_servers.build(), of_clients.build()) else {
            return Err(Flaw::OtherAuthority);
        };
        let own = &self.certificate.der;
        let as_server = of_servers.verify_server_cert(own, &[], &name, &[], now);
        match as_server.and_then(|_| of_clients.verify_client_cert(own, &[], now)) {
            Ok(_) => Ok(()),
            Err(rustls::Error::InvalidCertificate(
                CertificateError::UnknownIssuer | CertificateError::BadSignature,
            )) => Err(Flaw::OtherAuthority),
            Err(rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) => Err(other_address()),
            Err(error) => Err(Flaw::Unfit(error)),
        }
    }
}
