//! Incidents as MCAP channels: one topic for each kind.

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::router::{Incident, IncidentKind};

pub const SCHEMA_NAME: &str = "devsgw.Incident";
/// The key of a channel's metadata that names its kind.
pub const KIND: &str = "incident";

#[derive(Deserialize, Serialize)]
pub struct IncidentMessage {
    pub component: String,
    pub port: String,
    pub value: f64,
    pub detail: String,
}

/// A port's topic has three parts at least, so no component's name can clash with it.
pub fn topic(kind: IncidentKind) -> String {
    format!("/devsgw/{}", kind.name())
}

pub fn schema() -> Json {
    let text = json!({"type": "string"});
    json!({
        "type": "object",
        "properties": {"component": text, "port": text, "value": {"type": "number"}, "detail": text},
    })
}

pub fn write(incident: &Incident) -> serde_json::Result<Vec<u8>> {
    let Incident { component, port, value, detail, .. } = incident.clone();
    serde_json::to_vec(&IncidentMessage { component, port, value, detail })
}
