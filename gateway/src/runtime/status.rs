//! A gateway's figures at one moment, as the exit table, `top`, the page and `/metrics` show them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::plan::is_built_in;

/// Times are in seconds.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Status {
    pub time: f64,
    pub components: Vec<ComponentStatus>,
    /// The node that this gateway is, if it is one.
    #[serde(default)]
    pub node: Option<String>,
    /// Whether the emergency stop is pressed.
    #[serde(default)]
    pub held: bool,
    /// Each model that has failed in this run, and each failsafe that has not been delivered.
    #[serde(default)]
    pub failures: Vec<String>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct ComponentStatus {
    pub name: String,
    pub place: String,
    /// Whether it stands for the link to another node.
    #[serde(default)]
    pub is_node: bool,
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Why it is down, if it is.
    pub down: Option<String>,
    /// The frames that named no port, by reason.
    pub dropped: BTreeMap<String, u64>,
    pub figures: BTreeMap<String, f64>,
    pub ports: Vec<PortStatus>,
    pub deadlines: Vec<DeadlineStatus>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct PortStatus {
    pub name: String,
    pub is_input: bool,
    /// For an output, the messages received; for an input, those routed toward it.
    pub taken: u64,
    pub sent: u64,
    pub dropped: BTreeMap<String, u64>,
    pub last: Option<String>,
    /// Why it stands at its failsafe, if it does.
    #[serde(default)]
    pub failsafe: Option<String>,
    /// The time through the gateway: p50 and p99.
    pub transit: Option<[f64; 2]>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct DeadlineStatus {
    pub input: String,
    pub output: String,
    pub within: f64,
    pub met: u64,
    pub missed: u64,
    /// The response times: p50, p99 and the worst.
    pub response: Option<[f64; 3]>,
}

impl PortStatus {
    /// The messages that crossed its link.
    pub fn traffic(&self) -> u64 {
        if self.is_input { self.sent } else { self.taken }
    }
}

impl ComponentStatus {
    /// What there is to say beside its ports, one line for each kind of thing.
    pub fn notes(&self) -> Vec<String> {
        let figure = |(name, value): (&String, &f64)| match name.strip_suffix("_seconds") {
            Some(name) => format!("{name} {}", brief(*value)),
            None if value.fract() == 0.0 => format!("{name} {value}"),
            None if name.starts_with("true_") => format!("{name} {value:.3}"),
            None => format!("{name} {value:.2}"),
        };
        let deadlines = self.deadlines.iter().map(|it| {
            let times = it.response.map(|times| times.map(brief));
            let times =
                times.map(|[p50, p99, worst]| format!("; p50 {p50}, p99 {p99}, worst {worst}"));
            let (within, times) = (brief(it.within), times.unwrap_or_default());
            format!(
                "{} to {} within {within}: {} met, {} missed{times}",
                it.input, it.output, it.met, it.missed
            )
        });
        let dropped = (!self.dropped.is_empty())
            .then(|| format!("frames dropped: {}", by_reason(&self.dropped)));
        let figures = self.figures.iter().map(figure).collect::<Vec<_>>().join(", ");
        dropped
            .into_iter()
            .chain(Some(figures).filter(|it| !it.is_empty()))
            .chain(deadlines)
            .chain(self.warnings.iter().cloned())
            .collect()
    }
}

impl Status {
    /// Each port's messages.
    pub fn table(&self) -> String {
        let mut rows = vec![["port", "received", "sent", "dropped"].map(String::from)];
        for component in &self.components {
            for port in component.ports.iter().filter(|port| !is_built_in(&port.name)) {
                let (count, none) = (port.traffic().to_string(), "-".to_owned());
                let (received, sent) = if port.is_input { (none, count) } else { (count, none) };
                let dropped =
                    if port.dropped.is_empty() { "0".into() } else { by_reason(&port.dropped) };
                rows.push([format!("{}.{}", component.name, port.name), received, sent, dropped]);
            }
        }
        let width = rows.iter().map(|row| row[0].chars().count()).max().unwrap_or(0);
        let rows = rows.iter().map(|[port, received, sent, dropped]| {
            format!("{port:width$}  {received:>9}  {sent:>9}  {dropped}\n")
        });
        let notes = self
            .components
            .iter()
            .flat_map(|it| it.notes().into_iter().map(|note| format!("{}: {note}\n", it.name)));
        rows.chain(notes).collect()
    }

    /// Whether an event file's deadline was missed.
    pub fn missed_deadline(&self) -> bool {
        self.components
            .iter()
            .filter_map(|it| it.figures.get("deadlines_missed"))
            .any(|it| *it > 0.0)
    }
}

/// `undecodable 3, stale 1`
pub fn by_reason(dropped: &BTreeMap<String, u64>) -> String {
    dropped.iter().map(|(reason, count)| format!("{reason} {count}")).collect::<Vec<_>>().join(", ")
}

/// A time in seconds, in the unit that suits it.
pub fn brief(seconds: f64) -> String {
    match seconds {
        ..1e-5 => format!("{:.1}us", seconds * 1e6),
        ..1e-3 => format!("{:.0}us", seconds * 1e6),
        ..1.0 => format!("{:.1}ms", seconds * 1e3),
        _ => format!("{seconds:.2}s"),
    }
}
