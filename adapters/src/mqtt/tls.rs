//! TLS to a broker, and its failures in words.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{AlertDescription as Alert, CertificateError, ClientConfig, Error, RootCertStore};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::MqttTls;

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |cause: io::Error| format!("cannot read {}: {cause}", path.display());
    // A pipe or a device might never end.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(format!("{} is not a file", path.display()));
    }
    std::fs::read(path).map_err(unreadable)
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
    let found = found.ok().filter(|it| !it.is_empty());
    found.ok_or_else(|| format!("{} holds no certificate in PEM", path.display()))
}

impl MqttTls {
    pub(super) fn load(&self) -> Result<ClientConfig, String> {
        let mut roots = RootCertStore::empty();
        if roots.add_parsable_certificates(certificates(&self.ca)?).0 == 0 {
            return Err(format!("the certificate in {} is damaged", self.ca.display()));
        }
        // It lacks post-quantum algorithms, and is the one that Zenoh links already.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots);
        let Some((certificate, key)) = &self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        let chain = certificates(certificate)?;
        // The parser's own error may quote a line of the key.
        let secret = PrivateKeyDer::from_pem_slice(&read(key)?)
            .map_err(|_| format!("{} holds no unencrypted private key in PEM", key.display()))?;
        let (certificate, key) = (certificate.display(), key.display());
        builder.with_client_auth_cert(chain, secret).map_err(|error| match error {
            Error::InconsistentKeys(_) => format!("{key} is not the key of {certificate}"),
            Error::InvalidCertificate(_) => {
                format!("{certificate} is damaged, or not an X.509 certificate of version 3")
            }
            error => format!("cannot use {key} with {certificate}: {error}"),
        })
    }

    /// The files are read each time, so that a renewed certificate needs no restart.
    pub(super) async fn secure(
        &self,
        host: &str,
        stream: TcpStream,
    ) -> Result<TlsStream<TcpStream>, String> {
        let files = self.clone();
        let loading = tokio::task::spawn_blocking(move || files.load());
        let config = loading.await.map_err(|error| error.to_string())??;
        let name = ServerName::try_from(host.to_owned())
            .map_err(|_| format!("no certificate can be for the name {host}"))?;
        let secured = TlsConnector::from(Arc::new(config)).connect(name, stream).await;
        secured.map_err(|error| {
            refusal(&error).unwrap_or_else(|| {
                format!("the TLS handshake failed ({error}): is this the broker's port for TLS?")
            })
        })
    }
}

/// What is wrong, if it is a certificate.
pub(super) fn refusal(error: &io::Error) -> Option<String> {
    use CertificateError::*;
    Some(match error.get_ref()?.downcast_ref::<Error>()? {
        Error::InvalidCertificate(flaw) => {
            let flaw = match flaw {
                UnknownIssuer | BadSignature => "the authority in `ca` has not signed it".into(),
                // Their own words have the time in them, and each try would be a new line.
                Expired | ExpiredContext { .. } => "it has expired".into(),
                NotValidYet | NotValidYetContext { .. } => {
                    "it is not valid yet, by this machine's clock".into()
                }
                NotValidForName | NotValidForNameContext { .. } => {
                    "its subjectAltName lacks the host that `broker` names".into()
                }
                Other(other) if format!("{other:?}").contains("CaUsedAsEndEntity") => {
                    "it is an authority's own: sign a second one with it for the broker".into()
                }
                other => other.to_string(),
            };
            format!("the broker's certificate is bad: {flaw}")
        }
        Error::AlertReceived(Alert::CertificateRequired) => {
            "the broker wants a client certificate: give `tls` a `certificate` and a `key`".into()
        }
        Error::AlertReceived(
            alert @ (Alert::BadCertificate
            | Alert::CertificateExpired
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::DecryptError
            | Alert::UnknownCA
            | Alert::UnsupportedCertificate),
        ) => format!("the broker refused the gateway's certificate ({alert:?})"),
        _ => return None,
    })
}
