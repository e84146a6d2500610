//! What can be said of MQTT links only once all are known: echoes, wills, and what a broker keeps.

use std::collections::{HashMap, HashSet};

use devsgw_adapters::{LinkSettings, MqttSettings, Topic, Will};
use devsgw_codecs::MAX_FRAME;
use devsgw_codecs::user_text::excerpt;

use super::draft::Draft;
use crate::plan::{Endpoint, EndpointId, EndpointKind, InputId, Plan};

/// A frame that carries inputs with a failsafe.
struct Command {
    channel: usize,
    inputs: Vec<InputId>,
    /// Its bytes when they all stand at their failsafes, if those are known beforehand.
    failsafe: Option<Vec<u8>>,
}

fn links(plan: &Plan) -> impl Iterator<Item = (EndpointId, &Endpoint, &MqttSettings)> {
    plan.endpoints.iter_enumerated().filter_map(|(id, endpoint)| match &endpoint.link {
        Some(LinkSettings::Mqtt(mqtt)) => Some((id, endpoint, mqtt)),
        _ => None,
    })
}

fn commands(plan: &Plan, endpoint: &Endpoint) -> Vec<Command> {
    let EndpointKind::Linked(linked) = &endpoint.kind else { return Vec::new() };
    let failsafe = |slot: usize| plan.inputs[endpoint.inputs[slot]].failsafe.as_ref();
    let command = |channel, slots: Vec<usize>, bytes: Option<Vec<u8>>| {
        let guarded = slots.into_iter().filter(|slot| failsafe(*slot).is_some());
        let inputs: Vec<_> = guarded.map(|slot| endpoint.inputs[slot]).collect();
        let failsafe = bytes.filter(|it| it.len() <= MAX_FRAME);
        (!inputs.is_empty()).then_some(Command { channel, inputs, failsafe })
    };
    let plain = linked.writes.iter().enumerate().filter_map(|(slot, (format, channel))| {
        let mut bytes = Vec::new();
        let written = linked.envelope.write(format, failsafe(slot)?, &mut bytes);
        command(*channel, vec![slot], written.ok().map(|()| bytes))
    });
    let laid_out = linked.layouts.iter().flat_map(|laid_out| {
        laid_out.expects.iter().filter_map(|frame| {
            let (mut bytes, slots) = (Vec::new(), frame.layout.ports());
            let is_known = slots.iter().all(|slot| failsafe(*slot).is_some())
                && frame.layout.write(&laid_out.inputs, &failsafe, 0, &mut bytes).is_ok();
            command(frame.channel, slots, is_known.then_some(bytes))
        })
    });
    plain.chain(laid_out).collect()
}

/// A connection has one will. A retained command needs it most, since it would stay for ever.
fn heir(commands: &[Command], mqtt: &MqttSettings) -> Option<usize> {
    let known = commands.iter().enumerate().filter(|(_, it)| it.failsafe.is_some());
    known.min_by_key(|(_, it)| !mqtt.publish[it.channel].is_retained).map(|(at, _)| at)
}

pub fn finish(draft: &mut Draft<'_>) {
    check_topics(draft);
    check_client_ids(draft);
    for id in links(&draft.plan).map(|(id, ..)| id).collect::<Vec<_>>() {
        let commands = commands(&draft.plan, &draft.plan.endpoints[id]);
        let Some(LinkSettings::Mqtt(mqtt)) = &mut draft.plan.endpoints[id].link else { continue };
        mqtt.will = heir(&commands, mqtt).and_then(|at| {
            Some(Will { channel: commands[at].channel, payload: commands[at].failsafe.clone()? })
        });
    }
}

/// Equal for links that can be seen to have the same broker. Each node has a loopback of its own.
fn broker_of(plan: &Plan, endpoint: &Endpoint, mqtt: &MqttSettings) -> String {
    let (node, address) = (plan.components[endpoint.component].node, &mqtt.broker);
    let is_local = address.is_loopback() || address.ip().is_some_and(|it| it.is_unspecified());
    let machine = node.map(|it| &plan.network.nodes[it]).filter(|it| !it.address.is_loopback());
    match is_local {
        true => format!("{} at {:?}", address.port, machine.map(|it| &it.name)),
        false => address.to_string().to_lowercase(),
    }
}

