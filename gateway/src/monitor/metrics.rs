//! A gateway's figures for Prometheus.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::plan::is_built_in;
use crate::runtime::Status;

type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
struct Family {
    name: String,
    help: &'static str,
    kind: MetricType,
    samples: Vec<(Labels, f64)>,
}

#[derive(Debug, Default)]
struct Families(Vec<Family>);

impl Families {
    fn add(
        &mut self,
        name: &str,
        kind: MetricType,
        help: &'static str,
        labels: &[(&'static str, &str)],
        value: f64,
    ) {
        let name = format!("devsgw_{name}");
        let index = self.0.iter().position(|family| family.name == name).unwrap_or_else(|| {
            self.0.push(Family { name, help, kind, samples: Vec::new() });
            self.0.len() - 1
        });
        let labels = labels.iter().map(|(name, text)| (*name, (*text).to_owned()));
        self.0[index].samples.push((labels.collect(), value));
    }
}

impl Collector for Families {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for Family { name, help, kind, samples } in &self.0 {
            let mut family = encoder.encode_descriptor(name, help, None, *kind)?;
            for (labels, value) in samples {
                let sample = family.encode_family(labels)?;
                match kind {
                    MetricType::Counter => ConstCounter::new(*value).encode(sample)?,
                    _ => ConstGauge::new(*value).encode(sample)?,
                }
            }
        }
        Ok(())
    }
}

pub fn render(status: &Status) -> Result<String, fmt::Error> {
    use MetricType::{Counter, Gauge};
    const DROPPED: &str = "Messages and frames that were not delivered";
    let mut all = Families::default();
    all.add("held", Gauge, "Whether the emergency stop is pressed", &[], f64::from(status.held));
    for component in &status.components {
        let name = ("component", &*component.name);
        all.add(
            "up",
            Gauge,
            "Whether the component is up",
            &[name],
            f64::from(component.down.is_none()),
        );
        for (figure, value) in &component.figures {
            all.add(
                figure,
                Gauge,
                "A figure of the component's link, device or model",
                &[name],
                *value,
            );
        }
        for (reason, count) in &component.dropped {
            all.add(
                "dropped",
                Counter,
                DROPPED,
                &[name, ("port", ""), ("direction", "output"), ("reason", reason)],
                *count as f64,
            );
        }
        // `devsgw_up` tells the same, and an `$up` that is coupled to nothing is no loss.
        for port in component.ports.iter().filter(|port| !is_built_in(&port.name)) {
            let (own, direction) = (
                ("port", &*port.name),
                ("direction", if port.is_input { "input" } else { "output" }),
            );
            all.add(
                "messages",
                Counter,
                "Messages received from outputs and sent to inputs",
                &[name, own, direction],
                port.traffic() as f64,
            );
            if port.is_input {
                let stands = f64::from(port.failsafe.is_some());
                all.add(
                    "failsafe",
                    Gauge,
                    "Whether the input stands at its failsafe",
                    &[name, own],
                    stands,
                );
            }
            for (reason, count) in &port.dropped {
                all.add(
                    "dropped",
                    Counter,
                    DROPPED,
                    &[name, own, direction, ("reason", reason)],
                    *count as f64,
                );
            }
            for (percentile, seconds) in
                ["50", "99"].into_iter().zip(port.transit.into_iter().flatten())
            {
                all.add(
                    "transit_seconds",
                    Gauge,
                    "The time through the gateway",
                    &[name, own, ("percentile", percentile)],
                    seconds,
                );
            }
        }
        for deadline in &component.deadlines {
            for (outcome, count) in [("met", deadline.met), ("missed", deadline.missed)] {
                let labels = [
                    name,
                    ("input", &*deadline.input),
                    ("output", &*deadline.output),
                    ("outcome", outcome),
                ];
                all.add(
                    "deadlines",
                    Counter,
                    "Inputs that were answered in time, or not",
                    &labels,
                    count as f64,
                );
            }
        }
    }
    let (mut registry, mut text) = (Registry::default(), String::new());
    registry.register_collector(Box::new(all));
    text::encode(&mut text, &registry).map(|()| text)
}
