//! Reading a gateway's figures.

use std::collections::{BTreeMap, HashMap};

use devsgw_codecs::Value;
use devsgw_codecs::user_text::excerpt;
use devsgw_devices::Snapshot;

use super::gateway::Gateway;
use super::status::{ComponentStatus, DeadlineStatus, PortStatus, Status};
use crate::endpoints::{Figures, count, is_count};
use crate::plan::{Component, EndpointKind, InputId, Port};
use crate::router::{Counts, Halt};

fn drops(counts: &Counts) -> BTreeMap<String, u64> {
    counts.drops().map(|(reason, count)| (reason.name().to_owned(), count)).collect()
}

/// Real numbers to five digits, so that a line holds more of them.
fn rounded(value: &Value) -> Value {
    match value {
        Value::Float(float) if float.fract() != 0.0 => {
            format!("{float:.4e}").parse().unwrap_or(*float).into()
        }
        // No line has room for more.
        Value::List(items) => items.iter().take(32).map(rounded).collect(),
        other => other.clone(),
    }
}

fn port_status(
    port: &Port,
    counts: &Counts,
    is_input: bool,
    failsafe: Option<String>,
) -> PortStatus {
    PortStatus {
        name: port.name.clone(),
        is_input,
        taken: counts.taken,
        sent: counts.sent,
        dropped: drops(counts),
        last: counts.last.as_ref().map(|value| match port.is_picture() {
            true => port.show(value),
            false => excerpt(&port.show(&rounded(value))),
        }),
        failsafe,
        transit: counts.transit.quantiles([0.5, 0.99]),
    }
}

impl Gateway {
    pub fn snapshot(&mut self) -> Option<Snapshot> {
        self.arena.as_mut().map(|(arena, _)| arena.snapshot(self.router.now()))
    }

    fn why_failsafe(&self, input: InputId) -> Option<String> {
        let cause = self.router.failsafe_cause(input)?;
        let doubt = if self.router.is_undelivered(input) { "; not delivered yet" } else { "" };
        Some(format!("{cause}{doubt}"))
    }

    /// The figures that are worth a person's look.
    pub fn status(&mut self) -> Status {
        self.read_status(false)
    }

    /// Also the counts that are 0, and the ports that have never been used.
    #[cfg(feature = "web")]
    pub fn full_status(&mut self) -> Status {
        self.read_status(true)
    }

    fn read_status(&mut self, is_full: bool) -> Status {
        let troubles = self.troubles();
        let past = self.past_failures.iter().filter(|it| !troubles.contains(it));
        let failures = past.chain(&troubles).cloned().collect();
        let robots = self.snapshot().map(|snapshot| snapshot.robots).unwrap_or_default();
        let robots: HashMap<_, _> = robots.iter().map(|robot| (&*robot.name, robot)).collect();
        let components = self.plan.components.iter_enumerated().map(|(index, component)| {
            let mut figures = self.figures(component);
            figures.retain(|name, value| is_full || *value > 0.0 || !is_count(name));
            if let Some(robot) = robots.get(&*component.name) {
                figures.insert("travelled_metres".into(), robot.travelled);
                figures.insert("collisions".into(), robot.collisions as f64);
                figures.insert("true_x_metres".into(), robot.pose.x);
                figures.insert("true_y_metres".into(), robot.pose.y);
            }
            ComponentStatus {
                name: component.name.clone(),
                place: self.plan.describe(component),
                is_node: component.is_node,
                warnings: component
                    .endpoints
                    .iter()
                    .flat_map(|it| self.endpoints[*it].endpoint.warnings())
                    .collect(),
                down: self.router.explain_down(index, self.link_trouble(component)),
                dropped: drops(&self.router.counters.components[index]),
                figures,
                ports: self.ports(component, is_full),
                deadlines: self.deadlines(component),
            }
        });
        Status {
            time: self.router.now().as_secs_f64(),
            components: components.collect(),
            node: self.plan.network.own.map(|own| self.plan.network.nodes[own].name.clone()),
            held: self.router.is_halted(Halt::Held),
            failures,
        }
    }

    fn link_trouble(&self, component: &Component) -> Option<String> {
        let mut links =
            component.endpoints.iter().filter_map(|id| self.endpoints[*id].link.as_ref());
        links.find_map(|link| link.context.latest_trouble())
    }

    fn figures(&self, component: &Component) -> Figures {
        let mut figures = Figures::new();
        for installed in component.endpoints.iter().map(|id| &self.endpoints[*id]) {
            installed.endpoint.figures(self.router.now(), &mut figures);
            if let Some(it) = &installed.link {
                count(&mut figures, "frames_not_sent", it.context.lost());
                count(
                    &mut figures,
                    "overruns",
                    it.link.as_ref().map_or(it.overruns, |link| link.overruns()),
                );
            }
        }
        figures
    }

    fn ports(&self, component: &Component, is_full: bool) -> Vec<PortStatus> {
        let (plan, counters) = (&self.plan, &self.router.counters);
        let outputs = std::iter::once(component.up)
            .chain(component.outputs.iter().copied())
            .map(|at| port_status(&plan.outputs[at].port, &counters.outputs[at], false, None));
        let inputs = component.inputs.iter().copied().map(|at| {
            port_status(&plan.inputs[at].port, &counters.inputs[at], true, self.why_failsafe(at))
        });
        // A robot, also a replayed one, brings many ports that a file never uses.
        let hides_idle = !is_full
            && plan
                .endpoints_of(component)
                .any(|it| matches!(it.kind, EndpointKind::Robot(_) | EndpointKind::Script(_)));
        outputs.chain(inputs).filter(|port| !hides_idle || port.taken > 0).collect()
    }

    fn deadlines(&self, component: &Component) -> Vec<DeadlineStatus> {
        let mut ids: Vec<_> =
            component.inputs.iter().flat_map(|it| self.router.deadlines_of(*it)).collect();
        ids.sort_unstable();
        let own =
            ids.into_iter().map(|id| (&self.plan.deadlines[*id], &self.router.responses[*id]));
        own.map(|(deadline, responses)| DeadlineStatus {
            input: self.plan.inputs[deadline.input].port.name.clone(),
            output: self.plan.outputs[deadline.output].port.name.clone(),
            within: deadline.within.as_secs_f64(),
            met: responses.met,
            missed: responses.missed,
            response: responses.times.quantiles([0.5, 0.99, 1.0]),
        })
        .collect()
    }
}
