//! A gateway's figures for Prometheus.

use std::collections::{BTreeMap, HashSet};
use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::endpoints::is_count;
use crate::plan::{Reason, is_built_in};
use crate::runtime::Status;

/// With more ports and components than this, a series for each reason would swamp the page.
const MAX_PLACES_WITH_ZEROS: usize = 2000;

type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
struct Family {
    name: String,
    help: &'static str,
    kind: MetricType,
    /// By their labels, since a series that stands twice makes a reader reject the whole page.
    samples: BTreeMap<Labels, f64>,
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
            self.0.push(Family { name, help, kind, samples: BTreeMap::new() });
            self.0.len() - 1
        });
        let labels = labels.iter().map(|(name, text)| (*name, (*text).to_owned()));
        let series = self.0[index].samples.entry(labels.collect());
        let merge = |known: &mut f64| match kind {
            MetricType::Counter => *known += value,
            _ => *known = known.max(value),
        };
        series.and_modify(merge).or_insert(value);
    }

    fn add_drops(
        &mut self,
        place: [(&'static str, &str); 3],
        dropped: &BTreeMap<String, u64>,
        has_zeros: bool,
    ) {
        const HELP: &str = "Messages and frames that were not delivered";
        for reason in Reason::ALL.iter().map(|it| it.name()) {
            if let Some(count) = dropped.get(reason).or(has_zeros.then_some(&0)) {
                let labels = [&place[..], &[("reason", reason)]].concat();
                self.add("dropped", MetricType::Counter, HELP, &labels, *count as f64);
            }
        }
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
    let places: usize = status.components.iter().map(|it| it.ports.len()).sum();
    let has_zeros = places <= MAX_PLACES_WITH_ZEROS;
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
            // The gauge keeps its released name, and OpenMetrics lets no counter share that.
            if is_count(figure) {
                let help = "A count of the component's link, device or model";
                all.add(&format!("component_{figure}"), Counter, help, &[name], *value);
            }
        }
        all.add_drops([name, ("port", ""), ("direction", "output")], &component.dropped, has_zeros);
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
            all.add_drops([name, own, direction], &port.dropped, has_zeros);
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
        let mut seen = HashSet::new();
        for deadline in &component.deadlines {
            let within = deadline.within.to_string();
            // A deadline that is written twice has counted the same inputs twice.
            if !seen.insert((&deadline.input, &deadline.output, within.clone())) {
                continue;
            }
            for (outcome, count) in [("met", deadline.met), ("missed", deadline.missed)] {
                let labels = [
                    name,
                    ("input", &*deadline.input),
                    ("output", &*deadline.output),
                    ("within_seconds", &*within),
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