fn check_topics(draft: &Draft<'_>) {
    let (plan, mut publishers) = (&draft.plan, HashMap::new());
    for (_, endpoint, mqtt) in links(plan) {
        for topic in &mqtt.publish {
            publishers.insert((broker_of(plan, endpoint, mqtt), &topic.name), endpoint.component);
        }
    }
    for (id, endpoint, mqtt) in links(plan) {
        let refuse = |message: String, help: &str| {
            draft.report.error(Some(draft.link_spans[id]), message, Some(help.to_owned()));
        };
        for Topic { name, .. } in &mqtt.subscribe {
            if let Some(owner) = publishers.get(&(broker_of(plan, endpoint, mqtt), name)) {
                let (name, owner) = (excerpt(name), &plan.components[*owner].name);
                refuse(
                    format!(
                        "what the gateway publishes on `{name}` for `{owner}` would come back as an output"
                    ),
                    "give inputs and outputs different topics; a coupling passes a value on without the broker",
                );
            }
        }
        for topics in [&mqtt.subscribe, &mqtt.publish] {
            let mut seen = HashSet::new();
            for topic in topics.iter().filter(|it| !seen.insert(&it.name)) {
                refuse(
                    format!(
                        "the topic `{}` stands twice, with different options",
                        excerpt(&topic.name)
                    ),
                    "give both the same `qos`, `retain` and `take_retained`",
                );
            }
        }
    }
}

fn check_client_ids(draft: &Draft<'_>) {
    let (plan, mut owners) = (&draft.plan, HashMap::new());
    for (id, endpoint, mqtt) in links(plan) {
        if let Some(name) = &mqtt.client_id
            && let Some(first) = owners.insert((broker_of(plan, endpoint, mqtt), name), endpoint)
        {
            let owner = &plan.components[first.component].name;
            draft.report.error(
                Some(draft.link_spans[id]),
                format!(
                    "two connections have the client id `{}`, and each would end the other",
                    excerpt(name)
                ),
                Some(format!("`{owner}` has it too; give each its own, or leave `client_id` out")),
            );
        }
    }
}

pub fn warn(draft: &Draft<'_>) {
    let plan = &draft.plan;
    for (id, endpoint, mqtt) in links(plan) {
        let warn =
            |message: String, help: &str| draft.report.warn(draft.link_spans[id], message, help);
        let commands = commands(plan, endpoint);
        let heir = heir(&commands, mqtt);
        for (at, command) in commands.iter().enumerate() {
            if Some(at) != heir && mqtt.publish[command.channel].is_retained {
                let port = &plan.inputs[command.inputs[0]].port;
                warn(
                    format!(
                        "if the gateway is killed, the broker keeps the last command for `{port}`"
                    ),
                    match command.failsafe {
                        Some(_) => {
                            "a connection has one will: give this a `client_id` of its own, or remove `retain`"
                        }
                        None => "give every input of its frame a `failsafe`, or remove `retain`",
                    },
                );
            }
        }
        for output in
            retained_outputs(endpoint, mqtt).map(|slot| &plan.outputs[endpoint.outputs[slot]])
        {
            let mut fed =
                output.couplings.iter().map(|(it, _)| &plan.inputs[plan.couplings[*it].to]);
            if let Some(input) = fed.find(|it| it.failsafe.is_some()) {
                warn(
                    format!(
                        "what the broker has kept for `{}` will not reach `{}`, which has a failsafe",
                        output.port, input.port
                    ),
                    "nobody answers for an old value; remove `take_retained`, and publish the value again",
                );
            }
        }
        if mqtt.password.is_some() && mqtt.tls.is_none() && !mqtt.broker.is_loopback() {
            warn(format!("the password goes to {} unencrypted", mqtt.broker), "add `tls`");
        }
    }
}

/// The slots of the outputs that take what the broker has kept.
fn retained_outputs<'a>(
    endpoint: &'a Endpoint,
    mqtt: &'a MqttSettings,
) -> impl Iterator<Item = usize> + 'a {
    let takes = move |slot: &usize| {
        let mut channels = mqtt.subscribe.iter().enumerate().filter(|(_, it)| it.is_retained);
        channels.any(|(channel, _)| match endpoint.layouts() {
            Some(laid_out) => {
                let mut layouts =
                    laid_out.sends.get(channel).into_iter().flat_map(|it| &it.layouts);
                layouts.any(|it| it.ports().contains(slot))
            }
            // Ports share a topic only in an envelope, which may name any of them.
            None => channel == *slot || mqtt.subscribe.len() < endpoint.outputs.len(),
        })
    };
    (0..endpoint.outputs.len()).filter(takes)
}
