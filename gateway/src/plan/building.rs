//! Adding to a plan, and working out what follows from its couplings.

use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::Priority;

use super::{
    Component, ComponentId, Coupling, CouplingId, EndpointId, Input, NodeId, Output, OutputId,
    Plan, Port, QueueRule, Table, beside,
};

impl Component {
    /// One without ports. Its `$up` must be the next output.
    pub fn new(
        name: String,
        node: Option<NodeId>,
        timeout: Option<Duration>,
        up: OutputId,
    ) -> Self {
        Self {
            name,
            node,
            program: None,
            elsewhere: None,
            is_node: false,
            neighbours: Vec::new(),
            timeout,
            nonsense_limit: None,
            inputs: Vec::new(),
            outputs: Vec::new(),
            up,
            late: None,
            endpoints: Vec::new(),
            is_gateway: false,
            needs_gateway: false,
            needed_by: Vec::new(),
            needed_couplings: Vec::new(),
        }
    }
}

impl Input {
    /// One with no options.
    pub fn new(port: Arc<Port>, component: ComponentId, endpoint: EndpointId, slot: usize) -> Self {
        Self {
            port,
            component,
            endpoint,
            slot,
            couplings: Vec::new(),
            failsafe: None,
            starts_safe: false,
            is_toward_gateway: false,
            mirrors: None,
            has_unwatched_source: false,
            repeat: None,
            retain: false,
            forwards_switch: false,
            rivals: Vec::new(),
            queue: QueueRule::default(),
            priority: Priority::default(),
        }
    }
}

impl Plan {
    pub fn add_output(&mut self, port: Arc<Port>, component: ComponentId) -> OutputId {
        self.outputs.push_and_get_key(Output {
            port,
            component,
            couplings: Vec::new(),
            is_switch: false,
        })
    }

    pub fn add_coupling(&mut self, coupling: Coupling) -> CouplingId {
        let id = self.couplings.next_key();
        for (part, from) in coupling.from.iter().enumerate() {
            self.outputs[*from].couplings.push((id, part));
        }
        if let Some(switch) = coupling.switch {
            self.outputs[switch.output].is_switch = true;
        }
        self.inputs[coupling.to].couplings.push(id);
        self.couplings.push_and_get_key(coupling)
    }

    pub fn find_neighbours(&mut self) {
        let pairs: Vec<_> =
            self.connections().map(|(from, to, _)| (from.component, to.component)).collect();
        for (from, to) in pairs {
            self.components[from].neighbours.push(to);
            self.components[to].neighbours.push(from);
        }
        for component in &mut self.components {
            component.neighbours.sort_unstable();
            component.neighbours.dedup();
        }
    }

    pub fn find_patience(&mut self) {
        let Plan { endpoints, components, inputs, outputs, couplings, .. } = self;
        for endpoint in endpoints {
            let component = &components[endpoint.component];
            let own = endpoint.outputs.iter().map(|output| &outputs[*output]);
            let fed = own.clone().flat_map(|it| &it.couplings).map(|(it, _)| &couplings[*it]);
            let is_under_rule = !component.needed_by.is_empty()
                || own.clone().any(|output| output.is_switch)
                || fed.clone().any(|coupling| inputs[coupling.to].is_guarded());
            let timeout = component.timeout.filter(|_| is_under_rule);
            endpoint.patience = fed.filter_map(|coupling| coupling.max_age).chain(timeout).min();
        }
    }

    /// Marks the endpoints whose outputs should make way for those of others.
    pub fn rank_endpoints(&mut self) {
        let mut urgency: Table<_, Option<Priority>> = beside(&self.outputs);
        for coupling in &self.couplings {
            for from in &coupling.from {
                urgency[*from] = urgency[*from].into_iter().chain([coupling.priority]).min();
            }
        }
        let top = urgency.iter().flatten().min();
        for endpoint in &mut self.endpoints {
            endpoint.yields =
                endpoint.outputs.iter().filter_map(|output| urgency[*output].as_ref()).min() > top;
        }
    }
}
