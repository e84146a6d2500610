//! Finding out why TLS to another node fails, which Zenoh keeps to itself.
//!
//! While the peer is away, a handshake of our own with its listener tells whether either side
//! refuses the other's certificate. So both nodes can say it, whichever of them connects.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig, ClientConnection};

use super::NodeSettings;
use super::certificates::{Credentials, provider, server_name};
use crate::address::Address;
use crate::background::{Background, sleep_unless};
use crate::context::Context;
use crate::link::OpenError;
use crate::zenoh_link::Observer;

/// Longer than Zenoh's pause between tries, so that a sound peer is seldom asked.
const PAUSE: Duration = Duration::from_secs(2);
const ANSWER_TIME: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) struct Inquiry {
    config: Arc<ClientConfig>,
    address: Address,
    name: ServerName<'static>,
}

impl Inquiry {
    pub(super) fn new(settings: &NodeSettings, own: &Credentials) -> Result<Self, OpenError> {
        let address = settings.address(settings.peer).clone();
        let name = server_name(&address)
            .ok_or_else(|| OpenError::Other(format!("no certificate can name {address}")))?;
        let config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .and_then(|builder| {
                let builder = builder.with_root_certificates(own.roots.clone());
                let chain = vec![own.certificate.der.clone()];
                builder.with_client_auth_cert(chain, own.key.der.clone_key())
            });
        let mut config =
            config.map_err(|error| OpenError::Other(format!("cannot set up TLS: {error}")))?;
        // A resumed handshake shows no certificates.
        config.resumption = rustls::client::Resumption::disabled();
        Ok(Self { config: config.into(), address, name })
    }

    /// Returns when the link is closed.
    pub(super) fn run(&self, link: &Observer, context: &Context) {
        loop {
            sleep_unless(PAUSE, || link.is_closed());
            if link.is_closed() {
                return;
            }
            if link.has_peer() {
                continue;
            }
            let inquiry = self.clone();
            let asking = Background::start("tls-handshake", move || inquiry.refusal());
            let refusal = asking.ok().and_then(|it| it.wait_unless(|| link.is_closed()));
            if let Some(refusal) = refusal.flatten() {
                context.trouble(refusal);
            }
        }
    }

    /// The same words each time, so that they are logged once. Nothing for a peer that is just away.
    fn refusal(&self) -> Option<String> {
        const CURE: &str = "run `devsgw keys FILE`, and give every node its files from that folder";
        let (error, address) = (self.shake_hands().err()?, &self.address);
        match error.get_ref()?.downcast_ref()? {
            rustls::Error::InvalidCertificate(flaw) => {
                Some(format!("the certificate of {address} is refused, as {}: {CURE}", why(flaw)))
            }
            rustls::Error::AlertReceived(alert) => Some(format!(
                "{address} refuses this node's certificate ({alert:?}): check its clock, or {CURE}"
            )),
            _ => None,
        }
    }

    fn shake_hands(&self) -> io::Result<()> {
        let addresses = match self.address.ip() {
            Some(ip) => vec![SocketAddr::new(ip, self.address.port)],
            None => self.address.resolve_all()?,
        };
        let connect = |address| TcpStream::connect_timeout(address, ANSWER_TIME).ok();
        let mut stream = addresses.iter().find_map(connect).ok_or(ErrorKind::NotConnected)?;
        stream.set_read_timeout(Some(ANSWER_TIME))?;
        stream.set_write_timeout(Some(ANSWER_TIME))?;
        let mut connection = ClientConnection::new(self.config.clone(), self.name.clone())
            .map_err(io::Error::other)?;
        connection.complete_io(&mut stream)?;
        // In TLS 1.3 the verdict on our certificate comes after the handshake.
        connection.complete_io(&mut stream).map(drop)
    }
}

fn why(flaw: &CertificateError) -> &'static str {
    use CertificateError::*;
    match flaw {
        UnknownIssuer | BadSignature => "another authority signed it",
        Expired | ExpiredContext { .. } => "it has expired",
        NotValidYet | NotValidYetContext { .. } => "it is not valid yet by this machine's clock",
        NotValidForName | NotValidForNameContext { .. } => "it is for another address",
        _ => "it is not a node's certificate",
    }
}
