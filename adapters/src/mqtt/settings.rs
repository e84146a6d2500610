//! An MQTT link as a gateway file gives it.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::address::Address;

/// One connection to a broker.
#[derive(Clone, Debug, PartialEq)]
pub struct MqttSettings {
    /// Where it is.
    pub broker: Address,
    /// Without one, the link draws its own.
    pub client_id: Option<String>,
    /// Who logs in.
    pub user: Option<String>,
    /// It counts only with a user.
    pub password: Option<Password>,
    /// Without it, the connection is plain TCP.
    pub tls: Option<MqttTls>,
    /// How long either side waits for the other, in whole seconds.
    pub keepalive: Duration,
    /// The channels that frames arrive on.
    pub subscribe: Vec<Topic>,
    /// The channels that frames leave on.
    pub publish: Vec<Topic>,
    /// What the broker publishes if the gateway vanishes.
    pub will: Option<Will>,
}

/// A topic without wildcards.
#[derive(Clone, Debug, Hash, PartialEq, Eq)]
pub struct Topic {
    /// All of it.
    pub name: String,
    /// 0, 1 or 2.
    pub qos: u8,
    /// Whether the broker keeps what is published; or whether what it has kept is taken.
    pub is_retained: bool,
}

/// A frame for one of the link's channels.
#[derive(Clone, Debug, PartialEq)]
pub struct Will {
    /// Its place in [`MqttSettings::publish`].
    pub channel: usize,
    /// Its bytes.
    pub payload: Vec<u8>,
}

/// A password from the environment, which no formatting shows.
#[derive(Clone, PartialEq)]
pub struct Password {
    variable: String,
    value: Option<String>,
}

impl Password {
    /// Reads this variable. It need be set only on the node that opens the link.
    pub fn from_environment(variable: &str) -> Self {
        let value = std::env::var(variable).ok().filter(|it| !it.is_empty());
        Self { variable: variable.to_owned(), value }
    }

    /// The variable's name.
    pub fn variable(&self) -> &str {
        &self.variable
    }

    /// Says why it cannot be sent. The name is left out: it may be a password in the wrong place.
    pub fn check(&self) -> Result<(), &'static str> {
        self.reveal().map(drop)
    }

    pub(super) fn reveal(&self) -> Result<&str, &'static str> {
        match self.value.as_deref() {
            None => Err("the environment variable that `password_env` names is not set, or empty"),
            Some(value) if value.len() > u16::MAX.into() => {
                Err("a password has at most 65535 bytes")
            }
            Some(value) => Ok(value),
        }
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

/// PEM files.
#[derive(Clone, Debug, PartialEq)]
pub struct MqttTls {
    /// The authorities that may have signed the broker's certificate.
    pub ca: PathBuf,
    /// The gateway's own certificate, and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl MqttTls {
    /// All that it reads.
    pub fn files(&self) -> Vec<PathBuf> {
        let own = self.identity.iter().flat_map(|(certificate, key)| [certificate, key]);
        own.chain([&self.ca]).cloned().collect()
    }
}
