//! What `tap`, `send`, `top`, `hold` and `release` say to a gateway: one request, then replies, each a line of JSON.

use serde::{Deserialize, Serialize};

use crate::router::feed::{Happening, Sample, hex};
use crate::runtime::Status;

#[derive(Deserialize, Serialize)]
pub enum Request {
    Identify,
    Status,
    Hold,
    Release,
    Send { port: String, value: String },
    Tap { pattern: Option<String>, frames: bool, json: bool },
}

#[derive(Deserialize, Serialize)]
pub enum Reply {
    Identity(Identity),
    Status(Status),
    /// A line for standard output.
    Line(String),
    /// A line for standard error.
    Note(String),
    /// The request was at fault.
    Refused(String),
    /// The request was sound, and still came to nothing.
    Failed(String),
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Identity {
    pub pid: u32,
    pub files: String,
    pub components: Vec<String>,
}

impl Sample {
    /// Its component and, if it has one, its port.
    pub fn place(&self) -> (&str, Option<&str>) {
        match &self.what {
            Happening::Output(port, _) | Happening::Input(port, ..) => {
                (&port.component, Some(&port.name))
            }
            Happening::Frame { component, .. } => (component, None),
            Happening::Refusal(refusal) => (&refusal.component, refusal.port.as_deref()),
            Happening::Incident(incident) => (&incident.component, None),
        }
    }

    pub fn text(&self, with_bytes: bool) -> String {
        let what = match &self.what {
            Happening::Output(port, value) => format!("{port} -> {}", port.show(value)),
            Happening::Input(port, value, _) => format!("{port} <- {}", port.show(value)),
            Happening::Frame { component, incoming, bytes } => {
                format!(
                    "{component} {} {} bytes: {}",
                    if *incoming { "=>" } else { "<=" },
                    bytes.len(),
                    hex(bytes)
                )
            }
            Happening::Refusal(refusal) => {
                refusal.describe(if with_bytes { usize::MAX } else { 0 })
            }
            Happening::Incident(incident) => incident.kind.name().into(),
        };
        format!("{:11.6} {what}", self.at.as_secs_f64())
    }

    pub fn json(&self) -> String {
        let (component, port) = self.place();
        let mut line = serde_json::json!({"time": self.at.as_secs_f64(), "component": component, "port": port});
        let (kind, message) = match &self.what {
            Happening::Output(port, value) => ("output", Some((port, value))),
            Happening::Input(port, value, from) => {
                line["from"] = from.as_ref().map(ToString::to_string).into();
                ("input", Some((port, value)))
            }
            Happening::Frame { incoming, bytes, .. } => {
                line["bytes"] = hex(bytes).into();
                (if *incoming { "frame_in" } else { "frame_out" }, None)
            }
            Happening::Refusal(refusal) => {
                line["reason"] = refusal.reason.name().into();
                line["cause"] = refusal.cause.as_str().into();
                line["origin"] = refusal.origin.map(|origin| origin.to_string()).into();
                line["bytes"] = hex(&refusal.bytes).into();
                ("refusal", None)
            }
            Happening::Incident(incident) => (incident.kind.name(), None),
        };
        line["kind"] = kind.into();
        if let Some((port, value)) = message {
            line["value"] = serde_json::from_str(&port.json(value)).unwrap_or_default();
            line["text"] = port.show(value).into();
        }
        line.to_string()
    }
}
