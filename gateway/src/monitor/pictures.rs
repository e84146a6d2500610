//! The latest picture of each port, which the router's counters keep anyway.

use devsgw_codecs::Value;
use serde::Serialize;

use crate::runtime::Gateway;

/// A port that has had a picture, without the pixels.
#[derive(Serialize)]
pub struct Listed {
    /// What [`latest`] finds it by.
    key: String,
    name: String,
    is_input: bool,
    /// Changes with each picture.
    count: u64,
    text: String,
}

fn each(gateway: &Gateway) -> impl Iterator<Item = (Listed, &Value)> {
    let (plan, counters) = (&gateway.plan, &gateway.router.counters);
    let outputs = plan.outputs.iter().zip(&counters.outputs);
    let outputs = outputs.map(|(it, counts)| (&*it.port, it.component, false, counts));
    let inputs = plan.inputs.iter().zip(&counters.inputs);
    let inputs = inputs.map(|(it, counts)| (&*it.port, it.component, true, counts));
    outputs.chain(inputs).filter_map(|(port, component, is_input, counts)| {
        // What is forwarded to another node is shown at its output.
        let is_shown = port.is_picture() && !plan.components[component].is_node;
        let value = counts.last.as_ref().filter(|_| is_shown)?;
        let listed = Listed {
            key: format!("{}.{port}", if is_input { "in" } else { "out" }),
            name: port.to_string(),
            is_input,
            count: if is_input { counts.sent } else { counts.taken },
            text: port.show(value),
        };
        Some((listed, value))
    })
}

pub fn list(gateway: &Gateway) -> Vec<Listed> {
    each(gateway).map(|(listed, _)| listed).collect()
}

pub fn latest(gateway: &Gateway, key: &str) -> Option<Value> {
    each(gateway).find(|(listed, _)| listed.key == key).map(|(_, value)| value.clone())
}
