//! MQTT 3.1.1: a topic for each port, through somebody's broker.
//!
//! rumqttc reads and writes the packets. Its event loop is not used: it has a queue of its own,
//! outside the safety rule, and ends the connection at a payload that is too large.

#[cfg(feature = "mqtt")]
mod connection;
#[cfg(feature = "mqtt")]
mod inbox;
#[cfg(feature = "mqtt")]
mod outbox;
#[cfg(feature = "mqtt")]
mod session;
mod settings;
#[cfg(feature = "mqtt")]
mod tls;

pub use settings::{MqttSettings, MqttTls, Password, Topic, Will};

#[cfg(not(feature = "mqtt"))]
const MISSING: &str = "this devsgw was built without the `mqtt` feature";

#[cfg(not(feature = "mqtt"))]
impl MqttSettings {
    /// Says that this build has no MQTT.
    pub fn check(&self) -> Result<(), String> {
        Err(MISSING.to_owned())
    }

    pub(crate) fn open(
        &self,
        _: &std::sync::Arc<crate::context::Context>,
    ) -> Result<crate::link::Opened, crate::link::OpenError> {
        Err(crate::link::OpenError::Unsupported(MISSING))
    }
}
